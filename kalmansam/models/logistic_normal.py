"""A fleet as a composition and a total, which are Gaussian after a change of variables.

A year's log numbers become log-ratios to the oldest age observed, and that age's place holds the
log total of the ages observed. The Jacobian is one, so likelihoods compare with the lognormal's.
"""

import casadi as ca
import numpy as np
from scipy.special import logsumexp

from kalmansam.models import population
from kalmansam.models.builder import Builder
from kalmansam.models.states import Normal


class Composition:
    """One fleet's gaps, and the change of variables that they imply."""

    def __init__(self, log_numbers: np.ndarray) -> None:
        missing = np.isnan(log_numbers)
        self._absent = missing & ~missing.all(
            axis=1, keepdims=True
        )  # an empty year counts as whole
        counted, oldest = self._masks(len(missing))
        total = logsumexp(np.where(counted, log_numbers, -np.inf), axis=1, keepdims=True)
        self.y = np.where(oldest, total, log_numbers - log_numbers[oldest][:, None])

    def _masks(self, years: int) -> tuple[np.ndarray, np.ndarray]:
        """The ages that count in the total, and the oldest of them. Later years are whole."""
        counted = np.ones((years, self._absent.shape[1]), dtype=bool)
        counted[: len(self._absent)] = ~self._absent[:years]
        return counted, counted & (counted[:, ::-1].cumsum(axis=1)[:, ::-1] == 1)

    def log_numbers(self, y: np.ndarray) -> np.ndarray:
        """The way back. The first axis of `y` runs from the first year, and its last over ages."""
        counted, oldest = (
            mask.reshape(len(y), *[1] * (y.ndim - 2), -1) for mask in self._masks(len(y))
        )
        ratios, total = np.where(oldest, 0.0, y), np.where(oldest, y, 0.0).sum(-1, keepdims=True)
        return ratios + total - logsumexp(np.where(counted, ratios, -np.inf), -1, keepdims=True)

    def law(
        self, fleet: str, builder: Builder, log_n: ca.SX, ratio_cov: ca.SX, total_variance: ca.SX
    ) -> Normal:
        """`ratio_cov` is that of the log-ratios to the fleet's last age."""
        size = log_n.shape[0]
        absent = ca.SX.zeros(size)
        if self._absent.any():
            absent = builder.input(f"absent[{fleet}]", 1.0 * self._absent, ahead=0)
        oldest, none_older = ca.SX.zeros(size), ca.SX(1)
        for i in reversed(range(size)):
            oldest[i], none_older = none_older * (1 - absent[i]), none_older * absent[i]
        rebase = ca.SX.eye(size) - ca.SX.ones(size) @ oldest.T
        return Normal(
            rebase @ log_n + oldest * population.log_total(log_n, 1 - absent),
            rebase[:, :-1] @ ratio_cov @ rebase[:, :-1].T + total_variance * ca.diag(oldest),
        )
