"""Tables by year. A year is always a label, never a position."""

import numbers
from typing import Any

import numpy as np
import pandas as pd

from kalmansam.data.limits import MAX_COUNT
from kalmansam.errors import InputError

MAX_YEARS = 500 * MAX_COUNT["years"]


def year_index(years: range) -> pd.RangeIndex:
    return pd.RangeIndex(years.start, years.stop, name="year")


def as_year(value: Any, where: str, first: int, last: int | None = None) -> int:
    """A year from a whole number, its text, or a date."""
    year = getattr(
        value, "year", int(value) if isinstance(value, str) and value.isdigit() else value
    )
    if not is_whole(year) or not first <= year <= (first + MAX_YEARS if last is None else last):
        span = f"from {first} on" if last is None else f"from {first} to {last}"
        raise InputError(
            f"{where}: expected a year {span}, not {value!r}. Years are labels, not positions."
        )
    return int(year)


def is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def as_count(value: Any, where: str, least: int = 1) -> int:
    if not is_whole(value) or value < least:
        raise InputError(f"{where}: expected a whole number, {least} or more, not {value!r}.")
    return int(value)


def by_year(data: Any, where: str, first: int = 0, columns: Any = None) -> pd.DataFrame:
    """Floats with a row for every year from the first to the last, and NaN for a skipped one.

    Rows without labels start in the year `first`. With `columns`, the table must have just those.
    """
    labelled = isinstance(data, pd.DataFrame | pd.Series)
    try:
        table = pd.DataFrame(data if labelled else np.asarray(data, dtype=float)).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{where}: expected a table of numbers, with a row per year ({error})."
        ) from None
    years = getattr(table.index, "year", table.index) if labelled else table.index + first
    if table.empty or not pd.api.types.is_integer_dtype(years) or years.has_duplicates:
        raise InputError(f"{where}: the index must be whole numbers or dates, one for each year.")
    if np.isinf(table.to_numpy()).any() or years.max() - years.min() > MAX_YEARS:
        raise InputError(
            f"{where}: a value is infinite, or the years span more than {MAX_YEARS:,}."
        )
    table = table.set_axis(years).reindex(year_index(range(years.min(), years.max() + 1)))
    if isinstance(data, pd.DataFrame) or getattr(data, "name", None) is not None:
        table.columns = [str(name) for name in table.columns]
    elif columns is not None and len(columns) == table.shape[1]:
        table.columns = columns
    else:
        letter = "u" if where == "exog" else "y"
        table.columns = [
            f"{letter}{i + 1}" if table.shape[1] > 1 else letter for i in range(table.shape[1])
        ]
    wanted = list(dict.fromkeys(table if columns is None else columns))
    if table.columns.has_duplicates or set(table) != set(wanted):
        raise InputError(f"{where}: expected the columns {wanted}, once each.")
    return table[wanted]


def inputs_for(exog: Any, years: range, columns: Any = None) -> pd.DataFrame:
    """Known inputs for just these years."""
    if exog is None:
        if columns is not None and len(columns):
            raise InputError(f"exog: the model needs {list(columns)} for {years[0]}-{years[-1]}.")
        return pd.DataFrame(index=year_index(years), dtype=float)
    if columns is not None and not len(columns):
        raise InputError("exog: the model has no inputs. Leave it out.")
    table = by_year(exog, "exog", years[0], columns)
    if not isinstance(exog, pd.DataFrame | pd.Series) and len(table) != len(years):
        raise InputError(f"exog: expected {len(years)} rows, for {years[0]}-{years[-1]}.")
    table = table.reindex(year_index(years))
    if (gaps := table.isna()).any(axis=None):
        year, name = gaps.stack().idxmax()
        raise InputError(
            f"exog: {name!r} is missing in {year}. Inputs must be known in every year."
        )
    return table
