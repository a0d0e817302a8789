"""Finding the header of a labelled table, and what each of its columns holds."""

import re
from dataclasses import dataclass, field

from kalmansam.data.labels import EVERY, FIRST_YEAR, age_of, quantity_of, role_of, year_of
from kalmansam.data.notation import MISSING
from kalmansam.data.sheet import TITLE_ROWS, Row, Sheet
from kalmansam.errors import InputError, notice

LAYOUTS = (
    "a header with 'year' and then the ages, or with the columns 'year', 'fleet', 'age' and 'value'"
)


@dataclass(frozen=True)
class Column:
    """A column of numbers, and what its name says of them."""

    at: int
    name: str
    year: int | None = None
    age: tuple[int, bool] | None = None
    quantity: str | None = None


@dataclass
class Header:
    """Columns of labels by their role, columns of numbers, and the rows below."""

    row: Row
    body: list[Row]
    roles: dict[str, int] = field(default_factory=dict)
    columns: list[Column] = field(default_factory=list)


def _column(at: int, name: str) -> Column | None:
    if (year := year_of(name)) is not None and year >= FIRST_YEAR:
        return Column(at, name, year=year)
    if age := age_of(name):
        return Column(at, name, age=age)
    if name.lower() in ("all", "-1"):
        return Column(at, name, age=(EVERY, False))
    if role_of(name) == "value":
        return Column(at, name)
    quantity = None if role_of(name) else quantity_of(name)
    return Column(at, name, quantity=quantity) if quantity else None


def named_header(sheet: Sheet) -> int | None:
    """Of the rows that name a year or age column and suit the next, that with most known names."""
    best, most = None, 0
    rows = sheet.rows[: TITLE_ROWS + 2]
    for at, row in enumerate(rows[:TITLE_ROWS]):
        roles = [role_of(cell) for cell in row.cells]
        if "year" not in roles and "age" not in roles:
            continue
        known = sum(bool(role_of(cell) or _column(0, cell)) for cell in row.cells if cell)
        others = sum(
            bool(c) and r not in ("year", "age") for c, r in zip(row.cells, roles, strict=True)
        )
        suits = any(0 <= len(below.cells) - len(row.cells) <= 1 for below in rows[at + 1 : at + 3])
        if others and known > most and (suits and known >= others or known >= max(3, others)):
            best, most = at, known
    return best


def _unnamed_header(sheet: Sheet) -> int | None:
    """The first row of numbers, if they are labels with no name, or any name, in the corner."""
    for at, row in enumerate(sheet.rows[:-1][:TITLE_ROWS]):
        corner, *labels = row.cells
        short = len(sheet.rows[at + 1].cells) == len(row.cells) + 1
        if labels or short:
            across = [age_of(cell) for cell in (row.cells if short else labels) if cell]
            ages = sorted(age[0] for age in across if age)
            consecutive = ages and ages[-1] - ages[0] + 1 == len(ages) == len(across)
            if consecutive and (short or year_of(corner) is None):
                return at
        if year_of(corner) is not None:
            break
    return None


def has_header(sheet: Sheet) -> bool:
    return named_header(sheet) is not None or _unnamed_header(sheet) is not None


def has_year_column(sheet: Sheet) -> bool:
    """Whether a header names a column that does hold years."""
    if (at := named_header(sheet)) is None:
        return False
    roles = list(map(role_of, sheet.rows[at].cells))
    below = [dict(zip(roles, row.cells, strict=False)) for row in sheet.rows[at + 1 : at + 4]]
    return all((year_of(row.get("year", "")) or 0) >= FIRST_YEAR for row in below)


def read_header(sheet: Sheet) -> Header:
    """Refuse a table that could only be read by position."""
    at = named_header(sheet)
    unnamed = at is None
    at = _unnamed_header(sheet) if at is None else at
    if at is None:
        raise InputError(f"{sheet.place}: found no labels for its years and ages. Give {LAYOUTS}.")
    names, body = sheet.table_at(at, row_names=unnamed)
    header, unknown = Header(sheet.rows[at], body), {}
    for i, name in enumerate(names):
        if column := _column(i, name):
            header.columns.append(column)
        elif role := role_of(name):
            if header.roles.setdefault(role, i) != i:
                raise sheet.error(header.row, f"two columns give the {role}. Remove one.")
        elif any(row.cells[i] for row in body):
            unknown[i] = name
    _settle_axes(header, unknown)
    _check_unknown(sheet, header, unknown)
    return header


def _settle_axes(header: Header, unknown: dict[int, str]) -> None:
    """A corner may name either axis, or neither: the labels across say what runs down."""
    for across, down in (("age", "year"), ("year", "age")):
        if any(getattr(c, across) is not None for c in header.columns) and down not in header.roles:
            if across in header.roles:
                header.roles[down] = header.roles.pop(across)
            elif 0 in unknown:
                header.roles[down] = 0
                del unknown[0]
    if not header.columns and len(unknown) == 1:
        header.columns.append(Column(*unknown.popitem()))


def _check_unknown(sheet: Sheet, header: Header, unknown: dict[int, str]) -> None:
    for at, name in list(unknown.items()):
        counts = [row.cells[at] for row in header.body]
        if at == 0 and name in ("", "X", "Unnamed: 0") and all(map(str.isdigit, counts)):
            del unknown[at]  # the row numbers of R or pandas
        elif name.lower() in MISSING or re.search(r"\d|\+|plus|^inf", name, re.IGNORECASE):
            raise sheet.error(
                header.row,
                f"column {at + 1}, {name[:40]!r}, is not labelled with an age, such as '3', "
                "'Age 3' or '8+'. Label it, or remove it.",
            )
    if not header.columns:
        raise sheet.error(header.row, f"no column is named as holding the values. Give {LAYOUTS}.")
    if unknown:
        notice(f"{sheet.where(header.row)}: the columns {list(unknown.values())} are not used.")
