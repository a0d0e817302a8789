"""Stock-recruit curves, from log SSB to log recruits, and SAM's processes for recruitment."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import casadi as ca
import numpy as np

from kalmansam.description import Parameter
from kalmansam.errors import InputError, notice
from kalmansam.models import population
from kalmansam.models.assessment import Year
from kalmansam.models.builder import Builder, atanh_rho
from kalmansam.models.states import NO_NOISE, Block, Normal
from kalmansam.models.structure import Structure

CORNER = 0.02  # in log SSB
DENSITY_RANGE = 12.0  # log(b · typical SSB) this far from zero stands for no limit
BREAK_RANGE = 2.0  # likewise, a log break this far beyond the first guesses of log SSB


def ricker(log_ssb: ca.SX, log_a: ca.SX, log_b: ca.SX) -> ca.SX:
    """R = a S exp(−b S)."""
    return log_a + log_ssb - ca.exp(log_b + log_ssb)


def beverton_holt(log_ssb: ca.SX, log_a: ca.SX, log_b: ca.SX) -> ca.SX:
    """R = a S / (1 + b S)."""
    return log_a + log_ssb - ca.log1p(ca.exp(log_b + log_ssb))


def hockey_stick(log_ssb: ca.SX, log_level: ca.SX, log_break: ca.SX) -> ca.SX:
    """R = level · min(S / break, 1), with the corner rounded where S is within CORNER of the break.

    The likeliest break often lies at some year's SSB, and Newton steps cannot settle on a corner.
    """
    t = (log_ssb - log_break) / CORNER
    size = ca.if_else(t**2 < 1, (5 + 15 * t**2 - 5 * t**4 + t**6) / 16, ca.fabs(t))  # a smooth |t|
    return log_level + CORNER * (t - size) / 2


CURVES: dict[str, Callable[..., ca.SX]] = {
    "ricker": ricker,
    "beverton_holt": beverton_holt,
    "hockey_stick": hockey_stick,
}


@dataclass(frozen=True, eq=False)
class Recruits:
    """How the youngest age is renewed. The first state is its log N, less `from_spawners`."""

    following: ca.SX  # the first state's median next year
    from_spawners: ca.SX | None = None  # only if recruits are spawned in their own year
    memory: Sequence[Block] = ()  # the SSB of earlier years


def recruits(
    structure: Structure, builder: Builder, year: Year, rough: Callable[[ca.SX], np.ndarray]
) -> Recruits:
    """The configured recruitment. `rough` evaluates an expression on the first guess of the states.

    At age 0 a curve depends on the same year's SSB, which no transition can know. The state is
    then the recruits' deviation from the curve, which gives the same likelihood.
    """
    kind, log_r = structure.config.recruitment, year.log_n[0]
    if kind == "random_walk":
        return Recruits(log_r)
    rough_r = rough(log_r)[:, 0]
    if kind == "constant":
        return Recruits(_by_period(structure, builder, rough_r))
    if kind == "ar1":
        mean = builder.parameter(Parameter("mean_log_recruits", rough_r.mean()))
        rho = ca.tanh(builder.parameter(atanh_rho("atanh_rho_recruits", 0.5)))
        return Recruits(mean + rho * (log_r - mean))
    lag = structure.stock.ages[0]
    log_ssb = year.log_ssb if lag else _log_ssb_of_parents(structure, year)
    rough_ssb = rough(log_ssb)[:, 0]
    if not np.isfinite(rough_ssb).all():
        empty = structure.stock.years[int(np.argmin(np.isfinite(rough_ssb)))]
        raise InputError(f"recruitment: SSB is zero in {empty}. Check its maturity and weights.")
    parents = rough_ssb[np.maximum(np.arange(len(rough_r)) - lag, 0)]
    curve = _curve(kind, builder, parents, rough_r)
    if lag == 0:
        switch = builder.input("recruit_curve", np.ones(len(rough_r)))
        return Recruits(ca.SX(0), from_spawners=switch * curve(log_ssb))
    if lag == 1:
        return Recruits(curve(log_ssb))
    earliest, memory = _remember(log_ssb, lag - 1, builder, rough_ssb)
    return Recruits(curve(earliest), memory=[memory])


def _log_ssb_of_parents(structure: Structure, year: Year) -> ca.SX:
    if (structure.stock.maturity[0] * structure.stock.stock_weight[0] > 0).any():
        notice(
            "recruitment: some fish of age 0 are mature. They cannot be their own parents, so the "
            "stock-recruit curve takes the SSB of ages 1 and older. R SAM would count them."
        )
    return population.log_total(year.log_spawners[1:], year.spawning_weight[1:])


def _by_period(structure: Structure, builder: Builder, rough: np.ndarray) -> ca.SX:
    """A mean for each period. Years after the data keep that of the last year."""
    breaks, years = structure.config.recruitment_breaks, structure.stock.years
    period = np.searchsorted(breaks, years[1:])
    means = []
    for i, (before, last) in enumerate(pairwise([None, *breaks, None])):
        limits = [f"from {before + 1}"] if before is not None else []
        limits += [f"to {last}"] if last is not None else []
        name = "mean_log_recruits" + f"[{' '.join(limits)}]" * bool(limits)
        if i in period:
            means.append(builder.parameter(Parameter(name, rough[1:][period == i].mean())))
        else:
            builder.without_data.append(name)
    if len(means) == 1:
        return means[0]
    is_period = np.equal.outer([*period, period[-1]], np.unique(period))
    return ca.dot(ca.vertcat(*means), builder.input("recruitment_period", 1.0 * is_period))


def _curve(
    kind: str, builder: Builder, log_ssb: np.ndarray, log_r: np.ndarray
) -> Callable[[ca.SX], ca.SX]:
    """A curve that starts through the rough points, and bends in the midst of them."""
    middle = float(np.median(log_ssb))
    shape = CURVES[kind]
    if kind == "hockey_stick":
        level = "log_recruit_level"
        bend = Parameter(
            "log_ssb_break",
            middle,
            math.floor(log_ssb.min()) - BREAK_RANGE,
            math.ceil(log_ssb.max()) + BREAK_RANGE,
            at_lower="it is below every SSB; choose `recruitment='constant'`",
            at_upper="it is above every SSB: recruitment is proportional to SSB",
            scale=0.5,
            other_starts=np.quantile(log_ssb, [0.1, 0.3, 0.7, 0.9]).tolist(),
        )
    else:
        level = "log_recruit_a"
        bend = Parameter(
            "log_recruit_b",
            -middle - (1.0 if kind == "ricker" else 0.0),
            -round(middle) - DENSITY_RANGE,
            -round(middle) + DENSITY_RANGE,
            at_lower="there is no density dependence: recruitment is proportional to SSB",
            at_upper="recruitment does not depend on SSB; choose `recruitment='constant'`",
        )
    start = np.mean(log_r - shape(ca.DM(log_ssb), ca.DM(0), ca.DM(bend.start)).full()[:, 0])
    symbols = builder.parameter(Parameter(level, float(start))), builder.parameter(bend)
    return lambda spawners: shape(spawners, *symbols)


def _remember(
    log_ssb: ca.SX, count: int, builder: Builder, rough: np.ndarray
) -> tuple[ca.SX, Block]:
    """Log SSB `count` years ago, and the states that carry it. The first year's stands for earlier.

    In the first year nothing reads these states, so their prior integrates to one.
    """
    earlier, rows = ca.SX.sym("earlier_log_ssb", count), np.arange(len(rough))
    is_first = builder.input("first_year", 1.0 * (rows == 0), ahead=0)
    known = ca.vertcat(log_ssb, is_first * log_ssb + (1 - is_first) * earlier)
    path = rough[np.maximum(rows[:, None] - np.arange(1, count + 1), 0)]
    names = [f"log_ssb[lag {lag}]" for lag in range(1, count + 1)]
    first, following = Normal(ca.SX(path[0]), 1.0), Normal(known[:-1], NO_NOISE)
    return known[-1], Block(names, earlier, first, following, path)
