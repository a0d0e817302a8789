"""The extended and unscented filters against filterpy's, and on real stocks."""

from dataclasses import replace

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter
from numpy.testing import assert_allclose

import kalmansam as ks
from tests.cases import Case, fitted
from tests.user_models import (
    PENDULUM_PRIOR,
    PENDULUM_Q,
    PENDULUM_R,
    Pendulum,
    pendulum_data,
    sight,
    swing,
)


def jacobian(function, x):
    return np.array([np.imag(function(x + 1e-30j * move)) / 1e-30 for move in np.eye(len(x))]).T


def assert_same_run(res, update, predict, kalman):
    kalman.x, kalman.P, kalman.Q = *PENDULUM_PRIOR, PENDULUM_Q
    for t, y in enumerate(pendulum_data().to_numpy()):
        assert_allclose(res.predicted_state[:, t], kalman.x, atol=1e-8, rtol=0)
        if (seen := np.isfinite(y)).any():
            update(y[seen], lambda x, s=seen: np.array(sight(x))[s], PENDULUM_R[np.ix_(seen, seen)])
            assert res.llf_obs[t] == pytest.approx(kalman.log_likelihood, abs=1e-8, rel=0)
        assert_allclose(res.filtered_state[:, t], kalman.x, atol=1e-8, rtol=0)
        assert_allclose(res.filtered_state_cov[:, :, t], kalman.P, atol=1e-8, rtol=0)
        predict()


def test_ekf_steps_equal_filterpys():
    model, kalman = (
        Pendulum(pendulum_data(), engine="ekf", prior=PENDULUM_PRIOR),
        ExtendedKalmanFilter(2, 2),
    )

    def predict():
        kalman.F, ahead = jacobian(swing, kalman.x), np.array(swing(kalman.x))
        kalman.predict()
        kalman.x = ahead

    def update(y, h, cov):
        kalman.update(y, lambda x: jacobian(h, x), h, cov)

    assert_same_run(model.smooth(model.start_params), update, predict, kalman)


@pytest.mark.parametrize("points", [(1.0, 2.0, 0.0), (0.3, 1.0, 1.0)])
def test_ukf_steps_equal_filterpys(points):
    options = dict(zip(["alpha", "beta", "kappa"], points, strict=True))
    model = Pendulum(pendulum_data(), engine="ukf", prior=PENDULUM_PRIOR, **options)
    sigma = MerweScaledSigmaPoints(2, *points)
    kalman = UnscentedKalmanFilter(2, 2, 1, sight, lambda x, dt: np.array(swing(x)), sigma)

    def update(y, h, cov):
        kalman.sigmas_f = sigma.sigma_points(kalman.x, kalman.P)
        kalman.update(y, cov, hx=h)

    assert_same_run(model.smooth(model.start_params), update, kalman.predict, kalman)


@pytest.mark.parametrize("engine", ["ekf", "ukf"])
def test_residuals_do_not_depend_on_later_data(whiting, engine):
    later = [
        f.observations.mul(np.where(f.observations.index > 1981, 1.5, 1), axis=0)
        for f in whiting.fleets
    ]
    changed = replace(
        whiting,
        fleets=[replace(f, observations=o) for f, o in zip(whiting.fleets, later, strict=True)],
    )
    params = ks.SAM(whiting).start_params
    a, b = (ks.SAM(s, engine=engine).smooth(params).osa_residuals() for s in (whiting, changed))
    early = a["year"] <= 1981
    assert_allclose(a["residual"][early], b["residual"][early], atol=1e-12, rtol=0)
    assert (a["residual"] - b["residual"]).abs().max() > 0.5


@pytest.mark.filterwarnings("error::kalmansam.DivergenceWarning")
@pytest.mark.parametrize("engine", ["ekf", "ukf", "iuks"])
@pytest.mark.parametrize("name", ["ns-cod", "ns-whiting-model1", "study-GOMcod"])
def test_close_to_r_sam(name, engine):
    res, peer = fitted(name, engine), Case(name).table("summary").set_index("year")
    gap = (np.log(res.ssb["estimate"] / peer["ssb"]) / peer["ssb_log_sd"]).abs()
    assert res.converged
    assert gap.max(skipna=False) < 1 if engine == "iuks" else gap.iloc[-1] < 2


def test_divergence_on_herring_names_a_year_that_is_far_from_r_sam():
    case = Case("ns-herring-2014")
    with pytest.warns(ks.DivergenceWarning, match=r"diverged in 19\d\d"):
        res = ks.SAM(case.stock, case.config, "ekf").fit()
    peer = case.table("summary").set_index("year").loc[res.diverged_in]
    ours = res.ssb.loc[res.diverged_in, "estimate"]
    assert abs(np.log(ours / peer["ssb"])) > 5 * peer["ssb_log_sd"]
    assert f"diverged in {res.diverged_in}" in str(res.summary())


def test_overflow_names_the_year(whiting):
    model = ks.SAM(whiting, engine="ukf", prior=(0, 1e6))
    with pytest.raises(ks.NumericalError, match="diverged in 1978"):
        model.loglike(model.start_params)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0.5}, "needs engine 'ukf' or 'iuks'"),
        ({"engine": "ukf", "kappa": -2}, "kappa above -2"),
        ({"prior": ([0, 0, 0], 1)}, "for the 2 states"),
        ({"prior": (0, [1, -1])}, "positive"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ks.InputError, match=message):
        Pendulum(pendulum_data(), **options)
