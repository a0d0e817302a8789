"""What is known in advance about the errors of the data.

Entries for years and ages that a fleet lacks are dropped, so a fleet can be cut short by
replacing its observations alone.
"""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from kalmansam.data.grid import span, tidy
from kalmansam.errors import InputError

ROUNDING = 1e-6  # how far a correlation matrix may be from symmetric, with a unit diagonal


def tidy_variances(given: Any, observations: pd.DataFrame, label: str) -> pd.DataFrame:
    """On the grid of the observations, with NaN where there is no usable variance."""
    table = tidy(given, label).reindex_like(observations)
    usable = table.to_numpy() > 0
    for row, column in np.argwhere(~usable & observations.notna().to_numpy()):
        value = table.iloc[row, column]
        raise InputError(
            f"{label}: year {table.index[row]}, age {table.columns[column]} is "
            f"{'missing' if np.isnan(value) else format(value, 'g')}. Every observation needs a "
            "positive variance, labelled by year and age. `VarianceFunction` can predict them."
        )
    return table.where(usable)


def tidy_correlations(
    given: Any, observations: pd.DataFrame, label: str
) -> dict[int, pd.DataFrame]:
    """A matrix over all the fleet's ages, for each year that has observations."""
    found = {}
    for year, row in observations.dropna(how="all").iterrows():
        if isinstance(given, Mapping) and year not in given:
            raise InputError(
                f"{label}: there is no matrix for {year}. Give one for each year with "
                "observations; the mean of the others is a usual stand-in."
            )
        matrix = given[year] if isinstance(given, Mapping) else given
        found[int(year)] = _correlation(matrix, row.notna(), f"{label}, year {year}")
    return found


def _correlation(matrix: Any, seen: pd.Series, label: str) -> pd.DataFrame:
    """Ages without an observation may be left out. They become independent of the rest."""
    ages = seen.index
    try:
        if not isinstance(matrix, pd.DataFrame):
            matrix = pd.DataFrame(np.asarray(matrix, dtype=float), ages, ages)
        values = matrix.reindex(index=ages, columns=ages).to_numpy(float)
    except (TypeError, ValueError):
        raise InputError(f"{label}: expected a square of numbers for ages {span(ages)}.") from None
    values = np.where(np.outer(seen, seen), values, np.eye(len(ages)))
    if not np.isfinite(values).all():
        raise InputError(f"{label}: it needs a number for each pair of ages {list(ages[seen])}.")
    if max(np.abs(values - values.T).max(), np.abs(values.diagonal() - 1).max()) > ROUNDING:
        raise InputError(f"{label}: it must be symmetric, with ones on its diagonal.")
    if np.linalg.eigvalsh(values)[0] < 1e-10:
        raise InputError(
            f"{label}: it is not positive definite. Shrink it a little towards the identity matrix."
        )
    return pd.DataFrame((values + values.T) / 2, ages, ages)


def tidy_predictions(given: Any) -> dict[int, tuple[float, float]]:
    """Predicted total catches, in the order of their years."""
    try:
        found = {year: (float(total), float(sd)) for year, (total, sd) in given.items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            "predicted_catch: expected a dict of year to (total, log_sd), such as "
            f"{{2015: (328_000, 0.1)}}, not {given!r}."
        ) from None
    for year, pair in found.items():
        if not isinstance(year, numbers.Integral) or not all(0 < v < math.inf for v in pair):
            raise InputError(
                f"predicted_catch[{year!r}]: the year must be a whole number, and the total and "
                "its log_sd must be positive."
            )
    return {int(year): found[year] for year in sorted(found)}
