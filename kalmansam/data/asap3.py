"""ASAP3 input files: one stream of numbers, of which a Stock keeps the data and no settings."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from kalmansam.data.grid import Source
from kalmansam.data.limits import check_count
from kalmansam.data.parts import Part
from kalmansam.data.stock import ALL_AGES
from kalmansam.data.text import Dialect, Line, read_lines, read_rows
from kalmansam.errors import notice

CHECK_VALUE = -23456
_BIOMASS = 1  # the code for units; 2 is numbers


def is_asap3(path: Path) -> bool:
    """Whether a file has ASAP's banner, or a line that holds its check value alone."""
    mark = re.compile(rf'[\s"]*(#\s*ASAP\s+VERSION|{CHECK_VALUE}[\s,;"]*(#|$))', re.IGNORECASE)
    return any(map(mark.match, read_rows(path)))


class _Stream:
    """The file's numbers, in order."""

    def __init__(self, path: Path) -> None:
        lines = read_lines(path)
        self.path, self.line = path, Line(path, 1, "")
        self._values = self._each(lines, Dialect(lines))
        self._count = 0

    def _each(self, lines: list[Line], dialect: Dialect) -> Iterator[float]:
        for self.line in lines:
            for value in dialect.numbers(self.line):
                if np.isnan(value):
                    raise self.line.error("an ASAP3 file cannot have an empty or missing value.")
                yield value

    def take(self, what: str, *shape: int) -> np.ndarray:
        self._count += (size := int(np.prod(shape)))
        check_count("cells", self._count, self.line.where)
        values = []
        for _ in range(size):
            value = next(self._values, None)
            if value is None or value == CHECK_VALUE:
                raise self.line.error(
                    f"the numbers end within {what}, so some are missing above. Check the numbers "
                    "of years, ages, fleets, blocks and indices, and that this is an ASAP3 file."
                )
            values.append(value)
        return np.reshape(values, shape)

    def whole(self, what: str, count: int, low: int, high: int) -> list[int]:
        values = self.take(what, count)
        for value in values[(values % 1 != 0) | (values < low) | (values > high)]:
            raise self.line.error(
                f"{what}: expected a whole number from {low} to {high}, not {value:g}. If this "
                "line is right, a value above it is missing or one too many."
            )
        return [int(value) for value in values]

    def size(self, what: str, limit: str) -> int:
        (count,) = self.whole(f"the number of {what}", 1, 1, 10**12)
        check_count(limit, count, self.line.where)
        return count

    def check(self) -> None:
        if next(self._values, None) != CHECK_VALUE:
            raise self.line.error(
                f"expected the check value {CHECK_VALUE} here. A value above is missing or one too "
                "many, or the file is not for ASAP version 3."
            )


