"""The filter's innovations, taken one observation at a time."""

from dataclasses import replace
from typing import Any

import numpy as np

from kalmansam.filters.linear import LinearSystem


def sequential_sd(filtered: Any) -> np.ndarray:
    """By year and series: an observation's SD, given earlier years and earlier series."""
    present = filtered.missing.T == 0
    both = present[:, :, None] & present[:, None, :]
    cov = np.where(both, filtered.forecasts_error_cov.T, np.eye(present.shape[1]))
    return np.linalg.cholesky(cov).diagonal(axis1=1, axis2=2)


def informative(system: LinearSystem, y: np.ndarray) -> np.ndarray:
    """The observations whose predictions do not hang on the width of the stand-in prior."""
    flat = list(system.prior.flat)
    if not flat:
        return np.isfinite(y)
    narrower = system.prior.filled(
        system.prior.mean[flat], system.prior.cov[np.ix_(flat, flat)] / 100
    )
    wide, narrow = (
        sequential_sd(s.kalman(y).filter()) for s in (system, replace(system, prior=narrower))
    )
    return np.isfinite(y) & (wide < 1.1 * narrow)
