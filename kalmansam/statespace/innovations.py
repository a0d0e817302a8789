"""The filter's innovations, taken one observation at a time."""

from dataclasses import replace
from typing import Any

import numpy as np
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from kalmansam.description import Prior
from kalmansam.filters.linear import LinearSystem


def sequential_sd(filtered: Any) -> np.ndarray:
    """By year and series: an observation's SD, given earlier years and earlier series."""
    present = filtered.missing.T == 0
    both = present[:, :, None] & present[:, None, :]
    cov = np.where(both, filtered.forecasts_error_cov.T, np.eye(present.shape[1]))
    return np.linalg.cholesky(cov).diagonal(axis1=1, axis2=2)


def informative(system: LinearSystem, y: np.ndarray) -> np.ndarray:
    """The observations whose predictions do not hang on the width of the stand-in prior."""
    sds = []
    for width in (1.0, 0.01):
        kalman = KalmanFilter(y.shape[1], len(system.prior.mean), tolerance=0)
        kalman.bind(np.ascontiguousarray(y))
        kalman["selection"] = np.eye(kalman.k_states)
        replace(system, prior=Prior(system.prior.mean, width * system.prior.cov)).fill(kalman)
        sds.append(sequential_sd(kalman.filter()))
    return np.isfinite(y) & (sds[0] < 1.1 * sds[1])
