"""Tag recaptures: a row for each release, year class and year of recapture."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kalmansam.data.sheet import read_sheet
from kalmansam.errors import InputError

COLUMNS = {  # R SAM's names, and ours
    "ReleaseY": "release_year",
    "RecaptureY": "recapture_year",
    "Yearclass": "year_class",
    "Nscan": "scanned",
    "R": "released",
    "r": "recaptured",
    "Type": "type",
}
_WHOLE = ["release_year", "recapture_year", "year_class", "type"]


def read_tags(path: str | Path) -> pd.DataFrame:
    """Read tag recaptures, for ``dataclasses.replace(stock, tags=...)``.

    Parameters
    ----------
    path : str or Path
        A table whose first line names its columns: as below, or by R SAM's names ReleaseY,
        RecaptureY, Yearclass, Nscan, R, r and Type.

    Returns
    -------
    DataFrame
        Of the `released` fish of a `year_class`, tagged in `release_year`, `recaptured` were found
        among the `scanned` fish of that year class in `recapture_year`. Each `type` of tag (1 if
        the column is absent) has its own survival and dispersion.
    """
    table, place = read_sheet(Path(path)).records(COLUMNS, optional=["type"])
    return tidy_tags(table, str(path), place)


def tidy_tags(
    table: Any, label: str = "tags", place: Callable[[int], str] = "tags, row {}".format
) -> pd.DataFrame:
    """A checked copy, with our column names."""
    names = list(COLUMNS.values())
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{label}: expected a DataFrame, as `read_tags` gives.")
    table = table.rename(columns=COLUMNS).reset_index(drop=True)
    table = table if "type" in table else table.assign(type=1)
    if sorted(map(str, table.columns)) != sorted(names):
        raise InputError(
            f"{label}: the columns must be {names} or {list(COLUMNS)}, not {list(table.columns)}."
        )
    table = table[names].apply(pd.to_numeric, errors="coerce").astype(float)
    faults = {
        "every value must be a number": ~np.isfinite(table).all(axis=1),
        "years and types must be whole numbers": (
            (table[_WHOLE] % 1 != 0) | (table[_WHOLE].abs() > 1e9)
        ).any(axis=1),
        "the numbers released and scanned must be positive": (
            table[["released", "scanned"]].min(axis=1) <= 0
        ),
        "the number recaptured cannot be negative": table["recaptured"] < 0,
        "a recapture cannot precede its release": table["recapture_year"] < table["release_year"],
        "a release cannot precede its year class": table["release_year"] < table["year_class"],
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"{place(int(rows.argmax()))}: {fault}. Correct or remove the row.")
    return table.astype(dict.fromkeys(_WHOLE, int))
