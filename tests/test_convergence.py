"""Fits that are hard, and fits that end on the edge of the parameter space."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import kalmansam as ks
from tests.cases import HARD, Case, fitted, shared
from tests.oracles import finite_differences
from tests.small import small_fit, with_fleets


@pytest.mark.parametrize("name", HARD)
def test_converges_where_r_sam_stops_short(name):
    res = fitted(name, "laplace")
    assert res.converged and fitted(name).converged
    assert -res.llf < Case(name).json("fit")["nll"] + 0.01


def test_converges_where_r_sam_halts():
    folder = shared("stocks", "study", "GOMhaddock")
    stock = ks.read_stock(folder)
    res = ks.SAM(stock, ks.read_config(folder / "model.cfg", stock)).fit()
    assert res.converged and res.ssb["log_sd"].max() < 0.5
    assert "cohorts aged [7, 8] in 1977" in " ".join(res.notes)


def test_a_cohort_that_is_never_seen_gets_a_prior_and_changes_little(whiting, whiting_fit):
    catch = whiting.fleets[0].observations.copy()
    catch.loc[1978, 6] = catch.loc[1979, 7] = np.nan
    stock = replace(
        whiting, fleets=[replace(whiting.fleets[0], observations=catch), *whiting.fleets[1:]]
    )
    res = ks.SAM(stock, whiting_fit.model.config).fit()
    assert res.converged and "cohorts aged [6] in 1978" in " ".join(res.notes)
    assert_allclose(res.ssb["estimate"], whiting_fit.ssb["estimate"], rtol=0.03)


@pytest.mark.parametrize(
    ("name", "parameter", "meaning"),
    [
        ("ns-whiting-model4", "atanh_rho_f[catch]", "the correlation is one"),
        ("ns-herring-model3", "log_distance[catch, ages 0-1]", "the distance is infinite"),
    ],
)
def test_a_bound_is_a_result(name, parameter, meaning):
    res = fitted(name, "laplace")
    assert res.converged and meaning in res.at_bounds[parameter]
    assert np.isfinite(res.bse.drop(res.at_bounds.index)).all() and np.isfinite(res.ssb).all(
        axis=None
    )


def test_a_variance_at_zero_says_what_to_couple(whiting, whiting_fit):
    """An index that is the true SSB has no error."""
    exact = whiting_fit.ssb[["estimate"]].set_axis([-1], axis=1)
    stock = replace(whiting, fleets=[*whiting.fleets, ks.Fleet("eggs", exact, kind="index")])
    res = ks.SAM(stock, whiting_fit.model.config).fit()
    assert res.converged and "variance is zero; couple" in res.at_bounds["log_sd_obs[eggs]"]
    assert np.isfinite(res.bse.drop("log_sd_obs[eggs]")).all()


@pytest.mark.filterwarnings("ignore:The fit did not converge")
def test_a_ridge_is_not_called_converged():
    class Ridge(ks.NonlinearModel):
        state_names, parameters = ["x"], {"a": 0.1, "b": 0.2}
        transition = staticmethod(lambda x, p, u: x / 2)
        observation = staticmethod(lambda x, p, u: x + p["a"] + p["b"])
        state_cov = obs_cov = staticmethod(lambda p, u: 1.0)

    res = Ridge(np.random.default_rng(0).normal(size=30)).fit()
    assert not res.converged and "do not determine" in res.notes[0]


@pytest.mark.parametrize("engine", ["ieks", "laplace"])
@pytest.mark.parametrize("log_sd", [-2.0, -7.0])
def test_the_hessian_is_accurate_even_with_a_variance_near_zero(whiting, engine, log_sd):
    model = ks.SAM(whiting, ks.Config(fixed={"log_sd_n[ages 1-8]": log_sd}), engine)
    res = model.fit()
    free = res.params.drop(res.fixed_params)
    information = -finite_differences(model.score, free.to_numpy(), 2e-4)
    assert_allclose(res.bse[free.index], np.sqrt(np.diag(np.linalg.inv(information))), rtol=1e-3)


def test_the_hessian_is_accurate_with_a_singular_correlation():
    case = Case("ns-cod")
    model = ks.SAM(case.stock, replace(case.config, correlation="unstructured"))
    res = model.fit()
    assert res.converged
    at, names = res.params.to_numpy(), list(res.params.index)
    i = names.index("log_q[IBTS_Q1_gam, age 5]")
    step = 1e-3 * (np.arange(len(at)) == i)
    curvature = (model.score(at - step)[i] - model.score(at + step)[i]) / 2e-3
    assert np.linalg.inv(res.cov_params())[i, i] == pytest.approx(curvature, rel=0.01)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
@pytest.mark.parametrize("scaled", ["IBTS-Q1", "catch"])
def test_units_do_not_matter(whiting, whiting_fit, scaled, factor):
    fleets = [
        replace(f, observations=f.observations * factor) if f.name == scaled else f
        for f in whiting.fleets
    ]
    weights = ("stock_weight", "catch_weight") if scaled == "catch" else ()
    stock = replace(whiting, fleets=fleets, **{w: getattr(whiting, w) / factor for w in weights})
    res = ks.SAM(stock, whiting_fit.model.config).fit()
    assert res.llf == pytest.approx(whiting_fit.llf, abs=1e-6)
    assert_allclose(res.ssb, whiting_fit.ssb, rtol=1e-5)
    assert_allclose(res.fbar, whiting_fit.fbar, rtol=1e-5)


@pytest.mark.parametrize("curve", ["beverton_holt", "hockey_stick"])
def test_a_curve_that_becomes_a_constant_ends_on_a_bound(curve):
    stock = Case("study-ICEherring").stock
    res, constant = (ks.SAM(stock, ks.Config(recruitment=r)).fit() for r in (curve, "constant"))
    assert res.converged and "recruitment='constant'" in res.at_bounds.item()
    assert res.llf == pytest.approx(constant.llf, abs=0.002)


def test_a_ridge_that_is_level_both_ways_is_not_followed_to_a_bound():
    class Ridge(ks.NonlinearModel):
        state_names, parameters = ["x"], {"a": (0.1, -5, 5), "b": 0.2}
        transition = staticmethod(lambda x, p, u: x / 2)
        observation = staticmethod(lambda x, p, u: x + p["a"] + p["b"])
        state_cov = obs_cov = staticmethod(lambda p, u: 1.0)

    with pytest.warns(ConvergenceWarning, match="do not determine"):
        Ridge(np.random.default_rng(0).normal(size=30)).fit()


def test_the_hockey_stick_tries_several_breaks():
    model = ks.SAM(Case("study-SNEMAwinter").stock, ks.Config(recruitment="hockey_stick"))
    assert model.fit().llf > model.fit(model.start_params).llf + 1


def test_an_ssb_that_no_data_determine_is_named():
    stock = Case("ns-cod").stock
    catch = stock.fleets[0].observations.copy()
    catch.loc[1963] = np.nan
    res = ks.ASAP(with_fleets(stock, catch=catch)).fit()
    assert "hardly determine SSB in 1963:" in " ".join(res.notes)
    assert "hardly determine" not in " ".join(small_fit("ASAP").notes)
