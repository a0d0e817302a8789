"""The two ways to replace a function g by a straight line, when its argument is N(mean, cov).

Each gives g(x) ≈ slope @ x + intercept + N(0, leftover), for a stack of means and covariances. It
also gives its own chain rule, through which the engines find exact gradients. A name that ends in
`_bar` is the derivative of the final result in that quantity.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from kalmansam.filters.equations import Equation
from kalmansam.filters.linear import Affine, outer, symmetric, times

# From the derivatives in a line's three parts to those in the mean, the covariance and θ.
Backward = Callable[[Affine], tuple[np.ndarray, np.ndarray, np.ndarray]]


class Rule(Protocol):
    def __call__(
        self, g: Equation, mean: np.ndarray, cov: np.ndarray, theta: np.ndarray, u: np.ndarray
    ) -> tuple[Affine, Backward]: ...


def extended(
    g: Equation, mean: np.ndarray, cov: np.ndarray, theta: np.ndarray, u: np.ndarray
) -> tuple[Affine, Backward]:
    """The tangent at the mean."""
    value, slope = g.with_slope(mean, theta, u)
    leftover = np.zeros((*value.shape[:2], value.shape[1]))

    def backward(bar: Affine) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        slope_bar = bar.slope - outer(bar.intercept, mean)
        in_x, in_theta = g.slope_pull(mean, theta, u, bar.intercept, slope_bar)
        mean_bar = in_x[:, :, 0] - times(slope.mT, bar.intercept)
        return mean_bar, np.zeros_like(cov), in_theta.sum(axis=0)[:, 0]

    return Affine(slope, value[:, :, 0] - times(slope, mean), leftover), backward


class Unscented:
    """The regression of g on x over van der Merwe's sigma points."""

    def __init__(self, n: int, alpha: float, beta: float, kappa: float) -> None:
        from filterpy.kalman import MerweScaledSigmaPoints  # slow to load, and seldom needed

        points = MerweScaledSigmaPoints(n, alpha, beta, kappa)
        self._unit = points.sigma_points(np.zeros(n), np.eye(n))  # those of N(0, I), in rows
        self._wm, self._wc = points.Wm, points.Wc[:, None]
        self._half_lower = np.tril(np.ones((n, n))) - np.eye(n) / 2

    def __call__(
        self, g: Equation, mean: np.ndarray, cov: np.ndarray, theta: np.ndarray, u: np.ndarray
    ) -> tuple[Affine, Backward]:
        unit, wm, wc = self._unit, self._wm, self._wc
        root = np.linalg.cholesky(cov)
        inverse_root = np.linalg.inv(root)
        points = mean[:, None] + unit @ root.mT
        at = points.reshape(-1, mean.shape[1]), theta, u.repeat(len(unit), axis=0)
        values = g.mean(*at).reshape(len(mean), len(unit), -1)
        centre = wm @ values
        deviations = values - centre[:, None]
        loading = deviations.mT @ (wc * unit)  # the slope in units of the root
        slope, misses = loading @ inverse_root, deviations - unit @ loading.mT

        def backward(bar: Affine) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            loading_bar = (bar.slope - outer(bar.intercept, mean)) @ inverse_root.mT
            deviations_bar = wc * (2 * misses @ bar.cov + unit @ loading_bar.mT)
            centre_bar = bar.intercept - deviations_bar.sum(axis=1)
            values_bar = deviations_bar + wm[:, None] * centre_bar[:, None]
            in_x, in_theta = g.pull(*at, values_bar.reshape(len(at[0]), -1))
            points_bar = in_x.reshape(points.shape)
            root_bar = points_bar.mT @ unit - slope.mT @ loading_bar
            cov_bar = inverse_root.mT @ (root.mT @ root_bar * self._half_lower) @ inverse_root
            mean_bar = points_bar.sum(axis=1) - times(slope.mT, bar.intercept)
            return mean_bar, symmetric(cov_bar), in_theta.sum(axis=0)[:, 0]

        return Affine(slope, centre - times(slope, mean), misses.mT @ (wc * misses)), backward
