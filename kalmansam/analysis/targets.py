"""The targets of a projection, and the fishing mortality that meets them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from kalmansam.data.stock import span
from kalmansam.errors import InputError
from kalmansam.models.config import number

KINDS = ("fscale", "fbar", "catch", "landings", "ssb")
NO_FISHING = -100.0  # the log of the factor on F that stands for zero
MAX_FBAR = 10.0
PRECISION = 1e-7
SWEEPS = 100


class Unreachable(InputError):
    """No fishing mortality meets a target."""


@dataclass(frozen=True)
class Target:
    kind: str
    value: float


def read_targets(given: Mapping[str, Any], years: range) -> dict[int, Target]:
    """By year. `years` are those ahead; a dict may also name the one before them."""
    targets: dict[int, Target] = {}
    for kind, values in given.items():
        if kind not in KINDS:
            raise InputError(f"There is no target {kind!r}. Choose from {list(KINDS)}.")
        for year, value in _by_year(kind, values, years).items():
            if value is None:
                continue
            if year not in range(years.start - 1, years.stop):
                covered = span(range(years.start - 1, years.stop))
                raise InputError(f"{kind}: {year!r} is not a year of the projection, {covered}.")
            if number(value, f"{kind} in {year}") < 0:
                raise InputError(f"{kind} in {year}: a target cannot be negative.")
            if year in targets:
                raise InputError(
                    f"{year} has two targets, {targets[year].kind} and {kind}. Give each as a dict "
                    "by year, or as a list with None in the other's years."
                )
            targets[int(year)] = Target(kind, float(value))
    return targets


def _by_year(kind: str, values: Any, years: range) -> Mapping[int, Any]:
    if isinstance(values, Mapping | pd.Series):
        return dict(values)
    if isinstance(values, str) or not isinstance(values, Iterable):
        return dict.fromkeys(years, values)
    values = list(values)
    if len(values) != len(years):
        raise InputError(
            f"{kind}: expected one value, or one for each of the years {span(years)}, or a dict "
            f"by year. There are {len(values)}."
        )
    return dict(zip(years, values, strict=True))


class Steering:
    """Finds each year's factor on F. Years are counted from the last year of data, which is 0."""

    def __init__(self, stepper: Any, inputs: np.ndarray, column: int) -> None:
        """`stepper` is a Propagation or a Simulation.

        `inputs` reach one year beyond the projection, and their `column` holds the log factor.
        """
        self._stepper, self._inputs, self._column = stepper, inputs, column
        self._status_quo = self._stepper.median(self._stepper.first, inputs[0], "fbar")

    def run(self, targets: Mapping[int, Target], first_year: int) -> list[tuple[Any, np.ndarray]]:
        """Each year's state and inputs. A year without a target keeps the factor of the last.

        Where some F acts before spawning, next year's SSB depends on next year's target too, so
        the years are swept until they agree.
        """
        by_offset = {year - first_year: target for year, target in targets.items()}
        following: dict[int, float] = {}
        for _ in range(SWEEPS):
            states, factors = self._sweep(by_offset, following)
            before, following = following, {t - 1: factors[t] for t in by_offset}
            missed = {
                t: reached
                for t, target in by_offset.items()
                for reached in [self._reached(states[t], t, target, factors[t], following.get(t))]
                if not np.isclose(reached, target.value, PRECISION, 1e-20)
            }
            if not missed:
                return [(x, self._u(t, factors[t])) for t, x in enumerate(states)]
            if np.allclose([before.get(t, -1) for t in following], [*following.values()], 1e-9, 0):
                t = min(missed)
                raise Unreachable(_refusal(first_year + t, by_offset[t], missed[t], factors[t]))
        raise Unreachable("ssb: the targets of successive years work against each other. Drop one.")

    def _sweep(
        self, targets: Mapping[int, Target], following: Mapping[int, float]
    ) -> tuple[list[Any], list[float]]:
        states, factors = [self._stepper.first], [1.0]
        for t in range(len(self._inputs) - 1):
            if t:
                states.append(self._stepper.step(states[-1], self._u(t - 1, factors[-1]), t))
                factors.append(factors[-1])
            if t in targets:
                factors[t] = self._solve(states[t], t, targets[t], following.get(t))
        return states, factors

    def _u(self, t: int, factor: float) -> np.ndarray:
        u = self._inputs[t].copy()
        u[self._column] = np.log(factor) if factor > 0 else NO_FISHING
        return u

    def _reached(
        self, state: Any, t: int, target: Target, factor: float, following: float | None
    ) -> float:
        """The median of what the target is set on. `following` is next year's factor, if known."""
        stepper, u = self._stepper, self._u(t, factor)
        if target.kind == "ssb":
            next_u = self._u(t + 1, factor if following is None else following)
            return stepper.median(stepper.step(state, u, t + 1), next_u, "ssb")
        if target.kind == "fscale":
            return stepper.median(state, u, "fbar") / self._status_quo
        return stepper.median(state, u, target.kind)

    def _solve(self, state: Any, t: int, target: Target, following: float | None) -> float:
        """The factor that comes closest to the target."""

        def excess(factor: float) -> float:
            gap = self._reached(state, t, target, factor, following) - target.value
            return -gap if target.kind == "ssb" else gap

        most = MAX_FBAR / self._stepper.median(state, self._u(t, 1.0), "fbar")
        if excess(0.0) >= 0:
            return 0.0
        return most if excess(most) <= 0 else brentq(excess, 0.0, most, xtol=1e-30, rtol=1e-10)


def _refusal(year: int, target: Target, reached: float, factor: float) -> str:
    what = f"the SSB of {year + 1}" if target.kind == "ssb" else f"the {target.kind}"
    effort = f"an Fbar of {MAX_FBAR:g}" if factor else "no fishing"
    way = "lower" if reached < target.value else "higher"
    return (
        f"{target.kind} in {year}: a target of {target.value:,.6g} cannot be reached. With "
        f"{effort}, {what} is {reached:,.6g}. Choose a {way} target."
    )
