"""A sheet: rows of text cells, from a delimited file, a workbook or a DataFrame."""

import csv
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kalmansam.data.limits import check_count
from kalmansam.data.notation import Notation
from kalmansam.data.text import COMMENT, SEPARATOR_HINT, plain, read_rows
from kalmansam.errors import InputError, notice

TITLE_ROWS = 30  # how far down a header is looked for
_END = "end of file"


class Row(NamedTuple):
    number: int
    cells: list[str]


class Sheet:
    """The rows that hold something, each with its number on file. Empty columns are left out."""

    def __init__(self, place: str, rows: Iterable[Row], semicolons: bool = False) -> None:
        self.place, self._semicolons = place, semicolons
        tidy = [Row(number, [plain(cell).strip() for cell in cells]) for number, cells in rows]
        used = {i for row in tidy for i, cell in enumerate(row.cells) if cell}
        self.rows = [
            Row(number, [cell for i, cell in enumerate(cells) if i in used])
            for number, cells in tidy
            if any(cells)
        ]

    @cached_property
    def notation(self) -> Notation:
        return Notation((cell for row in self.rows for cell in row.cells), self._semicolons)

    def where(self, row: Row) -> str:
        return f"{self.place}, line {row.number}"

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.where(row)}: {message}")

    def value(self, row: Row, column: int, name: str) -> float:
        """The number in a cell, or NaN where it is missing."""
        cell = row.cells[column]
        cell = COMMENT.sub("", cell).strip() if "#" in cell[1:] and cell[0] != "#" else cell
        value = self.notation.value(cell)
        if value is None:
            raise self.error(row, f"column {name!r}, {self.notation.fault(cell)}")
        return value

    def table_at(self, header: int, row_names: bool = False) -> tuple[list[str], list[Row]]:
        """A header's names and the rows below it, all of one length. Remarks are skipped.

        R writes no name above its row names. They are known by counting from 1, or `row_names`.
        """
        names, body = self.rows[header].cells, []
        for row in self.rows[header + 1 :]:
            filled = [cell for cell in row.cells if cell]
            if not any(re.match(r"[-+.,]*\d", cell) for cell in filled):
                notice(f"{self.where(row)}: {filled[0][:40]!r} is taken as a remark, and skipped.")
            else:
                body.append(row)
        if not body:
            raise self.error(self.rows[header], "there are no rows of numbers below this header.")
        counted = all(row.cells[0] == str(i) for i, row in enumerate(body, start=1))
        if (row_names or counted) and all(len(row.cells) == len(names) + 1 for row in body):
            names = ["", *names]
        width = max(i + 1 for i, name in enumerate(names) if name)
        for row in body:
            if len(row.cells) < width or any(cell[:1] not in "#" for cell in row.cells[width:]):
                raise self.error(
                    row,
                    f"this row has {len(row.cells)} cells, but the header names {width} columns. "
                    "Give each column a name and each row a cell for it, with NA where a value is "
                    "missing. A decimal comma or a stray separator can cause this.",
                )
        return names[:width], [Row(row.number, row.cells[:width]) for row in body]

    def records(
        self, known: Mapping[str, str], optional: Sequence[str] = ()
    ) -> tuple[pd.DataFrame, Callable[[int], str]]:
        """Columns of numbers by name, and where each row is. `known` maps headers to names."""
        loose = {name_key(name): name for name in known.values()}
        keys = [name_key(header) for header in known]
        loose |= {name_key(h): name for h, name in known.items() if keys.count(name_key(h)) == 1}

        def name_of(header: str) -> str | None:
            return known.get(header) or loose.get(name_key(header))

        scores = [sum(map(bool, map(name_of, row.cells))) for row in self.rows[:TITLE_ROWS]]
        needed = [name for name in dict.fromkeys(known.values()) if name not in optional]
        if not any(scores):
            raise InputError(f"{self.place}: expected a header with the columns {needed}.")
        header = self.rows[at := scores.index(max(scores))]
        headers, body = self.table_at(at)
        names = list(map(name_of, headers))
        for name in known.values():
            if names.count(name) > 1 or name not in names and name in needed:
                raise self.error(header, f"expected one column {name!r}, but found {headers}.")
        if unknown := [h for h, name in zip(headers, names, strict=True) if h and not name]:
            notice(f"{self.where(header)}: the columns {unknown} are not used.")
        columns = {n: [self.value(row, i, n) for row in body] for i, n in enumerate(names) if n}
        return pd.DataFrame(columns), lambda row: self.where(body[row])


