"""The states of a linear model given all its data, in information form."""

from dataclasses import dataclass

import numpy as np

from kalmansam.description import Prior
from kalmansam.filters.linear import Affine, masked_inverse, outer, times
from kalmansam.filters.terms import HALF_LOG_2PI
from kalmansam.filters.tridiagonal import Cholesky, Tridiagonal, gather, windows


@dataclass
class _Term:
    """target = slope @ (the states of one year, or of two) + N(0, cov), with NaN for no target."""

    slope: np.ndarray
    target: np.ndarray
    cov: np.ndarray

    def __post_init__(self) -> None:
        self.present = ~np.isnan(self.target)
        self.precision, self.half_log_det = masked_inverse(self.cov, self.present)
        self.weighted = self.precision @ self.slope

    def states(self, path: np.ndarray) -> np.ndarray:
        return windows(path, len(self.slope), self.slope.shape[2] // path.shape[1])

    def spread(self, cov: Tridiagonal) -> np.ndarray:
        return cov.windows(len(self.slope), self.slope.shape[2] // cov.same_year.shape[1])

    def residual(self, path: np.ndarray) -> np.ndarray:
        return np.where(self.present, self.target - times(self.slope, self.states(path)), 0)


class Posterior:
    """The smoothed means and covariances, and the negative log-likelihood."""

    def __init__(
        self, y: np.ndarray, observation: Affine, transition: Affine, prior: Prior, near: np.ndarray
    ) -> None:
        """`transition` has one year fewer. Solving for the step from `near` limits rounding."""
        n = near.shape[1]
        first = prior.mean.copy()
        first[list(prior.flat)] = np.nan
        pair = np.concatenate(
            [transition.slope, np.broadcast_to(-np.eye(n), transition.slope.shape)], 2
        )
        self._terms = terms = [
            _Term(observation.slope, y - observation.intercept, observation.cov),
            _Term(pair, -transition.intercept, transition.cov),
            _Term(np.eye(n)[None], first[None], prior.cov[None]),
        ]
        self._factor = Cholesky(
            Tridiagonal.sum(near.shape, (t.slope.mT @ t.weighted for t in terms)), 2 * n - 1
        )
        pull = gather(near.shape, [t.weighted.mT @ t.residual(near)[:, :, None] for t in terms])
        self.mean = near + self._factor.solve(pull)[:, :, 0]
        self.cov = self._factor.inverse()

    @property
    def value(self) -> float:
        total = self._factor.half_log_det().sum() - self.mean.size * HALF_LOG_2PI
        for term in self._terms:
            residual = term.residual(self.mean)
            total += np.vdot(residual, times(term.precision, residual)) / 2
            total += term.half_log_det.sum() + term.present.sum() * HALF_LOG_2PI
        return float(total)

    def backward(self, mean_bar: np.ndarray, cov_bar: np.ndarray) -> list[Affine]:
        """The derivatives of value + <mean_bar, mean> + <cov_bar, cov> in each of the three terms.

        Those of `value` are the expected derivatives of the joint density. The rest is how that
        expectation responds when the posterior is tilted by mean_bar and cov_bar.
        """
        shift, change = -self._factor.solve(mean_bar), self._factor.sandwich(self.cov, -2 * cov_bar)
        bars = []
        for term in self._terms:
            a = times(term.precision, term.residual(self.mean))
            b = a - times(term.weighted, term.states(shift))
            spread = term.weighted @ (term.spread(self.cov) + term.spread(change))
            slope_bar = spread - outer(b, term.states(self.mean)) - outer(a, term.states(shift))
            squares = spread @ term.weighted.mT + outer(b, a) + outer(a, b - a)
            bars.append(
                Affine(slope_bar[:, :, : shift.shape[1]], -b, (term.precision - squares) / 2)
            )
        return bars
