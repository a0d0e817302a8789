"""From a Stock to files that `read_stock` reads back exactly."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from kalmansam.data.discovery import by_name, data_files, is_index_file
from kalmansam.data.labels import NAMES, spelling
from kalmansam.data.lowestoft import FLEET_TITLE, SIMULATED_TITLE, survey_name
from kalmansam.data.output import csv_text, unquoted, write_files
from kalmansam.data.stock import ALL_AGES, TABLES, Fleet, Stock
from kalmansam.data.text import plain
from kalmansam.data.workbook import workbook_bytes
from kalmansam.errors import InputError

FORMATS = ("lowestoft", "csv", "long", "xlsx")
_BY_SUFFIX = {".csv": "long", ".xlsx": "xlsx"}
_CODES = {  # of the quantity, in line 2 of a Lowestoft table
    "catch_numbers": 2,
    "landed_fraction": 2,
    "stock_weight": 4,
    "natural_mortality": 5,
    "maturity": 6,
    "f_before_spawning": 7,
    "m_before_spawning": 8,
}
_CATCH_WEIGHT_CODE = 3


def write_stock(
    stock: Stock, path: str | Path, *, format: str | None = None, overwrite: bool = False
) -> None:
    """Write a stock so that `read_stock` gives it back, to the last digit.

    Only its name is not kept: a stock is named after its folder or file.

    Parameters
    ----------
    stock : Stock
    path : str or Path
        A folder, or a file that ends in ``.csv`` or ``.xlsx``.
    format : {"lowestoft", "csv", "long", "xlsx"}, optional
        A folder of Lowestoft files with R SAM's names, a folder of labelled CSV tables, one long
        CSV table, or a workbook. By default the path's ending decides, and a folder is Lowestoft.
        In a folder, variances, correlations, tags and predicted catches get a CSV file each.
    overwrite : bool
        Whether to replace files that are already there.

    Raises
    ------
    InputError
        If the format cannot hold everything in the stock, or files are in the way. Nothing is
        written then.
    """
    if not isinstance(stock, Stock):
        raise InputError("write_stock takes a Stock, and then a path.")
    path = Path(path)
    by_suffix = _BY_SUFFIX.get(path.suffix.lower())
    format = format or by_suffix or "lowestoft"
    if format not in FORMATS or by_suffix != (format if format in _BY_SUFFIX.values() else None):
        raise InputError(
            f"{path}: format {format!r} does not suit this path. 'lowestoft' and 'csv' write a "
            "folder, 'long' a file that ends in .csv, and 'xlsx' one that ends in .xlsx."
        )
    if by_suffix is None:
        write_folder(path, folder_texts(stock, format), overwrite)
        return
    _check_names(stock)
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Write elsewhere, or pass overwrite=True.")
    content = csv_text(_long(stock)) if format == "long" else workbook_bytes(_labelled(stock))
    write_files(path.parent, {path.name: content})


def folder_texts(stock: Stock, format: str) -> dict[str, str]:
    """A folder's files by name."""
    _check_names(stock)
    tables = _labelled(stock) if format == "csv" else _extras(stock)
    texts = {f"{name}.csv": csv_text(table) for name, table in tables.items()}
    return texts if format == "csv" else _lowestoft(stock) | texts


def write_folder(folder: Path, texts: dict[str, str], overwrite: bool = False) -> None:
    """Refuse a folder in which other files would be read with these, or replaced unasked."""
    if folder.is_dir():
        others = [file.name for files in by_name(folder).values() for file in files]
        others += [file.name for file in data_files(folder) if is_index_file(file)]
        taken = [] if overwrite else [name for name in texts if (folder / name).exists()]
        if in_the_way := taken or sorted(set(others) - texts.keys()):
            raise InputError(
                f"{folder} already holds {', '.join(in_the_way)}, which would be "
                f"{'replaced' if taken else 'read with this stock'}. Write to an empty folder."
            )
    write_files(folder, texts)


def _check_names(stock: Stock) -> None:
    if len(set(map(spelling, stock.fleet_names))) < len(stock.fleets):
        raise InputError(f"Two of the names {stock.fleet_names} are too alike. Rename one.")
    for name in stock.fleet_names:
        if unquoted(survey_name(plain(name))) != name or name[0] == "#" or not name.isprintable():
            raise InputError(
                f"Fleet {name!r} would be read back under another name. Rename it, without "
                "punctuation at its ends or spaces in a row."
            )


def _span(labels: range | pd.Index) -> str:
    return f"{labels[0]} {labels[-1]}"


def _lines(table: pd.DataFrame, before: str = "") -> list[str]:
    rows = table.to_numpy().tolist()
    cells = ([repr(value).removesuffix(".0").replace("nan", "NA") for value in row] for row in rows)
    return [before + "\t".join(row) for row in cells]


