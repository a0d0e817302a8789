"""Fleets with constant selectivity: F is a yearly level times it, and catchability a constant."""

import math
from collections.abc import Mapping

import casadi as ca
import numpy as np

from kalmansam.data.stock import Fleet, span
from kalmansam.description import Parameter
from kalmansam.errors import InputError
from kalmansam.models.assessment import Year
from kalmansam.models.catch_at_age.cohorts import Cohorts
from kalmansam.models.catch_at_age.config import TotalsOptions
from kalmansam.models.catch_at_age.selectivity import Selectivity, by_age, logistic
from kalmansam.models.structure import for_fleets


class Separable:
    """Predicts each fleet's log numbers, at the ages that its total covers."""

    def __init__(
        self, cohorts: Cohorts, config: TotalsOptions, default: str, max_f: float = math.inf
    ) -> None:
        self._cohorts, self._default, self._max_f = cohorts, default, max_f
        stock = cohorts.stock
        aged = [fleet.name for fleet in stock.fleets if fleet.kind != "index"]
        surveys = [fleet.name for fleet in stock.fleets if fleet.kind == "survey"]
        self._forms = for_fleets("selectivity", config.selectivity, aged, None)
        self._time = for_fleets(
            "survey_time", config.survey_time, surveys, lambda name: stock.fleet(name).time
        )
        self._covered = self._covered_ages(config.fleet_ages, aged)
        self.fleets = [f for f in stock.fleets if cohorts.seen(f, self._covered[f.name])]
        self.log_f = {fleet.name: self._fishing(fleet) for fleet in stock.catch_fleets}

    def _covered_ages(
        self, chosen: Mapping[str, tuple[int, int]], aged: list[str]
    ) -> dict[str, range]:
        stock = self._cohorts.stock
        for_fleets("fleet_ages", chosen, aged, None)
        covered = {fleet.name: fleet.ages for fleet in stock.fleets}
        for name, (first, last) in chosen.items():
            covered[name] = range(first, last + 1)
            inside = first in stock.ages and last in stock.ages
            if not inside or not self._cohorts.seen(stock.fleet(name), covered[name]):
                raise InputError(
                    f"fleet_ages[{name!r}]: give ages within {span(stock.ages)} that have data."
                )
        return covered

    def _selectivity(self, name: str, ages: range, rough: np.ndarray) -> Selectivity:
        """`rough` is years by ages: the log of what the fleet takes per fish, NaN without data."""
        known = np.isfinite(rough)
        counts = known.sum(axis=0)
        level = np.where(counts, np.nansum(rough, axis=0), np.nan) / np.maximum(counts, 1)
        form = self._forms[name] or (self._default if (counts > 0).sum() > 2 else "by_age")
        if form == "logistic":
            return logistic(self._cohorts, name, ages, level)
        return by_age(self._cohorts, name, ages, level, None if isinstance(form, str) else form)

    def _fishing(self, fleet: Fleet) -> tuple[list[int], ca.SX]:
        """A year without catch data has no parameter. Its log F is interpolated."""
        cohorts, name, years = self._cohorts, fleet.name, self._cohorts.stock.years
        covered = self._covered[name]
        ages = range(min(fleet.ages[0], covered[0]), max(fleet.ages[-1], covered[-1]) + 1)
        used = np.isfinite(cohorts.log_data(fleet, ages)) & np.isin(ages, covered)
        rough = cohorts.rough.log_f[name]
        selectivity = self._selectivity(
            name, ages, np.where(used, rough[:, cohorts.positions(ages)], np.nan)
        )
        at = cohorts.positions(selectivity.ages)
        exposed = np.exp(cohorts.rough.log_n[:, at])
        start = np.log(
            (np.exp(rough[:, at]) * exposed).sum(1) / (exposed @ np.exp(selectivity.start))
        )
        rows = np.flatnonzero(used.any(axis=1))
        log_f = cohorts.parameters(
            Parameter(
                f"log_f[{name}, {years[t]}]",
                min(float(start[t]), 1.0),
                upper=math.log(self._max_f),
                at_upper=f"F is at the limit of {self._max_f:g}; check that year's catch",
            )
            for t in rows
        )
        cohorts.builder.without_data += [
            f"log_f[{name}, {year}]" for t, year in enumerate(years) if t not in rows
        ]
        weights = [np.interp(range(len(years)), rows, unit) for unit in np.eye(len(rows))]
        this_year = cohorts.builder.input(f"f_weights[{name}]", np.column_stack(weights))
        return selectivity.ages, ca.dot(this_year, log_f) + selectivity.log_value

    def predict(self, year: Year, fleet: Fleet) -> tuple[list[int], ca.SX]:
        """The ages that count towards the fleet's total, and its log numbers at those."""
        cohorts, name = self._cohorts, fleet.name
        covered = self._covered[name]
        if fleet.kind == "catch":
            fished, _ = self.log_f[name]
            kept = [i for i, age in enumerate(fished) if age in covered]
            return [fished[i] for i in kept], year.log_catch(name)[kept]
        ages = list(covered)
        signal, rough = cohorts.surveyed(year, fleet, ages, self._time.get(name, fleet.time))
        if fleet.kind == "survey":
            selectivity = self._selectivity(name, covered, cohorts.log_data(fleet, ages) - rough)
            ages, at = selectivity.ages, [covered.index(age) for age in selectivity.ages]
            signal, rough = signal[at] + selectivity.log_value, rough[:, at] + selectivity.start
        totals = np.nansum(np.exp(cohorts.log_data(fleet, ages)), axis=1)
        start = np.log((totals / np.exp(rough).sum(axis=1))[totals > 0]).mean()
        return ages, signal + cohorts.builder.parameter(Parameter(f"log_q[{name}]", float(start)))
