"""A stock: its fleets' observations and its biology, checked once on construction."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
import pandas as pd

from kalmansam.data.grid import Source, cells, place, span, tidy
from kalmansam.data.limits import check_count
from kalmansam.data.sampling import tidy_correlations, tidy_predictions, tidy_variances
from kalmansam.data.tags import tidy_tags
from kalmansam.errors import InputError, notice

__all__ = ["Fleet", "Source", "Stock", "cells", "span"]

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
    variances : DataFrame, optional
        Sampling variances of the *log* observations, by year and age, wherever there is an
        observation. A standard error s of a value v gives log(1 + (s / v)²), and R SAM's weight w
        gives 1 / w. `Config.sampling_scale` says whether they are relative or absolute.
    correlations : dict of year to matrix, optional
        Sampling correlations between the ages' errors, for each year with observations. A matrix
        is an array or a DataFrame labelled by age. A single matrix serves for every year.
    """

    name: str
    observations: pd.DataFrame = field(repr=False)
    _: KW_ONLY
    kind: str = "survey"
    time: float = 0.0
    variances: pd.DataFrame | None = field(default=None, repr=False)
    correlations: Mapping[int, pd.DataFrame] | None = field(default=None, repr=False)
    source: Source | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        label = f"fleet {self.name!r}"
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"{label}: a fleet needs a name.")
        if self.kind not in ("catch", "survey", "index"):
            raise InputError(f"{label}: kind must be 'catch', 'survey' or 'index'.")
        if not 0 <= self.time <= 1:
            raise InputError(f"{label}: time must be a fraction of the year, between 0 and 1.")
        table = tidy(self.observations, label)
        if self.kind == "index" and list(table.columns) != [ALL_AGES]:
            raise InputError(f"{label}: an aggregated index has one column, labelled {ALL_AGES}.")
        if self.kind != "index" and table.columns[0] < 0:
            raise InputError(f"{label}: ages cannot be negative. Is it kind='index'?")
        if self.kind == "catch" and (closed := (table.to_numpy() == 0).all(axis=1)).any():
            notice(
                f"{label}: the catch is zero at every age in {table.index[closed].tolist()}. That "
                "counts as missing, so the model goes on fishing there. For a closure, give small "
                "catches; for years without data, write NA."
            )
        table = table.where(table.to_numpy() > 0)
        object.__setattr__(self, "observations", table)
        for name, check in (("variances", tidy_variances), ("correlations", tidy_correlations)):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(given, table, f"{label}, {name}"))

    @property
    def years(self) -> range:
        return range(self.observations.index[0], self.observations.index[-1] + 1)

    @property
    def ages(self) -> range:
        return range(self.observations.columns[0], self.observations.columns[-1] + 1)


def fleet_place(fleet: Fleet, part: str | int) -> str:
    """Where a fleet's "years", its "ages" or one year's row came from."""
    return place(f"fleet {fleet.name!r}", fleet.source, part)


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
    tags : DataFrame, optional
        Tag recaptures, as `read_tags` gives them.
    predicted_catch : dict of year to (total, log_sd), optional
        Predictions of the total catch in weight, such as TACs, each with the SD of its logarithm.
        A fit uses that of its last year, if that year has no catch at age. Earlier ones serve
        retrospective runs.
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
    tags: pd.DataFrame | None = None
    predicted_catch: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    name: str = "stock"
    simulated: bool = False
    sources: Mapping[str, Source] = field(default_factory=dict)

    def __post_init__(self) -> None:
        fleets = tuple(sorted(self.fleets, key=lambda fleet: fleet.kind != "catch"))
        object.__setattr__(self, "fleets", fleets)
        self._check_fleets()
        for quantity in TABLES:
            table = getattr(self, quantity)
            table = self._default(quantity) if table is None else tidy(table, quantity)
            object.__setattr__(self, quantity, table)
            self._check_table(quantity)
        object.__setattr__(self, "predicted_catch", tidy_predictions(self.predicted_catch))
        if self.tags is not None:
            object.__setattr__(self, "tags", tidy_tags(self.tags))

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
                raise InputError(
                    f"{fleet_place(fleet, 'years')}: two fleets have this name. Rename one."
                )
            if fleet.ages[-1] > oldest:
                raise InputError(
                    f"{fleet_place(fleet, 'ages')}: it reaches age {fleet.ages[-1]}, but the catch "
                    f"ends at age {oldest}. Give both the same plus group, or leave the fleet out."
                )

    def _check_table(self, quantity: str) -> None:
        table, source = getattr(self, quantity), self.sources.get(quantity)
        users = self.catch_fleets if quantity in CATCH_TABLES else self.fleets
        years = _union([fleet.years for fleet in users])
        ages = _union([fleet.ages for fleet in users if fleet.kind != "index"])
        for fleet in users:
            if fleet.years[0] < table.index[0] or fleet.years[-1] > table.index[-1]:
                raise InputError(
                    f"{place(quantity, source, 'years')}: it covers {span(table.index)}, but "
                    f"{fleet_place(fleet, 'years')} covers {span(fleet.years)}. "
                    "Add the missing years."
                )
        if not self.ages[0] <= table.columns[0] <= ages[0] or table.columns[-1] != ages[-1]:
            raise InputError(
                f"{place(quantity, source, 'ages')}: it has ages {span(table.columns)}, but the "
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
                f"{place(quantity, source, year)}: year {year}, age {table.columns[column]} is "
                f"{'missing' if np.isnan(value) else format(value, 'g')}. It must be "
                f"{'a fraction between 0 and 1' if limit == 1 else 'a number, zero or more'}."
            )


def check_stock(given: object) -> None:
    if not isinstance(given, Stock):
        raise InputError(
            f"stock: expected a Stock, as `read_stock` gives, not {type(given).__name__}."
        )


def snapshot(stock: Stock) -> Stock:
    """A copy that later edits in place do not reach."""
    twin, fleets = copy(stock), tuple(map(copy, stock.fleets))
    for part in (twin, *fleets):
        tables = {k: v.copy() for k, v in vars(part).items() if isinstance(v, pd.DataFrame | dict)}
        vars(part).update(tables)
    vars(twin).update(fleets=fleets)
    return twin


def last_observed(fleet: Fleet) -> int:
    """The fleet's last year with a value; without any, its last row."""
    seen = np.flatnonzero(np.isfinite(fleet.observations.to_numpy()).any(axis=1))
    return fleet.years[seen[-1] if len(seen) else -1]


def known_rows(stock: Stock, quantity: str) -> pd.Index:
    """The years that a table has values for. After the last catch, zeros only hold a place."""
    table = getattr(stock, quantity)
    values = table.to_numpy()
    known = ~np.isnan(values[:, -1])
    if quantity in CATCH_TABLES:
        caught = table.index.to_numpy() <= max(map(last_observed, stock.catch_fleets))
        known &= caught | (values > 0).any(axis=1)
    return table.index[known]


def _union(spans: list[range]) -> range:
    return range(min(s.start for s in spans), max(s.stop for s in spans))
