"""The options that WHAM and ASAP have in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kalmansam.errors import InputError
from kalmansam.models.config import CATCH_TOTALS, INDEX_TYPES
from kalmansam.models.groups import Ages, whole_numbers
from kalmansam.models.options import Options, age_range, by_name, number, one_of, option

_INDEX_TYPES = [kind for kind in INDEX_TYPES if kind not in CATCH_TOTALS]


def positive(value: Any, where: str) -> float:
    if number(value, where) <= 0:
        raise InputError(f"{where}: expected a number above zero, not {value!r}.")
    return float(value)


def _selectivity(value: Any, where: str) -> str | tuple[int, ...]:
    if not isinstance(value, str):
        return whole_numbers(value, where)
    if value not in ("logistic", "by_age"):
        raise InputError(
            f"{where}: expected 'logistic', 'by_age' or the fully selected ages, not {value!r}."
        )
    return value


def _time(value: Any, where: str) -> float:
    if abs(number(value, where)) > 1:
        raise InputError(f"{where}: expected a fraction of the year, not {value!r}.")
    return float(value)


@dataclass(frozen=True, kw_only=True, repr=False)
class CohortOptions(Options):
    plus_group: bool = option(one_of(True, False), True)
    index_type: Mapping[str, str] = option(by_name(one_of(*_INDEX_TYPES)), {})


@dataclass(frozen=True, kw_only=True, repr=False)
class TotalsOptions(CohortOptions):
    """For a model that fits each fleet's total and its age composition."""

    selectivity: str | Ages | Mapping[str, str | Ages] = option(by_name(_selectivity, True), {})
    total_cv: float | Mapping[str, float] = option(by_name(positive, True), {})
    sample_size: float | Mapping[str, float] = option(by_name(positive, True), {})
    missing_ages: str | Mapping[str, str] = option(by_name(one_of("zero", "skip"), True), {})
    fleet_ages: Mapping[str, tuple[int, int]] = option(by_name(age_range), {})
    survey_time: Mapping[str, float] = option(by_name(_time), {})
