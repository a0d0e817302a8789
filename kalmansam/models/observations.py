"""SAM's observation equations: log catches and log indices, and the covariance of their errors."""

from collections.abc import Callable
from itertools import combinations, pairwise

import casadi as ca
import numpy as np

from kalmansam.data.stock import Fleet, cells
from kalmansam.description import Parameter
from kalmansam.errors import InputError
from kalmansam.models import correlation, population
from kalmansam.models.assessment import Year
from kalmansam.models.builder import Builder, atanh_rho, log_distance, log_sd
from kalmansam.models.groups import Cell, Group
from kalmansam.models.start import spread
from kalmansam.models.structure import Structure


class Observations:
    """The columns of y are the fleets and ages that have any data, in fleet and age order."""

    def __init__(
        self,
        structure: Structure,
        builder: Builder,
        year: Year,
        on_start_path: Callable[[ca.SX], np.ndarray],
    ) -> None:
        self._structure, self._builder, self._year = structure, builder, year
        stock = structure.stock
        self._ages: dict[str, list[int]] = {}
        columns = []
        for fleet in stock.fleets:
            values = np.log(cells(fleet.observations, stock.years, fleet.ages))
            seen = ~np.isnan(values).all(axis=0)
            ages = [a for a in structure.observed[fleet.name] if seen[a - fleet.ages[0]]]
            if ages:
                self._ages[fleet.name] = ages
                columns.append(values[:, np.subtract(ages, fleet.ages[0])])
        self.y = np.hstack(columns)
        self.series: list[Cell] = [(name, a) for name, ages in self._ages.items() for a in ages]
        self._column = {cell: i for i, cell in enumerate(self.series)}

        signal = ca.vertcat(*(self._signal(stock.fleet(name)) for name in self._ages))
        self._misfit = self.y - on_start_path(signal)
        if np.isinf(self._misfit).any():
            t, i = np.argwhere(np.isinf(self._misfit))[0]
            raise InputError(
                f"fleet {self.series[i][0]!r} has an observation in {stock.years[t]}, when the "
                "quantity it measures is zero. Check that year's weights and maturity."
            )
        self.mean = signal + self._catchability() - self._catch_scaling()
        self.cov = self._covariance()

    def _signal(self, fleet: Fleet) -> ca.SX:
        """The log of what a fleet observes, before catchability and scaling."""
        structure, year, ages = self._structure, self._year, self._ages[fleet.name]
        if fleet.kind == "index":
            return year.log_ssb
        if fleet.kind == "catch":
            return year.log_catch(fleet.name)[[structure.fished[fleet.name].index(a) for a in ages]]
        alive = population.log_alive(year.log_n, year.z, fleet.time)
        last = fleet.ages[-1] - structure.stock.ages[0]
        if structure.plus_group[fleet.name] and last < alive.shape[0] - 1:
            alive[last] = population.log_total(alive[last:])
        return alive[[age - structure.stock.ages[0] for age in ages]]

    def _misfit_at(self, members: list[Cell]) -> np.ndarray:
        return self._misfit[:, [self._column[cell] for cell in members]]

    def _catchability(self) -> ca.SX:
        log_q = self._builder.coupled(
            "log_q",
            self._structure.catchability,
            self._column,
            lambda name, members: Parameter(name, float(np.nanmean(self._misfit_at(members)))),
        )
        return ca.vertcat(*(log_q.get(cell, 0) for cell in self.series))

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

    def _covariance(self) -> ca.SX:
        structure, builder = self._structure, self._builder

        def start(name: str, members: list[Cell]) -> Parameter:
            misfit = self._misfit_at(members)
            sd = spread(misfit - np.nanmean(misfit, axis=0), 0.3, 1.0)
            typical = np.median(known_sd[:, [self._column[cell] for cell in members]])
            return log_sd(name, sd / typical, "observation_sd")

        known_sd = np.hstack([self._sampling_sd(name) for name in self._ages])
        scaled = [cell for cell in self.series if cell[0] not in structure.known_variance]
        groups = [
            Group(members)
            for group in structure.observation_sd
            if (members := tuple(c for c in group.cells if c[0] not in structure.known_variance))
        ]
        log_sds = builder.coupled("log_sd_obs", groups, scaled, start)
        steps = {(name, a) for name, ages in self._ages.items() for a in range(ages[0], ages[-1])}
        log_distances = builder.coupled(
            "log_distance", structure.distances, steps, lambda name, _: log_distance(name), step=1
        )
        blocks = []
        for name, ages in self._ages.items():
            sd = ca.exp(ca.vertcat(*(log_sds.get((name, age), ca.SX(0)) for age in ages)))
            if name in structure.sampling_variances:
                sd *= builder.input(f"sampling_sd[{name}]", self._sampling_sd(name))
            blocks.append(correlation.covariance(sd, self._correlation(name, log_distances)))
        return ca.diagcat(*blocks)

    def _sampling_sd(self, name: str) -> np.ndarray:
        """Years by ages. A cell without a variance takes that of the nearest earlier year."""
        stock, ages = self._structure.stock, self._ages[name]
        variances = stock.fleet(name).variances
        if variances is None or name not in self._structure.sampling_variances:
            return np.ones((len(stock.years), len(ages)))
        return np.sqrt(variances[ages].reindex(stock.years).ffill().bfill().to_numpy())

    def _sampling_correlation(self, name: str) -> ca.SX:
        stock, ages = self._structure.stock, self._ages[name]
        given = stock.fleet(name).correlations or {}
        nearest = [max((y for y in given if y <= year), default=min(given)) for year in stock.years]
        above = np.triu_indices(len(ages), 1)
        values = np.array([given[year].loc[ages, ages].to_numpy()[above] for year in nearest])
        entries = self._builder.input(f"sampling_correlation[{name}]", values)
        return correlation.from_entries(entries, len(ages))

    def _correlation(self, name: str, log_distances: dict[Cell, ca.SX]) -> ca.SX:
        kind, ages = self._structure.correlation[name], self._ages[name]
        if name in self._structure.sampling_correlations and len(ages) > 1:
            return self._sampling_correlation(name)
        if kind == "independent" or len(ages) == 1:
            return ca.SX.eye(len(ages))
        if kind == "compound_symmetry":
            rho = atanh_rho(f"atanh_rho_obs[{name}]", 0.3, least=-1 / (len(ages) - 1))
            return correlation.compound_symmetry(ca.tanh(self._builder.parameter(rho)), len(ages))
        if kind == "unstructured":
            names = (f"corr_root[{name}, ages {a} and {b}]" for a, b in combinations(ages, 2))
            entries = [
                self._builder.parameter(Parameter(n, 0.0, scale=0.5, folds=True)) for n in names
            ]
            return correlation.unstructured(ca.vertcat(*entries), len(ages))
        distances = [
            sum(ca.exp(log_distances[name, age]) for age in range(young, old))
            for young, old in pairwise(ages)
        ]
        return correlation.markov([ca.exp(-np.log(2) * distance) for distance in distances])
