"""SAM's observation equations: log catches and log indices, fleet by fleet."""

from collections.abc import Callable, Mapping

import casadi as ca
import numpy as np

from kalmansam.data.stock import Fleet, cells
from kalmansam.description import Density, Parameter
from kalmansam.errors import InputError
from kalmansam.models import population
from kalmansam.models.assessment import Year
from kalmansam.models.builder import Builder, atanh_rho, log_sd
from kalmansam.models.config import CATCH_TOTALS
from kalmansam.models.densities import fleet_density
from kalmansam.models.error_covariance import ErrorCovariance
from kalmansam.models.groups import Cell, Group
from kalmansam.models.indices import log_index
from kalmansam.models.logistic_normal import Composition
from kalmansam.models.predicted_catch import predicted_catch
from kalmansam.models.states import NO_NOISE, Block, Normal, stack
from kalmansam.models.structure import Structure


class Observations:
    """The columns of y are the fleets and ages that have any data, in fleet and age order.

    Attributes
    ----------
    series, y, mean, cov
        The columns, their data, and their normal distribution given the states.
    log_y
        The log observations, which are `y` unless a fleet is logistic-normal.
    error_cov
        The covariance of the errors, which is `cov` unless some are carried by states.
    blocks, densities
        The states and the densities that options add. The description must take both.
    """

    def __init__(
        self,
        structure: Structure,
        builder: Builder,
        year: Year,
        on_start_path: Callable[[ca.SX], np.ndarray],
    ) -> None:
        self._structure, self._builder, self._year = structure, builder, year
        self.blocks: list[Block] = []
        self.densities: list[Density] = []
        self._compositions: dict[str, Composition] = {}
        self._collect()
        signal = ca.vertcat(*(self._signal(structure.stock.fleet(name)) for name in self._ages))
        self._misfit = self.log_y - on_start_path(signal)
        if np.isinf(self._misfit).any():
            t, i = np.argwhere(np.isinf(self._misfit))[0]
            raise InputError(
                f"fleet {self.series[i][0]!r} has an observation in {structure.stock.years[t]}, "
                "when the quantity it measures is zero. Check that year's weights and maturity."
            )
        predicted = self._catchability() + self._power() * signal - self._catch_scaling()
        self._predicted = {name: predicted[list(own)] for name, own in self._own.items()}
        self._errors = ErrorCovariance(structure, builder, self._ages, self._misfit)
        laws, error_covs = zip(*map(self._law, self._ages), strict=True)
        (self.mean, self.cov), self.error_cov = stack(laws), ca.diagcat(*error_covs)
        self._add_predicted_catch()

    def _collect(self) -> None:
        stock = self._structure.stock
        self._ages: dict[str, list[int]] = {}
        self._own: dict[str, range] = {}
        self.series: list[Cell] = []
        columns = []
        for fleet in stock.fleets:
            values = np.log(cells(fleet.observations, stock.years, fleet.ages))
            seen = ~np.isnan(values).all(axis=0)
            if ages := [a for a in self._structure.observed[fleet.name] if seen[a - fleet.ages[0]]]:
                self._ages[fleet.name] = ages
                self._own[fleet.name] = range(len(self.series), len(self.series) + len(ages))
                self.series += [(fleet.name, age) for age in ages]
                columns.append(values[:, np.subtract(ages, fleet.ages[0])])
        self.log_y = np.hstack(columns)
        self.y = self.log_y.copy()
        self._column = {cell: i for i, cell in enumerate(self.series)}

    def to_log_observations(self, y: np.ndarray) -> np.ndarray:
        """From the scale of `y`. The first axis runs from the first year, the last over series."""
        values = np.array(y)
        for name, composition in self._compositions.items():
            values[..., self._own[name]] = composition.log_numbers(values[..., self._own[name]])
        return values

    def _signal(self, fleet: Fleet) -> ca.SX:
        """The log of what a fleet observes, before catchability and scaling."""
        structure, year, ages = self._structure, self._year, self._ages[fleet.name]
        if fleet.kind == "index":
            fbar = [age - structure.stock.ages[0] for age in structure.fbar_ages]
            return log_index(structure.index_type[fleet.name], year, fleet.time, fbar)
        if fleet.kind == "catch":
            return year.log_catch(fleet.name)[[structure.fished[fleet.name].index(a) for a in ages]]
        alive = population.log_alive(year.log_n, year.z, fleet.time)
        last = fleet.ages[-1] - structure.stock.ages[0]
        if structure.plus_group[fleet.name] and last < alive.shape[0] - 1:
            alive[last] = population.log_total(alive[last:])
        return alive[[age - structure.stock.ages[0] for age in ages]]

    def _catchability(self) -> ca.SX:
        def start(name: str, members: list[Cell]) -> Parameter:
            misfit = self._misfit[:, [self._column[cell] for cell in members]]
            return Parameter(name, float(np.nanmean(misfit)))

        log_q = self._builder.coupled("log_q", self._structure.catchability, self._column, start)
        return self._by_series(log_q)

    def _power(self) -> ca.SX:
        log_power = self._builder.coupled(
            "log_q_power",
            self._structure.catchability_power,
            self._column,
            lambda name, _: Parameter(name, 0.0, scale=0.2),
        )
        return ca.exp(self._by_series(log_power))

    def _by_series(self, symbols: Mapping[Cell, ca.SX]) -> ca.SX:
        """A vector that is zero where there is no symbol."""
        if not symbols:
            return ca.SX.zeros(len(self.series))
        zero = ca.SX(0)
        return ca.vertcat(*(symbols.get(cell, zero) for cell in self.series))

    def _catch_scaling(self) -> ca.SX:
        structure, years = self._structure, self._structure.stock.years
        catches = {i: age for i, (name, age) in enumerate(self.series) if name in structure.fished}
        scaled = sorted({int(year) for g in structure.catch_scaling for year, _ in g.cells})
        informed = {
            (year, age)
            for year in scaled
            for i, age in catches.items()
            if year in years and not np.isnan(self.y[years.index(year), i])
        }
        log_scale = self._builder.coupled(
            "log_catch_scale",
            structure.catch_scaling,
            informed,
            lambda name, _: Parameter(name, 0.0),
        )
        if not log_scale:
            return ca.SX(len(self.series), 1)
        is_year = self._builder.input("scaled_years", 1.0 * np.equal.outer(years, scaled), ahead=0)
        by_year = [
            ca.vertcat(
                *(log_scale.get((y, catches.get(i, -1)), 0) for i in range(len(self.series)))
            )
            for y in scaled
        ]
        return ca.horzcat(*by_year) @ is_year

    def _law(self, name: str) -> tuple[Normal, ca.SX]:
        """A fleet's columns of y given the states, and the covariance of their errors."""
        structure, mean = self._structure, self._predicted[name]
        if name in structure.errors.logistic_normal:
            law = self._composition(name)
            return law, law.cov
        if (kind := structure.index_type.get(name)) in CATCH_TOTALS:
            cov, varies = self._variance_of_total(str(kind)), "an index of the total catch"
        else:
            cov = self._errors.cov(name, mean)
            varies = "the variance link" if self._errors.is_linked(name) else ""
        if structure.config.unbiased_catch and name in structure.fished:
            mean = mean - ca.diag(cov) / 2
        if name in structure.errors.time_correlated:
            return Normal(mean + self._carried_errors(name), NO_NOISE), cov
        if varies or structure.errors.heavy_tails[name]:
            self._add_density(varies or "heavy tails", name, Normal(mean, cov))
        return Normal(mean, cov), cov

    def _composition(self, name: str) -> Normal:
        own = self._own[name]
        self._compositions[name] = composition = Composition(self.log_y[:, own])
        self.y[:, own] = composition.y
        total = self._builder.parameter(log_sd(f"log_sd_total[{name}]", 0.3))
        ratio_cov = self._errors.constant_cov(name)
        return composition.law(
            name, self._builder, self._predicted[name], ratio_cov, ca.exp(2 * total)
        )

    def _variance_of_total(self, kind: str) -> ca.SX:
        """By the delta method, from the variances of the catches at age."""
        year, youngest = self._year, self._structure.stock.ages[0]
        weight = year.known["catch_weight"] if kind == "total_catch" else year.landed_weight
        parts, errors = [], []
        for name in (name for name in self._ages if name in self._structure.fished):
            catch = ca.exp(self._signal(self._structure.stock.fleet(name)))
            parts.append(catch * weight[[age - youngest for age in self._ages[name]]])
            errors.append(parts[-1] * self._errors.sd(name, self._predicted[name]))
        return ca.sumsqr(ca.vertcat(*errors)) / ca.sum1(ca.vertcat(*parts)) ** 2

    def _carried_errors(self, name: str) -> ca.SX:
        """Errors that are AR(1) over the years are states, which start in their stationary law."""
        ages, cov = self._ages[name], self._errors.constant_cov(name)
        rho = ca.tanh(self._builder.parameter(atanh_rho(f"atanh_rho_time[{name}]", 0.2)))
        error = ca.SX.sym("error", len(ages))
        self.blocks.append(
            Block(
                [f"error[{Group(((name, age),)).label()}]" for age in ages],
                error,
                Normal(ca.SX.zeros(len(ages)), cov),
                Normal(rho * error, (1 - rho**2) * cov),
                np.zeros((len(self.y), len(ages))),
            )
        )
        return self._errors.yearly_factor(name) * error

    def _add_density(self, what: str, name: str, law: Normal) -> None:
        stock, own = self._structure.stock, self._own[name]
        gaps = np.isnan(self.y[:, own]) & np.isin(stock.years, stock.fleet(name).years)[:, None]
        fraction = self._structure.errors.heavy_tails[name]
        density, blocks = fleet_density(what, name, own, law, fraction, gaps, self._builder)
        self.densities.append(density)
        self.blocks += blocks

    def _add_predicted_catch(self) -> None:
        """As a last column, which goes by the first catch fleet's name and has no age."""
        structure = self._structure
        total = predicted_catch(
            structure.stock, self._year, self.series, self.log_y, self.error_cov
        )
        if total is None:
            return
        for name in (name for name in structure.fished if name in self._ages):
            if name in self._compositions or self._errors.is_linked(name):
                raise InputError(
                    f"predicted_catch: its variance cannot be derived, since fleet {name!r} is "
                    "logistic-normal or has a variance link. Leave out one of the two."
                )
        self.series = [*self.series, total.cell]
        self.y, self.log_y = (np.column_stack([y, total.y]) for y in (self.y, self.log_y))
        self.mean = ca.vertcat(self.mean, total.mean)
        self.cov, self.error_cov = (
            ca.diagcat(c, total.variance) for c in (self.cov, self.error_cov)
        )
