import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from tests.filters import linear
from tests.user_models import (
    PENDULUM_PRIOR,
    Pendulum,
    linear_model,
    pendulum_data,
    plain_statsmodels,
)

ENGINES = ["ieks", "laplace", "ekf", "ukf", "iuks"]


@pytest.mark.parametrize("engine", ENGINES)
def test_every_engine_is_the_kalman_filter_on_a_linear_model(engine):
    ours, theirs = linear_model(engine).smooth(linear.THETA), plain_statsmodels(*linear.data())
    for name in ("llf_obs", "filtered_state", "smoothed_state", "smoothed_state_cov", "forecasts"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-8, rtol=0)
    assert ours.model.loglike(linear.THETA) == pytest.approx(theirs.llf, abs=1e-8, rel=0)
    assert list(ours.states.smoothed.index) == list(range(1990, 2002))


@pytest.mark.parametrize("engine", ENGINES)
def test_every_engine_recovers_a_pendulums_parameters(engine):
    res = Pendulum(pendulum_data(), engine=engine, prior=PENDULUM_PRIOR).fit([0.3, -0.5, -1.0])
    assert res.converged
    assert ((res.params - pd.Series(Pendulum.parameters)).abs() < 2.5 * res.bse).all()
    assert ks.laplace_check(res).max_difference_in_se < 1


def test_years_come_from_integers_or_dates_and_skipped_ones_are_missing():
    data = pendulum_data()
    llf = Pendulum(data).loglike(Pendulum.parameters)
    dated = data.set_axis(pd.period_range("1960", periods=len(data), freq="Y"))
    for other in (dated, data.drop(1970), data[::-1]):
        assert Pendulum(other).years == range(1960, 2020)
        assert Pendulum(other).loglike(Pendulum.parameters) == llf
    assert Pendulum(data.to_numpy()).years == range(60)


def test_a_state_without_noise():
    class Trend(ks.NonlinearModel):
        state_names = ["level", "slope"]
        parameters = {"log_sd": 0.0}
        transition = staticmethod(lambda x, p, u: [x[0] + x[1], x[1]])
        observation = staticmethod(lambda x, p, u: x[0])
        state_cov = staticmethod(lambda p, u: 0)
        obs_cov = staticmethod(lambda p, u: np.exp(2 * p["log_sd"]))

    y = np.arange(15) * 2.0 + np.random.default_rng(0).normal(size=15)
    line = np.polyval(np.polyfit(range(15), y, 1), range(15))
    res = Trend(y).fit()
    assert_allclose(res.states.smoothed["level"], line, atol=1e-3)
    assert np.exp(2 * res.params["log_sd"]) == pytest.approx(np.sum((y - line) ** 2) / 13, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observation": lambda self, x, p, u: [math.exp(x[0]), x[1]]}, "observation: .*np.exp"),
        ({"transition": lambda self, x, p, u: x if x[0] > 0 else -x}, "transition: .*if_else"),
        ({"observation": lambda self, x, p, u: x[0]}, "must return 2 values"),
        ({"observation": lambda self, x, p, u: np.log(x)}, "not finite"),
        ({"obs_cov": lambda self, p, u: [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"parameters": {"g": (0, 1, 2)}}, r"\(start, lower, upper\)"),
        ({"state_names": []}, "state_names"),
        ({"start_states": [1, 2, 3]}, "start_states"),
    ],
)
def test_mistakes_in_a_subclass_are_explained(change, message):
    with pytest.raises(ks.InputError, match=message):
        type("Broken", (Pendulum,), change)(pendulum_data())


def test_inputs_must_be_known_in_every_year():
    with pytest.raises(ks.InputError, match="'push' is missing in 1960"):
        Pendulum(pendulum_data(), pd.Series(1.0, range(1961, 2020), name="push"))


def test_a_model_that_is_changed_after_it_was_built_is_refused():
    class Shrinking(ks.NonlinearModel):
        state_names, parameters, rate = ["x"], {"level": 0.0}, 0.5
        state_cov = obs_cov = staticmethod(lambda p, u: 1.0)
        observation = staticmethod(lambda x, p, u: x + p["level"])

        def transition(self, x, p, u):
            return self.rate * x

    model = Shrinking(np.random.default_rng(0).normal(size=30))
    res = model.fit()
    model.rate = 0.9
    for call in (model.fit, lambda: ks.laplace_check(res)):
        with pytest.raises(ks.InputError, match="changed since this model was built"):
            call()
