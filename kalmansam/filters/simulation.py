"""Draws from the nonlinear model."""

import numpy as np

from kalmansam.filters.equations import Equation, Equations


def normal_draws(cov: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Rows from N(0, cov), with one matrix for all rows or one for each.

    The symmetric root is unique, and exists for a singular matrix too.
    """
    values, vectors = np.linalg.eigh(cov)
    root = vectors * np.sqrt(np.maximum(values, 0))[..., None, :] @ vectors.mT
    noise = rng.standard_normal((count, cov.shape[-1]))
    return noise @ root if cov.ndim == 2 else (noise[:, None] @ root)[:, 0]


def draw(
    equation: Equation,
    states: np.ndarray,
    theta: np.ndarray,
    u: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """One year's outcome of an equation, for each row of states."""
    mean = equation.mean(states, theta, u)
    covs = equation.cov(states if equation.cov_has_states else states[:1], theta, u)
    cov = covs if equation.cov_has_states else covs[0]
    values = mean + normal_draws(cov, len(states), rng)
    for entries, own in equation.own_draws:
        values[:, entries] = own(
            mean[:, entries], cov[..., entries, :][..., entries], theta, u, rng
        )
    return values


def simulate_states(
    equations: Equations,
    theta: np.ndarray,
    first: np.ndarray,
    inputs: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """A path from each row of `first`, shaped (years, draws, states)."""
    path = [first]
    for u in inputs[:-1]:
        path.append(draw(equations.transition, path[-1], theta, u, rng))
    return np.array(path)


def simulate_observations(
    equations: Equations,
    theta: np.ndarray,
    states: np.ndarray,
    inputs: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Observations of those paths, shaped (years, draws, series)."""
    years = zip(states, inputs, strict=True)
    return np.array([draw(equations.observation, x, theta, u, rng) for x, u in years])
