"""How strongly a fleet selects each age: a logistic curve, or a parameter for each age."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import casadi as ca
import numpy as np

from kalmansam.description import Parameter
from kalmansam.errors import InputError
from kalmansam.models.catch_at_age.cohorts import Cohorts

KNIFE_EDGE = 0.1  # the least width of a logistic curve, in years of age


@dataclass(frozen=True)
class Selectivity:
    """Log selectivity at the ages where it is above zero, and its starting values."""

    ages: list[int]
    log_value: ca.SX
    start: np.ndarray


def _log_logistic(ages: Sequence[int], oldest: int, a50: Any, width: Any) -> Any:
    """A logistic curve in age, scaled to one at the oldest age. It takes symbols or numbers."""
    return ca.log1p(ca.exp((a50 - oldest) / width)) - ca.log1p(ca.exp((a50 - ca.DM(ages)) / width))


def logistic(cohorts: Cohorts, name: str, ages: Sequence[int], rough: np.ndarray) -> Selectivity:
    """`rough` is a guess of log selectivity at `ages`, up to a constant, and NaN without data."""
    every, known = cohorts.stock.ages, np.isfinite(rough)
    if known.sum() < 3:
        raise InputError(
            f"selectivity[{name!r}]: a logistic curve needs data at three ages. Use 'by_age'."
        )
    grid = list(product(np.arange(every[0] - 0.75, every[-1], 0.25).tolist(), [0.25, 0.5, 1.5]))
    curves = np.array([_log_logistic(ages, every[-1], *point).nonzeros() for point in grid])
    best = np.argmin((curves - rough)[:, known].var(axis=1))
    remedy = "; 'by_age' may fit better"
    a50 = Parameter(
        f"a50[{name}]",
        grid[best][0],
        every[0] - 1,
        every[-1],
        at_lower="the youngest age is already well selected" + remedy,
        at_upper="selectivity is still rising at the oldest age" + remedy,
    )
    width = Parameter(  # not on a log scale, where the way to a step would be a curved ridge
        f"width[{name}]",
        grid[best][1],
        KNIFE_EDGE,
        len(every),
        at_lower="selectivity is a step" + remedy,
        at_upper="selectivity hardly rises with age" + remedy,
        scale=0.3,
    )
    values = _log_logistic(ages, every[-1], *map(cohorts.builder.parameter, (a50, width)))
    return Selectivity(list(ages), values, curves[best])


def by_age(
    cohorts: Cohorts,
    name: str,
    ages: Sequence[int],
    rough: np.ndarray,
    full: Sequence[int] | None,
) -> Selectivity:
    """Zero at ages without data, one at the ages in `full`, and at most one at the rest.

    With no `full` there is no upper limit, and the oldest age has one. If that is the stock's
    oldest age it shares its value with the age before, as in SAM, or else the plus group could
    hide any number of fish.
    """
    level = {age: value for age, value in zip(ages, rough, strict=True) if np.isfinite(value)}
    seen, ceiling = list(level), math.inf if full is None else 0.0
    if full is None:
        full = seen[-2:] if seen[-1] == cohorts.stock.ages[-1] and len(seen) > 2 else seen[-1:]
    elif not set(full) <= set(ages) or not set(full) & set(seen):
        raise InputError(
            f"selectivity[{name!r}]: the fully selected ages must be among those with data, {seen}."
        )
    top = np.mean([level[age] for age in full if age in level])
    selected = sorted({*seen, *full})
    start = np.array([0 if a in full else min(level[a] - top, ceiling - 0.1) for a in selected])
    values = ca.SX.zeros(len(selected))
    for i, age in enumerate(selected):
        if age not in full:
            values[i] = cohorts.builder.parameter(
                Parameter(
                    f"log_selectivity[{name}, age {age}]",
                    float(start[i]),
                    upper=ceiling,
                    at_upper="this age is fully selected too; add it to `selectivity`",
                )
            )
    return Selectivity(selected, values, start)
