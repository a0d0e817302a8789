import numpy as np
import pytest
from scipy.stats import norm

import kalmansam as ks
from tests.filters import linear
from tests.user_models import linear_model

Y = [1.2, 0.3, 2.0]


class Tiny(ks.NonlinearModel):
    state_names = ["x"]
    parameters = {"sd": 0.5}

    def transition(self, x, p, u):
        return 0.5 * x + 0.3 * np.sin(x)

    def observation(self, x, p, u):
        return np.exp(x)

    def state_cov(self, p, u):
        return 0.3**2

    def obs_cov(self, p, u):
        return p["sd"] ** 2


def by_quadrature():
    x, step = np.linspace(-6, 4, 2001, retstep=True)
    density, moves = norm.pdf(x, 0, 0.5), norm.pdf(x[:, None], 0.5 * x + 0.3 * np.sin(x), 0.3)
    for y in Y:
        density = moves @ (density * norm.pdf(y, np.exp(x), 0.5)) * step
    return np.log(density.sum() * step)


def test_agrees_with_numerical_integration():
    res = Tiny(Y, engine="ekf", prior=(0, 0.25)).smooth([0.5])
    estimate, exact = ks.importance_loglike(res, n_draws=10000, seed=0), by_quadrature()
    assert estimate.reliable and abs(estimate.llf - exact) < 3 * estimate.se < 0.03
    assert estimate.errors["ekf"] == pytest.approx(res.llf - estimate.llf)
    assert abs(estimate.errors["ekf"]) > 5 * estimate.se and len(estimate.errors) == 5


def test_is_exact_for_a_linear_model():
    estimate = ks.importance_loglike(
        linear_model(prior=None).smooth(linear.THETA), n_draws=200, seed=0
    )
    assert estimate.llf == pytest.approx(linear.dense()[0], abs=1e-8)
    assert estimate.ess == pytest.approx(200) and list(estimate.errors.index) == [
        "ieks",
        "laplace",
        "iuks",
    ]


def test_says_when_the_weights_are_too_uneven():
    wild = type("Wild", (Tiny,), {"state_cov": lambda self, p, u: 2.0**2})
    y = np.abs(np.random.default_rng(0).normal(size=150))
    estimate = ks.importance_loglike(wild(y, prior=(0, 1)).smooth([0.5]), n_draws=400, seed=0)
    assert not estimate.reliable and "too uneven" in str(estimate)


def test_is_part_of_the_laplace_check_and_follows_its_seed(whiting_fit):
    check = ks.laplace_check(whiting_fit, n_draws=200, seed=1)
    assert check.importance.llf == ks.importance_loglike(whiting_fit, n_draws=200, seed=1).llf
    assert "exact log-likelihood" in str(check)
