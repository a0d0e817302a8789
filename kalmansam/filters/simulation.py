"""Draws from the nonlinear model."""

import numpy as np

from kalmansam.filters.equations import Equations


def normal_draws(cov: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Rows from N(0, cov). The symmetric root is unique, and exists for a singular matrix too."""
    values, vectors = np.linalg.eigh(cov)
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return rng.standard_normal((count, len(cov))) @ root


def simulate_states(
    equations: Equations,
    theta: np.ndarray,
    first: np.ndarray,
    inputs: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """A path from each row of `first`, shaped (years, draws, states)."""
    (covs,) = equations.transition.cov(theta, inputs)
    path = [first]
    for u, cov in zip(inputs[:-1], covs, strict=False):
        noise = normal_draws(cov, len(first), rng)
        path.append(equations.transition.mean(path[-1], theta, u) + noise)
    return np.array(path)


def simulate_observations(
    equations: Equations,
    theta: np.ndarray,
    states: np.ndarray,
    inputs: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Observations of those paths, shaped (years, draws, series)."""
    (covs,) = equations.observation.cov(theta, inputs)
    return np.array(
        [
            equations.observation.mean(x, theta, u) + normal_draws(cov, len(x), rng)
            for x, u, cov in zip(states, inputs, covs, strict=True)
        ]
    )
