"""A population whose only states are its numbers at age. Everything else is a parameter."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from kalmansam.data.stock import Fleet, Stock, cells, span
from kalmansam.description import Density, Description, Parameter, Prior
from kalmansam.errors import InputError, notice
from kalmansam.models import population
from kalmansam.models.assessment import Assessment, Year, biology
from kalmansam.models.builder import Builder
from kalmansam.models.catch_at_age.config import CohortOptions
from kalmansam.models.groups import Cell
from kalmansam.models.start import guess
from kalmansam.models.structure import fbar_ages

# Stands for an SD of zero. The log-likelihood errs by its square times the squared pull of the
# data on the states, and a multinomial pulls too hard for SAM's ZERO_SD.
EXACT_SD = math.exp(-10)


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


class Cohorts:
    """Collects the parts of a catch-at-age model, and puts them together."""

    def __init__(self, stock: Stock, config: CohortOptions) -> None:
        _check_usable(stock)
        self.stock, self.config = stock, config
        self.fbar_ages = fbar_ages(stock, config.fbar_ages)
        self.builder = Builder(len(stock.years))
        self.log_n = ca.SX.sym("log_n", len(stock.ages))
        self.known = biology(stock, self.builder)
        self.rough = guess(stock)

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

    def surveyed(
        self, year: Year, fleet: Fleet, ages: Sequence[int], time: float
    ) -> tuple[ca.SX, np.ndarray]:
        """The log of what a survey sees, before catchability, and a guess of it in every year."""
        if fleet.kind == "index":
            return year.log_ssb, self.rough_log_ssb()[:, None]
        m = cells(self.stock.natural_mortality, self.stock.years, self.stock.ages)
        z = m + np.exp(list(self.rough.log_f.values())).sum(axis=0)
        at, rough = self.positions(ages), population.log_alive(self.rough.log_n, z, time)
        return population.log_alive(year.log_n, year.z, time)[at], rough[:, at]

    def rough_log_ssb(self) -> np.ndarray:
        stock = self.stock
        mature = cells(stock.maturity * stock.stock_weight, stock.years, stock.ages)
        total = (np.exp(self.rough.log_n) * mature).sum(axis=1)
        if not total.all():
            raise InputError(
                f"{stock.name}: SSB is zero in {stock.years[np.argmin(total)]}. Check that year's "
                "weights and maturity."
            )
        return np.log(total)

    def year(self, log_f: dict[str, tuple[Sequence[int], ca.SX]]) -> Year:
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
        description = Description(
            x=self.log_n,
            theta=builder.theta,
            u=builder.u,
            transition=ca.vertcat(process.recruits, survivors),
            observation=ca.vertcat(*(fleet.mean for fleet in fleets)),
            process_cov=ca.diag(sd**2),
            observation_cov=ca.diagcat(*(fleet.cov for fleet in fleets)),
            parameters=builder.parameters(self.config),
            y=np.hstack([fleet.y for fleet in fleets]),
            inputs=builder.inputs,
            inputs_ahead=builder.inputs_ahead,
            start_path=self.rough.log_n,
            prior=Prior(first_year, EXACT_SD**2 * ca.SX.eye(len(ages))),
            outputs=year.outputs(self.positions(self.fbar_ages)),
            densities=process.penalties,
        )
        return Assessment(
            description,
            [cell for fleet in fleets for cell in fleet.series],
            [f"log_n[age {age}]" for age in ages],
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
            "dataclasses.replace(stock, tags=None)."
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