def _lowestoft(stock: Stock) -> dict[str, str]:
    name = " ".join(stock.name.split()) if stock.name.replace(" ", "").isalnum() else "stock"
    title = f"{SIMULATED_TITLE if stock.simulated else 'Data'} of {name}"

    def matrix(table: pd.DataFrame, quantity: str, what: str) -> list[str]:
        code = _CODES.get(quantity, _CATCH_WEIGHT_CODE)
        return [f"{title}: {what}", f"1 {code}", *map(_span, table.axes), "1", *_lines(table)]

    files, catches = {}, stock.catch_fleets
    for number, fleet in enumerate(catches, start=1):
        what = (
            "catch numbers"
            if [fleet.name] * len(catches) == ["catch"]
            else FLEET_TITLE + fleet.name
        )
        stem = "cn" if len(catches) == 1 else f"cn_{number:05}"
        files[stem] = matrix(fleet.observations, "catch_numbers", what)
    for quantity in TABLES:
        files[NAMES[quantity][0]] = matrix(
            getattr(stock, quantity), quantity, quantity.replace("_", " ")
        )
    surveys = stock.fleets[len(catches) :]
    files["survey"] = [f"{title}: surveys", str(100 + len(surveys))]
    for fleet in surveys:
        timing = f"1 1 {float(fleet.time)!r} {float(fleet.time)!r}"
        files["survey"] += [fleet.name, _span(fleet.years), timing, _span(fleet.ages)]
        files["survey"] += _lines(fleet.observations.fillna(-1), before="1\t")
    return {f"{stem}.dat": "\n".join(lines) + "\n" for stem, lines in files.items()}


def _marked(table: pd.DataFrame) -> pd.DataFrame:
    """With NA for a missing value, since an empty cell lies outside a table."""
    return table.astype(object).where(table.notna(), "NA")


def _stacked(tables: Iterable[tuple[pd.DataFrame, dict]]) -> pd.DataFrame:
    """Tables with ages across, one below the other, each with its own labels in front."""
    blocks = []
    for table, labels in tables:
        block = _marked(table).reset_index(drop=True)
        blocks.append(pd.DataFrame(labels, block.index).join(block))
    stacked = pd.concat(blocks, ignore_index=True)
    ages = [column for column in stacked if not isinstance(column, str)]
    names = [column for column in stacked if isinstance(column, str)]
    older = [age for age in ages if age != ALL_AGES]
    ages = [ALL_AGES] * (ALL_AGES in ages) + list(
        range(min(older), max(older) + 1) if older else []
    )
    return stacked.reindex(columns=names + ages).rename(columns={ALL_AGES: "all"})


def _by_fleet(fleets: Iterable[Fleet], attribute: str, timed: bool = False) -> pd.DataFrame:
    return _stacked(
        (
            getattr(f, attribute),
            {"year": f.years, "fleet": f.name} | ({"time": f.time} if timed else {}),
        )
        for f in fleets
    )


def _labelled(stock: Stock) -> dict[str, pd.DataFrame]:
    """Labelled tables, by the name of their file or sheet."""
    catches = stock.catch_fleets
    tables = {"catch_numbers": _by_fleet(catches, "observations")}
    if stock.simulated:
        tables["catch_numbers"].insert(2, "simulated", "yes")
    tables["surveys"] = _by_fleet(stock.fleets[len(catches) :], "observations", timed=True)
    for quantity in TABLES:
        tables[quantity] = _marked(getattr(stock, quantity)).reset_index()
    return tables | _extras(stock)


def _extras(stock: Stock) -> dict[str, pd.DataFrame]:
    """What the Lowestoft format has no place for."""
    tables = {}
    if sampled := [fleet for fleet in stock.fleets if fleet.variances is not None]:
        tables["variances"] = _by_fleet(sampled, "variances")
    if correlated := [fleet for fleet in stock.fleets if fleet.correlations]:
        tables["correlations"] = _stacked(
            (matrix, {"year": year, "fleet": fleet.name, "age": fleet.ages})
            for fleet in correlated
            for year, matrix in (fleet.correlations or {}).items()
        )
    if stock.tags is not None:
        tables["tags"] = stock.tags
    if stock.predicted_catch:
        rows = [(year, *pair) for year, pair in stock.predicted_catch.items()]
        tables["predicted_catch"] = pd.DataFrame(rows, columns=["year", "total", "log_sd"])
    return tables


def _long(stock: Stock) -> pd.DataFrame:
    if extras := [name for name in _extras(stock) if name != "variances"]:
        raise InputError(
            f"One long table cannot hold the stock's {' and '.join(extras)}. Write a folder or a "
            "workbook."
        )

    def rows(table: pd.DataFrame, fleet: str, quantity: str, **more: object) -> pd.DataFrame:
        grid = pd.MultiIndex.from_product(table.axes, names=["year", "age"]).to_frame(index=False)
        grid.insert(1, "fleet", fleet)
        grid["age"] = grid["age"].astype(object).replace(ALL_AGES, "all")
        return grid.assign(value=_marked(table).to_numpy().ravel(), quantity=quantity, **more)

    blocks = []
    for fleet in stock.fleets:
        more = {} if fleet.kind == "catch" else {"time": fleet.time}
        if fleet.variances is not None:
            more["variance"] = _marked(fleet.variances).to_numpy().ravel()
        quantity = "catch_numbers" if fleet.kind == "catch" else "surveys"
        blocks.append(rows(fleet.observations, fleet.name, quantity, **more))
    blocks += [rows(getattr(stock, quantity), quantity, quantity) for quantity in TABLES]
    table = pd.concat(blocks, ignore_index=True)
    return table.assign(simulated="yes") if stock.simulated else table
