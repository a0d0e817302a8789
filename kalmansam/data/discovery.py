"""Which file holds which quantity, in a folder or by an index file."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path

from kalmansam.data.header import has_header
from kalmansam.data.labels import NAMES, is_vague, quantity_in, survey_in
from kalmansam.data.lowestoft import is_tuning_file
from kalmansam.data.parts import OBSERVED, REQUIRED
from kalmansam.data.sheet import read_sheet
from kalmansam.data.stock import TABLES
from kalmansam.data.text import Line, read_lines
from kalmansam.data.workbook import OTHER_SPREADSHEETS, WORKBOOK_SUFFIXES
from kalmansam.errors import InputError, notice

_INDEX_ORDER = (None, *REQUIRED[:5], "f_before_spawning", "m_before_spawning")
_SUFFIXES: tuple[str, ...] = ("", ".dat", ".txt", ".csv", ".tsv", ".tab", ".asc", ".prn")
_SUFFIXES += (".tun", ".low", ".idx", ".ind")
_SPREADSHEETS = (*WORKBOOK_SUFFIXES, *OTHER_SPREADSHEETS)
_LONGEST_INDEX = 300  # lines, which leaves room for a file for every fleet
_FLEET_NUMBER = re.compile(r"(?<=cn_)\d{5}$", re.IGNORECASE)

Found = dict[str, list[Path]]


def find_files(path: Path, named: Collection[str] = ()) -> Found:
    """The files of each quantity that is not `named`, in a folder or by its index file."""
    candidates = by_name(path if path.is_dir() else path.parent)
    found = {quantity: _preferred(quantity, files) for quantity, files in candidates.items()}
    if not path.is_dir():
        found = {q: files for q, files in found.items() if q not in TABLES} | _by_index(path, named)
    elif len(indexes := [file for file in data_files(path) if is_index_file(file)]) == 1:
        found = _with_index(found, indexes[0], named)
    found = {quantity: files for quantity, files in found.items() if quantity not in named}
    for quantity, files in found.items():
        if len(files) > 1 and not _belong_together(quantity, files):
            raise ambiguous(path, quantity, [file.name for file in files])
    for quantity in (q for q in REQUIRED if q not in found and q not in named):
        names = NAMES[quantity]
        raise InputError(
            f"{path}: found no file of {quantity.replace('_', ' ')}. Add {names[0]}.dat, "
            f"{names[1]}.txt or {quantity}.csv, or name the file with {_how(quantity)}. For a "
            "stock in one workbook, long table or ASAP3 file, give the path of that file."
        )
    _note_passed_over(path, {q: files for q, files in candidates.items() if q not in named}, found)
    return found


def _note_passed_over(path: Path, candidates: Found, found: Found) -> None:
    used = [file for files in found.values() for file in files]
    for quantity, files in candidates.items():
        if others := ", ".join(file.name for file in files if file not in used):
            read = ", ".join(file.name for file in found.get(quantity, []))
            what = f"{read} is read in place of" if read else "the index does not list"
            notice(
                f"{path}: {what} {others}. To choose the {quantity.replace('_', ' ')}, use "
                f"{_how(quantity)}."
            )


def _how(quantity: str) -> str:
    return f"files={{{quantity!r}: NAME}} (on the command line, --file {quantity}=NAME)"


def ambiguous(path: Path, quantity: str, names: Iterable[str]) -> InputError:
    return InputError(
        f"{path}: {' and '.join(names)} could each be the {quantity.replace('_', ' ')}. "
        f"Choose one with {_how(quantity)}."
        + (" For several fleets, name each file." if quantity in OBSERVED else "")
    )


def numbered_fleets(names: Collection[str]) -> bool:
    """Whether names differ only as cn_00001 and cn_00002 do."""
    stems = {_FLEET_NUMBER.sub("", name).lower() for name in names}
    return (
        len(stems) == 1 and len(set(names)) == len(names) and all(map(_FLEET_NUMBER.search, names))
    )


def _belong_together(quantity: str, files: list[Path]) -> bool:
    if quantity == "surveys":
        return all(
            survey_in(f.stem) and (_is_workbook(f) or has_header(read_sheet(f, head=True)))
            for f in files
        )
    return numbered_fleets([file.stem for file in files])


def _is_workbook(file: Path) -> bool:
    return file.suffix.lower() in _SPREADSHEETS


def data_files(folder: Path) -> list[Path]:
    """The files of a folder that could hold a table."""
    try:
        files = [file for file in folder.iterdir() if file.is_file()]
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}).") from None
    files.sort(key=lambda file: (file.name.casefold(), file.name))
    suffixes = (*_SUFFIXES, *_SPREADSHEETS)
    return [f for f in files if f.suffix.lower() in suffixes and not f.name.startswith((".", "~$"))]


def _quantity_in(file: Path) -> str | None:
    return "surveys" if file.suffix.lower() == ".tun" else quantity_in(file.stem)


def by_name(folder: Path) -> Found:
    """The files whose names say what they hold."""
    files = data_files(folder)
    found: Found = defaultdict(list)
    for file in files:
        quantity = _quantity_in(file)
        if quantity and not (quantity == "surveys" and is_index_file(file)):
            found[quantity].append(file)
    # Old names run the stock and the quantity together: CODIVCN.DAT, CODIVSW.DAT.
    stems = {file.stem.lower(): file for file in files if _quantity_in(file) is None}
    prefixes = {s.removesuffix(end) for s in stems for end in ("cn", "canum") if s.endswith(end)}
    clear = any(not _gives_way("catch_numbers", file) for file in found.get("catch_numbers", []))
    for prefix in () if clear else sorted(prefixes):
        for quantity, names in NAMES.items():
            for stem in (prefix + name for name in names if not is_vague(name)):
                if stem in stems and not is_index_file(stems[stem]):
                    found[quantity].append(stems[stem])
    return dict(found)


def _gives_way(quantity: str, file: Path) -> bool:
    """A vague name may mean something else, and a workbook may be the source of a text file."""
    return _is_workbook(file) or is_vague(file.stem) and quantity != "surveys"


def _preferred(quantity: str, files: list[Path]) -> list[Path]:
    """The clearest candidates, with any others that are named as further fleets."""
    clear = [file for file in files if not _gives_way(quantity, file)] or files
    stems = [file.stem.casefold() for file in clear]

    def further(file: Path) -> bool:
        if quantity == "surveys":
            return file.stem.casefold() not in stems and all(map(survey_in, [*stems, file.stem]))
        return numbered_fleets([*stems, file.stem.casefold()])

    return [file for file in files if file in clear or further(file)]


def _with_index(found: Found, index: Path, named: Collection[str]) -> Found:
    """A folder's index says which files are meant, unless it is out of date and not needed."""
    try:
        listed = _by_index(index, named)
    except InputError as error:
        if any(quantity not in found and quantity not in named for quantity in REQUIRED):
            raise
        notice(f"{error} The index is ignored, and the files are found by their names.")
        return found
    return found | listed


