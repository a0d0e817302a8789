"""Labelled tables, wide or long, to the parts of a stock. Nothing is read by position."""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from kalmansam.data.grid import Source
from kalmansam.data.header import Column, Header, has_header, read_header
from kalmansam.data.labels import (
    EVERY,
    FIRST_YEAR,
    age_of,
    hints_at_other_data,
    quantity_of,
    spelling,
    year_of,
)
from kalmansam.data.limits import check_count
from kalmansam.data.notation import MISSING
from kalmansam.data.output import unquoted
from kalmansam.data.parts import OBSERVED, SAMPLING, Part
from kalmansam.data.sheet import Row, Sheet
from kalmansam.data.stock import TABLES
from kalmansam.data.tags import COLUMNS, tidy_tags
from kalmansam.errors import InputError, notice

_SUMMARY_ROWS = ("total", "totals", "sum", "mean", "average", "grand total")
_IN_TABLES = (*OBSERVED, *TABLES, "variances")


def read_parts(sheet: Sheet, quantity: str | None = None, fleet: str | None = None) -> list[Part]:
    """What a sheet holds. `quantity` and `fleet` serve where the sheet itself does not say."""
    whole = Source(sheet.place, 1, 1, {})
    if quantity == "tags":
        table, where = sheet.records(COLUMNS, optional=["type"])
        return [Part(quantity, tidy_tags(table, sheet.place, where), whole)]
    if quantity == "predicted_catch":
        return [Part(quantity, _predictions(sheet), whole)]
    if quantity == "variances" and (bare := _bare_matrix(sheet)) is not None:
        return [Part(quantity, bare, whole, fleet)]
    reader = _Reader(sheet, read_header(sheet), quantity, fleet)
    return reader.correlations() if quantity == "correlations" else reader.tables()


def _predictions(sheet: Sheet) -> dict[int, tuple[float, float]]:
    table, where = sheet.records({name: name for name in ("year", "total", "log_sd")})
    bad = table["year"].duplicated() | ~table["year"].between(0, 1e9) | (table["year"] % 1 != 0)
    bad |= ~(table[["total", "log_sd"]] > 0).all(axis=1)
    if bad.any():
        raise InputError(
            f"{where(int(bad.argmax()))}: give each year once, with a positive total and log_sd."
        )
    return {int(row.year): (row.total, row.log_sd) for row in table.itertuples()}


def _bare_matrix(sheet: Sheet) -> np.ndarray | None:
    """Variances as R writes a matrix: under V1, V2, ..., or with no labels at all."""
    if not sheet.rows or has_header(sheet):
        return None
    rows = sheet.rows
    if all(re.fullmatch(r"V\d+|x|", cell, re.IGNORECASE) for cell in rows[0].cells):
        names, rows = sheet.table_at(0, row_names=True)
        columns = [i for i, name in enumerate(names) if name]
    elif all(len(row.cells) == len(rows[0].cells) for row in rows):
        columns = list(range(len(rows[0].cells)))
    else:
        return None
    return np.array([[sheet.value(row, i, str(i + 1)) for i in columns] for row in rows])


@dataclass
class _Cells:
    """The values of one table, as they are met."""

    values: dict[tuple[int, int], float] = field(default_factory=dict)
    lines: dict[tuple[int, int], int] = field(default_factory=dict)
    plus_ages: set[int] = field(default_factory=set)
    time: float | None = None


