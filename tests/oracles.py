"""Slow, plain calculations that share no code with the package."""

import numpy as np
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal


def finite_differences(function, at, step=1e-5):
    """Central differences, with the derivative in each entry of `at` along the last axis."""
    moves = step * np.eye(len(at))
    slopes = [(np.asarray(function(at + m)) - function(at - m)) / (2 * step) for m in moves]
    return np.stack(slopes, axis=-1)


def dense_gaussian(y, design, obs_cov, transition, drift, state_cov, prior=None):
    """The log-likelihood, smoothed means and covariances of a linear model, from one big normal.

    `drift` has a row per year. With no prior, the first state is a regression coefficient that
    is integrated out under a flat density.
    """
    years, n = len(y), len(transition)
    power = [np.linalg.matrix_power(transition, k) for k in range(years)]
    zero = np.zeros((n, n))
    reach = np.block(
        [[power[t - s] if s <= t else zero for s in range(years)] for t in range(years)]
    )
    first_mean, first_cov = prior or (np.zeros(n), zero)
    mean = reach @ np.concatenate([first_mean, *drift[:-1]])
    cov = reach @ block_diag(first_cov, *[state_cov] * (years - 1)) @ reach.T
    seen = ~np.isnan(y.ravel())
    z = block_diag(*[design] * years)[seen]
    v = z @ cov @ z.T + block_diag(*[obs_cov] * years)[np.ix_(seen, seen)]
    error, gain, extra = y.ravel()[seen] - z @ mean, np.linalg.solve(v, z @ cov).T, 0.0
    cov = cov - gain @ z @ cov
    if prior is None:
        loading = z @ reach[:, :n]
        spread = np.linalg.inv(loading.T @ np.linalg.solve(v, loading))
        first = spread @ loading.T @ np.linalg.solve(v, error)
        mean, error = mean + reach[:, :n] @ first, error - loading @ first
        left = reach[:, :n] - gain @ loading
        cov, extra = cov + left @ spread @ left.T, np.linalg.slogdet(2 * np.pi * spread)[1] / 2
    blocks = np.array([cov[t * n : (t + 1) * n, t * n : (t + 1) * n] for t in range(years)])
    llf = multivariate_normal(cov=v).logpdf(error) + extra
    return llf, (mean + gain @ error).reshape(years, n), blocks
