"""Cutting a stock to fewer years or ages, and merging its oldest ages."""

import numbers
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from kalmansam.data.grid import place, span
from kalmansam.data.parts import Draft
from kalmansam.data.stock import CATCH_TABLES, TABLES, Fleet, Stock, check_stock
from kalmansam.errors import InputError, notice

Bounds = tuple[int | None, int | None]


def trim(
    stock: Stock,
    *,
    years: Bounds | None = None,
    ages: Bounds | None = None,
    fleet: str | None = None,
) -> Stock:
    """A stock with fewer years or ages.

    Variances and correlations are cut with their observations. Tags and predicted catches outside
    the years and ages go too. A survey that has nothing left is dropped, with a warning.

    Parameters
    ----------
    stock : Stock
    years, ages : (first, last), optional
        Both are kept. None leaves that end as it is. The fish of dropped ages are left out;
        `collapse_ages` keeps old ones in a plus group.
    fleet : str, optional
        Cut only this fleet.
    """
    if fleet is None:
        return Stock(**trimmed(_draft(stock), years, ages))
    check_stock(stock)
    old = stock.fleet(fleet)
    if ages is not None and old.kind == "index":
        raise InputError(f"trim: fleet {fleet!r} is an aggregated index, which has no ages.")
    new = _cut_fleet(old, _bounds(years, "years"), _bounds(ages, "ages"))
    if new is None:
        raise InputError(f"trim: nothing is left of {_extent(old)}.")
    return replace(stock, fleets=[new if other is old else other for other in stock.fleets])


def collapse_ages(stock: Stock, plus_group: int, *, numbers: pd.DataFrame | None = None) -> Stock:
    """A stock whose last age holds all the fish of that age and older.

    Catches are summed, and so are surveys that reach the stock's last age. A survey that stops
    short of it keeps only its ages below the plus group, with a warning. Weights, maturity and the
    other tables are averaged so that catch weight, landings, biomass and mature biomass are kept.

    Parameters
    ----------
    stock : Stock
    plus_group : int
        The new last age.
    numbers : DataFrame, optional
        Numbers in the sea by year and age, such as ``results.numbers``, to weight the population's
        biology. By default the catch stands in for them, which is right if the merged ages are
        fished alike. A year without any takes the weighting of the nearest year that has some.
    """
    return Stock(**collapsed(_draft(stock), plus_group, numbers))


def _draft(stock: Stock) -> Draft:
    check_stock(stock)
    return {entry.name: getattr(stock, entry.name) for entry in fields(stock)}


def _extent(fleet: Fleet) -> str:
    ages = "" if fleet.kind == "index" else f", ages {span(fleet.ages)}"
    return f"fleet {fleet.name!r} ({span(fleet.years)}{ages})"


def _bounds(given: Any, what: str) -> tuple[float, float]:
    pair = (None, None) if given is None else given
    if isinstance(pair, tuple | list) and len(pair) == 2:
        first, last = (
            -np.inf if pair[0] is None else pair[0],
            np.inf if pair[1] is None else pair[1],
        )
        if all(isinstance(end, numbers.Integral | None) for end in pair) and first <= last:
            return first, last
    raise InputError(f"{what}: expected (first, last) as whole numbers or None, not {given!r}.")


def _cut(table: pd.DataFrame, years: Sequence[float], ages: Sequence[float]) -> pd.DataFrame:
    rows = (table.index >= years[0]) & (table.index <= years[1])
    return table.loc[rows, (table.columns >= ages[0]) & (table.columns <= ages[1])]


def _cut_fleet(fleet: Fleet, years: Sequence[float], ages: Sequence[float]) -> Fleet | None:
    table = _cut(fleet.observations, years, (-np.inf, np.inf) if fleet.kind == "index" else ages)
    return None if table.empty else replace(fleet, observations=table)


