"""Which file holds which quantity, in a folder or by an index file."""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from kalmansam.data.lowestoft import is_tuning_file
from kalmansam.data.text import Line, read_lines
from kalmansam.errors import InputError

FILE_NAMES = {
    "catch_numbers": ("cn", "canum"),
    "catch_weight": ("cw", "weca"),
    "stock_weight": ("sw", "west"),
    "natural_mortality": ("nm", "natmor"),
    "maturity": ("mo", "matprop"),
    "surveys": ("survey", "surveys", "fleet", "tun", "tuning", "index"),
    "f_before_spawning": ("pf", "fprop"),
    "m_before_spawning": ("pm", "mprop"),
    "landed_fraction": ("lf",),
    "landing_weight": ("lw", "weland"),
    "discard_weight": ("dw", "wedis"),
}
_REQUIRED = tuple(FILE_NAMES)[:6]
_QUANTITY_OF = {alias: quantity for quantity, names in FILE_NAMES.items() for alias in names}
_INDEX_ORDER = (None, *_REQUIRED[:5], "f_before_spawning", "m_before_spawning")
_SUFFIXES = ("", ".dat", ".txt", ".csv", ".tsv", ".prn", ".tun", ".low", ".idx", ".ind")
_FLEET_NUMBER = re.compile(r"cn_\d{5}$", re.IGNORECASE)

Found = dict[str, list[Path]]


def find_files(path: Path, named: Mapping[str, str | Path]) -> Found:
    """The files of each quantity: one, except for the catch numbers of several fleets."""
    if not path.exists():
        raise InputError(f"{path}: there is no such folder or file. Check the path.")
    folder = path if path.is_dir() else path.parent
    for quantity in named.keys() - FILE_NAMES.keys():
        raise InputError(f"files: {quantity!r} is not one of {list(FILE_NAMES)}.")
    found = _by_name(folder)
    if not path.is_dir():
        found = {"surveys": found["surveys"], **_by_index(path, named)}
    elif any(not found[quantity] for quantity in _REQUIRED if quantity not in named):
        indexes = [file for file in _data_files(folder) if _is_index_file(file)]
        found.update(_by_index(indexes[0], named) if len(indexes) == 1 else {})
    found.update({quantity: [folder / file] for quantity, file in named.items()})
    for quantity, names in FILE_NAMES.items():
        files = found.get(quantity, [])
        how = f"files={{{quantity!r}: NAME}} (on the command line, --file {quantity}=NAME)"
        if not files and quantity in _REQUIRED:
            raise InputError(
                f"{path}: found no file of {quantity.replace('_', ' ')}. Add {names[0]}.dat or "
                f"{_long_name(names)}.txt, or name the file with {how}."
            )
        if len(files) > 1 and not all(_FLEET_NUMBER.search(file.stem) for file in files):
            raise InputError(
                f"{path}: {' and '.join(file.name for file in files)} could each be the "
                f"{quantity.replace('_', ' ')}. Choose one with {how}."
            )
    return {quantity: files for quantity, files in found.items() if files}


def _long_name(names: tuple[str, ...]) -> str:
    return "fleet" if "fleet" in names else names[-1]


def _data_files(folder: Path) -> list[Path]:
    try:
        files = sorted(file for file in folder.iterdir() if file.is_file())
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}).") from None
    return [f for f in files if f.suffix.lower() in _SUFFIXES and not f.name.startswith(".")]


def _quantity_in(name: str) -> str | None:
    """The quantity that the last telling word of a file's name stands for."""
    words = [word for word in re.split(r"[^a-z]+", name.lower()) if word in _QUANTITY_OF]
    # "fleet", "index" and "west" are also ordinary words, as in cn_fleet1.dat.
    telling = [word for word in words if word not in ("fleet", "index", "west")] or words
    return _QUANTITY_OF[telling[-1]] if telling else None


def _by_name(folder: Path) -> Found:
    files = _data_files(folder)
    found: Found = defaultdict(list)
    for file in files:
        quantity = _quantity_in(file.name)
        if quantity and not (quantity == "surveys" and _is_index_file(file)):
            found[quantity].append(file)
    # Old names run the stock and the quantity together: CODIVCN.DAT, CODIVSW.DAT.
    stems = {file.stem.lower(): file for file in files if _quantity_in(file.name) is None}
    prefixes = {s.removesuffix(end) for s in stems for end in ("cn", "canum") if s.endswith(end)}
    for prefix in sorted(prefixes) if not found["catch_numbers"] else ():
        for alias, quantity in _QUANTITY_OF.items():
            if prefix + alias in stems and not _is_index_file(stems[prefix + alias]):
                found[quantity].append(stems[prefix + alias])
    return found


def _index_entries(path: Path) -> list[Line]:
    """The lines after the title and the 1, if the file is an index; otherwise none."""
    lines = read_lines(path)
    ones = [i for i, line in enumerate(lines[:4]) if re.fullmatch(r"1[\s,;]*", line.content)]
    entries = lines[ones[0] + 1 :] if ones else []
    names = [line for line in entries if re.search(r"[A-Za-z*]{2}", line.content)]
    return entries if len(names) >= max(5, len(entries) / 2) else []


def _is_index_file(path: Path) -> bool:
    try:
        return bool(_index_entries(path))
    except InputError:
        return False


def _by_index(path: Path, named: Mapping[str, str | Path]) -> Found:
    """Entries go by their names, and by their customary positions where names do not tell."""
    entries = _index_entries(path)
    if not entries:
        raise InputError(
            f"{path}, lines 1-3: not an index file (a title, a line with 1, then file names). "
            "Give the folder that holds the tables, or its index file."
        )
    written = [line.content.strip(',;" \t').replace("\\", "/") for line in entries]
    by_name = [_quantity_in(Path(name).name) for name in written]
    customary = all(q in (None, usual) for q, usual in zip(by_name, _INDEX_ORDER, strict=False))
    found: Found = defaultdict(list)
    for position, (line, name, quantity) in enumerate(zip(entries, written, by_name, strict=True)):
        file = _locate(name, path.parent)
        if not name.strip("*") or quantity in named:
            continue
        if quantity is None and position > 5 and file and is_tuning_file(file):
            quantity = "surveys"
        elif quantity is None and 0 < position < len(_INDEX_ORDER):
            if not customary:
                raise line.error(
                    f"neither its name nor its place says what {name!r} holds. List total "
                    "landings, canum, weca, west, natmor, matprop, fprop and mprop in that order."
                )
            quantity = _INDEX_ORDER[position]
        if quantity is None or quantity in named:
            continue
        if file is None:
            raise line.error(f"there is no file {Path(name).name!r} in {path.parent}. Add it.")
        found[quantity].append(file)
    return found


def _locate(name: str, folder: Path) -> Path | None:
    """A listed file, whose path may be that of another computer, in another case."""
    try:
        if not Path(name).is_absolute() and (folder / name).is_file():
            return folder / name
        wanted = Path(name).name.lower()
        beside = (f for f in sorted(folder.iterdir()) if f.name.lower() == wanted and f.is_file())
        return next(
            beside, Path(name) if Path(name).is_absolute() and Path(name).is_file() else None
        )
    except OSError:
        return None
