"""Couplings: which ages, of which fleets, share a parameter or a state."""

import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kalmansam.errors import InputError

Ages = int | Iterable[int]
Groups = str | Sequence[Ages] | Mapping[str, Ages]
Owner = str | int  # a fleet's name, or a year
Cell = tuple[Owner, int]


@dataclass(frozen=True)
class Group:
    """The (owner, age) cells that share one value."""

    cells: tuple[Cell, ...]

    def label(self, step: int = 0) -> str:
        """Such as "catch, ages 2-8; survey, age 1". With step 1 a cell spans two ages."""
        by_owner: dict[Owner, list[int]] = {}
        for owner, age in self.cells:
            by_owner.setdefault(owner, []).append(age)
        parts = ([str(owner), _ages_text(ages, step)] for owner, ages in by_owner.items())
        return "; ".join(", ".join(filter(None, part)) for part in parts)


def _ages_text(ages: list[int], step: int) -> str:
    if min(ages) < 0:
        return ""
    return ("age " if len(ages) + step == 1 else "ages ") + runs(ages, step)


def runs(values: Sequence[int], step: int = 0) -> str:
    """Such as "1-3+7". With step 1 each value reaches to the next."""
    firsts = sorted(value for value in values if value - 1 not in values)
    lasts = sorted(value + step for value in values if value + 1 not in values)
    return "+".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))


def whole_numbers(ages: Any, where: str) -> tuple[int, ...]:
    """One age or several, as a tuple."""
    values = tuple(ages) if isinstance(ages, Iterable) else (ages,)
    if not values or any(
        isinstance(v, bool) or not isinstance(v, numbers.Integral) for v in values
    ):
        raise InputError(f"{where}: expected a whole number or several, not {ages!r}.")
    return tuple(int(value) for value in values)


def tidy_groups(groups: Any, where: str) -> Groups:
    """Check the form of one owner's groups, and copy them into plain tuples."""
    if isinstance(groups, Mapping):
        return {str(name): whole_numbers(ages, where) for name, ages in groups.items()}
    if isinstance(groups, str) and groups in ("shared", "separate"):
        return groups
    if isinstance(groups, str) or not isinstance(groups, Iterable):
        raise InputError(
            f"{where}: expected 'shared', 'separate', a list of groups of ages such as "
            f"[1, 2, (3, 4)], or a dict of named groups, not {groups!r}."
        )
    return tuple(whole_numbers(ages, where) for ages in groups)


def last_two_shared(ages: Sequence[int]) -> Groups:
    return [*ages[:-2], tuple(ages[-2:])] if ages else []


def resolve(
    option: str,
    chosen: Mapping[Any, Groups],
    ages: Mapping[Any, Sequence[int]],
    complete: bool = True,
) -> list[Group]:
    """The groups of an option. `ages` are those that each owner has to place."""
    found: dict[object, list[Cell]] = {}
    for owner, own_ages in ages.items():
        where = f"{option}[{owner!r}]" if owner else option
        placed: set[int] = set()
        for key, members in _keyed(owner, chosen[owner], own_ages):
            for age in whole_numbers(members, where):
                if age not in own_ages or age in placed:
                    fault = "is listed twice" if age in placed else "does not apply"
                    raise InputError(
                        f"{where}: age {age} {fault}. List each of {list(own_ages)} once."
                    )
                placed.add(age)
                found.setdefault(key, []).append((owner, age))
        if complete and len(placed) < len(own_ages):
            raise InputError(
                f"{where}: age {min(set(own_ages) - placed)} is in no group. List each of "
                f"{list(own_ages)} once; range(2, 5) stands for ages 2, 3 and 4."
            )
    return [Group(tuple(members)) for members in found.values()]


def _keyed(owner: Owner, groups: Groups, ages: Sequence[int]) -> list[tuple[object, Ages]]:
    """Named groups are keyed by name, so owners can share them. Others belong to one owner."""
    if isinstance(groups, Mapping):
        return list(groups.items())
    if isinstance(groups, str):
        groups = [ages] if groups == "shared" and ages else list(ages)
    return [((owner, i), members) for i, members in enumerate(groups)]


def from_keys(keys: Mapping[Any, Mapping[int, int]]) -> dict[Any, Groups]:
    """Groups from a number for each cell, named where a number spans several owners."""
    owners_of: dict[int, set[Owner]] = {}
    for owner, row in keys.items():
        for key in row.values():
            owners_of.setdefault(key, set()).add(owner)
    chosen: dict[Any, Groups] = {}
    for owner, row in keys.items():
        members = {k: tuple(a for a in row if row[a] == k) for k in sorted(set(row.values()))}
        if any(len(owners_of[key]) > 1 for key in members):
            chosen[owner] = {f"key {key}": ages for key, ages in members.items()}
        else:
            chosen[owner] = tuple(members.values())
    return chosen


def for_fleets(option: str, given: Any, names: Sequence[Any], default: Any) -> dict[Any, Any]:
    """An option's value for each of the fleets (or years) that it can apply to."""
    if not isinstance(given, Mapping):
        return dict.fromkeys(names, given)
    for name in given:
        if name not in names:
            raise InputError(f"{option}: it cannot apply to {name!r}, only to {list(names)}.")
    return {n: given.get(n, default(n) if callable(default) else default) for n in names}


def fleet_groups(
    option: str,
    given: Mapping[Any, Groups],
    ages: Mapping[str, Sequence[int]],
    default: Callable[[str], Groups] | str,
) -> list[Group]:
    return resolve(option, for_fleets(option, given, list(ages), default), ages)


def some_groups(
    option: str, given: Mapping[Any, Groups], ages: Mapping[str, Sequence[int]]
) -> list[Group]:
    """For an option that fleets and ages may go without."""
    return resolve(option, for_fleets(option, given, list(ages), ()), ages, complete=False)
