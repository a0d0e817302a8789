"""Text to numbers: the one place that knows decimal marks, thousands marks and missing values."""

import math
import re
from collections.abc import Iterable

MISSING = {"", "na", "n.a.", "nan", "n/a", "#n/a", "<na>", "null", "none", ".", "-", "–", "—"}

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_FIRST_GROUP = r"[-+]?[1-9][0-9]{0,2}"
_SPACED = re.compile(rf"{_FIRST_GROUP}(?:[ \xa0\u2009\u202f'’][0-9]{{3}})+(?:[.,][0-9]+)?")
_OTHER = {".": ",", ",": "."}


def _any(pattern: str, text: str) -> bool:
    return re.search(rf"^{pattern}$", text, re.MULTILINE) is not None


def _groups(mark: str, text: str) -> bool:
    """Whether a cell can only be read with `mark` between its thousands: 1,234.5 or 1,234,567."""
    group = rf"[{mark}][0-9]{{3}}"
    return _any(rf"{_FIRST_GROUP}(?:(?:{group})+[{_OTHER[mark]}][0-9]+|(?:{group}){{2,}})", text)


def _divides(mark: str, text: str) -> bool:
    """Whether a cell can only be read with `mark` before its decimals: 0,25, but not 1,234."""
    doubtful = rf"{_FIRST_GROUP}[{mark}][0-9]{{3}}$"
    return _any(rf"(?!{doubtful})[-+]?[0-9]*[{mark}][0-9]+(?:[eEdD][-+]?[0-9]+)?%?", text)


class Notation:
    """How one file writes its numbers, judged from all its cells.

    "1,234" could be a thousand or little more than one. It is read only where the file settles
    the matter, and so is "1.234" in a file with semicolons or decimal commas.
    """

    def __init__(self, cells: Iterable[str], semicolons: bool = False) -> None:
        text = "\n".join(cells)
        self._thousands = next((mark for mark in ",." if _groups(mark, text)), None)
        if self._thousands:
            self._decimal = _OTHER[self._thousands]
        elif _divides(".", text):
            self._decimal = "."
        else:
            self._decimal = "," if semicolons or _divides(",", text) else "."

    def number(self, cell: str) -> float | None:
        """The finite number in a cell, if it holds one."""
        if cell.endswith("%"):
            percent = self.number(cell[:-1].rstrip()) if cell.count("%") == 1 else None
            return None if percent is None else percent / 100
        if _SPACED.fullmatch(cell):
            cell = re.sub(r"[^-+0-9.,]", "", cell)
        if (mark := _OTHER[self._decimal]) in cell:
            grouped = rf"{_FIRST_GROUP}(?:[{mark}][0-9]{{3}})+(?:[{self._decimal}][0-9]*)?"
            if not self._thousands or not re.fullmatch(grouped, cell):
                return None
            cell = cell.replace(mark, "")
        cell = cell.replace(",", ".")
        if not _NUMBER.fullmatch(cell):
            return None
        value = float(cell.lower().replace("d", "e"))
        return value if math.isfinite(value) else None

    def value(self, cell: str) -> float | None:
        """As `number`, with NaN for a missing value."""
        return math.nan if cell.lower() in MISSING else self.number(cell)

    def fault(self, cell: str) -> str:
        """Why a cell has no value, and what to do."""
        advice = "Write a plain number, or NA where it is missing."
        mark = _OTHER[self._decimal]
        if mark in cell and re.fullmatch(r"[-+0-9.,]+", cell):
            advice = (
                f"Its {'comma' if mark == ',' else 'point'} is ambiguous: it could mark decimals "
                "or thousands. Use one decimal mark in the whole file, and no thousands marks."
            )
        return f"{cell[:40]!r}, is not a number. {advice}"
