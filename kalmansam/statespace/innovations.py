"""The filter's innovations, taken one observation at a time."""

from dataclasses import replace
from typing import Any

import numpy as np

from kalmansam.filters.linear import LinearSystem, masked_cholesky

STEADY = 1.1  # an SD that changes less than this with the stand-in prior comes from the data


def sequential_sd(run: Any) -> np.ndarray:
    """By year and series: an observation's SD, given earlier years and earlier series."""
    roots = masked_cholesky(run.forecasts_error_cov.T, run.missing.T == 0)
    return roots.diagonal(axis1=1, axis2=2)


def narrower_run(system: LinearSystem, y: np.ndarray) -> Any:
    """The filter with a tenth of the SD in its stand-in for a flat prior.

    Whatever differs from the ordinary run is not yet determined by the data.
    """
    flat, prior = list(system.prior.flat), system.prior
    narrower = prior.filled(prior.mean[flat], prior.cov[np.ix_(flat, flat)] / 100)
    return replace(system, prior=narrower).kalman(y).filter()
