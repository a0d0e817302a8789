"""The entries of a model.cfg that have a row or a value for each fleet."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from kalmansam.data.stock import Stock
from kalmansam.errors import notice
from kalmansam.models.groups import Groups, from_keys
from kalmansam.models.samfile import Entry

Keys = dict[Any, dict[int, int]]  # by owner and age


def without_tags(entry: Entry, stock: Stock, values: list, off: Collection[Any]) -> list:
    """R SAM counts tags as a last fleet, whose values must be among those that mean nothing."""
    if len(values) != len(stock.fleets) + 1:
        return values
    last = values[-1] if isinstance(values[-1], list) else [values[-1]]
    if stock.tags is None:
        raise entry.error(
            f"it is for {len(values)} fleets, but the stock has {stock.fleet_names}. If a "
            "survey was left out, remove its row and renumber the keys. If the last is tags, read "
            "them with `read_tags` (on the command line, --file tags=NAME)."
        )
    if any(value not in off for value in last):
        raise entry.error("the last fleet is the tags, to which this does not apply.")
    return values[:-1]


def by_fleet(
    entry: Entry, stock: Stock, values: list, off: Collection[Any], repeat: bool = False
) -> dict[str, Any]:
    """One value for each fleet. With `repeat`, the lone value of an old file serves for all."""
    names, values = stock.fleet_names, without_tags(entry, stock, values, off)
    values = entry.counted(values, len(names), f"one for each of {names}", repeat)
    return dict(zip(names, values, strict=True))


def key_matrix(
    entry: Entry, stock: Stock, owners: Sequence[Any] | None = None, width: int | None = None
) -> Keys:
    """Its rows are for `owners`, or else the fleets. Its numbering may have no gap."""
    ages, rows = stock.ages[:width], entry.rows()
    if owners is None:
        owners, rows = stock.fleet_names, without_tags(entry, stock, rows, [-1])
    rows = entry.counted(rows, len(owners), f"a row for each of {list(owners)}")
    used = {key for row in rows for key in row[: len(ages)] if key >= 0}
    skipped = min(set(range(len(used) + 1)) - used)
    for i, row in enumerate(rows):
        spare = len(row) > len(ages) and len({len(other) for other in rows}) == 1
        if len(row) != len(ages) and not (spare and set(row) <= {-1, *row[: len(ages)]}):
            raise entry.error(f"it has {len(row)} keys, but needs {len(ages)}, by age.", i)
        for age, key in zip(ages, row, strict=False):
            if key > skipped or key < -1:
                raise entry.error(
                    f"{_cell(owners[i], age)} has key {key}, but key {skipped} is not used. "
                    "Number the keys 0, 1, 2, ... without a gap, and write -1 for none.",
                    i,
                )
    if len(rows[0]) > len(ages):
        notice(f"{entry.header.where}: ${entry.name} has columns past the last age: dropped.")
    return {o: dict(zip(ages, row, strict=False)) for o, row in zip(owners, rows, strict=True)}


def key_groups(
    entry: Entry,
    keys: Keys,
    cells: Mapping[Any, Sequence[int]],
    *,
    complete: bool = True,
    idle: Collection[Any] = (),
) -> dict[Any, Groups]:
    """The groups of `cells`, which if `complete` must all have a key.

    Every key must be used, except in the rows of `idle` owners.
    """
    chosen: Keys = {}
    for owner, ages in cells.items():
        # An aggregated index keeps its keys in the first column.
        own = {age: keys[owner][max(age, min(keys[owner]))] for age in ages}
        for age in (age for age, key in own.items() if key < 0 and complete):
            row = list(keys).index(owner)
            raise entry.error(f"{_cell(owner, age)} has no key. Give it one.", row)
        if own := {age: key for age, key in own.items() if key >= 0}:
            chosen[owner] = own
    kept = {-1} | {key for row in chosen.values() for key in row.values()}
    for row, (owner, by_age) in enumerate(keys.items()):
        for age in (age for age, key in by_age.items() if key not in kept and owner not in idle):
            raise entry.error(
                f"{_cell(owner, age)} has key {by_age[age]}, which nothing in this model "
                "would use. Write -1 there and renumber, or check the fleets and their ages.",
                row,
            )
    return from_keys(chosen)


def _cell(owner: Any, age: int) -> str:
    who = f"year {owner}" if isinstance(owner, int) else f"fleet {owner!r}" if owner else ""
    return ", ".join(filter(None, [who, f"age {age}" if age >= 0 else ""]))
