"""The linear state-space model in which every engine ends, and which statsmodels then filters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kalmansam.description import Prior

WIDE = 1e6  # the stand-in for a flat prior has this many times the first year's final variances


@dataclass(frozen=True)
class Affine:
    """slope @ x + intercept + N(0, cov), for each year."""

    slope: np.ndarray
    intercept: np.ndarray
    cov: np.ndarray


@dataclass(frozen=True)
class LinearSystem:
    observation: Affine
    transition: Affine
    prior: Prior
    correction: np.ndarray  # by year: the engine's log-likelihood less the Kalman filter's

    def fill(self, ssm: Any) -> None:
        """Write the matrices into a statsmodels representation, whose last axis is time."""
        for affine, names in (
            (self.observation, ("design", "obs_intercept", "obs_cov")),
            (self.transition, ("transition", "state_intercept", "state_cov")),
        ):
            for name, values in zip(names, vars(affine).values(), strict=True):
                ssm[name] = np.asfortranarray(np.moveaxis(values, 0, -1))
        ssm.initialize_known(self.prior.mean, self.prior.cov)


def stand_in_for_flat(mean: np.ndarray, cov: np.ndarray) -> tuple[Prior, float]:
    """A wide proper prior, and the flat prior's log-likelihood less its own.

    `mean` and `cov` are the first state's, given all data, under the flat prior. A prior centred
    there moves no smoothed state, and the difference in likelihood is exact at any width.
    """
    wide = np.diag(WIDE * np.diag(cov))
    return Prior(mean, wide), float(np.linalg.slogdet(2 * np.pi * (wide + cov))[1] / 2)
