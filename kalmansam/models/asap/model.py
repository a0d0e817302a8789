"""ASAP as a description: WHAM's equations, with every year's recruitment a parameter."""

from dataclasses import replace

import casadi as ca

from kalmansam.data.stock import Stock
from kalmansam.description import Parameter
from kalmansam.models.asap.config import ASAPConfig
from kalmansam.models.assessment import Assessment
from kalmansam.models.catch_at_age.cohorts import Cohorts
from kalmansam.models.catch_at_age.fleets import Fleets
from kalmansam.models.catch_at_age.recruits import Penalty, yearly_recruits
from kalmansam.models.catch_at_age.separable import Separable

MAX_F = 5.0


def describe_asap(stock: Stock, config: ASAPConfig) -> Assessment:
    cohorts = Cohorts(stock, config)
    separable = Separable(cohorts, config, default="logistic", max_f=MAX_F)
    year = cohorts.year(separable.log_f)
    fleets = Fleets(cohorts, config, separable, year, multinomial=True, least_ages=1)
    older = cohorts.free_first_year(first=1)
    penalty = None
    if config.recruitment_cv:  # at the optimum this parameter is the mean of the estimates
        mean = Parameter("mean_log_recruits", float(cohorts.rough.log_n[:, 0].mean()))
        means = ca.repmat(cohorts.builder.parameter(mean), len(stock.years))
        penalty = Penalty(means, config.recruitment_cv, first=0)
    recruits, process = yearly_recruits(cohorts, fleets.observed, penalty)
    first_year = ca.vertcat(recruits, older)
    assessment = cohorts.assessment(year, first_year, process, fleets.observed)
    return replace(assessment, description=fleets.complete(assessment.description))
