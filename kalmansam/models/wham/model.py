"""WHAM as a description: numbers at age are random effects, and each year's F is a parameter."""

from dataclasses import replace

import casadi as ca
import numpy as np

from kalmansam.data.stock import Stock
from kalmansam.description import Parameter
from kalmansam.errors import InputError
from kalmansam.models import recruitment
from kalmansam.models.assessment import Assessment, Year
from kalmansam.models.builder import log_sd
from kalmansam.models.catch_at_age.cohorts import Cohorts, Process
from kalmansam.models.catch_at_age.fleets import Fleets
from kalmansam.models.catch_at_age.separable import Separable
from kalmansam.models.groups import Group
from kalmansam.models.start import spread
from kalmansam.models.wham.config import WHAMConfig


def describe_wham(stock: Stock, config: WHAMConfig) -> Assessment:
    cohorts = Cohorts(stock, config)
    separable = Separable(cohorts, config, default="by_age")
    multinomial = config.compositions == "multinomial"
    fleets = Fleets(cohorts, config, separable, multinomial=multinomial, least_ages=2)
    first_year = cohorts.free_first_year()
    process = Process(
        _recruits(cohorts, separable.year, config.recruitment),
        _process_sd(cohorts, stock.ages[:1], spread(cohorts.rough.log_n[:, 0], 0.3, 2.0)),
    )
    if config.random_effects == "all_ages":
        process.survival_sd = _process_sd(cohorts, stock.ages[1:], 0.3)
    assessment = cohorts.assessment(separable.year, first_year, process, fleets.observed)
    return replace(assessment, description=fleets.complete(assessment.description))


def _process_sd(cohorts: Cohorts, ages: range, start: float) -> ca.SX:
    name = f"log_sd_n[{Group(tuple(('', age) for age in ages)).label()}]"
    parameter = replace(log_sd(name, start, ""), at_lower="these ages have no process noise")
    return ca.exp(cohorts.builder.parameter(parameter))


def _recruits(cohorts: Cohorts, year: Year, curve: str) -> ca.SX:
    """The median of next year's recruitment, on the log scale."""
    log_r, youngest = cohorts.rough.log_n[:, 0], cohorts.stock.ages[0]
    if curve == "constant":
        return cohorts.builder.parameter(Parameter("mean_log_recruitment", float(log_r.mean())))
    if youngest != 1:
        raise InputError(
            f"recruitment: WHAM's curves take last year's SSB, but these fish recruit at age "
            f"{youngest}. Use 'constant', or SAM."
        )
    function, log_ssb = getattr(recruitment, curve), float(cohorts.rough_log_ssb().mean())
    start = float(np.mean(log_r) - function(log_ssb, 0, -log_ssb))
    log_b = Parameter(
        "recruitment_log_b",
        -log_ssb,
        -log_ssb - 8,
        -log_ssb + 5,
        at_lower="recruitment is proportional to SSB",
        at_upper="recruitment does not rise with SSB; use recruitment='constant'",
    )
    log_a = Parameter("recruitment_log_a", start)
    return function(year.log_ssb, *map(cohorts.builder.parameter, (log_a, log_b)))
