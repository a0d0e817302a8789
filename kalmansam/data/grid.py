"""Tables of years by ages, and where they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kalmansam.data.limits import check_count
from kalmansam.errors import InputError


@dataclass(frozen=True)
class Source:
    """The file and lines that a table came from, for error messages."""

    path: str
    years_line: int
    ages_line: int
    row_lines: Mapping[int, int]


def place(label: str, source: Source | None, part: str | int) -> str:
    """Name a table's "years", its "ages" or one year's row: by file and line, if it has them."""
    if source is None:
        return label
    lines: dict[Any, int] = {"years": source.years_line, "ages": source.ages_line}
    lines.update(source.row_lines)
    return f"{source.path}, line {lines.get(part, source.years_line)} ({label})"


def span(labels: Sequence[int] | pd.Index) -> str:
    """The first and last of some years or ages, as text."""
    return str(labels[0]) if len(labels) == 1 else f"{labels[0]}-{labels[-1]}"


def tidy(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """A copy in floats, with consecutive years down and consecutive ages across."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError(f"{label}: expected a DataFrame with years as index and ages as columns.")
    axes = []
    for what, axis in (("years", table.index), ("ages", table.columns)):
        if not pd.api.types.is_integer_dtype(axis) or axis.has_duplicates or axis.hasnans:
            raise InputError(f"{label}: the {what} must be whole numbers, each used once.")
        check_count(what, int(axis.max()) - int(axis.min()) + 1, label)
        axes.append(pd.RangeIndex(axis.min(), axis.max() + 1, name=what[:-1]))
    try:
        values = table.reindex(index=axes[0], columns=axes[1]).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{label}: every value must be a number ({error}).") from None
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(f"{label}: year {axes[0][row]}, age {axes[1][column]} is infinite.")
    return pd.DataFrame(values, index=axes[0], columns=axes[1], copy=True)


def cells(table: pd.DataFrame, years: range, ages: range) -> np.ndarray:
    """A tidy table's values on a grid of years and ages, with NaN where it has none."""
    grid = np.full((len(years), len(ages)), np.nan)
    rows, own_rows = _overlap(years, table.index)
    columns, own_columns = _overlap(ages, table.columns)
    grid[rows, columns] = table.to_numpy()[own_rows, own_columns]
    return grid


def _overlap(wanted: range, axis: pd.Index) -> tuple[slice, slice]:
    """Where the labels that two runs share lie in each."""
    first = int(axis[0])
    start = max(wanted.start, first)
    stop = max(start, min(wanted.stop, first + len(axis)))
    return slice(start - wanted.start, stop - wanted.start), slice(start - first, stop - first)
