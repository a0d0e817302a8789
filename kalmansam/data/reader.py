"""From a folder or an index file to a Stock."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from kalmansam.data.discovery import find_files
from kalmansam.data.lowestoft import read_matrix, read_tuning
from kalmansam.data.stock import TABLES, Fleet, Source, Stock
from kalmansam.errors import InputError, notice


def read_stock(
    path: str | Path,
    surveys: Sequence[str] | None = None,
    *,
    files: Mapping[str, str | Path] | None = None,
) -> Stock:
    """Read a stock from Lowestoft files.

    Parameters
    ----------
    path : str or Path
        A folder of tables, or an index file that lists them.
    surveys : sequence of str, optional
        Names of the surveys to keep. They stay in the order of the file.
    files : mapping, optional
        Files that cannot be told by their names, such as ``{"maturity": "ogive2.txt"}``,
        relative to the folder. The keys are "catch_numbers", "surveys" and the tables of `Stock`.

    Raises
    ------
    InputError
        Naming the file and line of the first fault.
    """
    path = Path(path)
    found = find_files(path, files or {})
    catches = []
    for number, file in enumerate(found["catch_numbers"], start=1):
        table, source = read_matrix(file)
        name = "catch" if len(found["catch_numbers"]) == 1 else f"catch {number}"
        catches.append(Fleet(name, table, kind="catch", source=source))
    tables, sources = {}, {}
    for quantity in TABLES:
        if quantity in found:
            tables[quantity], sources[quantity] = read_matrix(found[quantity][0])
    if "landed_fraction" in tables:
        tables["landed_fraction"] = _as_fraction(
            tables["landed_fraction"], sources["landed_fraction"], catches
        )
    kept = _chosen(read_tuning(found["surveys"][0]), surveys, found["surveys"][0])
    folder = (path if path.is_dir() else path.parent).resolve()
    return Stock([*catches, *kept], name=folder.name, sources=sources, **tables)


def _chosen(fleets: list[Fleet], names: Sequence[str] | None, path: Path) -> list[Fleet]:
    if names is None:
        return fleets
    names = [names] if isinstance(names, str) else list(names)
    on_file = [fleet.name for fleet in fleets]
    for name in names:
        if name not in on_file:
            raise InputError(f"{path}: there is no survey {name!r}. Choose from {on_file}.")
    return [fleet for fleet in fleets if fleet.name in names]


def _as_fraction(table: pd.DataFrame, source: Source, catches: list[Fleet]) -> pd.DataFrame:
    """Turn landed numbers into fractions. Anything else is left for Stock to judge."""
    landed = table.to_numpy()
    caught = sum(fleet.observations.reindex_like(table).fillna(0).to_numpy() for fleet in catches)
    mostly_above_one = (landed > 1).sum() > (landed > 0).sum() / 2
    if not mostly_above_one or (landed > 1.001 * caught).any():
        return table
    fraction = np.divide(landed, caught, out=np.ones_like(landed), where=np.greater(caught, 0))
    if np.nanmax(fraction[landed > 0]) < 0.5:  # more like percentages than numbers
        return table
    notice(f"{source.path} holds landed numbers, not fractions. They are divided by the catch.")
    return pd.DataFrame(np.minimum(fraction, 1), table.index, table.columns)
