"""Lowestoft matrix files and tuning files."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from kalmansam.data.grid import Source
from kalmansam.data.labels import FIRST_YEAR
from kalmansam.data.limits import check_count
from kalmansam.data.parts import Part
from kalmansam.data.stock import ALL_AGES
from kalmansam.data.text import Dialect, Line, read_lines
from kalmansam.errors import InputError, notice

SIMULATED_TITLE = "Simulated data"  # opens the title of made-up catches
FLEET_TITLE = "catch numbers of the fleet named "  # ends the title of a named catch fleet
MATRIX_LAYOUT = (
    "a title, a line of two codes, the first and last year, the first and last age, and a format "
    "code, each on its own line"
)
TUNING_LAYOUT = (
    "a title and a count, then for each survey its name, first and last year, two flags and two "
    "fractions of the year, and first and last age, each on its own line"
)
_TITLE_LINES = 12  # how far down a header is looked for
_MATRIX_HEADER = (2, 2, 1)  # numbers on the lines for years, ages and format
_FLEET_HEADER = (2, 4, 2)  # ... and for years, timing and ages


def _find_header(lines: list[Line], dialect: Dialect, shape: tuple[int, ...]) -> int | None:
    counts = [len(dialect.leading_numbers(line)) for line in lines[: _TITLE_LINES + len(shape)]]
    starts = (i for i in range(len(counts)) if tuple(counts[i : i + len(shape)]) == shape)
    return next(starts, None)


def _span(line: Line, dialect: Dialect, what: str) -> range:
    values = dialect.leading_numbers(line)
    if len(values) != 2 or any(v != int(v) or abs(v) > 1e15 for v in values):
        raise line.error(f"expected the first and last of the {what}, as two whole numbers.")
    first, last = map(int, values)
    if first > last:
        raise line.error(f"the {what} run backwards, from {first} to {last}.")
    check_count(what, last - first + 1, line.where)
    return range(first, last + 1)


def _rows(lines: list[Line], dialect: Dialect, width: int, expected: str) -> np.ndarray:
    """Rows of equal length, each of at least `width` numbers."""
    rows = [dialect.numbers(line, width) for line in lines]
    lengths = [len(row) for row in rows]
    usual = max(width, max(sorted(set(lengths)), key=lengths.count))
    for line, length in zip(lines, lengths, strict=True):
        if length != usual:
            others = f"the other rows have {usual}" if usual > width else f"expected {expected}"
            raise line.error(
                f"this row has {length} values, but {others}. "
                "Correct the row, and write NA for a missing value."
            )
    return np.array(rows)


def _opens_with_years(values: np.ndarray, years: range, lines: list[Line], spare: bool) -> bool:
    """Whether the first column holds years rather than data. `spare`: it has a column extra."""
    column = values[:, 0]
    if np.array_equal(column, years):
        return True
    if (
        len(column) < 3
        or values.shape[1] == 1
        or not (np.abs(column) < 1e9).all()
        or (column % 1).any()
    ):
        return False
    # Wrong years, years in another order, years of two digits, or row numbers.
    steps = np.diff(column)
    near = years.start >= FIRST_YEAR and (np.abs(column - years.start) <= len(years) + 50).all()
    labels = near and len(set(column)) >= len(column) - 1 or np.isin(steps, (1, -99)).all()
    if labels and (spare or len(column) > 9) or near and (steps > 0).all():
        wrong = next(i for i, year in enumerate(years) if column[i] != year)
        raise lines[wrong].error(
            f"the first column seems to hold years or row numbers, but this row says "
            f"{column[wrong]:g} where the header implies {years[wrong]}. Correct the header or the "
            "rows, or remove that column."
        )
    return False


def _declared_columns(values: np.ndarray, count: int, first: Line) -> np.ndarray:
    if values.shape[1] < count:
        raise first.error(
            f"after a first column of years the rows have {values.shape[1]} values, "
            f"but the header declares {count} ages. Correct the header or the rows."
        )
    if values.shape[1] > count:
        notice(
            f"{first.where}: the rows have {values.shape[1]} values for the {count} ages that the "
            f"header declares. The last {values.shape[1] - count} are dropped."
        )
    return values[:, :count]


def is_lowestoft(path: Path) -> bool:
    """Whether a file opens as a matrix or a tuning file does."""
    lines = read_lines(path, _TITLE_LINES + 5)
    dialect = Dialect(lines)
    return any(_find_header(lines, dialect, s) is not None for s in (_MATRIX_HEADER, _FLEET_HEADER))


def read_matrix(path: Path, quantity: str, fleet: str | None = None) -> Part:
    """A year-by-age table in any of the formats 1, 2, 3 and 5."""
    lines = read_lines(path)
    dialect = Dialect(lines)
    at = _find_header(lines, dialect, _MATRIX_HEADER)
    if at is None:
        raise InputError(f"{path}, lines 1-5: not a Lowestoft table. Expected {MATRIX_LAYOUT}.")
    years, ages = _span(lines[at], dialect, "years"), _span(lines[at + 1], dialect, "ages")
    if ages.start >= FIRST_YEAR:
        raise lines[at + 2].error("expected the first and last age here, and then a format code.")
    if ages.start < 0:
        raise lines[at + 1].error("ages cannot be negative in this table.")
    code = dialect.leading_numbers(lines[at + 2])[0]
    if code not in (1, 2, 3, 5):
        raise lines[at + 2].error(f"format code {code:g} is not one of 1, 2, 3 and 5.")
    if quantity == "catch_numbers" and code in (3, 5) and len(ages) > 1:
        raise lines[at + 2].error(f"format {code:g} has no ages, so these are no catches at age.")
    body = lines[at + 3 :]
    values = _matrix(body, lines[-1], dialect, int(code), years, ages)
    rows = {year: body[min(i, len(body) - 1)].number for i, year in enumerate(years)}
    source = Source(str(path), lines[at].number, lines[at + 1].number, rows)
    title = lines[0].text.strip(",; \t")
    if quantity == "catch_numbers" and FLEET_TITLE in title:
        fleet = title.partition(FLEET_TITLE)[2]
    table = pd.DataFrame(values, index=years, columns=ages)
    return Part(quantity, table, source, fleet, simulated=title.startswith(SIMULATED_TITLE))


def _matrix(
    body: list[Line], last: Line, dialect: Dialect, code: int, years: range, ages: range
) -> np.ndarray:
    height, width = len(years) if code in (1, 5) else 1, len(ages) if code in (1, 2) else 1
    if code == 5 and len(body) == 1 and len(across := dialect.numbers(body[0])) == height:
        return np.repeat(np.array(across)[:, None], len(ages), axis=1)
    if len(body) != height:
        raise (body[height] if len(body) > height else last).error(
            f"the table has {len(body)} rows, but years {years[0]}-{years[-1]} in format {code} "
            f"need {height}. Correct the header or the rows, and start any remark with #."
        )
    values = _rows(body, dialect, width, f"{width} for ages {ages[0]}-{ages[-1]}")
    spare = values.shape[1] > width
    if (height > 1 or spare) and _opens_with_years(values, years[:height], body, spare):
        values = values[:, 1:]
    if code in (3, 5) and values.shape[1] > 1:
        raise body[0].error(f"format {code} has one value on a row. Correct the format code.")
    values = _declared_columns(values, width, body[0])
    return np.broadcast_to(values, (len(years), len(ages))).copy()


def is_tuning_file(path: Path) -> bool:
    """Whether a file opens as a tuning file does."""
    lines = read_lines(path, _TITLE_LINES + 5)
    return _find_header(lines, Dialect(lines), _FLEET_HEADER) is not None


def read_tuning(path: Path) -> list[Part]:
    """The surveys of a tuning file, divided by their effort. The count in line 2 is not trusted."""
    lines = read_lines(path)
    dialect = Dialect(lines)
    at = _find_header(lines, dialect, _FLEET_HEADER)
    if not at:
        raise InputError(f"{path}, lines 1-6: not a tuning file. Expected {TUNING_LAYOUT}.")
    if any(len(dialect.leading_numbers(line)) > 1 for line in lines[1 : at - 1]):
        raise lines[at].error(
            f"numbers come before this survey's header, so one above is damaged. Expected "
            f"{TUNING_LAYOUT}."
        )
    fleets: list[Part] = []
    count = dialect.leading_numbers(lines[at - 2]) if at > 1 else []
    at -= 1
    while at < len(lines):
        if _find_header(lines[at + 1 : at + 4], dialect, _FLEET_HEADER) != 0:
            raise lines[at].error(
                f"expected a survey's name and its three header lines. Has {fleets[-1].fleet!r} "
                "more rows than its header has years? Start any remark with #."
            )
        check_count("fleets", len(fleets) + 1, lines[at].where)
        fleets.append(_read_survey(lines[at:], dialect))
        at += 4 + len(fleets[-1].table)
    if count and 100 + len(fleets) < count[0] < 200:
        notice(
            f"{path}: its count of {count[0]:g} promises {count[0] - 100:g} surveys, but it holds "
            f"{len(fleets)}. Check that the file is complete."
        )
    return fleets


def survey_name(text: str) -> str:
    """The name on a line, without the padding of a spreadsheet or a remark after " # "."""
    return " ".join(re.split(r"\s#\s", text)[0].strip().strip(',;" \t').split())


def _read_survey(lines: list[Line], dialect: Dialect) -> Part:
    name = survey_name(lines[0].text)
    years = _span(lines[1], dialect, "years")
    start, end = dialect.leading_numbers(lines[2])[2:]
    if not 0 <= start <= end <= 1:
        raise lines[2].error(
            f"survey {name!r} runs from {start:g} to {end:g}. Give its start and end as fractions "
            "of the year, between 0 and 1."
        )
    aggregated = min(dialect.leading_numbers(lines[3])) < 0
    if aggregated and dialect.leading_numbers(lines[3])[1] > 1:
        raise lines[3].error(f"give survey {name!r} its ages, or -1 -1 for an aggregated index.")
    ages = range(ALL_AGES, ALL_AGES + 1) if aggregated else _span(lines[3], dialect, "ages")
    body = lines[4 : 4 + len(years)]
    following = _find_header(lines[4 : 4 + len(years) + 3][-6:], dialect, _FLEET_HEADER)
    if len(body) < len(years) or following is not None and len(years) > 2:
        raise lines[1].error(
            f"survey {name!r} has fewer rows than its {len(years)} years, {years[0]}-{years[-1]}. "
            "Give every year a row, with NA where it is missing."
        )
    values = _rows(body, dialect, len(ages) + 1, f"{len(ages) + 1}: the effort, then each age")
    if _opens_with_years(values, years, body, values.shape[1] > len(ages) + 1):
        values = _without_years(values, len(ages), body[0])
    effort, index = values[:, 0], _declared_columns(values[:, 1:], len(ages), body[0])
    for line, row_effort, row in zip(body, effort, index, strict=True):
        if not row_effort > 0 and (row > 0).any():
            raise line.error(
                f"survey {name!r} has values but an effort of {row_effort:g}. Give a positive "
                "effort (1 for a finished index), or write NA for the values."
            )
    with np.errstate(over="ignore"):
        index = index / np.where(effort > 0, effort, np.nan)[:, None]
    rows = {year: line.number for year, line in zip(years, body, strict=True)}
    source = Source(str(lines[0].path), lines[1].number, lines[3].number, rows)
    plus_age = ages[-1] if re.search(rf"\b{ages[-1]}\+", lines[3].content) else None
    table = pd.DataFrame(index, years, ages)
    return Part("surveys", table, source, name, (start + end) / 2, plus_age)


def _without_years(values: np.ndarray, n_ages: int, first: Line) -> np.ndarray:
    """Rows of effort and values, from rows that open with the year."""
    if values.shape[1] == n_ages + 1 and n_ages > 1 and (values[:, 1] == 1).all():
        raise first.error("the rows open with a year and an effort, and then lack an age. Add it.")
    if values.shape[1] == n_ages + 1:
        notice(f"{first.where}: the effort column holds years, so the effort is taken as 1.")
        return np.column_stack([np.ones(len(values)), values[:, 1:]])
    if (values[:, 1] == 1).all():
        return values[:, 1:]
    raise first.error(
        "the first column holds years, and the second could be the effort or the first age. "
        "Remove the years, so that each row opens with the effort."
    )
