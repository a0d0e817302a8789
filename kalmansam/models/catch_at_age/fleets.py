"""The observations of WHAM and ASAP: every fleet's total and ages, as one part of a description."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from kalmansam.data.stock import Fleet
from kalmansam.description import Density, Description
from kalmansam.models.catch_at_age import config as defaults
from kalmansam.models.catch_at_age.cohorts import Cohorts, Observed, lognormal_sd
from kalmansam.models.catch_at_age.separable import Separable
from kalmansam.models.catch_at_age.totals import Sampling, TotalAndAges
from kalmansam.models.structure import for_fleets


@dataclass(frozen=True, eq=False)
class WithDraws(Description):
    """A Gaussian description, some of whose series are simulated in their own way."""

    draws: Sequence[tuple[list[int], Callable[..., np.ndarray]]] = ()


class Fleets:
    """`observed` has the Gaussian equations, and `complete` adds what is not Gaussian."""

    def __init__(
        self,
        cohorts: Cohorts,
        config: defaults.TotalsOptions,
        separable: Separable,
        *,
        multinomial: bool,
        least_ages: int,
    ) -> None:
        stock = cohorts.stock
        aged = [fleet.name for fleet in stock.fleets if fleet.kind != "index"]

        def by_kind(catch: float, survey: float) -> Callable[[str], float]:
            return lambda name: catch if stock.fleet(name).kind == "catch" else survey

        cvs = by_kind(defaults.CATCH_CV, defaults.SURVEY_CV)
        sizes = by_kind(defaults.CATCH_SAMPLE, defaults.SURVEY_SAMPLE)
        cv = for_fleets("total_cv", config.total_cv, stock.fleet_names, cvs)
        size = for_fleets("sample_size", config.sample_size, aged, sizes)
        missing = for_fleets("missing_ages", config.missing_ages, aged, "zero")

        self._multinomial = multinomial
        self.observed: list[Observed] = []
        self._aged: list[TotalAndAges] = []
        self._columns: list[int] = []
        for fleet in separable.fleets:
            name, (ages, predicted) = fleet.name, separable.predict(fleet)
            sd = lognormal_sd(cv[name])
            if fleet.kind == "index":
                self.observed.append(_index(cohorts, fleet, predicted, sd))
                continue
            sampling = Sampling(
                sd, size[name] if multinomial else None, missing[name] == "skip", least_ages
            )
            self._aged.append(TotalAndAges(cohorts, fleet, ages, predicted, sampling))
            first = sum(len(earlier.series) for earlier in self.observed)
            self.observed.append(self._aged[-1].observed)
            self._columns += range(first, first + len(self.observed[-1].series))
        stops = np.cumsum([len(fleet.observed.series) for fleet in self._aged]).tolist()
        self._parts = [slice(a, b) for a, b in zip([0, *stops], stops, strict=False)]

    def complete(self, description: Description) -> Description:
        constant = np.sum([fleet.constant for fleet in self._aged], axis=0)
        if not self._multinomial:
            draws = [(self._columns, self._draw)]
            return WithDraws(**vars(description) | {"log_jacobian": constant}, draws=draws)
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
    """An aggregated index of SSB is a total without ages."""
    y = cohorts.log_data(fleet, fleet.ages)
    return Observed([(fleet.name, fleet.ages[0])], y, predicted, ca.SX(sd**2))
