"""The observations of WHAM and ASAP: every fleet's total and ages, as one part of a description."""

from collections.abc import Callable
from dataclasses import replace

import casadi as ca
import numpy as np

from kalmansam.data.stock import Fleet, Stock
from kalmansam.description import Density, Description
from kalmansam.models.assessment import Year
from kalmansam.models.catch_at_age.cohorts import Cohorts, Observed, lognormal_sd
from kalmansam.models.catch_at_age.config import TotalsOptions
from kalmansam.models.catch_at_age.separable import Separable
from kalmansam.models.catch_at_age.totals import Sampling, TotalAndAges
from kalmansam.models.structure import for_fleets

TOTAL_CVS = 0.1, 0.2  # by default, of a catch and of a survey
SAMPLE_SIZES = 100.0, 50.0


def _by_kind(stock: Stock, catch: float, survey: float) -> Callable[[str], float]:
    return lambda name: catch if stock.fleet(name).kind == "catch" else survey


def sample_sizes(stock: Stock, config: TotalsOptions) -> dict[str, float]:
    """Of the multinomials, for each fleet that has ages."""
    aged = [fleet.name for fleet in stock.fleets if fleet.kind != "index"]
    return for_fleets("sample_size", config.sample_size, aged, _by_kind(stock, *SAMPLE_SIZES))


def counted(stock: Stock, config: TotalsOptions) -> str:
    """What a multinomial likelihood is of. Another sample size makes other counts."""
    sizes = ", ".join(f"{size:g}" for size in sample_sizes(stock, config).values())
    return f"totals and multinomial ages in samples of {sizes}"


class Fleets:
    """`observed` has the Gaussian equations, and `complete` adds what is not Gaussian."""

    def __init__(
        self,
        cohorts: Cohorts,
        config: TotalsOptions,
        separable: Separable,
        year: Year,
        *,
        multinomial: bool,
        least_ages: int,
    ) -> None:
        stock = cohorts.stock
        cv = for_fleets("total_cv", config.total_cv, stock.fleet_names, _by_kind(stock, *TOTAL_CVS))
        size = sample_sizes(stock, config)
        missing = for_fleets("missing_ages", config.missing_ages, list(size), None)

        self._multinomial = multinomial
        self.observed: list[Observed] = []
        self._aged: list[TotalAndAges] = []
        self._columns: list[int] = []
        for fleet in separable.fleets:
            name, (ages, predicted) = fleet.name, separable.predict(year, fleet)
            sd = lognormal_sd(cv[name])
            if fleet.kind == "index":
                self.observed.append(_index(cohorts, fleet, predicted, sd))
                continue
            sampling = Sampling(
                sd, size[name] if multinomial else None, missing[name] == "skip", least_ages
            )
            self._aged.append(TotalAndAges(cohorts, fleet, ages, predicted, sampling))
            if missing[name] is None:
                self._aged[-1].warn_of_gaps()
            first = sum(len(earlier.series) for earlier in self.observed)
            self.observed.append(self._aged[-1].observed)
            self._columns += range(first, first + len(self.observed[-1].series))
        stops = np.cumsum([len(fleet.observed.series) for fleet in self._aged]).tolist()
        self._parts = [slice(a, b) for a, b in zip([0, *stops], stops, strict=False)]

    def complete(self, description: Description) -> Description:
        constant = np.sum([fleet.constant for fleet in self._aged], axis=0)
        if not self._multinomial:
            draws = [(self._columns, self._draw)]
            return replace(description, log_jacobian=constant, observation_draws=draws)
        y, present = (ca.SX.sym(name, len(self._columns)) for name in ("y", "present"))
        value = sum(
            fleet.multinomial(y[part], present[part])
            for fleet, part in zip(self._aged, self._parts, strict=True)
        )
        ages = Density("multinomial ages", value, self._columns, y, present, draw=self._draw)
        return replace(description, log_jacobian=constant, densities=[ages, *description.densities])

    def _draw(
        self,
        mean: np.ndarray,
        cov: np.ndarray,
        theta: np.ndarray,
        u: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        errors = rng.multivariate_normal(np.zeros(len(cov)), cov, len(mean), method="cholesky")
        parts = zip(self._aged, self._parts, strict=True)
        return np.hstack([fleet.draw(mean[:, at], errors[:, at], u, rng) for fleet, at in parts])


def _index(cohorts: Cohorts, fleet: Fleet, predicted: ca.SX, sd: float) -> Observed:
    """An aggregated index is a total without ages."""
    y = cohorts.log_data(fleet, fleet.ages)
    return Observed([(fleet.name, fleet.ages[0])], y, predicted, ca.SX(sd**2))
