import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.statespace.mlemodel import MLEModel, MLEResults

import kalmansam as ks
from tests.cases import Case
from tests.oracles import finite_differences
from tests.small import small_fit

Q = "log_q[IBTS-Q1, age 1]"


@pytest.mark.parametrize("engine", ["ieks", "laplace"])
def test_statsmodels_reproduces_the_optimisers_likelihood_and_states(whiting, engine):
    model = ks.SAM(whiting, ks.Config(correlation="ar1"), engine)
    res = model.fit()
    assert isinstance(model, MLEModel) and isinstance(res, MLEResults) and res.converged
    assert res.llf == pytest.approx(model.loglike(res.params), abs=1e-6, rel=0)
    assert model.loglikeobs(res.params).sum() == pytest.approx(res.llf, abs=1e-6, rel=0)
    assert_allclose(np.exp(res.states.smoothed.iloc[:, :9]), res.numbers, rtol=1e-6)
    assert np.abs(model.score(res.params)).max() < 1e-3


def test_tables_follow_from_numbers_and_mortality(whiting, whiting_fit):
    res, n, f = whiting_fit, whiting_fit.numbers, whiting_fit.fishing_mortality
    z = f + whiting.natural_mortality
    catch = (n * f / z * (1 - np.exp(-z)) * whiting.catch_weight).dropna().sum(axis=1)
    assert_allclose(res.ssb["estimate"], (n * whiting.maturity * whiting.stock_weight).sum(axis=1))
    assert_allclose(res.tsb["estimate"], (n * whiting.stock_weight).sum(axis=1))
    assert_allclose(res.fbar["estimate"], f.loc[:, 2:6].mean(axis=1))
    assert_allclose(res.catch["estimate"], catch)
    assert_allclose(res.ssb["high"], res.ssb["estimate"] * np.exp(2 * res.ssb["log_sd"]))
    assert (res.ssb.index[-1], res.catch.index[-1]) == (2014, 2013)


def test_intervals_add_parameter_uncertainty_to_the_smoothers(whiting_fit):
    res, model = whiting_fit, whiting_fit.model
    last = finite_differences(
        lambda p: model.smooth(p).smoothed_state[0, -5], res.params.to_numpy()
    )
    variance = res.smoothed_state_cov[0, 0, -5] + last @ res.cov_params() @ last
    assert res.recruitment["log_sd"].iloc[-5] == pytest.approx(variance**0.5, rel=1e-4)


def test_criteria_count_scalar_observations_and_fixed_effects(whiting_fit):
    n, k, res = 36 * 9 + 32 * 5 + 23 * 6, len(whiting_fit.params), whiting_fit
    assert res.aic == pytest.approx(2 * k - 2 * res.llf)
    assert res.aicc == pytest.approx(res.aic + 2 * k * (k + 1) / (n - k - 1))
    assert res.bic == pytest.approx(k * np.log(n) - 2 * res.llf)


def test_residuals_are_in_order_and_make_up_the_likelihood(whiting, whiting_fit):
    table = whiting_fit.osa_residuals()
    assert list(table) == ["year", "fleet", "age", "observed", "predicted", "sd", "residual"]
    keys = list(
        zip(table.year, map(whiting.fleet_names.index, table.fleet), table.age, strict=True)
    )
    assert keys == sorted(set(keys)) and len(keys) == whiting_fit.n_observations
    by_year = (
        pd.Series(norm.logpdf(table.observed, table.predicted, table.sd)).groupby(table.year).sum()
    )
    assert_allclose(by_year[1:], whiting_fit.llf_obs[1:], atol=1e-6)
    assert whiting_fit.osa_residuals(informative_only=True)["sd"].max() < 10 < table["sd"].max()


def test_whole_years_may_be_missing(whiting, whiting_fit):
    fleets = [replace(f, observations=f.observations.drop([2000, 2001])) for f in whiting.fleets]
    res = ks.SAM(replace(whiting, fleets=fleets), whiting_fit.model.config).fit()
    assert res.converged and 2000 not in set(res.osa_residuals()["year"])
    assert res.ssb.loc[2001, "log_sd"] > whiting_fit.ssb.loc[2001, "log_sd"]


def test_fixed_and_bounded_parameters(whiting, whiting_fit):
    config, edge = whiting_fit.model.config, whiting_fit.params[Q] - 0.2
    fixed = ks.SAM(whiting, config.replace(fixed={Q: edge})).fit()
    bounded = ks.SAM(whiting, config.replace(bounds={Q: (None, edge)})).fit()
    assert fixed.params[Q] == bounded.params[Q] == edge
    assert fixed.llf == pytest.approx(bounded.llf, abs=1e-5) and fixed.llf < whiting_fit.llf - 1
    assert fixed.df_model == whiting_fit.df_model - 1 and list(bounded.at_bounds.index) == [Q]
    assert list(bounded.bse.index[bounded.bse.isna()]) == [Q]
    assert "upper bound you gave" in str(bounded.summary())


def test_a_failed_fit_is_flagged_and_warns(whiting):
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        res = ks.SAM(whiting).fit(maxiter=1)
    assert not res.converged and "did not converge" in str(res.summary())


def test_results_survive_pickling(whiting_fit):
    again = pickle.loads(pickle.dumps(whiting_fit))
    pd.testing.assert_frame_equal(again.ssb, whiting_fit.ssb)
    assert again.model.loglike(again.params) == pytest.approx(whiting_fit.llf, abs=1e-6)


def test_summary_says_that_the_data_are_simulated(whiting_fit):
    text = str(whiting_fit.summary())
    assert "whiting (simulated)" in text and Q in text and f"{whiting_fit.llf:.3f}" in text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: ks.SAM("a folder"), "expected a Stock"),
        (lambda s: ks.SAM(s, {"fbar_ages": (2, 6)}), "takes a Config"),
        (lambda s: ks.SAM(s, engine="kf"), "'kf' is not one of"),
        (lambda s: ks.SAM(s, ks.Config(fixed={"log_q": 1})), "Did you mean"),
        (lambda s: ks.SAM(s).fit(method="bfgs"), "'method' is not supported"),
        (lambda s: ks.SAM(s).fit(cov_type="opg"), "'opg' is not supported"),
        (lambda s: ks.SAM(s).loglike([1, 2]), "expected 16 values"),
    ],
)
def test_bad_arguments_are_refused(whiting, call, message):
    with pytest.raises(ks.InputError, match=message):
        call(whiting)


def test_more_years_keep_the_ages_of_fbar_and_the_verdict():
    stock = Case("study-Plaice").stock
    short = ks.SAM(ks.trim(stock, years=(None, 2011))).fit()
    longer = short.append(stock)
    assert longer.model.fbar_ages == short.model.fbar_ages != ks.SAM(stock).fbar_ages
    assert longer.converged


def test_filtered_estimates_of_a_catch_at_age_model_come_with_a_warning():
    with pytest.warns(ks.InputWarning, match="filtered estimates use later data"):
        small_fit("A4A").filtered("ssb")