def _index_entries(path: Path) -> list[Line]:
    """The lines after the title and the 1, if the file is an index; otherwise none."""
    lines = read_lines(path, _LONGEST_INDEX)
    ones = [i for i, line in enumerate(lines[:6]) if re.fullmatch(r'"?1["\s,;]*', line.content)]
    entries = lines[ones[0] + 1 :] if ones else []
    names = [
        line for line in entries if re.search(r"[A-Za-z]{3}|\*\*|^[A-Za-z]{2}\W*$", line.content)
    ]
    return entries if len(names) >= max(5, len(entries) / 2) else []


def is_index_file(path: Path) -> bool:
    try:
        return not _is_workbook(path) and bool(_index_entries(path))
    except InputError:
        return False


def _by_index(path: Path, named: Collection[str]) -> Found:
    """Entries go by their names, and by their customary positions where names do not tell."""
    entries = _index_entries(path)
    written = [line.content.strip(',;" \t').replace("\\", "/") for line in entries]
    told = [None if is_vague(Path(name).stem) else _quantity_in(Path(name)) for name in written]
    customary = all(q in (None, usual) for q, usual in zip(told, _INDEX_ORDER, strict=False))
    found: Found = defaultdict(list)
    for position, (line, name, quantity) in enumerate(zip(entries, written, told, strict=True)):
        if not name.strip("*") or quantity in named:
            continue
        file = _locate(name, path.parent)
        if quantity is None and position > 5 and file and _holds_surveys(file):
            quantity = "surveys"
        elif quantity is None and not customary:
            quantity = _quantity_in(Path(name))
            if quantity is None and 0 < position < len(_INDEX_ORDER):
                raise line.error(
                    f"neither its name nor its place says what {name!r} holds. List total "
                    "landings, canum, weca, west, natmor, matprop, fprop and mprop in that order."
                )
        elif quantity is None and position < len(_INDEX_ORDER):
            quantity = _INDEX_ORDER[position]
        if quantity is None or quantity in named:
            continue
        if file is None:
            raise line.error(f"there is no file {Path(name).name!r} in {path.parent}. Add it.")
        found[quantity] += [] if file in found[quantity] else [file]
    return dict(found)


def _holds_surveys(file: Path) -> bool:
    return file.suffix.lower() == ".tun" or not _is_workbook(file) and is_tuning_file(file)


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