def name_key(name: str) -> str:
    """A name without case, punctuation or a unit in brackets: "Weight (kg)" is weight."""
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[][^()\[\]]*[)\]]$", "", name).casefold())


def read_sheet(path: Path, head: bool = False) -> Sheet:
    """A table whose cells are separated by tabs, semicolons, bars, commas or spaces.

    With `head`, only enough of it to find a header.
    """
    lines = ["" if COMMENT.match(line.lstrip()) else line for line in read_rows(path)]
    if head:
        lines = [line for line in lines if line.strip(",; \t")][: TITLE_ROWS + 5] or [""]
    hint = SEPARATOR_HINT.fullmatch(lines[0])
    separator = hint[1] if hint and hint[1] in "\t;|," else _separator(lines)
    if hint:
        lines[0] = ""
    if separator == " ":
        lines = [re.sub(r"[ \t]+", " ", COMMENT.sub("", line)).strip() for line in lines]
        lines = [
            re.sub(r"(?i)\b(age) (?=\d)", r"\1", line) if _ages_spaced(line) else line
            for line in lines
        ]
    check_count("cells", sum(line.count(separator) for line in lines), str(path))
    reader = csv.reader(
        (f"{x}\n" for x in [*lines, _END]), delimiter=separator, skipinitialspace=True
    )
    rows, number = [], 1
    try:
        for cells in reader:
            rows.append(Row(number, cells))
            if reader.line_num > number + 2 or number <= len(lines) < reader.line_num:
                raise csv.Error
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, line {number}: a quotation mark is not closed.") from None
    return Sheet(str(path), rows[:-1], semicolons=separator == ";")


def _ages_spaced(line: str) -> bool:
    """Whether a line reads "Age 1 Age 2", and not "age 1 2", which names its first column."""
    return bool(re.search(r"(?i)\bage \d+\+?( age \d|$)", line))


def _separator(lines: list[str]) -> str:
    """The mark that cuts most lines, the header among them, into equally many cells."""
    filled = [line for line in lines if line.strip()][:200]
    numeric = [line for line in filled if re.search(r"\d", line)]
    agreeing = {}
    for mark in "\t;|,":
        if sum(mark in line for line in numeric) <= len(numeric) / 2:
            continue
        if mark == "\t" and any(map(_spaces_separate, numeric)):
            continue
        # A header has commas if they separate, and none if they mark decimals.
        if mark == "," and not any(re.search(r"[^\d\s]\s*,|^\s*,|,\s*[^\d\s]", x) for x in filled):
            continue
        counts = Counter(re.sub(r'"[^"]*"', "", line).count(mark) for line in filled)
        agreeing[mark] = max((n for count, n in counts.items() if count), default=0)
    return max(agreeing, key=agreeing.__getitem__, default=" ")


def _spaces_separate(line: str) -> bool:
    """Whether a row of numbers mixes spaces with its tabs. "1 234" could be one number."""
    return not re.search(r"[A-Za-z]{3}", line) and bool(
        re.search(r"\d(  +\d| (?!\d{3}\b)\d)", line)
    )


def frame_sheet(table: pd.DataFrame, place: str, blank: str) -> Sheet:
    """The columns of a DataFrame, whose missing values become `blank`."""
    check_count("cells", table.size, place)
    rows = [list(table.columns), *table.to_numpy(dtype=object).tolist()]
    return Sheet(place, (Row(i, [as_text(c, blank) for c in row]) for i, row in enumerate(rows, 1)))


def as_text(cell: Any, blank: str = "") -> str:
    """A cell of any type, in a form that reads back exactly."""
    if isinstance(cell, float | np.floating):
        text = blank if math.isnan(cell) else repr(float(cell)).removesuffix(".0")
        # A fourth decimal keeps 1.234 from being taken for a thousand.
        return f"{text}0" if text[-4:-3] == "." and text[-3:].isdigit() else text
    return blank if cell is None or cell is pd.NA or cell is pd.NaT else str(cell)
