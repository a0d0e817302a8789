"""Densities and partly flat priors, checked where they must equal a dense Gaussian."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from kalmansam.description import Density, Prior
from kalmansam.filters.choice import EngineChoice
from tests.filters import linear
from tests.oracles import finite_differences


def with_densities(shape):
    """The last series and the last state, which are independent of the rest, get `shape`."""
    model = linear.description()
    y, present, following = ca.SX.sym("y"), ca.SX.sym("present"), ca.SX.sym("next", 3)

    def density(error, variance):
        return shape(error / ca.sqrt(variance)) + ca.log(2 * np.pi * variance) / 2

    seen = present * density(y - model.observation[3], model.observation_cov[3, 3])
    moved = density(following[2] - model.transition[2], model.process_cov[2, 2])
    densities = [
        Density("odd errors", seen, [3], y, present),
        Density("odd noise", moved, states=[2], following=following),
    ]
    return replace(model, densities=densities)


def evaluate(model, theta=linear.THETA):
    return EngineChoice().build(model).evaluate(theta, model.start_path)


def assert_statsmodels_agrees(point, model):
    system = point.linear_system()
    smoothed = system.kalman(model.y).smooth()
    assert smoothed.llf + system.correction.sum() == pytest.approx(-point.value, abs=1e-7, rel=0)
    assert_allclose(smoothed.smoothed_state.T, point.states, atol=1e-7)


def test_a_normal_density_changes_nothing():
    point = evaluate(with_densities(lambda e: e**2 / 2))
    llf, means, covs = linear.dense()
    assert -point.value == pytest.approx(llf, abs=1e-8, rel=0)
    assert_allclose(point.states, means, atol=1e-8)
    assert_allclose(point.state_cov, covs, atol=1e-8)


def test_heavy_tails_have_exact_derivatives_and_end_in_a_linear_system():
    model = with_densities(lambda e: ca.log(ca.cosh(e)))
    point = evaluate(model)
    slope = finite_differences(lambda theta: evaluate(model, theta).value, linear.THETA)
    moves = finite_differences(lambda theta: evaluate(model, theta).states, linear.THETA)
    assert_allclose(point.gradient, slope, rtol=1e-6)
    assert_allclose(point.sensitivity, moves, atol=1e-5)
    assert_statsmodels_agrees(point, model)
    with pytest.raises(ks.InputError, match="cannot represent odd errors.*'laplace'"):
        EngineChoice("ieks").build(model)


def test_a_prior_may_be_flat_in_part_and_depend_on_parameters():
    model = linear.description()
    mean, cov = ca.vertcat(0, model.theta[3], 1), ca.diag(ca.vertcat(1, 2, ca.exp(model.theta[1])))
    model = replace(model, prior=Prior(mean, cov, flat=[0]))
    point, wide = evaluate(model), 1e6
    prior = np.array([0, linear.THETA[3], 1]), np.diag([wide, 2, np.exp(linear.THETA[1])])
    llf = linear.dense(prior=prior)[0] + np.log(2 * np.pi * wide) / 2
    assert -point.value == pytest.approx(llf, abs=1e-4, rel=0)
    slope = finite_differences(lambda theta: evaluate(model, theta).value, linear.THETA)
    assert_allclose(point.gradient, slope, rtol=1e-6)
    assert_statsmodels_agrees(point, model)
