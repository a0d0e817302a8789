"""From a path, whatever its format, to a Stock."""

import os
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from kalmansam.data.asap3 import is_asap3, read_asap3
from kalmansam.data.discovery import ambiguous, find_files, is_index_file, numbered_fleets
from kalmansam.data.header import LAYOUTS, has_header, has_year_column, named_header
from kalmansam.data.labelled import read_parts
from kalmansam.data.labels import (
    NAMES,
    hints_at_other_data,
    is_vague,
    quantity_in,
    role_of,
    survey_in,
)
from kalmansam.data.limits import check_count
from kalmansam.data.lowestoft import (
    MATRIX_LAYOUT,
    TUNING_LAYOUT,
    is_lowestoft,
    read_matrix,
    read_tuning,
)
from kalmansam.data.parts import OBSERVED, SAMPLING, Draft, Part, assemble
from kalmansam.data.reshape import collapsed, trimmed
from kalmansam.data.sheet import Sheet, read_sheet
from kalmansam.data.stock import TABLES, Fleet, Stock
from kalmansam.data.workbook import OTHER_SPREADSHEETS, WORKBOOK_SUFFIXES, read_workbook
from kalmansam.errors import InputError, notice

_Name = str | Path
_Named = list[tuple[str, str | None, _Name]]  # quantity, fleet, file or sheet


def read_stock(
    path: str | Path,
    surveys: Sequence[str] | None = None,
    *,
    files: Mapping[str, _Name | Sequence[_Name]] | None = None,
    years: tuple[int | None, int | None] | None = None,
    ages: tuple[int | None, int | None] | None = None,
    plus_group: int | None = None,
) -> Stock:
    """Read a stock from files.

    Parameters
    ----------
    path : str or Path
        A folder of Lowestoft or labelled CSV tables, or an index file that lists them; one long
        CSV table; an xlsx workbook; or an ASAP3 ``.dat`` file.
    surveys : sequence of str, optional
        Names of the surveys to keep. They stay in the order of the file.
    files : mapping, optional
        Files or sheets that cannot be told by their names, such as ``{"maturity": "ogive2.txt"}``,
        relative to the folder of the data. The keys are "catch_numbers", "surveys", the tables of
        `Stock`, "tags", "predicted_catch", "variances" and "correlations". Add a fleet to a key
        where the file does not name it: ``{"variances:catch": "var.txt"}``. A list names several
        files, and an empty list none.
    years, ages : (first, last), optional
        As in `trim`, but applied before the tables are checked against each other.
    plus_group : int, optional
        As in `collapse_ages`, after `years` and `ages`.

    Raises
    ------
    InputError
        Naming the file and line of the first fault.

    Warns
    -----
    InputWarning
        Of whatever in a file was left out or reinterpreted.
    """
    if not isinstance(path, str | Path) or not str(path).strip():
        raise InputError("read_stock needs a path. For DataFrames, use stock_from_tables.")
    path = Path(path)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a name too long)
        raise InputError(f"{path}: there is no such folder or file. Check the path.")
    if not isinstance(files, Mapping | None):
        raise InputError(f"files: expected a dict such as {{'maturity': NAME}}, not {files!r}.")
    parts, name = _parts(path, files or {})
    draft = assemble(parts, str(path))
    draft["name"] = name
    _landed_as_fraction(draft)
    draft["fleets"] = _chosen(draft["fleets"], surveys, path)
    if years is not None or ages is not None:
        draft = trimmed(draft, years, ages)
    return Stock(**(draft if plus_group is None else collapsed(draft, plus_group)))


def _named(files: Mapping[str, _Name | Sequence[_Name]]) -> _Named:
    named: _Named = []
    for key, given in files.items():
        quantity, _, fleet = str(key).partition(":")
        if quantity not in NAMES:
            raise InputError(f"files: {quantity!r} is not one of {list(NAMES)}.")
        if fleet and quantity not in (*OBSERVED, *SAMPLING):
            raise InputError(f"files: {key!r}: a stock has one {quantity}, for all its fleets.")
        for name in given if isinstance(given, list | tuple) else [given]:
            if not isinstance(name, str | Path):
                raise InputError(f"files[{key!r}]: expected a file's name or a list, not {name!r}.")
            named.append((quantity, fleet or None, name))
    return named


