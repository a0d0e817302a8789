"""WHAM as a description: numbers at age are random effects, and each year's F is a parameter."""

from dataclasses import replace

import casadi as ca

from kalmansam.data.stock import Stock
from kalmansam.models.assessment import Assessment
from kalmansam.models.builder import log_sd
from kalmansam.models.catch_at_age.cohorts import Cohorts, Process
from kalmansam.models.catch_at_age.fleets import Fleets
from kalmansam.models.catch_at_age.separable import Separable
from kalmansam.models.config import Config
from kalmansam.models.groups import Group
from kalmansam.models.recruitment import recruits
from kalmansam.models.start import spread
from kalmansam.models.structure import Structure
from kalmansam.models.wham.config import WHAMConfig


def describe_wham(stock: Stock, config: WHAMConfig) -> Assessment:
    cohorts = Cohorts(stock, config)
    separable = Separable(cohorts, config, default="by_age")
    year, first_year = cohorts.year(separable.log_f), cohorts.free_first_year()
    as_in_sam = Structure(stock, Config(recruitment=config.recruitment))
    renewal = recruits(as_in_sam, cohorts.builder, year, cohorts.on_start_path)
    if (curve := renewal.from_spawners) is not None:
        # Recruits of age 0 follow their own year's SSB, so the state is their deviation from it.
        cohorts.path[:, :1] -= cohorts.on_start_path(curve)
        cohorts.log_n = ca.vertcat(cohorts.x[0] + curve, cohorts.x[1:])
        year = cohorts.year(separable.log_f)
        first_year[0] -= ca.substitute(curve, cohorts.x, first_year)
    multinomial = config.compositions == "multinomial"
    fleets = Fleets(cohorts, config, separable, year, multinomial=multinomial, least_ages=2)
    sd = _process_sd(cohorts, stock.ages[:1], spread(cohorts.path[:, 0], 0.3, 2.0))
    process = Process(renewal.following, sd, memory=renewal.memory)
    if config.random_effects == "all_ages":
        process.survival_sd = _process_sd(cohorts, stock.ages[1:], 0.3)
    assessment = cohorts.assessment(year, first_year, process, fleets.observed)
    return replace(assessment, description=fleets.complete(assessment.description))


def _process_sd(cohorts: Cohorts, ages: range, start: float) -> ca.SX:
    name = f"log_sd_n[{Group(tuple(('', age) for age in ages)).label()}]"
    parameter = replace(log_sd(name, start, ""), at_lower="these ages have no process noise")
    return ca.exp(cohorts.builder.parameter(parameter))
