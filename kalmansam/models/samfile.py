"""The syntax of SAM's model.cfg: named entries of numbers and words."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from kalmansam.data.text import Dialect, Line, read_lines
from kalmansam.errors import InputError


@dataclass
class Entry:
    """A `$name` and the lines that follow it."""

    name: str
    header: Line
    dialect: Dialect
    lines: list[Line] = field(default_factory=list)

    def error(self, message: str, row: int = 0) -> InputError:
        line = self.lines[row] if row < len(self.lines) else self.header
        return line.error(f"${self.name}: {message}")

    def words(self) -> list[str]:
        return [word for line in self.lines for word in self.dialect.split(line.content)]

    def numbers(self) -> list[float]:
        return [value for line in self.lines for value in self.dialect.numbers(line)]

    def rows(self) -> list[list[int]]:
        """Whole numbers by line, with -1 for NA."""
        rows = []
        for i, line in enumerate(self.lines):
            values = [-1.0 if math.isnan(v) else v for v in self.dialect.numbers(line)]
            if any(value != int(value) for value in values):
                raise self.error("expected whole numbers.", i)
            rows.append([int(value) for value in values])
        return rows

    def integers(self) -> list[int]:
        return [value for row in self.rows() for value in row]

    def counted(self, values: list, count: int, what: str, repeat: bool = False) -> list:
        """`values`, if there are `count`. With `repeat`, the lone value of an old file serves."""
        if repeat and len(values) == 1:
            return values * count
        if len(values) != count:
            raise self.error(f"it has {len(values)} where {count} are needed: {what}.")
        return values


def read_entries(path: Path) -> dict[str, Entry]:
    lines = read_lines(path)
    dialect = Dialect(lines)
    entries: dict[str, Entry] = {}
    entry = None
    for line in lines:
        text = line.content.lstrip('"')
        if text.startswith("$"):
            name, *rest = text[1:].rstrip(',;"').split(maxsplit=1) or [""]
            if name in entries:
                raise line.error(f"${name} is given twice. Remove one.")
            entry = entries[name] = Entry(name, line, dialect)
            entry.lines += [Line(path, line.number, values) for values in rest]
        elif entry is None:
            raise line.error("expected an entry such as $minAge. Start any remark with #.")
        else:
            entry.lines.append(line)
    if not entries:
        raise InputError(f"{path}: it has no entries, such as $minAge. Is it a SAM model.cfg?")
    return entries
