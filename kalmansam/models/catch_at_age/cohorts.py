"""A population whose only states are its numbers at age. Everything else is a parameter."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from kalmansam.data.stock import Fleet, Stock, cells, span
from kalmansam.description import Density, Description, Parameter
from kalmansam.errors import InputError, notice
from kalmansam.models import population
from kalmansam.models.assessment import Assessment, Year, biology
from kalmansam.models.builder import Builder
from kalmansam.models.catch_at_age.config import CohortOptions
from kalmansam.models.groups import Cell
from kalmansam.models.indices import log_index
from kalmansam.models.start import guess
from kalmansam.models.states import Block, Normal, along, prior, stack
from kalmansam.models.structure import fbar_ages, for_fleets

# Stands for an SD of zero. The log-likelihood errs in proportion to its square, and a multinomial
# makes much of SAM's ZERO_SD. Much below this, rounding spoils the standard errors.
EXACT_SD = math.exp(-8)


def lognormal_sd(cv: float) -> float:
    return math.sqrt(math.log1p(cv**2))


def normal_misfit(error: ca.SX, sd: float) -> ca.SX:
    """The negative log-density of a normal error."""
    return (error / sd) ** 2 / 2 + math.log(sd * math.sqrt(2 * math.pi))


@dataclass
class Observed:
    """Some columns of y, with their model."""

    series: list[Cell]
    y: np.ndarray
    mean: ca.SX
    cov: ca.SX


@dataclass
class Process:
    """Next year's log recruits, and the SDs of next year's log numbers."""

    recruits: ca.SX
    recruit_sd: ca.SX
    survival_sd: ca.SX | float = EXACT_SD
    penalties: list[Density] = field(default_factory=list)
    memory: Sequence[Block] = ()  # further states, for the SSB of earlier years


class Cohorts:
    """Collects the parts of a catch-at-age model, and puts them together."""

    def __init__(self, stock: Stock, config: CohortOptions) -> None:
        _check_usable(stock)
        self.stock, self.config = stock, config
        self.fbar_ages = fbar_ages(stock, config.fbar_ages)
        self.builder = Builder(len(stock.years))
        self.x = ca.SX.sym("log_n", len(stock.ages))
        self.log_n = self.x  # but see WHAM's recruits of age 0
        self.known = biology(stock, self.builder)
        self.rough = guess(stock)
        self.path = self.rough.log_n.copy()
        indices = [fleet.name for fleet in stock.fleets if fleet.kind == "index"]
        self._index_type = for_fleets("index_type", config.index_type, indices, "ssb")

    def positions(self, ages: Sequence[int]) -> list[int]:
        return [age - self.stock.ages[0] for age in ages]

    def log_data(self, fleet: Fleet, ages: Sequence[int]) -> np.ndarray:
        """A fleet's log observations at some ages, in every year of the model."""
        grid = cells(fleet.observations, self.stock.years, range(ages[0], ages[-1] + 1))
        return np.log(grid[:, np.subtract(ages, ages[0])])

    def seen(self, fleet: Fleet, ages: Sequence[int]) -> list[int]:
        """Those of the ages at which the fleet has any data."""
        found = np.isfinite(self.log_data(fleet, ages)).any(axis=0)
        return [age for age, has_data in zip(ages, found, strict=True) if has_data]

    def on_start_path(self, expression: ca.SX) -> np.ndarray:
        """A row for each year, with the parameters at their starts."""
        return along(self.path, self.x, self.builder, expression)

    def surveyed(
        self, year: Year, fleet: Fleet, ages: Sequence[int], time: float
    ) -> tuple[ca.SX, np.ndarray]:
        """The log of what a survey sees, before catchability, and a guess of it in every year."""
        if fleet.kind == "index":
            kind = self._index_type[fleet.name]
            signal = log_index(kind, year, time, self.positions(self.fbar_ages))
            if not (finite := np.isfinite(rough := self.on_start_path(signal))).all():
                raise InputError(
                    f"fleet {fleet.name!r} measures {kind!r}, which is zero in "
                    f"{self.stock.years[np.argmin(finite)]}. Check the weights and maturity."
                )
            return signal, rough
        m = cells(self.stock.natural_mortality, self.stock.years, self.stock.ages)
        z = m + np.exp(list(self.rough.log_f.values())).sum(axis=0)
        at, rough = self.positions(ages), population.log_alive(self.rough.log_n, z, time)
        return population.log_alive(year.log_n, year.z, time)[at], rough[:, at]

    def year(self, log_f: Mapping[str, tuple[Sequence[int], ca.SX]]) -> Year:
        """From each catch fleet's fished ages and its log F there."""
        if not any(age in self.fbar_ages for ages, _ in log_f.values() for age in ages):
            raise InputError(f"fbar_ages: no fleet fishes ages {span(self.fbar_ages)}.")
        placed = {name: (self.positions(ages), f) for name, (ages, f) in log_f.items()}
        return Year(self.log_n, placed, self.known)

    def free_first_year(self, first: int = 0) -> ca.SX:
        """A parameter for each age's log numbers in the first year, from position `first` on."""
        year, starts = self.stock.years[0], self.rough.log_n[0, first:]
        names = (f"log_n[{year}, age {age}]" for age in self.stock.ages[first:])
        return self.parameters(Parameter(n, float(s)) for n, s in zip(names, starts, strict=True))

    def parameters(self, parameters: Iterable[Parameter]) -> ca.SX:
        return ca.vertcat(ca.SX(0, 1), *map(self.builder.parameter, parameters))

    def assessment(
        self, year: Year, first_year: ca.SX, process: Process, fleets: Sequence[Observed]
    ) -> Assessment:
        """With Gaussian observations, whatever `fleets` may be approximating."""
        builder, ages = self.builder, self.stock.ages
        survivors = population.survive(self.log_n, year.z, self.config.plus_group)
        sd = ca.vertcat(process.recruit_sd, *[process.survival_sd] * (len(ages) - 1))
        following = Normal(ca.vertcat(process.recruits, survivors), sd**2)
        names = [f"log_n[age {age}]" for age in ages]
        if self.log_n is not self.x:
            names[0] = "recruit_deviation"
        numbers = Block(names, self.x, Normal(first_year, EXACT_SD**2), following, self.path)
        blocks = [numbers, *process.memory]
        transition, process_cov = stack([block.following for block in blocks])
        description = Description(
            x=ca.vertcat(*(block.x for block in blocks)),
            theta=builder.theta,
            u=builder.u,
            transition=transition,
            observation=ca.vertcat(*(fleet.mean for fleet in fleets)),
            process_cov=process_cov,
            observation_cov=ca.diagcat(*(fleet.cov for fleet in fleets)),
            parameters=builder.parameters(self.config),
            y=np.hstack([fleet.y for fleet in fleets]),
            inputs=builder.inputs,
            inputs_ahead=builder.inputs_ahead,
            start_path=np.hstack([block.path for block in blocks]),
            prior=prior(blocks),
            outputs=year.outputs(self.positions(self.fbar_ages)),
            densities=process.penalties,
        )
        return Assessment(
            description,
            [cell for fleet in fleets for cell in fleet.series],
            [name for block in blocks for name in block.names],
            self.fbar_ages,
            builder.input_columns,
            builder.without_data,
        )


def _check_usable(stock: Stock) -> None:
    if len(stock.ages) < 2 or len(stock.years) < 3:
        raise InputError(f"{stock.name}: the model needs at least two ages and three years.")
    if stock.tags is not None:
        raise InputError(
            f"{stock.name}: this model cannot use tags. Fit SAM, or leave them out with "
            "dataclasses.replace(stock, tags=None) (on the command line, --file tags=)."
        )
    last = stock.years[-1]
    caught = any(
        fleet.observations.loc[last:].notna().any(axis=None) for fleet in stock.catch_fleets
    )
    if last in stock.predicted_catch and not caught:
        raise InputError(
            f"{stock.name}: this model cannot use a predicted catch. Fit XSAM, or leave it out "
            "with dataclasses.replace(stock, predicted_catch={})."
        )
    for fleet in stock.fleets:
        if fleet.variances is not None or fleet.correlations is not None:
            notice(f"Fleet {fleet.name!r} has sampling errors, which this model does not use.")
