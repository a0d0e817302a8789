"""Bytes to lines and lines to numbers: the one place that knows encodings and separators."""

import codecs
import math
import re
from dataclasses import dataclass
from pathlib import Path

from kalmansam.data.limits import MAX_FILE_BYTES
from kalmansam.errors import InputError

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][-+]?[0-9]+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+")
_NUMERIC_LINE = re.compile(r"[-+0-9.,;\s\"eEdDnNaA/]*[0-9][-+0-9.,;\s\"eEdDnNaA/]*")
_COMMENT = re.compile(r"#(?!N/A).*")
_MISSING = {"", "na", "nan", "n/a", "#n/a"}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """The content of a file that exists, is readable and is not absurdly large."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file. Check the path.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES:,} bytes.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    raw = read_bytes(path)
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)][:1]
    if not encodings and raw.count(0) > len(raw) // 4:
        encodings = ["utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8-sig", "cp1252", "latin-1"]:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.rstrip("\x1a").replace("\u2212", "-")
    raise InputError(f"{path}: not a text file. Save it as plain text in UTF-8.")


@dataclass(frozen=True)
class Line:
    """A line that holds something, with its place in the file."""

    path: Path
    number: int
    text: str

    @property
    def content(self) -> str:
        """The text before any comment."""
        return _COMMENT.sub("", self.text).strip()

    @property
    def where(self) -> str:
        return f"{self.path}, line {self.number}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")


def read_lines(path: Path) -> list[Line]:
    """The lines of a file, without comment lines and empty rows."""
    texts = re.split(r"\r*\n|\r", read_text(path))
    lines = (Line(path, number, text.strip()) for number, text in enumerate(texts, start=1))
    return [line for line in lines if line.content.strip(',;" \t')]


class Dialect:
    """How one file separates its numbers and marks their decimals."""

    def __init__(self, lines: list[Line]) -> None:
        numeric = [line.content for line in lines if _NUMERIC_LINE.fullmatch(line.content)]
        self.separator: str | None = None
        if any(";" in text for text in numeric):
            self.separator = ";"
        elif any(_commas_separate(text) for text in numeric):
            self.separator = ","
        cells = [cell for text in numeric if "," in text for cell in self.split(text)]
        # "1,234" alone could be a thousand; "0,25" anywhere in the file settles the matter.
        self.decimal_comma = not any("." in text for text in numeric) and any(
            "," in cell and (self.separator == ";" or not _THOUSANDS.fullmatch(cell))
            for cell in cells
        )

    def split(self, text: str) -> list[str]:
        """The cells of a line. An empty cell between separators is kept; trailing ones are not."""
        if self.separator is None or self.separator not in text:
            cells = re.split(r"[ \t\f\v]+", re.sub(r"(?<!\d)\xa0|\xa0(?!\d)", " ", text).strip())
        else:
            cells = re.split(rf'{self.separator}(?=[^"]*(?:"[^"]*"[^"]*)*$)', text)
        cells = [cell.strip().strip('"').strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _number(self, cell: str) -> float | None:
        if self.decimal_comma:
            cell = cell.replace(",", ".")
        if not _NUMBER.fullmatch(cell):
            return None
        value = float(cell.lower().replace("d", "e"))
        return value if math.isfinite(value) else None

    def leading_numbers(self, line: Line) -> list[float]:
        """The numbers that open a header line, which may go on in words."""
        values = []
        for cell in self.split(line.content):
            value = self._number(cell)
            if value is None:
                break
            values.append(value)
        return values

    def numbers(self, line: Line) -> list[float]:
        """Every cell of a data row, with NaN for NA."""
        values = []
        for position, cell in enumerate(self.split(line.content), start=1):
            value = math.nan if cell.lower() in _MISSING else self._number(cell)
            if value is None:
                advice = "Write a plain number, or NA where it is missing."
                if "," in cell:
                    advice = "Its comma is ambiguous: use a decimal point and no thousands marks."
                raise line.error(f"value {position}, {cell[:40]!r}, is not a number. {advice}")
            values.append(value)
        return values


def _commas_separate(text: str) -> bool:
    """Whether the commas of a numeric line cannot be decimal or thousands marks."""
    if re.search(r'(^|[\s,"]),|,($|[\s"])', text) or re.fullmatch(r"[12]\d{3},[12]\d{3}", text):
        return True
    one_word = len(text.split()) == 1
    return one_word and text.count(",") + text.count(".") > 1 and "," in text
