"""Text to numbers: the one place that knows decimal marks, thousands marks and missing values."""

import math
import re
from collections.abc import Iterable

MISSING = {"", "na", "n.a.", "nan", "n/a", "#n/a", "<na>", "null", "none", ".", "-", "–", "—"}

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_FIRST_GROUP = r"[-+]?[1-9][0-9]{0,2}"
_SPACED = re.compile(rf"{_FIRST_GROUP}(?:[ \xa0\u2009\u202f'’][0-9]{{3}})+(?:[.,][0-9]+)?")
_DOUBTFUL = re.compile(rf"{_FIRST_GROUP}[.,][0-9]{{3}}")
_GROUPED = re.compile(rf"{_FIRST_GROUP}([.,])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:([.,])[0-9]+)?")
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
        present = [mark for mark in ".," if mark in text]
        grouping = [mark for mark in present if _groups(mark, text)]
        dividing = [mark for mark in present if _divides(mark, text)]
        self._doubtful: dict[str, str] = {}  # what replaces the mark in 1,234 and in 1.234
        if len(grouping) == 1:
            self._doubtful = {grouping[0]: "", _OTHER[grouping[0]]: "."}
        elif not grouping and len(dividing) < 2:
            self._doubtful = {dividing[0] if dividing else "," if semicolons else ".": "."}

    def number(self, cell: str) -> float | None:
        """The finite number in a cell, if it holds one."""
        if cell.endswith("%"):
            percent = self.number(cell[:-1].rstrip()) if cell.count("%") == 1 else None
            return None if percent is None else percent / 100
        if _SPACED.fullmatch(cell):
            cell = re.sub(r"[^-+0-9.,]", "", cell)
        if _DOUBTFUL.fullmatch(cell):
            if cell[-4] not in self._doubtful:
                return None
            cell = cell.replace(cell[-4], self._doubtful[cell[-4]])
        elif (grouped := _GROUPED.fullmatch(cell)) and grouped[1] != grouped[2]:
            cell = cell.replace(grouped[1], "")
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
        if _DOUBTFUL.fullmatch(cell):
            advice = (
                f"Its {'comma' if ',' in cell else 'point'} is ambiguous: it could mark decimals "
                "or thousands. Use one decimal mark in the whole file, and no thousands marks."
            )
        return f"{cell[:40]!r}, is not a number. {advice}"
