"""The linear state-space model in which every engine ends, and which statsmodels then filters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import lapack
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from kalmansam.description import Prior

WIDE = 1e5  # the stand-in for a flat prior has this many times the first year's final variances


def times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each year's matrix times that year's vector."""
    return (matrices @ vectors[..., None])[..., 0]


def outer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Each year's outer product."""
    return left[..., :, None] * right[..., None, :]


def symmetric(matrices: np.ndarray) -> np.ndarray:
    return (matrices + matrices.mT) / 2


def masked_cholesky(covs: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Each year's lower factor, with independent unit variances in place of missing entries."""
    return np.linalg.cholesky(np.where(outer(present, present), covs, np.eye(present.shape[1])))


def masked_inverse(covs: np.ndarray, present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of each year's present entries, padded with zeros, and half its log det."""
    roots = masked_cholesky(covs, present)
    half_log_det = np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
    for root in roots:
        lapack.dtrtri(root.T, overwrite_c=1)
    roots *= present[:, None]
    return roots.mT @ roots, half_log_det


@dataclass(frozen=True)
class Affine:
    """slope @ x + intercept + N(0, cov), for each year."""

    slope: np.ndarray
    intercept: np.ndarray
    cov: np.ndarray

    @classmethod
    def stack(cls, lines: Sequence["Affine"]) -> "Affine":
        return cls(*map(np.concatenate, zip(*(vars(line).values() for line in lines), strict=True)))

    def with_noise(self, cov: np.ndarray) -> "Affine":
        return Affine(self.slope, self.intercept, self.cov + cov)


@dataclass(frozen=True)
class LinearSystem:
    observation: Affine
    transition: Affine
    prior: Prior  # proper; those of its states that are listed as flat have a wide stand-in
    correction: np.ndarray  # by year: the engine's log-likelihood less the Kalman filter's

    def fill(self, ssm: Any) -> None:
        """Write the matrices into a statsmodels representation, whose last axis is time."""
        for affine, names in (
            (self.observation, ("design", "obs_intercept", "obs_cov")),
            (self.transition, ("transition", "state_intercept", "state_cov")),
        ):
            for name, values in zip(names, vars(affine).values(), strict=True):
                ssm[name] = np.asfortranarray(np.moveaxis(values, 0, -1))
        ssm["selection"] = np.eye(ssm.k_states)
        ssm.tolerance = 0  # never switch to a steady-state filter
        ssm.initialize_known(self.prior.mean, self.prior.cov)

    def kalman(self, y: np.ndarray) -> KalmanSmoother:
        """statsmodels' filter and smoother for this system, ready to run."""
        kalman = KalmanSmoother(y.shape[1], len(self.prior.mean))
        kalman.bind(np.array(y, order="C"))
        self.fill(kalman)
        return kalman

    def shifted(self, shift: np.ndarray) -> "LinearSystem":
        """The same system in the states x + shift. Its innovations do not change."""
        observation, transition = self.observation, self.transition
        ahead = np.vstack([shift[1:], times(transition.slope[-1:], shift[-1:])])
        return LinearSystem(
            replace(observation, intercept=observation.intercept - times(observation.slope, shift)),
            replace(
                transition, intercept=transition.intercept + ahead - times(transition.slope, shift)
            ),
            replace(self.prior, mean=self.prior.mean + shift[0]),
            self.correction,
        )


def stand_in_for_flat(prior: Prior, mean: np.ndarray, cov: np.ndarray) -> tuple[Prior, float]:
    """A prior that is wide where `prior` is flat, and the flat one's log-likelihood less its own.

    `mean` and `cov` are the first state's, given all data, under the flat prior. A prior centred
    there moves no smoothed state, and the difference in likelihood is exact at any width.
    """
    flat = list(prior.flat)
    block = np.ix_(flat, flat)
    wide = np.diag(WIDE * np.diag(cov)[flat])
    return prior.filled(mean[flat], wide), float(
        np.linalg.slogdet(2 * np.pi * (wide + cov[block]))[1] / 2
    )
