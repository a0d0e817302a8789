"""What every reader hands over: parts of a stock, which are put together in one place."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from kalmansam.data.grid import Source, place
from kalmansam.data.labels import EVERY, NAMES
from kalmansam.data.limits import check_count
from kalmansam.data.stock import ALL_AGES, TABLES, Fleet
from kalmansam.errors import InputError, notice

REQUIRED = (
    "catch_numbers",
    "catch_weight",
    "stock_weight",
    "natural_mortality",
    "maturity",
    "surveys",
)
OBSERVED = ("catch_numbers", "surveys")
SAMPLING = ("variances", "correlations")

Draft = dict[str, Any]  # the arguments of a Stock, not yet checked against each other


@dataclass(frozen=True)
class Part:
    """One quantity, for one fleet if it belongs to a fleet.

    `table` is what `Stock` or `Fleet` takes for the quantity. A table of biology may have the one
    year or the one age `EVERY`, and variances may be an array that has the fleet's shape.
    """

    quantity: str
    table: Any
    source: Source
    fleet: str | None = None
    time: float | None = None
    plus_age: int | None = None
    simulated: bool = False

    @property
    def where(self) -> str:
        return place(self.fleet or self.quantity, self.source, "ages")


def assemble(parts: Iterable[Part], where: str) -> Draft:
    """The arguments of the Stock that some parts describe."""
    found: dict[str, list[Part]] = {quantity: [] for quantity in NAMES}
    for part in parts:
        found[part.quantity].append(part)
    for quantity in (quantity for quantity in REQUIRED if not found[quantity]):
        labels = [part.fleet or name for name in found for part in found[name]]
        raise InputError(
            f"{where}: there is nothing labelled {quantity!r} (or {NAMES[quantity][0]!r}), only "
            f"{labels}. Add it."
        )
    observed = found["catch_numbers"] + found["surveys"]
    check_count("fleets", len(observed), where)
    fleets = [_fleet(part) for part in observed]
    for quantity in SAMPLING:
        for part in found[quantity]:
            fleets = _with_sampling(fleets, part)
    _note_plus_groups(observed, fleets)
    draft: Draft = {
        "fleets": fleets,
        "sources": {},
        "simulated": any(p.simulated for p in observed),
    }
    for quantity in (*TABLES, "tags", "predicted_catch"):
        for part in found[quantity]:
            if quantity in draft:
                raise InputError(
                    f"{part.where}: {quantity} is also given by {found[quantity][0].where}. A "
                    "stock has one such table, for all its fleets. Remove one."
                )
            draft[quantity] = _spread(part, fleets) if quantity in TABLES else part.table
            draft["sources"][quantity] = part.source
    for part in found["variances"] + found["correlations"]:
        draft["sources"][f"{part.quantity}:{part.fleet}"] = part.source
    return draft


def _fleet(part: Part) -> Fleet:
    aggregated = ALL_AGES in part.table.columns
    if EVERY in part.table.index:
        raise InputError(f"{part.where}: catches and surveys need a year for each value.")
    if _points_mark_thousands(part.table.to_numpy()):
        notice(
            f"{part.where}: whole numbers stand beside others with three decimals, and none "
            "reaches 1000. Points are read as decimal marks: remove any that mark thousands."
        )
    if part.quantity == "catch_numbers":
        if aggregated:
            raise InputError(f"{part.where}: catch numbers need an age for each value.")
        return Fleet(part.fleet or "catch", part.table, kind="catch", source=part.source)
    name = part.fleet or "survey"
    if part.time is None:
        raise InputError(
            f"{part.where}: {name!r} is taken to be a survey, but has no time. Add a column 'time' "
            "with the fraction of the year at which it takes place, such as 0.125 for mid-February "
            f"(in Python, times={{{name!r}: 0.125}}). If it is no survey, name it one of "
            f"{['catch', *TABLES]}."
        )
    if not 0 <= part.time <= 1:
        raise InputError(
            f"{part.where}: time is {part.time:g}. Give a fraction of the year, 0 to 1."
        )
    kind = "index" if aggregated else "survey"
    return Fleet(name, part.table, kind=kind, time=part.time, source=part.source)


def _points_mark_thousands(values: np.ndarray) -> bool:
    """Whether a table looks like 45.118 6.310 996 573, in several years."""
    known = values[values > 0]
    if not known.size or known.min() < 1 or known.max() >= 1000 or (known.round(3) != known).any():
        return False
    with np.errstate(invalid="ignore", over="ignore"):
        whole, three = (
            (values >= 10) & (values % 1 == 0),
            (values > 0) & (values.round(2) != values),
        )
    return bool((whole.any(axis=1) & three.any(axis=1)).sum() > max(2, len(values) / 10))


def _with_sampling(fleets: list[Fleet], part: Part) -> list[Fleet]:
    names = [fleet.name for fleet in fleets]
    if part.fleet not in names:
        raise InputError(
            f"{part.where}: these {part.quantity} are for "
            f"{f'fleet {part.fleet!r}' if part.fleet else 'no named fleet'}. Name one of {names}, "
            f"in a column 'fleet' or as in --file {part.quantity}:{names[0]}=NAME."
        )
    fleet, table = fleets[names.index(part.fleet)], part.table
    if getattr(fleet, part.quantity) is not None:
        raise InputError(f"{part.where}: {fleet.name!r} already has {part.quantity}. Remove one.")
    if not isinstance(table, pd.DataFrame | Mapping):
        if table.shape != fleet.observations.shape:
            raise InputError(
                f"{part.where}: it has {table.shape[0]} rows of {table.shape[1]} without labels, "
                f"but the fleet has {len(fleet.years)} years and {len(fleet.ages)} ages. Label "
                "its years and ages, or check that this is the right fleet."
            )
        table = pd.DataFrame(table, fleet.years, fleet.ages)
    elif isinstance(table, Mapping) and list(table) == [EVERY]:
        table = table[EVERY]
    elif isinstance(table, pd.DataFrame):
        table = _spread(part, [fleet])
    try:
        changed = replace(fleet, **{part.quantity: table})
    except InputError as error:
        raise InputError(f"{part.source.path}: {error}") from None
    return [changed if other is fleet else other for other in fleets]


def _spread(part: Part, fleets: list[Fleet]) -> pd.DataFrame:
    """A table with its values for all years, or for all ages, written out."""
    table = part.table
    ages = [age for fleet in fleets if fleet.kind != "index" for age in fleet.ages] or [ALL_AGES]
    years = [year for fleet in fleets for year in (fleet.years[0], fleet.years[-1])]
    check_count("years", max(years) - min(years) + 1, part.where)
    for axis, labels in enumerate((years, ages)):
        if list(table.axes[axis]) == [EVERY]:
            span = range(min(labels), max(labels) + 1)
            table = table.take([0] * len(span), axis=axis).set_axis(span, axis=axis)
    return table


def _note_plus_groups(observed: list[Part], fleets: list[Fleet]) -> None:
    """A Stock does not say which ages are plus groups. Its Config does, by default the last."""
    oldest = max(fleet.ages[-1] for fleet in fleets)
    for part, fleet in zip(observed, fleets, strict=True):
        if part.plus_age is not None and part.plus_age < oldest:
            notice(
                f"{part.where}: age {part.plus_age} is marked as a plus group, but the stock goes "
                f"on to age {oldest}, so by default it is fitted as age {part.plus_age} alone. "
                f"Set Config(plus_group={{{fleet.name!r}: True}}), or its $maxAgePlusGroup to 1."
            )
