"""Models written as a user would write them."""

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.mlemodel import MLEModel

import kalmansam as ks
from tests.filters import linear

YEARS = pd.RangeIndex(1990, 2002)


class Linear(ks.NonlinearModel):
    """The model of tests.filters.linear."""

    state_names = ["a", "b", "c"]
    parameters = dict(zip(["decay", "log_sd_x", "log_sd_y", "push"], linear.THETA, strict=True))

    def transition(self, x, p, u):
        return (linear._T @ x) * p["decay"] + np.array([p["push"] * u[name] for name in u])

    def observation(self, x, p, u):
        return linear.DESIGN @ x

    def state_cov(self, p, u):
        return np.exp(2 * p["log_sd_x"]) * linear._Q

    def obs_cov(self, p, u):
        return np.exp(2 * p["log_sd_y"]) * linear._R


def linear_model(engine=None, prior=linear.PRIOR):
    y, u = linear.data()
    return Linear(pd.DataFrame(y, YEARS, list("pqrs")), u, engine, prior=prior)


def plain_statsmodels(y, u):
    """statsmodels' own results for the linear model."""
    model = MLEModel(y, k_states=3)
    design, obs_cov, transition, _, state_cov = linear.matrices()
    model["design"], model["obs_cov"], model["transition"] = design, obs_cov, transition
    model["selection"], model["state_cov"] = np.eye(3), state_cov
    model["state_intercept"] = linear.THETA[3] * u.T
    model.initialize_known(*linear.PRIOR)
    return model.smooth([])


def swing(x, g=0.8):
    return [x[0] + 0.4 * x[1], 0.9 * x[1] - 0.4 * g * np.sin(x[0])]


def sight(x):
    return [np.sin(x[0]) + x[0], np.exp(0.5 * x[1])]


class Pendulum(ks.NonlinearModel):
    state_names = ["angle", "speed"]
    parameters = {"g": 0.8, "log_sd_x": np.log(0.2), "log_sd_y": np.log(0.15)}

    def transition(self, x, p, u):
        return swing(x, p["g"])

    def observation(self, x, p, u):
        return sight(x)

    def state_cov(self, p, u):
        return np.exp(2 * p["log_sd_x"])

    def obs_cov(self, p, u):
        variance = np.exp(2 * p["log_sd_y"])
        return [[variance, variance / 2], [variance / 2, variance]]


PENDULUM_PRIOR = np.array([0.8, 0.0]), 0.1 * np.eye(2)
PENDULUM_Q, PENDULUM_R = 0.04 * np.eye(2), 0.15**2 * np.array([[1, 0.5], [0.5, 1]])


def pendulum_data(years=60):
    """Drawn without the package, with scattered gaps and one empty year."""
    rng, x, rows = np.random.default_rng(3), np.array([1.0, 0.0]), []
    for _ in range(years):
        rows.append(rng.multivariate_normal(sight(x), PENDULUM_R))
        x = rng.multivariate_normal(swing(x), PENDULUM_Q)
    table = pd.DataFrame(rows, range(1960, 1960 + years), ["position", "blur"])
    table.iloc[3::7, 0] = table.iloc[4::5, 1] = table.iloc[10] = np.nan
    return table
