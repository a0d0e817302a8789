"""How SAM's fishing mortality moves from year to year."""

import math

import casadi as ca
import numpy as np

from kalmansam.description import Parameter
from kalmansam.models import correlation
from kalmansam.models.builder import ATANH_CEILING, Builder, atanh_rho, log_sd
from kalmansam.models.groups import Group
from kalmansam.models.start import Guess
from kalmansam.models.states import Block, Normal
from kalmansam.models.structure import Structure

KNOWN_CORRELATIONS = {"parallel": 0.99, "constant_selectivity": math.tanh(ATANH_CEILING)}


class Fishing:
    """The log F states of all catch fleets."""

    def __init__(self, structure: Structure, rough: Guess) -> None:
        self._structure, states, youngest = structure, structure.f_states, structure.stock.ages[0]
        self.x = ca.SX.sym("log_f", len(states))
        by_state = [[rough.log_f[str(f)][:, a - youngest] for f, a in s.cells] for s in states]
        self.path = np.column_stack([np.mean(by_age, axis=0) for by_age in by_state])
        state_of = {cell: i for i, state in enumerate(states) for cell in state.cells}
        self.by_fleet = {
            name: (
                [age - youngest for age in ages],
                self.x[[state_of[name, age] for age in ages], 0],
            )
            for name, ages in structure.fished.items()
        }
        self._own = {
            name: sorted({state_of[name, age] for age in ages})
            for name, ages in structure.fished.items()
        }

    @property
    def log_jacobian(self) -> float:
        """R SAM's flat prior on a separable F is flat in its mean and deviations, not in log F."""
        kinds = self._structure.f_correlation
        return -sum(math.log(len(own)) for n, own in self._own.items() if kinds[n] == "separable")

    def blocks(self, builder: Builder) -> dict[str, Block]:
        """By fleet."""
        structure = self._structure
        firsts = [min(state.cells) for state in structure.f_states]  # a state has this age's SD
        log_sds = builder.coupled(
            "log_sd_f", structure.f_sd, firsts, lambda name, _: log_sd(name, 0.2, "f_sd")
        )
        found = {}
        for fleet, kind in structure.f_correlation.items():
            own = self._own[fleet]
            states, x, path = [structure.f_states[i] for i in own], self.x[own], self.path[:, own]
            if kind == "separable":
                following = _separable(fleet, states, x, path, builder)
            else:
                sd = ca.exp(ca.vertcat(*(log_sds[firsts[i]] for i in own)))
                cov = correlation.covariance(sd, _between(fleet, kind, len(own), builder))
                following = Normal(x - sd**2 / 2 if structure.config.unbiased_f else x, cov)
            names = [f"log_f[{state.label()}]" for state in states]
            found[fleet] = Block(names, x, None, following, path)
        return found


def _between(fleet: str, kind: str, size: int, builder: Builder) -> ca.SX:
    if kind in KNOWN_CORRELATIONS:
        return correlation.compound_symmetry(ca.SX(KNOWN_CORRELATIONS[kind]), size)
    advice = ", so selectivity is constant"
    return builder.correlation(f"atanh_rho_f[{fleet}]", kind, size, 0.75, advice)


def _separable(
    fleet: str, states: list[Group], log_f: ca.SX, path: np.ndarray, builder: Builder
) -> Normal:
    """Effort, the mean of log F, and selectivity, the deviations from it, are each AR(1)."""

    def ar1(part: str, labels: list[str], x: ca.SX, rough: np.ndarray) -> Normal:
        sd = log_sd(f"log_sd_{part}[{fleet}]", 0.2)
        rho = ca.tanh(builder.parameter(atanh_rho(f"atanh_rho_{part}[{fleet}]", 0.7)))
        intercepts = [
            builder.parameter(Parameter(f"{part}_intercept[{label}]", (1 - 0.7) * mean))
            for label, mean in zip(labels, rough.mean(axis=0).tolist(), strict=True)
        ]
        return Normal(rho * x + ca.vertcat(*intercepts), ca.exp(2 * builder.parameter(sd)))

    size, level = len(states), path.mean(axis=1, keepdims=True)
    now = ca.sum1(log_f) / size
    effort = ar1("effort", [fleet], now, level)
    if size == 1:
        return effort
    labels = [state.label() for state in states[:-1]]
    selectivity = ar1("selectivity", labels, log_f[:-1] - now, (path - level)[:, :-1])
    to_all = np.vstack([np.eye(size - 1), -np.ones(size - 1)])  # the deviations sum to zero
    return Normal(
        effort.mean + ca.SX(to_all) @ selectivity.mean,
        effort.variance + selectivity.variance * ca.SX(to_all @ to_all.T),
    )
