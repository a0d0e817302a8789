"""The covariance of one fleet's observation errors in one year.

An error's SD is an estimated factor, times any known sampling SD, times any extra factor for its
year and age. A variance link replaces the first of these by a function of the prediction.
"""

from collections.abc import Mapping
from itertools import combinations, pairwise

import casadi as ca
import numpy as np

from kalmansam.description import Parameter
from kalmansam.models import correlation
from kalmansam.models.builder import Builder, log_distance, log_sd
from kalmansam.models.groups import Cell
from kalmansam.models.start import spread
from kalmansam.models.structure import Structure

LINK_FLOOR = -8.0  # the log of a power that stands for zero


class ErrorCovariance:
    """Makes the parameters once, and hands out each fleet's SDs and correlations."""

    def __init__(
        self,
        structure: Structure,
        builder: Builder,
        ages: Mapping[str, list[int]],
        misfit: np.ndarray,
    ) -> None:
        """`misfit` has the rough errors, with a column for each of the fleets' `ages`."""
        self._stock, self._chosen, self._builder = structure.stock, structure.errors, builder
        series = [(name, age) for name, own in ages.items() for age in own]
        self._misfit: dict[Cell, np.ndarray] = dict(zip(series, misfit.T, strict=True))
        self._ages = {  # a logistic-normal fleet has a log-ratio for each age but the last
            name: own[:-1] if name in self._chosen.logistic_normal else own
            for name, own in ages.items()
        }
        cells = {(name, age) for name, own in self._ages.items() for age in own}
        self._log_sd = builder.coupled("log_sd_obs", self._chosen.sd, cells, self._sd_start)
        steps = {(n, a) for n, own in self._ages.items() if own for a in range(own[0], own[-1])}
        self._log_distance = builder.coupled(
            "log_distance", self._chosen.distances, steps, lambda n, _: log_distance(n), step=1
        )
        self._log_link = builder.coupled(
            "log_variance_power", self._chosen.link, cells, _link_start
        )
        extra = self._extra_factors()
        self._yearly = {name: self._sampling_factor(name) * extra[name] for name in self._ages}

    def yearly_factor(self, name: str) -> ca.SX:
        """The part of the SDs that changes with the year alone."""
        return self._yearly[name]

    def is_linked(self, name: str) -> bool:
        return any((name, age) in self._log_link for age in self._ages[name])

    def sd(self, name: str, predicted: ca.SX) -> ca.SX:
        sd = self._constant_sd(name)
        for i, cell in enumerate((name, age) for age in self._ages[name]):
            if cell in self._log_link:
                exponent = self._log_sd[cell] + ca.expm1(self._log_link[cell]) * predicted[i]
                sd[i] = ca.sqrt(ca.log1p(ca.exp(exponent)))
        return sd * self._yearly[name]

    def cov(self, name: str, predicted: ca.SX) -> ca.SX:
        """Ask for this or for `constant_cov`, once: each makes the correlation's parameters."""
        return correlation.covariance(self.sd(name, predicted), self._correlation(name))

    def constant_cov(self, name: str) -> ca.SX:
        """Without the yearly factor and the link."""
        if not self._ages[name]:
            return ca.SX(0, 0)
        return correlation.covariance(self._constant_sd(name), self._correlation(name))

    def _constant_sd(self, name: str) -> ca.SX:
        if name in self._chosen.known_variance:
            return ca.SX.ones(len(self._ages[name]))
        return ca.exp(ca.vertcat(*(self._log_sd[name, age] for age in self._ages[name])))

    def _sd_start(self, name: str, members: list[Cell]) -> Parameter:
        misfit = np.column_stack([self._misfit[cell] for cell in members])
        sd = spread(misfit - np.nanmean(misfit, axis=0), 0.3, 1.0)
        if sampled := [(str(n), a) for n, a in members if n in self._chosen.sampling_variances]:
            sd /= float(np.median([self._sampling_sd(fleet, [age]) for fleet, age in sampled]))
        if any(cell in group.cells for group in self._chosen.link for cell in members):
            return Parameter(name, float(np.log(np.expm1(sd**2))))  # the link's intercept
        return log_sd(name, sd, "observation_sd")

    def _sampling_sd(self, name: str, ages: list[int]) -> np.ndarray:
        """Years by ages. A cell without a variance takes that of the nearest earlier year."""
        variances = self._stock.fleet(name).variances
        assert variances is not None
        return np.sqrt(variances[ages].reindex(self._stock.years).ffill().bfill().to_numpy())

    def _sampling_factor(self, name: str) -> ca.SX | float:
        if name not in self._chosen.sampling_variances:
            return 1.0
        return self._builder.input(
            f"sampling_sd[{name}]", self._sampling_sd(name, self._ages[name])
        )

    def _extra_factors(self) -> dict[str, ca.SX]:
        years = self._stock.years
        logs = {name: ca.SX.zeros(len(ages)) for name, ages in self._ages.items()}
        for label, members in self._chosen.extra_sd.items():
            name = f"log_extra_sd[{label}]"
            marks: dict[tuple[str, int], np.ndarray] = {}
            for fleet, year, age in members:
                misfit = self._misfit.get((fleet, age))
                if misfit is not None and year in years and np.isfinite(misfit[year - years[0]]):
                    marks.setdefault((fleet, age), np.zeros(len(years)))[year - years[0]] = 1
            if not marks:
                self._builder.without_data.append(name)
                continue
            log_factor = self._builder.parameter(log_sd(name, 1.0, "extra_sd"))
            marked = self._builder.input(name, np.column_stack([*marks.values()]), ahead=0)
            for i, (fleet, age) in enumerate(marks):
                logs[fleet][self._ages[fleet].index(age)] += log_factor * marked[i]
        return {name: ca.exp(values) for name, values in logs.items()}

    def _sampling_correlation(self, name: str) -> ca.SX:
        stock, ages = self._stock, self._ages[name]
        given = stock.fleet(name).correlations or {}
        nearest = [max((y for y in given if y <= year), default=min(given)) for year in stock.years]
        above = np.triu_indices(len(ages), 1)
        values = np.array([given[year].loc[ages, ages].to_numpy()[above] for year in nearest])
        entries = self._builder.input(f"sampling_correlation[{name}]", values)
        return correlation.from_entries(entries, len(ages))

    def _correlation(self, name: str) -> ca.SX:
        kind, ages = self._chosen.correlation[name], self._ages[name]
        if name in self._chosen.sampling_correlations and len(ages) > 1:
            return self._sampling_correlation(name)
        if kind in ("independent", "compound_symmetry") or len(ages) == 1:
            return self._builder.correlation(f"atanh_rho_obs[{name}]", kind, len(ages), 0.3)
        if kind == "unstructured":
            names = (f"corr_root[{name}, ages {a} and {b}]" for a, b in combinations(ages, 2))
            entries = [
                self._builder.parameter(Parameter(n, 0.0, scale=0.5, folds=True)) for n in names
            ]
            return correlation.unstructured(ca.vertcat(*entries), len(ages))
        distances = [
            sum(ca.exp(self._log_distance[name, age]) for age in range(young, old))
            for young, old in pairwise(ages)
        ]
        return correlation.markov([ca.exp(-np.log(2) * distance) for distance in distances])


def _link_start(name: str, _: list[Cell]) -> Parameter:
    advice = "the variance of the observations is proportional to their mean; fix it"
    return Parameter(name, 0.0, LINK_FLOOR, at_lower=advice, scale=0.3)
