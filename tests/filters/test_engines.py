import numpy as np
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from kalmansam.filters.choice import EngineChoice
from tests.filters import linear
from tests.oracles import finite_differences

ENGINES = ["ieks", "laplace", "iuks", "ekf", "ukf"]


@pytest.mark.parametrize(
    ("name", "prior"), [(n, linear.PRIOR) for n in ENGINES] + [(n, None) for n in ENGINES[:3]]
)
def test_equals_a_dense_gaussian_on_a_linear_model(name, prior):
    model = linear.description(prior)
    point = EngineChoice(name).build(model).evaluate(linear.THETA, model.start_path)
    llf, means, covs = linear.dense(prior=prior)
    assert -point.value == pytest.approx(llf, abs=1e-8, rel=0)
    assert_allclose(point.states, means, atol=1e-8, rtol=0)
    assert_allclose(point.state_cov, covs, atol=1e-8, rtol=0)
    slope = finite_differences(lambda theta: linear.dense(theta, prior)[0], linear.THETA)
    assert_allclose(-point.gradient, slope, rtol=1e-6)


@pytest.mark.parametrize("name", ENGINES[:2])
def test_derivatives_equal_finite_differences_for_sam(whiting, name):
    config = ks.Config(
        correlation={"catch": "irar", "IBTS-Q1": "unstructured", "IBTS-Q3": "compound_symmetry"},
        catch_scaling={1990: [range(3)], 1991: "shared"},
    )
    model = ks.SAM(whiting, config, name)
    theta = model.start_params + np.random.default_rng(0).normal(0, 0.05, len(model.param_names))
    assert_allclose(
        model.score(theta), finite_differences(model.loglike, theta), atol=2e-5, rtol=1e-6
    )
    moves = finite_differences(lambda at: model._evaluate(at).states, theta)
    assert_allclose(model._evaluate(theta).sensitivity, moves, atol=1e-5)


@pytest.mark.parametrize("name", ENGINES[2:])
def test_gradients_of_the_other_engines_equal_finite_differences_for_sam(whiting, name):
    model = ks.SAM(whiting, ks.Config(correlation="ar1"), name)
    theta = model.start_params
    for direction in np.random.default_rng(0).normal(size=(3, len(theta))):
        slope = finite_differences(lambda s, d=direction: model.loglike(theta + s * d), [0.0], 1e-4)
        assert model.score(theta) @ direction == pytest.approx(slope[0], rel=1e-5)
