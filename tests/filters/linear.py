"""A linear model with correlated noises, a drift and gaps, as a description and as matrices."""

import casadi as ca
import numpy as np

from kalmansam.description import Description, Parameter, Prior
from tests.oracles import dense_gaussian

THETA = np.array([0.7, -0.9, -1.2, 0.4])
PRIOR = np.array([0.5, -0.2, 1.0]), np.array([[2.0, 0.3, 0], [0.3, 1.0, 0.1], [0, 0.1, 3.0]])
DESIGN = np.array([[1.0, 0.5, 0], [0, 1, -0.3], [0.2, 0, 1], [1, 1, 1]])
_Q = np.array([[1.0, 0.6, 0], [0.6, 1.5, 0], [0, 0, 0.5]])
_R = np.array([[1.0, 0.4, 0.2, 0], [0.4, 2, 0.5, 0], [0.2, 0.5, 1, 0], [0, 0, 0, 0.7]])
_T = np.array([[1.0, 0.2, 0], [0, 0.9, 0.3], [0.1, 0, 0.8]])


def data():
    rng = np.random.default_rng(1)
    y, u = rng.normal(size=(12, 4)), rng.normal(size=(12, 3))
    y[rng.random(y.shape) < 0.25] = np.nan
    y[0, 1:], y[5], y[-1] = np.nan, np.nan, np.nan
    return y, u


def description(prior=None):
    x, theta, u = ca.SX.sym("x", 3), ca.SX.sym("theta", 4), ca.SX.sym("u", 3)
    y, inputs = data()
    return Description(
        x=x,
        theta=theta,
        u=u,
        transition=theta[0] * ca.DM(_T) @ x + theta[3] * u,
        observation=ca.DM(DESIGN) @ x,
        process_cov=ca.exp(2 * theta[1]) * ca.sparsify(ca.DM(_Q)),
        observation_cov=ca.exp(2 * theta[2]) * ca.sparsify(ca.DM(_R)),
        parameters=[Parameter(f"p{i}", value) for i, value in enumerate(THETA)],
        y=y,
        inputs=inputs,
        start_path=np.zeros((len(y), 3)),
        prior=prior and Prior(*prior),
    )


def matrices(theta=THETA):
    """The design, observation covariance, transition, yearly drift and state covariance."""
    return (
        DESIGN,
        np.exp(2 * theta[2]) * _R,
        theta[0] * _T,
        theta[3] * data()[1],
        np.exp(2 * theta[1]) * _Q,
    )


def dense(theta=THETA, prior=None):
    return dense_gaussian(data()[0], *matrices(theta), prior)
