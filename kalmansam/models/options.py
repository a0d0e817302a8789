"""Configurations that check their own values: the base class, and the checks."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from kalmansam.errors import InputError
from kalmansam.models.groups import whole_numbers

Check = Callable[[Any, str], Any]  # takes a value and its place; returns a tidy copy or raises


def one_of(*choices: Any) -> Check:
    def check(value: Any, where: str) -> Any:
        if not isinstance(value, str | int | None) or value not in choices:
            raise InputError(f"{where}: {value!r} is not one of {list(choices)}.")
        return choices[choices.index(value)]

    return check


def by_name(check: Check, or_all: bool = False) -> Check:
    """A dict of values or, with `or_all`, one value for every fleet."""

    def check_each(value: Any, where: str) -> Any:
        if isinstance(value, Mapping):
            return {key: check(entry, f"{where}[{key!r}]") for key, entry in value.items()}
        if not or_all:
            raise InputError(f"{where}: expected a dict, not {value!r}.")
        return check(value, where)

    return check_each


def optional(check: Check) -> Check:
    return lambda value, where: None if value is None else check(value, where)


def number(value: Any, where: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{where}: expected a finite number, not {value!r}.")
    return float(value)


def age_range(value: Any, where: str) -> tuple[int, ...]:
    ages = whole_numbers(value, where)
    if len(ages) != 2 or ages[0] > ages[1] or isinstance(value, range):
        raise InputError(f"{where}: expected the first and last age, such as (2, 6).")
    return ages


def _interval(value: Any, where: str) -> tuple[float | None, ...]:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise InputError(f"{where}: expected (lower, upper), with None for no bound.")
    lower, upper = (None if v in (None, math.inf, -math.inf) else number(v, where) for v in value)
    if lower is not None and upper is not None and lower >= upper:
        raise InputError(f"{where}: the lower bound must be below the upper. Or use `fixed`.")
    return lower, upper


def option(check: Check, default: Any = None) -> Any:
    """A field of a configuration, with the check that its value must pass."""
    if default == {}:
        return field(default_factory=dict, metadata={"check": check})
    return field(default=default, metadata={"check": check})


@dataclass(frozen=True, kw_only=True, repr=False)
class Options:
    """What the configurations of all stock assessment models have in common."""

    fbar_ages: tuple[int, int] | None = option(optional(age_range))
    fixed: Mapping[str, float] = option(by_name(number), {})
    bounds: Mapping[str, tuple[float | None, float | None]] = option(by_name(_interval), {})

    def __post_init__(self) -> None:
        for entry in fields(self):
            tidy = entry.metadata["check"](getattr(self, entry.name), entry.name)
            object.__setattr__(self, entry.name, tidy)

    def changed(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        default = type(self)()
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {name: value for name, value in values.items() if value != getattr(default, name)}

    def replace(self, **options: Any) -> Self:
        """A copy with some options set anew."""
        return replace(self, **options)

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self.changed().items())
        return f"{type(self).__name__}({options})"