def trimmed(draft: Draft, years: Bounds | None, ages: Bounds | None) -> Draft:
    """`trim`, for tables that may not yet agree."""
    (first, last), kept_ages = _bounds(years, "years"), _bounds(ages, "ages")
    fleets = []
    for fleet in draft["fleets"]:
        if (cut := _cut_fleet(fleet, (first, last), kept_ages)) is not None:
            fleets.append(cut)
        elif fleet.kind == "catch":
            raise InputError(f"Those years and ages leave nothing of {_extent(fleet)}.")
        else:
            notice(f"Those years and ages leave nothing of {_extent(fleet)}, so it is dropped.")
    if kept_ages[1] < _oldest(draft["fleets"]):
        notice(
            f"The catches above age {kept_ages[1]} are dropped, so that age is no plus group, "
            "though by default it is fitted as one. Collapse the ages instead, or set plus_group "
            "to False in the Config."
        )
    changes = {q: _cut(draft[q], (first, last), kept_ages) for q in TABLES if q in draft}
    for quantity in (quantity for quantity, table in changes.items() if table.empty):
        raise InputError(f"Those years and ages leave nothing of {quantity}.")
    predicted = draft.get("predicted_catch", {})
    changes["predicted_catch"] = {y: pair for y, pair in predicted.items() if first <= y <= last}
    if (tags := draft.get("tags")) is not None:
        kept = (tags["release_year"] >= first) & (tags["recapture_year"] <= last)
        kept &= (tags["release_year"] - tags["year_class"]).between(*kept_ages)
        changes["tags"] = tags[kept] if kept.any() else None
        if not kept.all():
            notice(f"{(~kept).sum()} of {len(tags)} rows of tags lie outside, and are dropped.")
    return draft | changes | {"fleets": fleets}


def _oldest(fleets: Sequence[Fleet]) -> int:
    return max(fleet.ages[-1] for fleet in fleets if fleet.kind == "catch")


def collapsed(draft: Draft, age: int, in_sea: pd.DataFrame | None = None) -> Draft:
    """`collapse_ages`, for tables that may not yet agree."""
    catches = [fleet for fleet in draft["fleets"] if fleet.kind == "catch"]
    youngest, oldest = min(fleet.ages[0] for fleet in catches), _oldest(catches)
    if not isinstance(age, numbers.Integral) or not youngest < age <= oldest:
        raise InputError(
            f"plus_group: expected an age from {youngest + 1} to {oldest}, not {age!r}."
        )
    merged = range(age, oldest + 1)
    caught = pd.concat([fleet.observations for fleet in catches]).groupby(level=0).sum()
    caught = caught.reindex(columns=merged, fill_value=0)
    in_sea = caught if in_sea is None else _checked_numbers(in_sea, merged)
    tables = {quantity: draft[quantity] for quantity in TABLES if quantity in draft}
    changes = {}
    for quantity, table in tables.items() if len(merged) > 1 else ():
        if table.columns[-1] == age:  # it has this plus group already
            continue
        if table.columns[-1] != oldest:
            raise InputError(
                f"{place(quantity, draft['sources'].get(quantity), 'ages')}: it ends at age "
                f"{table.columns[-1]}, but the catch at {oldest}. Give every table the same ages."
            )
        count = _shares(caught if quantity in CATCH_TABLES else in_sea, table.index)
        plus = _mean(
            table.reindex(columns=merged).to_numpy(), count, _factor(quantity, tables, merged)
        )
        changes[quantity] = _with_last(table, age, plus)
    fleets = [_collapse_fleet(fleet, age, oldest) for fleet in draft["fleets"]]
    return draft | changes | {"fleets": fleets}


def _checked_numbers(given: Any, merged: range) -> pd.DataFrame:
    if isinstance(given, pd.DataFrame) and given.index.is_unique and given.columns.is_unique:
        table = given.reindex(columns=merged).apply(pd.to_numeric, errors="coerce")
        labelled = pd.api.types.is_integer_dtype(table.index)
        if labelled and np.isfinite(table).all(axis=None) and (table >= 0).all(axis=None):
            return table.sort_index()
    raise InputError(f"numbers: expected a DataFrame by year, with numbers at ages {span(merged)}.")


def _shares(counts: pd.DataFrame, years: pd.Index) -> np.ndarray:
    """Numbers by age in each year, or in the nearest year that has any."""
    some = counts[counts.sum(axis=1) > 0]
    if not some.index.isin(years).any():
        raise InputError(
            f"There are no fish of ages {span(counts.columns)} in {span(years)} to weight by."
        )
    return some.reindex(years, method="nearest").to_numpy()


