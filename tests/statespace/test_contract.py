"""What statsmodels' classes promise, on models with gaps."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.statespace.mlemodel import MLEModel, MLEResults

import kalmansam as ks
from tests.filters import linear
from tests.oracles import finite_differences
from tests.user_models import (
    PENDULUM_PRIOR,
    PENDULUM_R,
    Pendulum,
    linear_model,
    pendulum_data,
    plain_statsmodels,
    sight,
    swing,
)

ENGINES = ["ieks", "laplace", "ekf", "ukf", "iuks"]
TRUTH = Pendulum.parameters


def pendulum(engine=None, data=None):
    return Pendulum(pendulum_data() if data is None else data, engine=engine, prior=PENDULUM_PRIOR)


@pytest.fixture(scope="module")
def res():
    return pendulum().fit()


@pytest.mark.parametrize("engine", ENGINES)
def test_likelihood_score_and_hessian_agree(engine):
    model = pendulum(engine)
    theta = model.start_params
    assert model.loglikeobs(theta).sum() == pytest.approx(model.loglike(theta), abs=1e-7)
    assert model.filter(theta).llf == pytest.approx(model.loglike(theta), abs=1e-7)
    assert_allclose(model.score(theta), finite_differences(model.loglike, theta, 1e-4), rtol=1e-4)
    assert_allclose(
        model.hessian(theta) * 60, finite_differences(model.score, theta, 1e-4), rtol=5e-3
    )


def test_intervals_and_wald_tests_use_the_observed_information(res):
    cov = np.linalg.inv(-finite_differences(res.model.score, res.params.to_numpy()))
    assert_allclose(res.cov_params(), cov, rtol=1e-3)
    assert_allclose(res.conf_int(0.1)[1], res.params + 1.644854 * res.bse, rtol=1e-6)
    z = (res.params["g"] - 0.5) / res.bse["g"]
    assert float(np.squeeze(res.t_test("g = 0.5").tvalue)) == pytest.approx(z)
    assert float(res.wald_test("g = 0.5", scalar=True).statistic) == pytest.approx(z**2)
    assert float(res.f_test("g = 0.5").fvalue) == pytest.approx(z**2)
    assert_allclose(res.pvalues, 2 * stats.norm.sf(np.abs(res.tvalues)))


def test_fixed_parameters(res):
    model = pendulum()
    held = model.fit_constrained({"g": 0.5})
    assert held.params["g"] == 0.5 and np.isnan(held.bse["g"]) and held.df_model == 2
    assert held.llf < res.llf and np.abs(model.score(held.params)[1:]).max() < 1e-3
    with model.fix_params({"g": 0.5}):
        free = held.params.to_numpy()[1:]
        assert model.loglike(free) == pytest.approx(held.llf) and len(model.score(free)) == 2
        with pytest.raises(ks.InputError, match="'g' is fixed at 0.5"):
            model.loglike(res.params)
    assert model.fit().llf == pytest.approx(res.llf)


@pytest.mark.parametrize("information_set", ["predicted", "filtered", "smoothed"])
@pytest.mark.parametrize("signal_only", [False, True])
def test_predictions_equal_statsmodels_on_a_linear_model(information_set, signal_only):
    (y, u), ahead = linear.data(), np.ones((3, 3))
    options = {"information_set": information_set, "signal_only": signal_only}
    ours = (
        linear_model("ukf").smooth(linear.THETA).get_prediction(1993, 2004, exog=ahead, **options)
    )
    longer = plain_statsmodels(np.vstack([y, np.full((3, 4), np.nan)]), np.vstack([u, ahead]))
    theirs = longer.get_prediction(3, 14, **options)
    assert list(ours.predicted_mean.index) == list(range(1993, 2005))
    assert_allclose(ours.predicted_mean, theirs.predicted_mean, atol=1e-8)
    assert_allclose(ours.conf_int(0.2), theirs.conf_int(alpha=0.2), atol=1e-8)
    assert_allclose(ours.summary_frame("q"), theirs.summary_frame(1), atol=1e-8)


def test_a_forecast_follows_the_nonlinear_equations(res):
    x, expected = res.states.smoothed.iloc[-1].to_numpy(), []
    for _ in range(4):
        x = swing(x, res.params["g"])
        expected.append(sight(x))
    assert_allclose(res.forecast(np.int64(4)), expected, atol=1e-7)
    assert list(res.forecast("2023").index) == [2020, 2021, 2022, 2023]


@pytest.mark.parametrize("engine", ENGINES)
def test_appending_empty_years_gives_the_forecast_and_dynamic_ignores_later_data(engine):
    data = pendulum_data()
    early, whole = pendulum(engine, data.loc[:2009]).smooth(TRUTH), pendulum(engine).smooth(TRUTH)
    forecast, empty = early.get_forecast(3), early.append(np.full((3, 2), np.nan))
    assert empty.llf == pytest.approx(early.llf, abs=1e-6)
    for same in (empty.get_prediction(2010), whole.get_prediction(2010, 2012, dynamic=True)):
        assert_allclose(same.conf_int(), forecast.conf_int(), atol=1e-6)
    assert early.append(data.loc[2010:]).llf == pytest.approx(whole.llf, abs=1e-6)


def test_append_with_refit_and_apply(res):
    data = pendulum_data()
    early = pendulum(data=data.loc[:2009]).fit()
    assert_allclose(early.append(data.loc[2010:], refit=True).params, res.params, atol=1e-4)
    assert early.apply(data).llf == pytest.approx(res.model.loglike(early.params))
    with pytest.raises(ks.InputError, match="must start in 2010"):
        early.append(data.loc[2012:])


@pytest.mark.filterwarnings("ignore:The new years repeat")
def test_a_stock_takes_new_observations_or_a_longer_stock(whiting, whiting_fit):
    fleets = [
        replace(fleet, observations=fleet.observations.loc[:2011]) for fleet in whiting.fleets
    ]
    early = ks.SAM(replace(whiting, fleets=fleets), whiting_fit.model.config).smooth(
        whiting_fit.params
    )
    for new in (whiting, whiting_fit.data.orig_endog.loc[2012:]):
        assert_allclose(early.append(new).ssb["estimate"], whiting_fit.ssb["estimate"], rtol=1e-6)
    with pytest.warns(ks.InputWarning, match="repeat the last row of stock_weight"):
        empty = whiting_fit.append(np.full((2, 20), np.nan))
    assert_allclose(empty.predict(2015), whiting_fit.forecast(2), atol=1e-6)


def test_simulation_goes_through_the_nonlinear_model_and_keeps_the_gaps(res):
    start = [2.0, 1.0]
    quiet = res.model.simulate(
        TRUTH | {"log_sd_x": -30}, 2, initial_state=start, repetitions=4000, rng=1
    )
    assert_allclose(
        quiet.loc[1961].unstack().mean(axis=1)[["position", "blur"]], sight(swing(start)), atol=0.01
    )
    assert_allclose(
        np.cov(quiet.loc[1961, "position"], quiet.loc[1961, "blur"]), PENDULUM_R, rtol=0.12
    )
    drawn = res.simulate(60, rng=2)
    assert drawn.isna().equals(pendulum_data().isna().rename_axis("year"))
    pd.testing.assert_frame_equal(drawn, res.simulate(60, rng=2))
    assert res.simulate(60, rng=2, keep_gaps=False).notna().all(axis=None)


def test_simulation_past_the_end_has_the_forecasts_distribution():
    res, ahead = linear_model().smooth(linear.THETA), np.ones((2, 3))
    draws = res.simulate(2, anchor="end", repetitions=5000, exog=ahead, rng=0).loc[2003].unstack()
    forecast = res.get_forecast(2, exog=ahead)
    assert_allclose(draws.mean(axis=1), forecast.predicted_mean.loc[2003], atol=0.05)
    assert_allclose(draws.std(axis=1), forecast.se_mean.loc[2003], rtol=0.05)


def test_simulation_smoother_draws_the_smoothed_distribution():
    model = Pendulum(pendulum_data(20))
    with pytest.raises(ks.InputError, match="give params"):
        model.simulation_smoother()
    res, sampler, draws = model.smooth(TRUTH), model.simulation_smoother(rng=0), []
    model.update([0.1, 0, 0])
    for _ in range(1000):
        sampler.simulate()
        draws.append(sampler.simulated_state.T.copy())
    sd = np.sqrt(res.smoothed_state_cov.diagonal())
    assert np.abs((np.mean(draws, axis=0) - res.states.smoothed) / sd).max(axis=None) < 0.15
    assert_allclose(np.std(draws, axis=0), sd, rtol=0.1)


def test_residual_tests_leave_out_what_is_missing(res):
    blur = res.osa_residuals().query("series == 'blur'").set_index("year")["residual"]
    assert_allclose(res.test_normality()[1, :2], stats.jarque_bera(blur))
    third = round(len(blur) / 3)
    ratio = (blur.iloc[-third:] ** 2).sum() / (blur.iloc[:third] ** 2).sum()
    assert res.test_heteroskedasticity()[1, 0] == pytest.approx(ratio)
    centred, n = (blur - blur.mean()).reindex(range(1960, 2020)), len(blur)
    products = centred * centred.shift()
    statistic = n * (n + 2) * (products.sum() / (centred**2).sum()) ** 2 / products.count()
    assert res.test_serial_correlation(lags=1)[1, 0, 0] == pytest.approx(statistic)
    assert res.mse == pytest.approx(np.nanmean(res.resid**2))
    assert len(res.plot_diagnostics("blur", fig=Figure()).axes[2].lines[0].get_xdata()) == n


@pytest.mark.parametrize(("method", "prefix"), [("ljungbox", "lb"), ("boxpierce", "bp")])
def test_portmanteau_tests_equal_statsmodels_without_gaps(method, prefix):
    res = pendulum(data=pendulum_data().interpolate()).smooth(TRUTH)
    theirs = acorr_ljungbox(res.standardized_forecasts_error[0], 5, boxpierce=True)
    ours = res.test_serial_correlation(method, lags=5)[0]
    assert_allclose(ours.T, theirs[[f"{prefix}_stat", f"{prefix}_pvalue"]])


@pytest.mark.parametrize("engine", ENGINES)
def test_pickling_and_copying(engine, tmp_path):
    res = pendulum(engine).fit()
    res.save(tmp_path / "fit.pickle")
    for again in (
        pickle.loads(pickle.dumps(res)),
        copy.deepcopy(res),
        res.load(tmp_path / "fit.pickle"),
    ):
        assert_allclose(again.state_se, res.state_se, rtol=1e-4)
        assert_allclose(again.forecast(2), res.forecast(2))


def test_positions_are_not_taken_for_years(res):
    for call in (
        lambda: res.predict(0, 5),
        lambda: res.predict(dynamic=3),
        lambda: res.simulate(2, anchor=0),
    ):
        with pytest.raises(ks.InputError, match="labels, not positions"):
            call()


def test_nothing_is_inherited_unseen(res):
    """A name that a new statsmodels adds must be tested or refused before it is listed here."""
    plain = {
        MLEModel: "endog_names exog_names fix_params from_formula initialize initialize_statespace "
        "prepare_data transform_jacobian transform_params untransform_params",
        MLEResults: "f_test initialize load loglikelihood_burn normalized_cov_params save states "
        "tvalues use_t zvalues",
    }
    for ours, (base, names) in zip((Pendulum, type(res)), plain.items(), strict=True):
        own = {name for cls in ours.__mro__[: ours.__mro__.index(base)] for name in vars(cls)}
        assert {name for name in dir(base) if name[0] != "_"} - own == set(names.split())
    for call in (res.extend, res.news, res.model.score_obs, lambda: res.cov_params_opg):
        with pytest.raises(NotImplementedError, match="is not available: "):
            call()