def _parts(path: Path, files: Mapping[str, _Name | Sequence[_Name]]) -> tuple[list[Part], str]:
    """Everything that the path and the named files hold, and a name for the stock."""
    named, sheets = _named(files), {}
    # Naming one fleet's variances leaves those of the other fleets.
    replaced = {str(key).partition(":")[0] for key in files} - {*SAMPLING} | set(files)
    folder, name = path.parent, path.stem
    if path.is_dir() or is_index_file(path):
        folder = path if path.is_dir() else path.parent
        found = find_files(path, replaced)
        named = [
            (q, None, file.relative_to(folder) if file.is_relative_to(folder) else file)
            for q in found
            for file in found[q]
        ] + named
        parts, name = [], folder.resolve().name
    elif _is_workbook(path):
        sheets = read_workbook(path)
        others = {
            title: sheet for title, sheet in sheets.items() if title not in [n[2] for n in named]
        }
        parts = _workbook_parts(path, others, replaced)
    else:
        parts = _whole_file(path)
    parts = [part for part in parts if part.quantity not in replaced]
    for at, (quantity, fleet, file) in enumerate(named):
        fleet = fleet or _fleet_name(quantity, Path(file).stem, [n[0] for n in named], at)
        if isinstance(file, str) and file in sheets:
            parts += read_parts(sheets[file], quantity, fleet)
        else:
            parts += _file_parts(folder / file, quantity, fleet)
        check_count("cells", sum(getattr(part.table, "size", 0) for part in parts), str(path))
    return parts, name


def _fleet_name(quantity: str, name: str, quantities: Sequence[str | None], at: int) -> str | None:
    """What to call a fleet whose table does not say: after its file or sheet, or its number."""
    if quantity == "catch_numbers" and quantities.count(quantity) > 1:
        return f"catch {quantities[: at + 1].count(quantity)}"
    if quantity != "surveys":
        return None
    if hints_at_other_data(name):
        notice(f"{name!r} is read as a survey. If it holds something else, rename or move it.")
    return survey_in(name) or name


def _is_workbook(path: Path) -> bool:
    if path.suffix.lower() in OTHER_SPREADSHEETS:
        raise InputError(f"{path}: this kind of workbook is not read. Save it as xlsx.")
    return path.suffix.lower() in WORKBOOK_SUFFIXES


def _labelled(path: Path, quantity: str | None) -> Sheet | None:
    """The file as a labelled table, or None if it is in the Lowestoft format."""
    if quantity not in ("tags", "predicted_catch") and is_lowestoft(path):
        # Years with one value each can look like a Lowestoft header, and a title like column names.
        try:
            if not has_year_column(read_sheet(path, head=True)):
                return None
        except InputError:  # a title's stray quotation mark
            return None
    sheet = read_sheet(path)
    if quantity in (*OBSERVED, *TABLES) and not has_header(sheet):
        layout = TUNING_LAYOUT if quantity == "surveys" else MATRIX_LAYOUT
        raise InputError(
            f"{path}, lines 1-5: neither a Lowestoft table, which has {layout}; nor a labelled "
            f"one, which has {LAYOUTS}."
        )
    return sheet


def _file_parts(path: Path, quantity: str, fleet: str | None) -> list[Part]:
    """What one file holds of a quantity."""
    if _is_workbook(path):
        sheets = read_workbook(path)
        if len(sheets) != 1:
            raise InputError(
                f"{path}: expected one sheet, of {quantity}, but found {list(sheets)}."
            )
        return read_parts(sheets.popitem()[1], quantity, fleet)
    if (sheet := _labelled(path, quantity)) is not None:
        return read_parts(sheet, quantity, fleet)
    if quantity == "correlations":
        raise InputError(f"{path}: expected the columns 'fleet', 'year', 'age', then the ages.")
    return read_tuning(path) if quantity == "surveys" else [read_matrix(path, quantity, fleet)]


