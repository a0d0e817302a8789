"""XSAM's fishing mortality: log F[a] = selectivity[a] + effort + noise, for one catch fleet."""

import math
from collections.abc import Sequence

import casadi as ca
import numpy as np

from kalmansam.data.stock import Fleet
from kalmansam.description import Parameter
from kalmansam.errors import InputError
from kalmansam.models.builder import LOG_SD_FLOOR, Builder
from kalmansam.models.start import spread
from kalmansam.models.states import NO_NOISE, Block, Normal
from kalmansam.models.xsam.config import XSAMConfig

ATANH_SLOPE_LIMIT = 4.0  # an AR(1) slope of 0.9993
START_SLOPE = 0.8
START_NOISE = 0.1


class FleetFishing:
    """The levels of one fleet's log F. A level that is removed has no states."""

    def __init__(
        self,
        fleet: str,
        ages: Sequence[int],
        free: int,
        rough_log_f: np.ndarray,
        config: XSAMConfig,
        builder: Builder,
    ) -> None:
        """The first `free` of the fished `ages` lie below the flat part of the selectivity."""
        self._fleet, self._config, self._builder = fleet, config, builder
        self.blocks: list[Block] = []
        columns = [min(i, free) for i in range(len(ages))]
        pooled = np.column_stack([rough_log_f[:, :free], rough_log_f[:, free:].mean(axis=1)])
        rough_effort = pooled.mean(axis=1, keepdims=True)
        labels = [f"{fleet}, age {age}" for age in ages]

        u = self._level("selectivity", labels[:free], (pooled - rough_effort)[:, :free])
        selectivity = ca.vertcat(u, -ca.sum1(u))  # it sums to zero up to the first flat age
        self.log_f = selectivity[columns, 0] + self._level("effort", [fleet], rough_effort)
        if config.effort_noise:
            self.log_f += self._noise("effort_noise", [fleet], len(rough_log_f))
        if config.f_noise:
            self.log_f += self._noise("f_noise", labels, len(rough_log_f))

    def _parameters(self, name: str, labels: Sequence[str], starts: np.ndarray) -> ca.SX:
        pairs = zip(labels, starts.tolist(), strict=True)
        return ca.vertcat(
            *(self._builder.parameter(Parameter(f"{name}[{k}]", v)) for k, v in pairs)
        )

    def _variance(self, name: str, sd: float, removal: str) -> ca.SX:
        advice = f"the variance is zero; set {name}={removal}"
        log_sd = Parameter(
            f"log_sd_{name}[{self._fleet}]", math.log(sd), LOG_SD_FLOOR, at_lower=advice
        )
        return ca.exp(2 * self._builder.parameter(log_sd))

    def _slope(self, name: str) -> ca.SX:
        slope = Parameter(
            f"atanh_rho_{name}[{self._fleet}]",
            math.atanh(START_SLOPE),
            -ATANH_SLOPE_LIMIT,
            ATANH_SLOPE_LIMIT,
            at_lower=f"the slope is -1; fix it, or set {name}='constant'",
            at_upper=f"the slope is one; set {name}='random_walk'",
        )
        return ca.tanh(self._builder.parameter(slope))

    def _level(self, name: str, labels: Sequence[str], rough: np.ndarray) -> ca.SX:
        """Selectivity or effort: constants, a random walk, or an AR(1) process."""
        kind, flat = getattr(self._config, name), self._config.first_year == "flat"
        if not labels:
            return ca.SX(0, 1)
        if kind == "constant":
            return self._parameters(f"{name}_mean", labels, rough.mean(axis=0))
        x, first = ca.SX.sym(name, len(labels)), None
        variance = self._variance(name, spread(np.diff(rough, axis=0), 0.1, 0.3), "'constant'")
        if kind == "random_walk":
            expected = x
            if not flat:
                first = Normal(self._parameters(f"first_{name}", labels, rough[0]), NO_NOISE)
        elif flat:
            # Nothing then holds the slope below one, where an intercept exists but a mean does not.
            starts = (1 - START_SLOPE) * rough.mean(axis=0)
            expected = self._parameters(f"{name}_intercept", labels, starts) + self._slope(name) * x
        else:
            mean = self._parameters(f"{name}_mean", labels, rough.mean(axis=0))
            slope = self._slope(name)
            expected, first = mean + slope * (x - mean), Normal(mean, variance / (1 - slope**2))
        names = [f"{name}[{label}]" for label in labels]
        self.blocks.append(Block(names, x, first, Normal(expected, variance), rough))
        return x

    def _noise(self, name: str, labels: Sequence[str], years: int) -> ca.SX:
        """Deviations that last one year. They are states, since they act on survival too."""
        names, x = [f"{name}[{label}]" for label in labels], ca.SX.sym(name, len(labels))
        noise = Normal(ca.SX.zeros(len(labels)), self._variance(name, START_NOISE, "False"))
        self.blocks.append(Block(names, x, noise, noise, np.zeros((years, len(labels)))))
        return x


def free_selectivities(fleet: Fleet, ages: Sequence[int], flat_from: int | None) -> int:
    """How many of the fished ages lie below the first flat one."""
    if flat_from is not None and flat_from not in ages:
        raise InputError(
            f"flat_from: fleet {fleet.name!r} does not fish age {flat_from}. Choose from "
            f"{list(ages)}."
        )
    free = max(len(ages) - 2, 0) if flat_from is None else list(ages).index(flat_from)
    caught = fleet.observations.notna().any()
    groups = [[age] for age in ages[:free]] + [list(ages[free:])]
    if empty := [age for group in groups if not caught[group].any() for age in group]:
        raise InputError(
            f"Fleet {fleet.name!r} has no catch at ages {empty}, so its selectivity there is "
            "unknown. List them in `unfished_ages`, or set `flat_from` to a younger age."
        )
    return free
