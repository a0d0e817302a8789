"""Writing files so that a failure leaves the earlier ones whole."""

import secrets
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from kalmansam.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_files(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    """Write every file under a temporary name, and only then give each its own."""
    staged: dict[Path, Path] = {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            if (folder / name).is_dir():
                raise InputError(f"{folder / name} is a folder. Move it, or write elsewhere.")
            staged[folder / name] = temporary = folder / f".{name}.{secrets.token_hex(4)}.partial"
            temporary.write_bytes(content.encode() if isinstance(content, str) else content)
        _put_in_place(staged)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}). Choose another folder."
        ) from None
    finally:
        for temporary in staged.values():
            with suppress(OSError):
                temporary.unlink()


def _put_in_place(staged: Mapping[Path, Path]) -> None:
    """All or none: a file that is open in a spreadsheet must not leave a mix of two runs."""
    earlier = {target: target.read_bytes() for target in staged if target.is_file()}
    try:
        for target, temporary in staged.items():
            temporary.replace(target)
    except BaseException:
        for target, temporary in staged.items():
            if temporary.exists():
                continue
            if target in earlier:
                temporary.write_bytes(earlier[target])
                temporary.replace(target)
            else:
                target.unlink()
        raise


def csv_text(table: pd.DataFrame) -> str:
    """The columns of a table as CSV, in which a spreadsheet will take no name for a formula."""
    safe = table.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude="number"):
        safe[name] = safe[name].astype(object).map(_as_text)
    return safe.to_csv(index=False, lineterminator="\n")


def unquoted(cell: str) -> str:
    """A name as it was before `csv_text` wrote it."""
    return cell[1:] if cell[:1] == "'" and cell[1:].startswith(_FORMULA_STARTS) else cell


def _as_text(cell: object) -> object:
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if risky else cell
