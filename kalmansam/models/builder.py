"""Collects a model's parameters and yearly inputs while its equations are written."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import casadi as ca
import numpy as np

from kalmansam.description import Parameter
from kalmansam.errors import InputError, check_names
from kalmansam.models import correlation
from kalmansam.models.groups import Cell, Group
from kalmansam.models.options import Options

LOG_SD_FLOOR = -8.0  # stands for a variance of zero
ATANH_CEILING = 7.0  # stands for a correlation of one
LOG_DISTANCE_RANGE = -12.0, 3.0  # neighbouring ages correlated 0.999996, and 0.000001


def log_sd(name: str, sd: float, option: str = "") -> Parameter:
    """`option` is the one that couples it, if any does."""
    coupling = f"couple it with a neighbour in `{option}`, or " if option else ""
    advice = f"the variance is zero; {coupling}fix it"
    return Parameter(name, math.log(sd), LOG_SD_FLOOR, at_lower=advice)


def atanh_rho(name: str, rho: float, least: float = -1.0, advice: str = "") -> Parameter:
    """A correlation. Compound symmetry cannot go below `least`."""
    return Parameter(
        name,
        math.atanh(rho),
        math.atanh(least * math.tanh(ATANH_CEILING)),
        ATANH_CEILING,
        at_lower="the correlation is as negative as it can be; fix it",
        at_upper=f"the correlation is one{advice}; fix it",
    )


def log_distance(name: str) -> Parameter:
    remedy = "; couple it with a neighbour in `distances`, or fix it"
    return Parameter(
        name,
        0.5,
        *LOG_DISTANCE_RANGE,
        at_lower="the distance is zero, so these ages have the same error" + remedy,
        at_upper="the distance is infinite, so these ages are independent" + remedy,
    )


class Builder:
    """Hands out symbols, and remembers what each stands for."""

    def __init__(self, years: int) -> None:
        self.without_data: list[str] = []
        self.input_columns: dict[str, slice] = {}
        self.inputs_ahead = np.zeros(0)
        self._parameters: list[Parameter] = []
        self._theta: list[ca.SX] = []
        self._inputs = [np.zeros((years, 0))]
        self._u = [ca.SX(0, 1)]

    def parameter(self, parameter: Parameter) -> ca.SX:
        self._parameters.append(parameter)
        self._theta.append(ca.SX.sym("theta"))
        return self._theta[-1]

    def coupled(
        self,
        block: str,
        groups: Sequence[Group],
        informed: Collection[Cell],
        make: Callable[[str, list[Cell]], Parameter],
        step: int = 0,
    ) -> dict[Cell, ca.SX]:
        """One parameter for each group, by cell. A group with no informed cell gets none."""
        symbols: dict[Cell, ca.SX] = {}
        for group in groups:
            name = f"{block}[{group.label(step)}]"
            if members := [cell for cell in group.cells if cell in informed]:
                symbols.update(dict.fromkeys(group.cells, self.parameter(make(name, members))))
            else:
                self.without_data.append(name)
        return symbols

    def correlation(self, name: str, kind: str, size: int, rho: float, advice: str = "") -> ca.SX:
        """A matrix that is "independent", or "ar1" or "compound_symmetry" with one parameter."""
        if kind == "independent" or size == 1:
            return ca.SX.eye(size)
        least = -1.0 if kind == "ar1" else -1 / (size - 1)
        symbol = ca.tanh(self.parameter(atanh_rho(name, rho, least, advice)))
        if kind == "ar1":
            return correlation.markov([symbol] * (size - 1))
        return correlation.compound_symmetry(symbol, size)

    def input(self, name: str, values: np.ndarray, ahead: float | None = None) -> ca.SX:
        """Known values with a row per year, as a vector of symbols.

        In years after the data they take the value `ahead`, or else repeat the last row.
        """
        first = sum(block.shape[1] for block in self._inputs)
        self._inputs.append(values.reshape(len(values), -1))
        last = self._inputs[-1][-1]
        self.inputs_ahead = np.append(
            self.inputs_ahead, last if ahead is None else np.full(len(last), ahead)
        )
        self._u.append(ca.SX.sym("u", self._inputs[-1].shape[1]))
        self.input_columns[name] = slice(first, first + self._inputs[-1].shape[1])
        return self._u[-1]

    @property
    def theta(self) -> ca.SX:
        return ca.vertcat(ca.SX(0, 1), *self._theta)

    @property
    def start(self) -> np.ndarray:
        return np.array([parameter.start for parameter in self._parameters])

    @property
    def u(self) -> ca.SX:
        return ca.vertcat(*self._u)

    @property
    def inputs(self) -> np.ndarray:
        return np.hstack(self._inputs)

    def parameters(self, config: Options) -> list[Parameter]:
        """The parameters, with the user's fixed values as starts and the user's bounds."""
        names = [parameter.name for parameter in self._parameters]
        for option in ("fixed", "bounds"):
            check_names(getattr(config, option), [*names, *self.without_data], option)
        return [_constrained(parameter, config) for parameter in self._parameters]


def _constrained(parameter: Parameter, config: Options) -> Parameter:
    name = parameter.name
    lower, upper = config.bounds.get(name, (None, None))
    if lower is not None:
        parameter = replace(parameter, lower=lower, at_lower="it is at the lower bound you gave")
    if upper is not None:
        parameter = replace(parameter, upper=upper, at_upper="it is at the upper bound you gave")
    if parameter.lower >= parameter.upper:
        raise InputError(
            f"bounds[{name!r}]: with the model's own bound this leaves {parameter.lower:g} to "
            f"{parameter.upper:g}. Give both bounds."
        )
    if name in config.fixed and name in config.bounds:
        raise InputError(f"{name!r} is both in `fixed` and in `bounds`. Choose one.")
    start = min(max(parameter.start, parameter.lower), parameter.upper)
    return replace(parameter, start=config.fixed.get(name, start))
