"""The choices that define a SAM model, by fleet name and age."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from kalmansam.errors import InputError
from kalmansam.models.groups import Ages, Groups, tidy_groups, whole_numbers

CORRELATIONS = ("independent", "compound_symmetry", "ar1", "irar", "unstructured")
F_CORRELATIONS = ("independent", "compound_symmetry", "ar1")
INDEX_TYPES = ("ssb",)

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


_GROUPS = by_name(tidy_groups)


@dataclass(frozen=True, kw_only=True, repr=False)
class Config(Options):
    """The configuration of a SAM model. Whatever is left out takes R SAM's default.

    Several options couple ages into *groups* that share a parameter. Groups are written
    "shared" (one for all ages), "separate" (one for each), as a list such as
    ``[1, 2, (3, 4, 5)]``, or as a dict such as ``{"young": (1, 2), "old": range(3, 6)}``.
    Groups of the same name are shared between fleets. Every age must be in one group.

    Parameters
    ----------
    fbar_ages : (int, int), optional
        The first and last age of Fbar.
    plus_group : dict of fleet to bool
        Whether the fleet's last age includes all older fish. By default it does if it is the
        stock's last age. The first catch fleet decides for the population.
    f_states : dict of catch fleet to groups
        Ages with the same F. By default the last two share one.
    unfished_ages : dict of catch fleet to ages
        Ages with F = 0. Their catches are not used.
    f_sd : dict of catch fleet to groups
        The SDs of the increments of log F. By default one for each fleet.
    f_correlation : {"ar1", "compound_symmetry", "independent"}, or a dict by catch fleet
        Between the increments of log F at different ages.
    n_sd : groups, optional
        The process SDs of log N. By default one for recruitment and one for survival.
    catchability : dict of survey to groups
        By default each age has its own, but for the last two.
    observation_sd : dict of fleet to groups
        By default one for each fleet.
    correlation : str, or a dict by fleet
        Between the observation errors at different ages: "independent" (the default),
        "compound_symmetry", "ar1", "irar" (AR(1) on an irregular lattice) or "unstructured".
    distances : dict of fleet to groups
        For "irar" and "ar1": which steps of the lattice are equal. Age a stands for the step from
        a to a + 1. By default "irar" estimates each step, and "ar1" one for the fleet.
    observation_model : {0, 1, 2}, or a dict by fleet
        What is taken from a fleet's sampling errors: 0 nothing, 1 its `variances`, 2 its
        `correlations` too. By default, all that it has.
    sampling_scale : {"estimated", "fixed"}, or a dict by fleet
        Whether sampling variances are relative, with an estimated factor for each group of
        `observation_sd` (the default), or the whole variance (R SAM's ``fixVarToWeight``).
    catch_scaling : dict of year to groups
        Years in which the true catch is an estimated multiple of the reported one. Ages that
        are left out are not scaled.
    index_type : dict of aggregated index to str
        What the index measures: "ssb" (the default).
    fixed : dict of parameter name to float
        Parameters held at a value. `SAM.param_names` lists the names.
    bounds : dict of parameter name to (lower, upper)
        None keeps the model's own bound on that side.
    """

    plus_group: Mapping[str, bool] = option(by_name(one_of(True, False)), {})
    f_states: Mapping[str, Groups] = option(_GROUPS, {})
    unfished_ages: Mapping[str, Ages] = option(by_name(whole_numbers), {})
    f_sd: Mapping[str, Groups] = option(_GROUPS, {})
    f_correlation: str | Mapping[str, str] = option(by_name(one_of(*F_CORRELATIONS), True), "ar1")
    n_sd: Groups | None = option(optional(tidy_groups))
    catchability: Mapping[str, Groups] = option(_GROUPS, {})
    observation_sd: Mapping[str, Groups] = option(_GROUPS, {})
    correlation: str | Mapping[str, str] = option(
        by_name(one_of(*CORRELATIONS), True), "independent"
    )
    distances: Mapping[str, Groups] = option(_GROUPS, {})
    observation_model: int | Mapping[str, int] | None = option(
        optional(by_name(one_of(0, 1, 2), True))
    )
    sampling_scale: str | Mapping[str, str] = option(
        by_name(one_of("estimated", "fixed"), True), "estimated"
    )
    catch_scaling: Mapping[int, Groups] = option(_GROUPS, {})
    index_type: Mapping[str, str] = option(by_name(one_of(*INDEX_TYPES)), {})
