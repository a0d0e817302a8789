"""Each kind of option through the engines, residuals, refits, projection, simulation and saving."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from kalmansam.data.stock import TABLES

LATE = {"extra_sd": [("trawl", range(2013, 2015))], "catch_scaling": {2013: "shared"}}
OPTIONS = {
    "curve at age 0": {"recruitment": "ricker", "f_correlation": "separable"},
    "curve at age 3": {
        "recruitment": "beverton_holt",
        "likelihood": {"acoustic": "logistic_normal"},
    },
    "late years": {"recruitment": "constant", "recruitment_breaks": [2000, 2012], **LATE},
    "aldrin": {"survival_noise": "catch", "unbiased_catch": True, "unbiased_f": True},
    "correlations": {"time_correlation": {"acoustic": "ar1"}, "survival_correlation": "ar1"},
    "densities": {"heavy_tails_obs": {"trawl": 0.1}, "variance_link": {"acoustic": "shared"}},
    "tags": {},
}


def older(stock, years):
    def renamed(table):
        return table.rename(columns=lambda age: age + years)

    fleets = [replace(fleet, observations=renamed(fleet.observations)) for fleet in stock.fleets]
    return replace(stock, fleets=fleets, **{t: renamed(getattr(stock, t)) for t in TABLES})


def tagged(stock):
    """Overdispersed recaptures that agree with the plain fit. Half the tagged fish survive."""
    numbers, rng, rows = ks.SAM(stock).fit(cov_type="none").numbers, np.random.default_rng(0), []
    for year, age, later in product(range(2000, 2013), (2, 3), (1, 2)):
        mean = 0.5 * 2e4 * 1e7 / (1000 * numbers.loc[year, age])
        found = rng.negative_binomial(mean, 0.5)
        rows.append((year, year + later, year - age, 1e7, 2e4, found, 1 + (year == 2012)))
    names = ["ReleaseY", "RecaptureY", "Yearclass", "Nscan", "R", "r", "Type"]
    return replace(stock, tags=pd.DataFrame(rows, columns=names))


@pytest.fixture(scope="module", params=OPTIONS)
def res(request, small):
    table = small.fleet("acoustic").observations.copy()
    table.loc[1995, 2] = table.loc[2000, 3] = np.nan
    catch, acoustic, trawl = small.fleets
    stock = replace(small, fleets=[catch, replace(acoustic, observations=table), trawl])
    change = {"curve at age 3": lambda s: older(s, 3), "tags": tagged}.get(request.param)
    fit = ks.SAM(change(stock) if change else stock, ks.Config(**OPTIONS[request.param])).fit()
    assert fit.converged
    return fit


def test_residuals_are_standard(res):
    residuals = res.osa_residuals(informative_only=True)["residual"]
    assert abs(residuals.mean()) < 0.2 and residuals.std() == pytest.approx(1, abs=0.1)


def test_the_other_engines_agree_or_refuse(res):
    stock, config = res.model.stock, res.model.config
    for engine in ("ekf", "ukf", "iuks"):
        if res.engine == "laplace":
            with pytest.raises(ks.InputError, match="cannot represent.*'laplace'"):
                ks.SAM(stock, config, engine)
        else:
            other = ks.SAM(stock, config, engine).smooth(res.params, cov_type="none")
            assert_allclose(other.ssb["estimate"], res.ssb["estimate"], rtol=0.06)


def test_options_without_data_are_harmless(res):
    peels, without = ks.retro(res, 2), ks.leave_one_out(res, ["acoustic"])
    assert list(peels.fits) == [1, 2] and list(without.fits) == ["acoustic"]
    assert not without.fits["acoustic"].params.filter(like="acoustic").size
    for name in set(res.params.index) - set(peels.fits[2].params.index):
        assert name in peels.fits[2].notes[-1]


def test_projection_meets_its_target_and_resamples_recruits(res):
    options = {"fbar": 0.3, "recruitment_years": [2005]}
    propagated, drawn = ks.project(res, **options), ks.project(res, **options, n_draws=2000, seed=0)
    for projection in (propagated, drawn):
        assert_allclose(projection.fbar["estimate"], 0.3, rtol=1e-4)
        assert_allclose(projection.recruitment["estimate"], res.recruitment.loc[2005, "estimate"])
    assert_allclose(propagated.ssb["estimate"], drawn.ssb["estimate"], rtol=0.05)


def test_simulated_data_are_new_and_lead_back_to_the_truth(res):
    stock = ks.simulate_stock(res, new_states=False, seed=0).stock
    for new, old in zip(stock.fleets, res.model.stock.fleets, strict=True):
        assert 0.05 < np.log(new.observations / old.observations).stack().std() < 1
    assert stock.tags is None or not stock.tags.equals(res.model.stock.tags)
    again = ks.SAM(stock, res.model.config).fit(cov_type="none")
    assert (np.log(again.ssb["estimate"] / res.ssb["estimate"]).abs() < 4 * res.ssb["log_sd"]).all()


def test_saving_loses_nothing(res, tmp_path):
    res.save(tmp_path / "fit.zip")
    loaded = ks.load(tmp_path / "fit.zip")
    assert loaded.model.config == res.model.config
    assert loaded.llf == pytest.approx(res.llf, abs=1e-6, rel=0)


def test_a_projection_follows_the_curve_with_its_lag(small):
    for lag in (0, 3):
        fit = ks.SAM(older(small, lag), ks.Config(recruitment="ricker")).fit()
        projection = ks.project(fit, 5, fbar=0.8)
        ssb = pd.concat([fit.ssb, projection.ssb])["estimate"].shift(lag).iloc[-5:]
        a, b = np.exp(fit.params[["log_recruit_a", "log_recruit_b"]])
        assert_allclose(projection.recruitment["estimate"], a * ssb * np.exp(-b * ssb), rtol=1e-4)


def test_mature_recruits_of_age_0_are_announced(small):
    stock = replace(small, maturity=small.maturity.clip(lower=0.1))
    with pytest.warns(ks.InputWarning, match="cannot be their own parents"):
        ks.SAM(stock, ks.Config(recruitment="ricker"))


def test_a_predicted_catch_narrows_the_last_f(small):
    plain = ks.SAM(small).fit()
    tac = {2014: (plain.catch["estimate"].iloc[-1], 0.05)}
    res = ks.SAM(replace(small, predicted_catch=tac)).fit()
    assert res.n_observations == plain.n_observations + 1
    assert res.fbar.loc[2014, "log_sd"] < 0.95 * plain.fbar.loc[2014, "log_sd"]


@pytest.mark.parametrize("kind", ["ar1", "separable"])
def test_one_f_may_serve_all_ages(small, kind):
    model = ks.SAM(small, ks.Config(f_states={"catch": "shared"}, f_correlation=kind))
    fishing = model.smooth(model.start_params, cov_type="none").fishing_mortality
    assert (fishing.nunique(axis=1) == 1).all() and fishing[0].nunique() == len(fishing)
