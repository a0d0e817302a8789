"""Stocks from DataFrames."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import pandas as pd

from kalmansam.data.grid import Source
from kalmansam.data.labelled import read_parts
from kalmansam.data.labels import EVERY, FIRST_YEAR, age_of, role_of, year_of
from kalmansam.data.parts import Part, assemble
from kalmansam.data.sheet import as_text, frame_sheet
from kalmansam.data.stock import TABLES, Stock
from kalmansam.errors import InputError

Table: TypeAlias = pd.DataFrame | pd.Series
Biology: TypeAlias = pd.DataFrame | pd.Series | float


def stock_from_tables(
    catch_numbers: pd.DataFrame | Mapping[str, pd.DataFrame],
    surveys: Mapping[str, Table],
    *,
    times: Mapping[str, float] | None = None,
    variances: Mapping[str, Table] | None = None,
    name: str = "stock",
    **biology: Biology,
) -> Stock:
    """Build a stock from year-by-age tables, by their labels.

    The years are the index or a column "year". The ages are the column names, such as 3, "3",
    "Age 3" or "8+". A table with years across and ages down serves too.

    Parameters
    ----------
    catch_numbers : DataFrame, or dict of fleet name to DataFrame
    surveys : dict of name to DataFrame or Series
        A Series by year is an index aggregated over ages.
    times : dict of survey to float
        When each survey takes place, as a fraction of the year. A column "time" serves too.
    variances : dict of fleet to DataFrame, optional
        Sampling variances of the log observations, as in `Fleet`.
    name : str
    **biology : DataFrame, Series or float
        `catch_weight`, `stock_weight`, `natural_mortality`, `maturity`, and any other table of
        `Stock`. A Series gives one value for each age, or for each year; a number, one for all.

    Raises
    ------
    InputError
        Naming the table, and its line as if it were a file whose header is line 1.
    """
    catches = catch_numbers if isinstance(catch_numbers, Mapping) else {"catch": catch_numbers}
    parts = []
    for quantity, tables in {
        "catch_numbers": catches,
        "surveys": surveys,
        "variances": variances,
    }.items():
        if not isinstance(tables, Mapping | None):
            raise InputError(f"{quantity}: expected a dict of fleet name to table.")
        for fleet, table in (tables or {}).items():
            parts += _parts(table, f"{quantity}[{fleet!r}]", quantity, fleet)
    return _stock(parts, times, name, biology)


def stock_from_long(
    table: pd.DataFrame,
    *,
    times: Mapping[str, float] | None = None,
    name: str = "stock",
    **biology: Biology,
) -> Stock:
    """Build a stock from one table with the columns year, fleet, age and value.

    Parameters
    ----------
    table : DataFrame
        `fleet` is "catch" (or "catch trawl" and so on for several), the name of a table of
        `Stock` such as "maturity", or else a survey's name. The age of an aggregated index is
        missing or "all". Optional columns: `time`, `effort`, `variance`, and `quantity`, which
        says "catch_numbers", "surveys" or a table's name and so leaves fleets free to have any.
    times : dict of survey to float
        When each survey takes place, as a fraction of the year, unless a column says so.
    name : str
    **biology : DataFrame, Series or float
        Tables that are not in `table`, as for `stock_from_tables`.
    """
    return _stock(_parts(table, "the long table", None, None), times, name, biology)


def _stock(
    parts: list[Part], times: Mapping[str, float] | None, name: str, biology: Mapping[str, Biology]
) -> Stock:
    for quantity, table in biology.items():
        if quantity not in TABLES:
            raise InputError(f"{quantity!r} is not one of the tables {list(TABLES)}.")
        if isinstance(table, numbers.Real) and not isinstance(table, bool):
            constant = pd.DataFrame(float(table), [EVERY], [EVERY])
            parts.append(Part(quantity, constant, Source(quantity, 1, 1, {})))
        elif table is not None:
            parts += _parts(table, f"the table {quantity}", quantity, None)
    if not isinstance(times, Mapping | pd.Series | None):
        raise InputError(f"times: expected a dict of survey to its time, not {times!r}.")
    surveys = {part.fleet: at for at, part in enumerate(parts) if part.quantity == "surveys"}
    for survey, time in dict({} if times is None else times).items():
        if survey not in surveys or not isinstance(time, numbers.Real):
            raise InputError(f"times[{survey!r}]: expected a number for one of {list(surveys)}.")
        if parts[surveys[survey]].time not in (None, time):
            raise InputError(f"times[{survey!r}]: its table gives another time. Remove one.")
        parts[surveys[survey]] = replace(parts[surveys[survey]], time=float(time))
    return Stock(**assemble(parts, name), name=name)


def _parts(table: Any, place: str, quantity: str | None, fleet: str | None) -> list[Part]:
    if isinstance(table, pd.Series):
        table = _series_as_table(table, quantity in TABLES, place)
    if not isinstance(table, pd.DataFrame) or table.empty or table.columns.nlevels > 1:
        raise InputError(f"{place}: expected a DataFrame that has rows, and one level of columns.")
    table = _with_labels_as_columns(table, place)
    # Where fleets share a table, NaN also marks the years and ages that a fleet does not have.
    shared = "fleet" in [role_of(str(column)) for column in table.columns]
    return read_parts(frame_sheet(table, place, "" if shared else "NA"), quantity, fleet)


def _series_as_table(series: pd.Series, biology: bool, place: str) -> pd.DataFrame:
    if any(role_of(str(level)) for level in series.index.names):
        return series.to_frame("value")
    if _is_default(series.index):
        raise InputError(
            f"{place}: its index only counts the rows. Label it by year or by age; for ages from "
            "0, with .rename_axis('age')."
        )
    years = all((year_of(as_text(label)) or 0) >= FIRST_YEAR for label in series.index)
    return series.rename_axis("age" if biology and not years else "year").to_frame("value")


def _is_default(index: pd.Index) -> bool:
    return index.name is None and list(index[:1]) == [0]


def _with_labels_as_columns(table: pd.DataFrame, place: str) -> pd.DataFrame:
    """The index becomes a column if it holds labels, and is dropped if it only counts rows."""
    if isinstance(table.columns, pd.RangeIndex) and _is_default(table.columns):
        raise InputError(
            f"{place}: its columns are only counted. Label them by age; for ages from 0, with "
            ".rename_axis(columns='age')."
        )
    roles = {role_of(str(column)) for column in table.columns}
    levels = [
        name for name in table.index.names if role_of(str(name)) not in (None, "value", *roles)
    ]
    if levels:
        return table.reset_index(levels)
    if roles & {"year", "age"}:
        return table
    across = [year_of(as_text(label)) or 0 for label in table.columns]
    if min(across) >= FIRST_YEAR and all(age_of(as_text(label)) for label in table.index):
        if not _is_default(table.index) or not isinstance(table.index, pd.RangeIndex):
            return table.rename_axis("age").reset_index()
    elif table.index.nlevels == 1 and not _is_default(table.index):
        return table.rename_axis("year").reset_index()
    raise InputError(
        f"{place}: its rows have no labels. Give it the years as its index or in a column 'year'; "
        "for ages down from 0, use .rename_axis('age')."
    )
