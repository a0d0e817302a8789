"""xlsx workbooks. A formula gives the value that its spreadsheet last saved; none is evaluated."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from kalmansam.data.limits import check_count
from kalmansam.data.sheet import Row, Sheet, as_text
from kalmansam.data.text import read_bytes
from kalmansam.errors import InputError, notice

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
_UNSAVED = "(a formula that was never calculated)"


def read_workbook(path: Path) -> dict[str, Sheet]:
    """The visible sheets that hold something, by name."""
    raw = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            check_count("unpacked bytes", sum(m.file_size for m in archive.infolist()), str(path))
            cells = sum(archive.read(member).count(b"<c ") for member in archive.infolist())
            check_count("cells", cells, str(path))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not used
            sheets = [found for found in _sheets(raw, path) if found[1].rows]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part raises
        raise InputError(
            f"{path}: not a readable workbook ({type(error).__name__}). Save it again as xlsx, "
            "without a password."
        ) from None
    if hidden := [name for name, _, visible in sheets if not visible]:
        notice(f"{path}: the sheets {hidden} are hidden, so they are not read.")
    return {name: sheet for name, sheet, visible in sheets if visible}


def _sheets(raw: bytes, path: Path) -> Iterator[tuple[str, Sheet, bool]]:
    from openpyxl import load_workbook

    saved, typed = (
        load_workbook(io.BytesIO(raw), read_only=True, data_only=flag, keep_links=False).worksheets
        for flag in (True, False)
    )
    check_count("sheets", len(saved), str(path))
    n_rows = n_cells = 0
    for values, formulas in zip(saved, typed, strict=True):
        values.reset_dimensions()  # the size that a sheet claims is often wrong
        formulas.reset_dimensions()
        rows = []
        for number, pair in enumerate(zip(values.rows, formulas.rows, strict=True), start=1):
            check_count("lines", n_rows := n_rows + 1, str(path))
            check_count("cells", n_cells := n_cells + len(pair[0]), str(path))
            texts = [_text(*cell) for cell in zip(*pair, strict=True)]
            while texts and not texts[-1]:
                texts.pop()
            if texts:
                rows.append(Row(number, texts))
        width = max((len(row.cells) for row in rows), default=0)
        check_count("cells", width * len(rows), str(path))
        padded = (Row(n, cells + [""] * (width - len(cells))) for n, cells in rows)
        sheet = Sheet(f"{path}, sheet {values.title!r}", padded)
        yield values.title, sheet, values.sheet_state == "visible"


def _text(saved: Any, typed: Any) -> str:
    if saved.value is None and typed.data_type == "f" and saved.data_type == "n":
        return _UNSAVED
    return as_text(saved.value)


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each table's columns. Text stays text, and numbers keep every digit."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        rows = [list(table.columns), *table.to_numpy(dtype=object).tolist()]
        for i, row in enumerate(rows, start=1):
            for j, value in enumerate(row, start=1):
                if text := as_text(value):
                    sheet.cell(i, j, text).data_type = "s" if isinstance(value, str) else "n"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
