"""a4a as a description: lognormal numbers at age, with F and catchability as linear models."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from kalmansam.data.stock import Fleet, Stock
from kalmansam.description import Parameter
from kalmansam.models.a4a.config import CATCHABILITY, FISHING, SMOOTH_IN_AGE, A4AConfig
from kalmansam.models.a4a.formula import Basis, Grid
from kalmansam.models.assessment import Assessment
from kalmansam.models.catch_at_age.cohorts import Cohorts, Observed
from kalmansam.models.catch_at_age.recruits import Penalty, yearly_recruits
from kalmansam.models.structure import for_fleets

START_SD = 0.5


def describe_a4a(stock: Stock, config: A4AConfig) -> Assessment:
    cohorts = Cohorts(stock, config)
    submodels = _Submodels(cohorts, config)
    fleets = [submodels.observe(f) for f in stock.fleets if cohorts.seen(f, f.ages)]
    older = submodels.first_year()
    recruits, process = yearly_recruits(cohorts, fleets, submodels.penalty())
    return cohorts.assessment(submodels.year, ca.vertcat(recruits, older), process, fleets)


class _Submodels:
    """Turns each formula of a configuration into parameters and symbols."""

    def __init__(self, cohorts: Cohorts, config: A4AConfig) -> None:
        self._cohorts, self._config, stock = cohorts, config, cohorts.stock
        catches = [fleet.name for fleet in stock.catch_fleets]
        surveys = stock.fleet_names[len(catches) :]
        defaults = {
            "fishing_mortality": dict.fromkeys(catches, FISHING),
            "catchability": dict.fromkeys(surveys, CATCHABILITY),
            "observation_sd": dict.fromkeys(catches, SMOOTH_IN_AGE) | dict.fromkeys(surveys, "1"),
        }
        self._formulas = {
            option: for_fleets(option, getattr(config, option), list(default), default.get)
            for option, default in defaults.items()
        }
        self.year = cohorts.year({fleet.name: self._fishing(fleet) for fleet in stock.catch_fleets})

    def _coefficients(self, block: str, owner: object, basis: Basis, guess: np.ndarray) -> ca.SX:
        names = (f"{block}[{owner}, {column}]" for column in basis.names)
        return self._cohorts.parameters(map(Parameter, names, basis.fitted(guess).tolist()))

    def _surface(
        self, option: str, block: str, fleet: Fleet, ages: Sequence[int], guess: np.ndarray
    ) -> ca.SX:
        """This year's values by age. Outside the fleet's years they are those of the nearest."""
        cohorts, name, years = self._cohorts, fleet.name, self._cohorts.stock.years
        used = np.isfinite(cohorts.log_data(fleet, ages))
        rows = np.flatnonzero(used.any(axis=1))
        # A survey's formula reaches its empty last years too, so that they can be predicted.
        last = rows[-1] if fleet.kind == "catch" else years.index(fleet.years[-1])
        own = slice(rows[0], last + 1)
        grid = Grid(years[own], ages, cohorts.stock.ages[-1])
        basis = Basis.of(self._formulas[option][name], f"{option}[{name!r}]", grid, used[own])
        coefficients = self._coefficients(block, name, basis, guess[own])
        values = basis.values[np.clip(range(len(years)), rows[0], last) - rows[0]]
        if np.allclose(values, values[0], rtol=0, atol=1e-10):
            return ca.DM(values[0]) @ coefficients
        flat = cohorts.builder.input(f"{block}_basis[{name}]", values)
        return ca.reshape(flat, len(basis.names), len(ages)).T @ coefficients

    def _fishing(self, fleet: Fleet) -> tuple[range, ca.SX]:
        seen = self._cohorts.seen(fleet, fleet.ages)
        ages = range(seen[0], seen[-1] + 1)
        guess = self._cohorts.rough.log_f[fleet.name][:, self._cohorts.positions(ages)]
        return ages, self._surface("fishing_mortality", "log_f", fleet, ages, guess)

    def observe(self, fleet: Fleet) -> Observed:
        cohorts, year = self._cohorts, self.year
        ages = cohorts.seen(fleet, fleet.ages)
        y = cohorts.log_data(fleet, ages)
        if fleet.kind == "catch":
            mean = year.log_catch(fleet.name)[[age - ages[0] for age in ages]]
        else:
            signal, rough = cohorts.surveyed(year, fleet, ages, fleet.time)
            mean = signal + self._surface("catchability", "log_q", fleet, ages, y - rough)
        guess = np.full(y.shape, np.log(START_SD))
        log_sd = self._surface("observation_sd", "log_sd_obs", fleet, ages, guess)
        return Observed([(fleet.name, age) for age in ages], y, mean, ca.diag(ca.exp(2 * log_sd)))

    def first_year(self) -> ca.SX:
        """Log numbers above the youngest age."""
        stock, guess = self._cohorts.stock, self._cohorts.rough.log_n[:1, 1:]
        grid = Grid(stock.years[:1], stock.ages[1:], stock.ages[-1])
        basis = Basis.of(self._config.first_year, "first_year", grid, np.isfinite(guess))
        return ca.DM(basis.values[0]) @ self._coefficients("log_n", stock.years[0], basis, guess)

    def penalty(self) -> Penalty | None:
        config, stock, guess = self._config, self._cohorts.stock, self._cohorts.rough.log_n[:, :1]
        if config.recruitment_cv is None:
            return None
        later = np.arange(len(guess))[:, None] > 0
        grid = Grid(stock.years, stock.ages[:1], stock.ages[-1])
        basis = Basis.of(config.recruitment_mean, "recruitment_mean", grid, later)
        coefficients = self._coefficients("log_recruits", "mean", basis, guess)
        return Penalty(ca.DM(basis.values[:, 0]) @ coefficients, config.recruitment_cv, first=1)
