"""XSAM, with sampling variances and a TAC, under every engine and analysis."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import kalmansam as ks
from examples import xsam_simulations
from tests.models.xsam import herring

PREDICTIONS = {2016: (400.0, 0.1), 2017: (700.0, 0.1), 2018: (550.0, 0.1)}


@pytest.fixture(scope="module")
def fit():
    stock = replace(herring.CASE.stock, predicted_catch=PREDICTIONS)
    return ks.XSAM(stock, herring.config()).fit()


def test_a_tac_narrows_the_last_years_f_and_little_else(fit):
    without = herring.fitted()
    assert fit.converged and fit.n_observations == without.n_observations + 1
    assert fit.fbar["log_sd"].iloc[-1] < 0.6 * without.fbar["log_sd"].iloc[-1]
    assert_allclose(fit.ssb["estimate"], without.ssb["estimate"], rtol=0.01)


def test_residuals_make_up_the_likelihood(fit):
    table = fit.osa_residuals()
    assert table.iloc[-1][["year", "fleet", "age"]].tolist() == [2018, "catch", -1]
    assert norm.logpdf(table["residual"]).sum() - np.log(table["sd"]).sum() == pytest.approx(
        fit.llf
    )
    assert list(ks.residual_tests(fit).index) == fit.model.stock.fleet_names


def test_each_peel_takes_the_prediction_of_its_own_last_year(fit):
    peels = ks.retro(fit, peels=2).fits.values()
    assert all(peel.converged for peel in peels)
    assert_allclose([np.exp(p.osa_residuals()["observed"].iloc[-1]) for p in peels], [700, 400])


def test_a_projection_continues_the_cohorts_and_meets_its_target(fit):
    propagated = ks.project(fit, years=3, fbar=0.14)
    simulated = ks.project(fit, years=3, fbar=0.14, n_draws=4000, seed=1)
    assert_allclose(propagated.fbar["estimate"], 0.14, rtol=1e-3)
    assert_allclose(
        propagated.ssb["estimate"].iloc[:2], simulated.ssb["estimate"].iloc[:2], rtol=0.05
    )
    mean = np.exp(fit.params["mean_log_recruits"])
    assert_allclose(propagated.recruitment["estimate"], mean, rtol=1e-3)


def test_simulated_cohorts_have_no_survival_noise(fit):
    simulated = ks.simulate_stock(fit, seed=3)
    n, f = (simulated.truth(name).unstack() for name in ("numbers", "fishing_mortality"))
    alive = n * np.exp(-f - simulated.stock.natural_mortality)
    assert_allclose(n.iloc[1:, 1:-1], alive.iloc[:-1, :-2], rtol=5e-3)
    assert simulated.stock.predicted_catch[2018] != PREDICTIONS[2018]


def test_a_saved_fit_loads(fit, tmp_path):
    fit.save(tmp_path / "fit.zip")
    loaded = ks.load(tmp_path / "fit.zip")
    assert isinstance(loaded.model, ks.XSAM) and loaded.model.config == fit.model.config
    pd.testing.assert_frame_equal(loaded.fbar, fit.fbar)


@pytest.mark.parametrize(("engine", "limit"), [("iuks", 0.5), ("ekf", 1), ("ukf", 1)])
def test_other_engines_agree_on_the_last_year(whiting, engine, limit):
    config = ks.XSAMConfig(flat_from=4, f_noise=False)
    base = ks.XSAM(whiting, config).fit()
    res = ks.XSAM(whiting, config, engine).fit(cov_type="none")
    gap = np.log(res.ssb["estimate"] / base.ssb["estimate"]).abs() / base.ssb["log_sd"]
    assert res.converged and gap.iloc[-1] < limit


def test_the_simulation_example(tmp_path):
    xsam_simulations.main(["--quick", "--out", str(tmp_path)])
    assert len(list(tmp_path.glob("*.png"))) == 4
    errors = pd.read_csv(tmp_path / "figure-4.csv", index_col=[0, 1])["rmse"]
    assert len(errors) == 8 and errors[:, "and a known scale"].max() < 0.15
    zeros = pd.read_csv(tmp_path / "figure-a4-1.csv", index_col=[0, 1]).loc["fbar", "rmse"]
    assert zeros["zero catches set to 0.001"] > zeros["zeros omitted"]
