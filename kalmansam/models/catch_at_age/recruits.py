"""Recruitment as a parameter for each year, which ASAP and a4a share."""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kalmansam.description import Density, Parameter
from kalmansam.models.catch_at_age.cohorts import (
    EXACT_SD,
    Cohorts,
    Observed,
    Process,
    lognormal_sd,
    normal_misfit,
)
from kalmansam.models.start import spread

PENALTY = "a penalty on recruitment"
UNSETTLED = 3  # the last years of a cohort analysis, which mostly repeat its guess of F


@dataclass(frozen=True)
class Penalty:
    """Pulls log recruitment towards `means`, which has an entry for each year."""

    means: ca.SX
    cv: float
    first: int  # the row of the first year that it applies to


def penalised(cv: float | None) -> str:
    """The end of a phrase that says what a likelihood is of."""
    return "" if cv is None else f", with {PENALTY} of CV {cv:g}"


def yearly_recruits(
    cohorts: Cohorts, fleets: Sequence[Observed], penalty: Penalty | None
) -> tuple[ca.SX, Process]:
    """The first year's log recruits, and the process that gives the later ones.

    A year class that nothing informs, as after the data, is random. It has the mean of the
    penalty or else of the estimates, and the SD that a cohort analysis of the catches shows.
    """
    builder, years, youngest = cohorts.builder, cohorts.stock.years, cohorts.stock.ages[0]
    estimated = _observed_classes(cohorts, fleets)
    if penalty:
        estimated[penalty.first :] = True
    rough, rows = cohorts.rough.log_n[:, 0], np.flatnonzero(estimated).tolist()
    names = [f"log_n[{year}, age {youngest}]" for year in years]
    log_r = cohorts.parameters(Parameter(names[t], float(rough[t])) for t in rows)
    builder.without_data += [name for t, name in enumerate(names) if t not in rows]

    usual = penalty.means[-1] if penalty else ca.sum1(log_r) / len(rows)
    follows = np.eye(len(years), k=1)[:, rows]
    chosen = builder.input("next_year_class", follows)
    unknown = builder.input("next_year_class_unknown", 1 - follows.sum(axis=1))
    process = Process(
        recruits=ca.dot(chosen, log_r) + unknown * usual,
        recruit_sd=EXACT_SD + unknown * spread(rough[:-UNSETTLED], 0.1, 2.0),
    )
    if penalty:
        errors = (log_r - penalty.means[rows])[rows.index(penalty.first) :]
        once = builder.input("first_year", np.eye(len(years))[0])
        value = once * ca.sum1(normal_misfit(errors, lognormal_sd(penalty.cv)))
        process.penalties.append(Density(PENALTY, value))
    return log_r[0] if estimated[0] else usual, process


def _observed_classes(cohorts: Cohorts, fleets: Sequence[Observed]) -> np.ndarray:
    """For each year, whether its recruits are ever observed by age."""
    observed = np.zeros(len(cohorts.stock.years), dtype=bool)
    for fleet in fleets:
        for (_, age), values in zip(fleet.series, fleet.y.T, strict=True):
            if age in cohorts.stock.ages:
                born = np.flatnonzero(np.isfinite(values)) - cohorts.stock.ages.index(age)
                observed[born[born >= 0]] = True
    return observed