class _File:
    """The sections of the file, read in its order."""

    def __init__(self, path: Path) -> None:
        self.stream = stream = _Stream(path)
        self.n_years = stream.size("years", "years")
        (first,) = stream.whole("the first year", 1, 0, 9999)
        self.years = range(first, first + self.n_years)
        self.n_ages = stream.size("ages", "ages")
        self.n_fleets = stream.size("fleets", "fleets")
        self.n_blocks = stream.size("selectivity blocks", "years")
        self.n_indices = stream.size("indices", "fleets")
        self.lines: dict[str, int] = {}
        self._biology()
        self._fishery()
        self._indices()
        self._settings()

    def _table(self, what: str, extra: int = 0) -> np.ndarray:
        """A row for each year, with a column for each age and some more."""
        first = self.stream.take(what, 1)
        self.lines[what] = self.stream.line.number
        rest = self.stream.take(what, self.n_years * (self.n_ages + extra) - 1)
        return np.concatenate([first, rest]).reshape(self.n_years, -1)

    def _biology(self) -> None:
        stream = self.stream
        self.mortality = self._table("natural mortality")
        (self.fecundity,) = stream.whole("the fecundity option", 1, 0, 1)
        (self.spawning,) = stream.take("the time of spawning", 1)
        self.lines["the time of spawning"] = stream.line.number
        self.maturity = self._table("maturity")
        count = stream.size("weight matrices", "fleets")
        self.weights = {i: self._table(f"weight matrix {i}") for i in range(1, count + 1)}
        self.pointers = stream.whole("the weight pointers", 2 * self.n_fleets + 4, 1, count)

    def _fishery(self) -> None:
        stream, fleets = self.stream, range(1, self.n_fleets + 1)
        stream.take("the selectivity blocks", self.n_years * self.n_fleets + self.n_blocks)
        stream.take("the fleets' selectivity", self.n_blocks * (self.n_ages + 6) * 4)
        self.fleet_ages = self._age_ranges("the fleets' ages", self.n_fleets)
        self.fbar = stream.whole("the ages of average F", 2, 1, self.n_ages)
        stream.take("the release mortality", 2 + self.n_fleets)
        self.landed = [self._table(f"the catch of fleet {i}", 1) for i in fleets]
        self.discarded = [self._table(f"the discards of fleet {i}", 1) for i in fleets]
        stream.take("the release proportions", self.n_fleets * self.n_years * self.n_ages)

    def _age_ranges(self, what: str, count: int) -> list[range]:
        firsts, lasts = (self.stream.whole(what, count, 1, self.n_ages) for _ in range(2))
        if any(first > last for first, last in zip(firsts, lasts, strict=True)):
            raise self.stream.line.error(f"{what}: a last age is below its first.")
        return [range(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]

    def _indices(self) -> None:
        stream, count = self.stream, self.n_indices
        self.total_units = stream.whole("the units of the indices", count, 1, 2)
        self.age_units = stream.whole("the units of the indices' ages", count, 0, 2)
        self.index_weights = stream.whole(
            "the indices' weight pointers", count, 1, len(self.weights)
        )
        self.months = stream.take("the indices' months", count)
        if not ((self.months == -1) | (self.months >= 0) & (self.months <= 13)).all():
            raise stream.line.error("an index's month is 1 to 12, or -1 for the whole year.")
        stream.take("the indices' selectivity options", 2 * count)
        self.index_ages = self._age_ranges("the indices' ages", count)
        self.by_age = stream.whole("the flags for the indices' ages", count, 0, 1)
        self.used = stream.whole("the flags for using the indices", count, 0, 1)
        stream.take("the indices' selectivity", count * (self.n_ages + 6) * 4)
        self.indices = []
        for number in range(1, count + 1):
            self.indices.append(self._table(f"index {number}", 4))
            if not np.array_equal(self.indices[-1][:, 0], self.years):
                raise stream.line.error(
                    f"the rows of index {number}, which end here, must open with the years "
                    f"{self.years[0]}-{self.years[-1]}. Is a value missing, or one too many?"
                )

    def _settings(self) -> None:
        """Skip to the check value, which proves that every count above was right."""
        stream, years, fleets, indices = self.stream, self.n_years, self.n_fleets, self.n_indices
        stream.take("the phases and weights", 8 + years + indices + 2 * fleets + 4 * years * fleets)
        stream.take("the penalties", 4 * fleets + 4 * indices + 7)
        stream.take("the starting values", 6 + self.n_ages + fleets + indices)
        stream.take("the projection options", 1 + fleets)
        (final,) = stream.whole("the last year of the projection", 1, 0, 9999)
        stream.take("the projection and MCMC options", 5 * max(final - self.years[-1], 0) + 9)
        stream.check()

    def part(
        self,
        quantity: str,
        values: np.ndarray,
        section: str,
        ages: range | None = None,
        **more: object,
    ) -> Part:
        line = self.lines[section]
        source = Source(str(self.stream.path), line, line, {})
        ages = ages or range(1, self.n_ages + 1)
        values = np.broadcast_to(values, (self.n_years, len(ages))).copy()
        return Part(quantity, pd.DataFrame(values, self.years, ages), source, **more)  # type: ignore[arg-type]


def read_asap3(path: Path) -> list[Part]:
    """The data of an ASAP3 file, with a notice of what is left behind."""
    file, changes = _File(path), list[str]()
    catches, surveys = _names(file)
    with np.errstate(all="ignore"):  # Stock refuses what is not finite
        parts = [*_population(file, changes), *_catches(file, catches, changes)]
        parts += _surveys(file, surveys, changes)
    notice(
        f"{path}: a Stock keeps the data of an ASAP3 file, with its ages counted from 1. It does "
        "not keep selectivity, CVs, sample sizes, release mortality, 1 January weights, phases, "
        "penalties, starting values, projections, or the ages of average F: for those, set "
        f"fbar_ages={tuple(file.fbar)}."
    )
    for change in changes:
        notice(f"{path}: {change}")
    return parts


def _names(file: _File) -> tuple[list[str], list[str]]:
    """Names follow the check value, as "#$name" or bare. A lone fleet is "catch", as elsewhere."""
    rows = [row.strip(',;" \t') for row in read_rows(file.stream.path)[file.stream.line.number :]]
    names = [" ".join(row.removeprefix("#$").split()) for row in rows if re.match(r"#\$|[^#]", row)]
    count = file.n_fleets
    if len(names) != count + file.n_indices or len(set(names) - {""}) < len(names):
        names = [f"catch {i + 1}" for i in range(count)]
        names += [f"index {i + 1}" for i in range(file.n_indices)]
    return ["catch"] if count == 1 else names[:count], names[count:]


def _population(file: _File, changes: list[str]) -> list[Part]:
    pointer = file.pointers[-2]
    weight, maturity, section = file.weights[pointer], file.maturity, f"weight matrix {pointer}"
    if file.fecundity:
        weight, maturity, section = maturity, np.ones_like(maturity), "maturity"
        changes.append(
            "its maturity table is fecundity. That becomes the stock weight, with a maturity of 1, "
            "so SSB is as in ASAP but total biomass means nothing."
        )
    return [
        file.part("natural_mortality", file.mortality, "natural mortality"),
        file.part("maturity", maturity, "maturity"),
        file.part("stock_weight", weight, section),
        file.part("f_before_spawning", file.spawning, "the time of spawning"),
        file.part("m_before_spawning", file.spawning, "the time of spawning"),
    ]


def _raised(ages: np.ndarray, totals: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
    """ASAP takes ages as proportions. These are the numbers in them that make up each total."""
    ages = np.maximum(ages, 0)
    sums = (ages * weights).sum(axis=1)
    return ages * np.where((sums > 0) & (totals > 0), totals / sums, 0)[:, None]


def _unaged(file: _File, what: str, numbers: np.ndarray, totals: np.ndarray) -> list[str]:
    years = np.array(file.years)[(totals > 0) & (numbers.sum(axis=1) == 0)].tolist()
    return (
        [f"{what} has a total but no ages in {years}, so those totals are lost."] if years else []
    )


def _catches(file: _File, names: list[str], changes: list[str]) -> list[Part]:
    parts, moved = [], 0.0
    numbers = np.zeros((2, len(names), file.n_years, file.n_ages))  # landed, then discarded
    weights = np.array([[file.weights[p] for p in file.pointers[k:-4:2]] for k in range(2)])
    for i, (name, ages) in enumerate(zip(names, file.fleet_ages, strict=True)):
        own = slice(ages[0] - 1, ages[-1])
        for k, (table, what) in enumerate(
            ((file.landed[i], "catch"), (file.discarded[i], "discards"))
        ):
            raised = numbers[k, i, :, own] = _raised(
                table[:, own], table[:, -1], weights[k, i, :, own]
            )
            moved = max(moved, np.abs(raised / table[:, own] - 1)[raised > 0].max(initial=0))
            changes += _unaged(file, f"fleet {name!r} ({what})", raised, table[:, -1])
        caught = numbers[:, i].sum(axis=0)[:, : ages[-1]][:, own]
        parts.append(
            file.part("catch_numbers", caught, f"the catch of fleet {i + 1}", ages, fleet=name)
        )
    if moved > 0.005:
        changes.append(
            "catch numbers are scaled to each year's total weight, which is what ASAP fits. That "
            f"changes them by up to {moved:.0%}."
        )
    if numbers[1].any():
        changes.append("each fleet's discards are added to its catch, as dead fish.")
    tables = {
        "catch_weight": _mean(
            np.concatenate(weights), np.concatenate(numbers), file.weights[file.pointers[-4]]
        ),
        "landing_weight": _mean(weights[0], numbers[0], file.weights[file.pointers[-4]]),
        "discard_weight": _mean(weights[1], numbers[1], file.weights[file.pointers[-3]]),
        "landed_fraction": np.nan_to_num(
            numbers[0].sum(axis=0) / numbers.sum(axis=1).sum(axis=0), nan=1
        ),
    }
    ages = range(1, max(ages[-1] for ages in file.fleet_ages) + 1)
    section = f"weight matrix {file.pointers[0]}"
    return parts + [file.part(q, t[:, : len(ages)], section, ages) for q, t in tables.items()]


def _mean(weights: np.ndarray, numbers: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """The mean weight over fleets, where they caught anything."""
    total = numbers.sum(axis=0)
    return np.where(total > 0, (weights * (numbers / total)).sum(axis=0), otherwise)


def _surveys(file: _File, names: list[str], changes: list[str]) -> list[Part]:
    parts = []
    if unused := [name for name, used in zip(names, file.used, strict=True) if not used]:
        changes.append(f"the indices {unused} are switched off in the file, and are left out.")
    for i in np.flatnonzero(file.used):
        name, ages, totals = names[i], file.index_ages[i], file.indices[i][:, 1]
        own, in_weight = slice(ages[0] - 1, ages[-1]), file.total_units[i] == _BIOMASS
        weights = file.weights[file.index_weights[i]][:, own]
        if len(ages) > 1 and not file.by_age[i]:
            values, ages = totals[:, None], range(ALL_AGES, ALL_AGES + 1)
            changes.append(
                f"index {name!r} is used without its ages, so it becomes an aggregated index, "
                f"by default of SSB. On file it is in {'biomass' if in_weight else 'numbers'}, at "
                f"ages {file.index_ages[i][0]}-{file.index_ages[i][-1]}: set index_type to suit."
            )
        else:
            shares = file.indices[i][:, 3:-1][:, own] if len(ages) > 1 else np.ones_like(weights)
            if file.age_units[i] == _BIOMASS:
                shares = np.where(shares > 0, shares / weights, 0)
            values = _raised(shares, totals, weights if in_weight else 1.0)
            changes += _unaged(file, f"index {name!r}", values, totals)
        month = float(file.months[i])
        if 0 <= month < 1:
            changes.append(f"index {name!r} is in month {month:g}, which is taken as 1 January.")
        time = 0.5 if month == -1 else max(month - 1, 0) / 12
        parts.append(file.part("surveys", values, f"index {i + 1}", ages, fleet=name, time=time))
    return parts
