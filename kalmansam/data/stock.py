"""A stock: its fleets' observations and its biology, checked once on construction."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from kalmansam.data.limits import check_count
from kalmansam.errors import InputError

ALL_AGES = -1  # the "age" of an aggregated index

POPULATION_TABLES = (
    "stock_weight",
    "natural_mortality",
    "maturity",
    "f_before_spawning",
    "m_before_spawning",
)
CATCH_TABLES = ("catch_weight", "landed_fraction", "landing_weight", "discard_weight")
TABLES = POPULATION_TABLES + CATCH_TABLES
_FRACTIONS = ("maturity", "f_before_spawning", "m_before_spawning", "landed_fraction")


@dataclass(frozen=True)
class Source:
    """The file and lines that a table came from, for error messages."""

    path: str
    years_line: int
    ages_line: int
    row_lines: Mapping[int, int]


def _where(label: str, source: Source | None, part: str | int) -> str:
    """Name a table's "years", its "ages" or one year's row: by file and line, if it has them."""
    if source is None:
        return label
    lines: dict[Any, int] = {"years": source.years_line, "ages": source.ages_line}
    lines.update(source.row_lines)
    return f"{source.path}, line {lines.get(part, source.years_line)} ({label})"


def span(labels: Sequence[int] | pd.Index) -> str:
    """The first and last of some years or ages, as text."""
    return str(labels[0]) if len(labels) == 1 else f"{labels[0]}-{labels[-1]}"


def _tidy(table: pd.DataFrame, label: str) -> pd.DataFrame:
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
    rows = np.asarray(years) - table.index[0]
    columns = np.asarray(ages) - table.columns[0]
    has_row = (rows >= 0) & (rows < table.shape[0])
    has_column = (columns >= 0) & (columns < table.shape[1])
    grid = np.full((len(years), len(ages)), np.nan)
    grid[np.ix_(has_row, has_column)] = table.to_numpy()[np.ix_(rows[has_row], columns[has_column])]
    return grid


@dataclass(frozen=True, eq=False)
class Fleet:
    """One source of observations.

    Parameters
    ----------
    name : str
    observations : DataFrame
        Years by ages. NaN, zero and negative values are missing, and are stored as NaN.
        An aggregated index has one column, labelled -1.
    kind : {"survey", "catch", "index"}
        A survey by age, catch numbers by age, or an index aggregated over ages.
    time : float
        When a survey takes place, as a fraction of the year.
    """

    name: str
    observations: pd.DataFrame = field(repr=False)
    _: KW_ONLY
    kind: str = "survey"
    time: float = 0.0
    source: Source | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        label = f"fleet {self.name!r}"
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"{label}: a fleet needs a name.")
        if self.kind not in ("catch", "survey", "index"):
            raise InputError(f"{label}: kind must be 'catch', 'survey' or 'index'.")
        if not 0 <= self.time <= 1:
            raise InputError(f"{label}: time must be a fraction of the year, between 0 and 1.")
        table = _tidy(self.observations, label)
        if self.kind == "index" and list(table.columns) != [ALL_AGES]:
            raise InputError(f"{label}: an aggregated index has one column, labelled {ALL_AGES}.")
        if self.kind != "index" and table.columns[0] < 0:
            raise InputError(f"{label}: ages cannot be negative. Is it kind='index'?")
        object.__setattr__(self, "observations", table.where(table.to_numpy() > 0))

    @property
    def years(self) -> range:
        return range(self.observations.index[0], self.observations.index[-1] + 1)

    @property
    def ages(self) -> range:
        return range(self.observations.columns[0], self.observations.columns[-1] + 1)

    def where(self, part: str | int) -> str:
        return _where(f"fleet {self.name!r}", self.source, part)


@dataclass(frozen=True, eq=False, repr=False)
class Stock:
    """The input of an assessment. `read_stock` makes one from files.

    Every table is a DataFrame with integer years as index and integer ages as columns.

    Parameters
    ----------
    fleets : sequence of Fleet
        At least one catch fleet and one survey or index. Catch fleets are put first.
    stock_weight, natural_mortality, maturity : DataFrame
        For every year and age of the model.
    catch_weight : DataFrame
        For the years and ages of the catch.
    f_before_spawning, m_before_spawning : DataFrame, optional
        The shares of fishing and natural mortality that act before spawning; 0 by default.
    landed_fraction, landing_weight, discard_weight : DataFrame, optional
        By default everything is landed, at the catch weight.
    name : str
    simulated : bool
        Whether the data are made up. Summaries say so.
    """

    fleets: Sequence[Fleet]
    _: KW_ONLY
    stock_weight: pd.DataFrame
    natural_mortality: pd.DataFrame
    maturity: pd.DataFrame
    catch_weight: pd.DataFrame
    f_before_spawning: pd.DataFrame = None
    m_before_spawning: pd.DataFrame = None
    landed_fraction: pd.DataFrame = None
    landing_weight: pd.DataFrame = None
    discard_weight: pd.DataFrame = None
    name: str = "stock"
    simulated: bool = False
    sources: Mapping[str, Source] = field(default_factory=dict)

    def __post_init__(self) -> None:
        fleets = tuple(sorted(self.fleets, key=lambda fleet: fleet.kind != "catch"))
        object.__setattr__(self, "fleets", fleets)
        self._check_fleets()
        for quantity in TABLES:
            table = getattr(self, quantity)
            table = self._default(quantity) if table is None else _tidy(table, quantity)
            object.__setattr__(self, quantity, table)
            self._check_table(quantity)

    def __repr__(self) -> str:
        label = f"{self.name!r}, simulated" if self.simulated else repr(self.name)
        return f"<Stock {label}: {span(self.years)}, ages {span(self.ages)}, {self.fleet_names}>"

    @property
    def fleet_names(self) -> list[str]:
        """Catch fleets, then surveys as on file: SAM's order."""
        return [fleet.name for fleet in self.fleets]

    @property
    def catch_fleets(self) -> list[Fleet]:
        return [fleet for fleet in self.fleets if fleet.kind == "catch"]

    @property
    def years(self) -> range:
        """From the first to the last year of any fleet."""
        return _union([fleet.years for fleet in self.fleets])

    @property
    def ages(self) -> range:
        """From the youngest to the oldest age of any fleet."""
        return _union([fleet.ages for fleet in self.fleets if fleet.kind != "index"])

    def fleet(self, name: str) -> Fleet:
        """The fleet of that name."""
        if name not in self.fleet_names:
            raise InputError(f"There is no fleet {name!r}. The fleets are {self.fleet_names}.")
        return self.fleets[self.fleet_names.index(name)]

    def _default(self, quantity: str) -> pd.DataFrame:
        if quantity.endswith("_weight") and quantity not in ("stock_weight", "catch_weight"):
            return self.catch_weight.copy()
        if quantity == "landed_fraction":
            return pd.DataFrame(1.0, self.catch_weight.index, self.catch_weight.columns)
        if quantity.endswith("_before_spawning"):
            return pd.DataFrame(0.0, self.maturity.index, self.maturity.columns)
        raise InputError(f"{quantity} is required.")

    def _check_fleets(self) -> None:
        check_count("fleets", len(self.fleets), self.name)
        if not 0 < len(self.catch_fleets) < len(self.fleets):
            raise InputError("A stock needs a catch fleet and at least one survey or index.")
        check_count("years", len(self.years), f"fleets {self.fleet_names} together")
        oldest = max(fleet.ages[-1] for fleet in self.catch_fleets)
        for fleet in self.fleets:
            if self.fleet_names.count(fleet.name) > 1:
                raise InputError(f"{fleet.where('years')}: two fleets have this name. Rename one.")
            if fleet.ages[-1] > oldest:
                raise InputError(
                    f"{fleet.where('ages')}: it reaches age {fleet.ages[-1]}, but the catch ends "
                    f"at age {oldest}. Give both the same plus group, or leave the fleet out."
                )

    def _check_table(self, quantity: str) -> None:
        table, source = getattr(self, quantity), self.sources.get(quantity)
        users = self.catch_fleets if quantity in CATCH_TABLES else self.fleets
        years = _union([fleet.years for fleet in users])
        ages = _union([fleet.ages for fleet in users if fleet.kind != "index"])
        for fleet in users:
            if fleet.years[0] < table.index[0] or fleet.years[-1] > table.index[-1]:
                raise InputError(
                    f"{_where(quantity, source, 'years')}: it covers {span(table.index)}, but "
                    f"{fleet.where('years')} covers {span(fleet.years)}. Add the missing years."
                )
        if not self.ages[0] <= table.columns[0] <= ages[0] or table.columns[-1] != ages[-1]:
            raise InputError(
                f"{_where(quantity, source, 'ages')}: it has ages {span(table.columns)}, but the "
                f"fleets have ages {span(ages)}. Give every table the same ages."
            )
        values = table.to_numpy()
        needed = np.outer(np.isin(table.index, years), np.isin(table.columns, ages))
        limit = 1.0 if quantity in _FRACTIONS else np.inf
        bad = (values < 0) | (values > limit) | (np.isnan(values) & needed)
        if bad.any():
            row, column = np.argwhere(bad)[0]
            year, value = int(table.index[row]), values[row, column]
            raise InputError(
                f"{_where(quantity, source, year)}: year {year}, age {table.columns[column]} is "
                f"{'missing' if np.isnan(value) else format(value, 'g')}. It must be "
                f"{'a fraction between 0 and 1' if limit == 1 else 'a number, zero or more'}."
            )


def _union(spans: list[range]) -> range:
    return range(min(s.start for s in spans), max(s.stop for s in spans))
