"""Bytes to lines and lines to cells: the one place that knows encodings and line endings."""

import codecs
import csv
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from kalmansam.data.limits import MAX_FILE_BYTES, MAX_TEXT_BYTES, check_count
from kalmansam.data.notation import Notation
from kalmansam.errors import InputError

COMMENT = re.compile(r"#(?!N/A|NULL!|DIV/0!|VALUE!|REF!|NAME\?|NUM!).*")  # not a formula's error
SEPARATOR_HINT = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)  # a first line for Excel
_NUMERIC_LINE = re.compile(r"[-+0-9.,;\s\"eEdDnNaA/]+")
_STRAY = re.compile("[\udc80-\udcff]+")  # bytes that are not UTF-8
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f]")  # which would act on a terminal
_PLAIN = {
    **dict.fromkeys("\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\xad", ""),
    **{"\u2212": "-", "\u201c": '"', "\u201d": '"'},
    **{chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)},  # full-width forms
}
_TYPOGRAPHIC = re.compile(f"[{''.join(_PLAIN)}]")
_SAMPLE = 200_000  # characters that decide how a file writes its numbers
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file that exists, is readable and is not absurdly large."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file. Check the path.")
        if path.stat().st_size > limit:
            raise InputError(f"{path}: larger than the limit of {limit:,} bytes.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def read_text(path: Path) -> str:
    """Decode UTF-16, UTF-32 or UTF-8, in which any stray byte is taken as Windows-1252."""
    raw = read_bytes(path, MAX_TEXT_BYTES)
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), None)
    if not encoding and raw.count(0) > len(raw) // 4:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding) if encoding else raw.decode("utf-8-sig", "surrogateescape")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path}: not a text file. Save it as plain text in UTF-8.")
    return text.rstrip("\x1a") if text.isascii() else _STRAY.sub(_as_windows, text.rstrip("\x1a"))


def _as_windows(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def plain(text: str) -> str:
    """Text with one form of each accent, minus sign and quotation mark, and nothing invisible."""
    if not text.isascii():
        text = _TYPOGRAPHIC.sub(lambda mark: _PLAIN[mark[0]], unicodedata.normalize("NFC", text))
    return _CONTROL.sub("\ufffd", text)


def read_rows(path: Path) -> list[str]:
    """Every line of a text file, whatever ends it."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path}: the file is empty.")
    for ending in ("\r\r\n", "\r\n", "\r", "\u2028"):
        text = text.replace(ending, "\n")
    check_count("lines", text.count("\n"), str(path))
    rows = text.split("\n")
    check_count("characters in a line", max(map(len, rows)), str(path))
    check_count("cells", max(len(text.split()), *map(text.count, ",;\t")), str(path))
    return rows if text.isascii() and not _CONTROL.search(text) else list(map(plain, rows))


@dataclass(frozen=True)
class Line:
    """A line that holds something, with its place in the file."""

    path: Path
    number: int
    text: str

    @cached_property
    def content(self) -> str:
        """The text before any comment."""
        return COMMENT.sub("", self.text).strip()

    @property
    def where(self) -> str:
        return f"{self.path}, line {self.number}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")


def read_lines(path: Path, first: int | None = None) -> list[Line]:
    """The lines of a file, or the `first` few, without comment lines and empty rows."""
    lines = (
        Line(path, number, text.strip())
        for number, text in enumerate(read_rows(path), start=1)
        if COMMENT.sub("", text).strip().strip(',;" \t\xa0')
        and not (number == 1 and SEPARATOR_HINT.fullmatch(text))
    )
    return list(islice(lines, first))


class Dialect:
    """How a file without column names separates its numbers and marks their decimals."""

    def __init__(self, lines: list[Line]) -> None:
        numeric, size = [], 0
        for line in lines:
            if (size := size + len(line.text) + 20) > _SAMPLE:
                break
            if _NUMERIC_LINE.fullmatch(line.content) and re.search("[0-9]", line.content):
                numeric.append(line.content)
        self.separator: str | None = None
        if any(";" in text for text in numeric):
            self.separator = ";"
        elif any(_commas_separate(text) for text in numeric if "," in text):
            self.separator = ","
        cells = (cell for text in numeric for cell in self.split(text))
        self._notation = Notation(cells, semicolons=self.separator == ";")

    def split(self, text: str, width: int = 0) -> list[str]:
        """The cells of a line. Empty ones between separators count; at the end, up to `width`."""
        if self.separator is None or self.separator not in text:
            # A no-break space between digits marks thousands.
            cells = re.split(r"[ \t\f\v]+", re.sub(r"(?<!\d)\xa0|\xa0(?!\d)", " ", text).strip())
        else:
            cells = next(csv.reader([text], delimiter=self.separator, skipinitialspace=True))
        cells = [cell.strip().strip('"').strip() for cell in cells]
        while len(cells) > width and not cells[-1]:
            cells.pop()
        return cells

    def leading_numbers(self, line: Line) -> list[float]:
        """The numbers that open a header line, which may go on in words."""
        values = []
        for cell in self.split(line.content):
            value = self._notation.number(cell.removesuffix("+"))  # a plus group: 8+
            if value is None:
                break
            values.append(value)
        return values

    def numbers(self, line: Line, width: int = 0) -> list[float]:
        """Every cell of a data row, with NaN for NA."""
        values = []
        for position, cell in enumerate(self.split(line.content, width), start=1):
            value = self._notation.value(cell)
            if value is None:
                raise line.error(f"value {position}, {self._notation.fault(cell)}")
            values.append(value)
        return values


def _commas_separate(text: str) -> bool:
    """Whether the commas of a numeric line cannot be decimal or thousands marks."""
    if re.search(r'(^|[\s,"]),|,($|[\s"])', text) or re.fullmatch(r"[12]\d{3},[12]\d{3}", text):
        return True
    one_word = len(text.split()) == 1
    return one_word and text.count(",") + text.count(".") > 1 and "," in text