class _Reader:
    def __init__(self, sheet: Sheet, header: Header, quantity: str | None, fleet: str | None):
        self.sheet, self.header, self.quantity, self.fleet = sheet, header, quantity, fleet
        self.rows = [row for row in header.body if not self._is_summary(row)]

    def _label(self, row: Row, role: str) -> str | None:
        return row.cells[self.header.roles[role]] if role in self.header.roles else None

    def _is_summary(self, row: Row) -> bool:
        label = self._label(row, "year" if "year" in self.header.roles else "age") or ""
        if summary := label.lower() in _SUMMARY_ROWS:
            notice(f"{self.sheet.where(row)}: the row {label!r} is not used.")
        return summary

    def _year(self, row: Row) -> int:
        label = self._label(row, "year")
        if label is None or label.lower() == "all":
            return EVERY
        if (year := year_of(label)) is None:
            raise self.sheet.error(
                row, f"{label[:40]!r} is not a year. Write one such as 1990 on every row, or 'all'."
            )
        return year

    def _age(self, row: Row) -> tuple[int, bool]:
        label = self._label(row, "age")
        if label is None or label.lower() in (*MISSING, "all", "-1", "-1.0"):
            return EVERY, False
        if (age := age_of(label)) is None or age[0] >= FIRST_YEAR:
            raise self.sheet.error(
                row, f"{label[:40]!r} is not an age. Write one such as 3 or 8+, or 'all'."
            )
        return age

    def _fleet(self, row: Row) -> str | None:
        label = self._label(row, "fleet")
        return self.fleet if label is None else " ".join(unquoted(label).split())

    def _owner(self, row: Row, named: str | None) -> tuple[str, str | None]:
        """The quantity and the fleet of a value, given the quantity that its column names."""
        fleet, label = self._fleet(row), self._label(row, "quantity")
        quantity = named or (quantity_of(label) if label else self.quantity)
        if label and not named and quantity is None or quantity not in (None, *_IN_TABLES):
            raise self.sheet.error(row, f"{named or label!r} is not one of {list(_IN_TABLES)}.")
        if quantity is None and fleet:
            quantity = quantity_of(fleet)
            if quantity not in ("catch_numbers", *TABLES):
                quantity = self._kind_of(row, fleet)
            elif quantity == "catch_numbers" and fleet.lower() != "catches":
                fleet = "catch"
        if quantity is None or fleet == "" and quantity not in TABLES:
            raise self.sheet.error(
                row,
                "nothing says whose values these are. Give a column 'fleet' that is filled on "
                "every row, or give the folder that holds all the stock's tables.",
            )
        return quantity, None if quantity in TABLES else fleet

    def _kind_of(self, row: Row, fleet: str) -> str:
        """A name such as "catch trawl" is a catch fleet's, and any other a survey's."""
        if hints_at_other_data(fleet):
            raise self.sheet.error(
                row,
                f"{fleet!r} is none of the tables {list(TABLES)}, and does not sound like a fleet. "
                "Rename it, or say 'catch_numbers' or 'surveys' in a column 'quantity'.",
            )
        return "catch_numbers" if re.match(r"catch(\b|_)", fleet.lower()) else "surveys"

    def _number(self, row: Row, role: str) -> float | None:
        if not self._label(row, role):
            return None
        value = self.sheet.value(row, self.header.roles[role], role)
        return None if math.isnan(value) else value

    def _value(self, row: Row, column: Column, quantity: str) -> float:
        value = self.sheet.value(row, column.at, column.name)
        if quantity != "surveys" or "effort" not in self.header.roles or not value > 0:
            return value
        effort = self._number(row, "effort")
        if effort is None or effort <= 0:
            raise self.sheet.error(
                row, "it has values but no positive effort. 1 leaves them as is."
            )
        return value / effort

    def tables(self) -> list[Part]:
        """An empty cell says nothing, so a fleet has the years and ages that are written for it."""
        found: dict[tuple[str, str | None], _Cells] = {}
        self._check_axes()
        for row in self.rows:
            year, age = self._year(row), self._age(row)
            owners: dict[str | None, tuple[str, str | None]] = {}
            for column in (column for column in self.header.columns if row.cells[column.at]):
                if column.quantity not in owners:
                    owners[column.quantity] = self._owner(row, column.quantity)
                owner = owners[column.quantity]
                if owner not in found:
                    self._check_new_fleet(row, owner[1], {fleet for _, fleet in found if fleet})
                cells = found.setdefault(owner, _Cells())
                self._add(cells, row, column.year or year, column.age or age, column, owner[0])
        if not found:
            raise self.sheet.error(self.header.row, "there are no values below this header.")
        size = sum(len(y) * len(a) for y, a in map(self._grid, found.values()))
        check_count("cells", size, self.sheet.place)
        # A column of variances may be NA for the fleets that have none.
        return [
            self._part(*owner, cells)
            for owner, cells in found.items()
            if owner[0] not in SAMPLING or not all(map(math.isnan, cells.values.values()))
        ]

    def _check_new_fleet(self, row: Row, fleet: str | None, others: set[str]) -> None:
        check_count("fleets", len(others), self.sheet.where(row))
        for other in others - {fleet} if fleet else ():
            if spelling(other) == spelling(fleet or ""):
                raise self.sheet.error(
                    row,
                    f"fleet {fleet!r} is spelt {other!r} above. Spell one fleet in one way, and "
                    "give two fleets names that differ more.",
                )

    def _check_axes(self) -> None:
        header = self.header
        for axis in ("year", "age"):
            across = [getattr(column, axis) is not None for column in header.columns]
            if any(across) and axis in header.roles:
                raise self.sheet.error(header.row, f"the {axis}s run both across and down.")
            if any(across) and not all(across):
                odd = header.columns[across.index(False)].name
                raise self.sheet.error(header.row, f"{odd!r} is no {axis}. Remove that column.")
        ages = sorted(
            column.age[0] for column in header.columns if column.age and column.age[0] >= 0
        )
        if gaps := [age + 1 for age, following in pairwise(ages) if following > age + 1]:
            raise self.sheet.error(
                header.row, f"there is no column for age {gaps[0]}. Add one, if only of NA."
            )

    def _add(
        self, cells: _Cells, row: Row, year: int, age: tuple[int, bool], column: Column, of: str
    ) -> None:
        key = year, age[0]
        if key in cells.values:
            shared = of in TABLES and "fleet" in self.header.roles
            raise self.sheet.error(
                row,
                f"{_name(*key)} of {self._fleet(row) or of} is given twice: here and on line "
                f"{cells.lines[key]}. "
                + (
                    f"A stock has one {of}, for all its fleets. Remove one, or average them."
                    if shared
                    else "Remove one, or tell them apart in a column 'fleet'."
                ),
            )
        cells.values[key], cells.lines[key] = self._value(row, column, of), row.number
        if age[1]:
            cells.plus_ages.add(age[0])
        if of == "surveys" and (time := self._number(row, "time")) is not None:
            if cells.time not in (None, time):
                raise self.sheet.error(
                    row, f"time is {time:g} here and {cells.time:g} above. A survey has one time."
                )
            cells.time = time

    def _grid(self, cells: _Cells) -> list[range]:
        spans = []
        for axis, what in enumerate(("years", "ages")):
            first, last = (pick(cells.lines, key=lambda k: k[axis]) for pick in (min, max))
            where = f"{self.sheet.place}, lines {cells.lines[first]} and {cells.lines[last]}"
            if first[axis] == EVERY != last[axis]:
                raise InputError(
                    f"{where}: one is for all {what}, or has none, and the other is for "
                    f"{what[:-1]} {last[axis]}. Label them alike."
                )
            check_count(what, last[axis] - first[axis] + 1, where)
            spans.append(range(first[axis], last[axis] + 1))
        return spans

    def _part(self, quantity: str, fleet: str | None, cells: _Cells) -> Part:
        years, ages = self._grid(cells)
        values = np.full((len(years), len(ages)), np.nan)
        for (year, age), value in cells.values.items():
            values[year - years[0], age - ages[0]] = value
        lines = {year: number for (year, _), number in reversed(cells.lines.items())}
        first = min(lines.values()) if "age" in self.header.roles else self.header.row.number
        source = Source(self.sheet.place, min(lines.values()), first, lines)
        if cells.plus_ages - {ages[-1]}:
            raise InputError(
                f"{self.sheet.place}, line {first}: age {min(cells.plus_ages)} is marked as a plus "
                f"group, but {fleet or quantity} goes on to age {ages[-1]}. Keep one or the other."
            )
        if quantity == "catch_numbers" and (absent := sorted(set(years) - lines.keys())):
            notice(f"{self.sheet.place}: the catch has no row for {absent}: taken as missing.")
        simulated = (self._label(self.rows[0], "simulated") or "").lower() in ("1", "true", "yes")
        plus_age = max(cells.plus_ages, default=None)
        table = pd.DataFrame(values, years, ages)
        return Part(quantity, table, source, fleet, cells.time, plus_age, simulated)

    def correlations(self) -> list[Part]:
        """A row for each fleet, year and age, with its correlation to each age across."""
        header = self.header
        if "age" not in header.roles or not all(column.age for column in header.columns):
            raise self.sheet.error(header.row, "expected 'fleet', 'year', 'age', then the ages.")
        ages = [column.age[0] for column in header.columns if column.age]
        found: dict[str | None, dict[int, dict[int, list[float]]]] = {}
        for row in self.rows:
            matrix = found.setdefault(self._fleet(row), {}).setdefault(self._year(row), {})
            if (age := self._age(row)[0]) in matrix or len(set(ages)) < len(ages):
                raise self.sheet.error(row, "an age is given twice for this fleet and year.")
            matrix[age] = [self.sheet.value(row, c.at, c.name) for c in header.columns]
        source = Source(self.sheet.place, header.row.number, header.row.number, {})
        return [
            Part(
                "correlations",
                {y: pd.DataFrame(list(m.values()), list(m), ages) for y, m in years.items()},
                source,
                fleet,
            )
            for fleet, years in found.items()
        ]


def _name(year: int, age: int) -> str:
    parts = [f"{what} {label}" for what, label in (("year", year), ("age", age)) if label != EVERY]
    return ", ".join(parts) or "the value"