def _whole_file(path: Path) -> list[Part]:
    """A stock in one text file."""
    if path.suffix.lower() == ".zip":
        raise InputError(f"{path}: unpack it first. If it is a saved fit, `load` opens it.")
    if is_asap3(path):
        return read_asap3(path)
    sheet = _labelled(path, None)
    if sheet is None or not has_header(sheet):
        raise InputError(
            f"{path}: not a whole stock. Give the folder that holds the tables; an index file (a "
            "title, a line with 1, then file names); a table with the columns 'year', 'fleet', "
            "'age' and 'value'; a workbook; or an ASAP3 file."
        )
    return read_parts(sheet)


def _sheet_quantity(title: str, sheet: Sheet) -> str | None:
    """By the sheet's name or, failing that, its columns: "" if they say it row by row."""
    at = named_header(sheet)
    roles = set() if at is None else set(map(role_of, sheet.rows[at].cells))
    if "quantity" in roles:
        return ""
    return quantity_in(title) or (
        "" if "fleet" in roles else "surveys" if "time" in roles else None
    )


def _workbook_parts(path: Path, sheets: dict[str, Sheet], replaced: Collection[str]) -> list[Part]:
    titles: dict[str | None, list[str]] = defaultdict(list)
    for title, sheet in sheets.items():
        titles[_sheet_quantity(title, sheet)].append(title)
    unused, parts = titles.pop(None, []), []
    if len(sheets) == 1:
        return read_parts(next(iter(sheets.values())))
    for quantity, names in titles.items():
        if quantity in replaced:
            continue
        if quantity and quantity != "surveys":
            kept = [name for name in names if not is_vague(name)] or names
            unused, names = unused + [name for name in names if name not in kept], kept
            if len(names) > 1 and not numbered_fleets(names):
                raise ambiguous(path, quantity, [f"sheet {name!r}" for name in names])
        for at, name in enumerate(names):
            fleet = _fleet_name(quantity or "", name, [quantity] * len(names), at)
            parts += read_parts(sheets[name], quantity or None, fleet)
    if unused:
        notice(
            f"{path}: the sheets {unused} are not used. Name a sheet after its quantity, such as "
            "'maturity', or after its survey, such as 'survey IBTS-Q1'."
        )
    return parts


def _chosen(fleets: list[Fleet], names: Sequence[str] | None, path: Path) -> list[Fleet]:
    if names is None:
        return fleets
    names = [names] if isinstance(names, str) else list(names)
    on_file = [fleet.name for fleet in fleets if fleet.kind != "catch"]
    for name in names:
        if name not in on_file:
            raise InputError(f"{path}: there is no survey {name!r}. Choose from {on_file}.")
    return [fleet for fleet in fleets if fleet.kind == "catch" or fleet.name in names]


def _landed_as_fraction(draft: Draft) -> None:
    """Turn landed numbers into fractions. Anything else is left for Stock to judge."""
    if (table := draft.get("landed_fraction")) is None:
        return
    catches = [fleet.observations for fleet in draft["fleets"] if fleet.kind == "catch"]
    landed = table.to_numpy()
    caught = sum(catch.reindex_like(table).fillna(0).to_numpy() for catch in catches)
    mostly_above_one = (landed > 1).sum() > (landed > 0).sum() / 2
    if not mostly_above_one or (landed / 1.001 > caught).any():
        return
    fraction = np.divide(landed, caught, out=np.ones_like(landed), where=np.greater(caught, 0))
    if np.nanmax(landed) <= 100 and np.max(caught) > 200 or fraction[landed > 0].max() < 0.5:
        return  # more like percentages than numbers
    notice(
        f"{draft['sources']['landed_fraction'].path} holds landed numbers, not fractions. "
        "They are divided by the catch."
    )
    draft["landed_fraction"] = pd.DataFrame(np.minimum(fraction, 1), table.index, table.columns)