def _factor(quantity: str, tables: dict[str, pd.DataFrame], merged: range) -> np.ndarray | float:
    """What multiplies the number of fish, in the total that a table's mean must keep."""

    def values(name: str) -> np.ndarray:
        table = tables.get(name, tables[quantity].iloc[:0])
        return table.reindex(index=tables[quantity].index, columns=merged).fillna(1).to_numpy(float)

    if quantity == "maturity":
        return values("stock_weight")
    if quantity.endswith("_before_spawning"):
        return values("stock_weight") * values("maturity")
    if quantity == "landing_weight":
        return values("landed_fraction")
    return 1 - values("landed_fraction") if quantity == "discard_weight" else 1.0


def _mean(values: np.ndarray, count: np.ndarray, factor: np.ndarray | float) -> np.ndarray:
    weights = count * factor
    weights = np.where(weights.sum(axis=1, keepdims=True) > 0, weights, count)
    mean = (values * weights).sum(axis=1) / weights.sum(axis=1)
    return np.clip(mean, values.min(axis=1), values.max(axis=1))  # a mean of ones is exactly one


def _with_last(table: pd.DataFrame, age: int, values: Any) -> pd.DataFrame:
    table = table.loc[:, table.columns < age].copy()
    table[age] = values
    return table


def _collapse_fleet(fleet: Fleet, age: int, oldest: int) -> Fleet:
    if fleet.ages[-1] < age or fleet.ages[-1] == age == oldest:
        return fleet
    if fleet.kind != "catch" and (fleet.ages[0] > age or fleet.ages[-1] < oldest):
        message = f"{_extent(fleet)} covers only part of the plus group, ages {age}-{oldest}"
        if fleet.ages[0] >= age:
            raise InputError(f"The {message}. Leave it out, or choose another plus group.")
        notice(f"The {message}, so it keeps only its ages below {age}.")
        return replace(fleet, observations=fleet.observations.loc[:, : age - 1])
    old = fleet.observations.loc[:, age:]
    total = old.sum(axis=1, min_count=1)
    if gaps := int(old[total.notna()].isna().sum(axis=None)):
        notice(f"Fleet {fleet.name!r}: {gaps} zero or missing values count as 0 in its plus group.")
    observations = _with_last(fleet.observations, age, total)
    return replace(
        fleet, observations=observations, **_summed_errors(fleet, age, old.div(total, axis=0))
    )


def _summed_errors(fleet: Fleet, age: int, shares: pd.DataFrame) -> dict[str, Any]:
    """By the delta method: the log of a sum moves by each term's share of its own error."""
    if fleet.variances is None and fleet.correlations is None:
        return {}
    if fleet.variances is None:
        raise InputError(
            f"Fleet {fleet.name!r} has correlations but no variances, so those of its plus group "
            "cannot be worked out. Give it variances, or remove its correlations."
        )
    young = len(fleet.ages) - shares.shape[1]
    ages = [*fleet.ages[:young], age]
    variances, correlations = {}, {}
    for year in fleet.observations.dropna(how="all").index:
        slopes = np.eye(len(ages), len(fleet.ages))
        slopes[-1, young:] = shares.loc[year].fillna(0)
        slopes *= np.sqrt(fleet.variances.loc[year].fillna(0).to_numpy())
        between = (
            np.eye(len(fleet.ages)) if fleet.correlations is None else fleet.correlations[year]
        )
        cov = slopes @ np.asarray(between) @ slopes.T
        variances[year] = np.where(cov.diagonal() > 0, cov.diagonal(), np.nan)
        correlations[year] = pd.DataFrame(
            cov / np.sqrt(np.outer(*[variances[year]] * 2)), ages, ages
        )
    plus = pd.Series({year: row[-1] for year, row in variances.items()}, dtype=float)
    return {
        "variances": _with_last(fleet.variances, age, plus),
        "correlations": None if fleet.correlations is None else correlations,
    }
