"""The choices that define a WHAM model."""

from dataclasses import dataclass

from kalmansam.errors import InputError
from kalmansam.models.catch_at_age.config import TotalsOptions
from kalmansam.models.options import one_of, option


@dataclass(frozen=True, kw_only=True, repr=False)
class WHAMConfig(TotalsOptions):
    """The configuration of a WHAM model. The default is Model 4 of Miller et al.

    An option "by fleet" takes one value for all fleets, or a dict with some fleets' names.

    Parameters
    ----------
    random_effects : {"all_ages", "recruitment"}
        Whether survival has process noise too, or only recruitment.
    compositions : {"logistic_normal", "multinomial"}
        The distribution of each year's proportions at age.
    recruitment : {"constant", "ricker", "beverton_holt"}
        The median of recruitment: one level, or a curve in the SSB of the year of birth.
    selectivity : by fleet
        "by_age" (the default) estimates each age relative to the oldest. "logistic" is a rising
        curve. Ages, such as ``(3, 4)``, are fully selected, and every other age gets a
        selectivity of its own, at most one.
    total_cv : float, by fleet
        The known CV of each year's total. By default 0.1 for a catch and 0.2 for a survey.
    sample_size : float, by fleet
        Of a multinomial. By default 100 for a catch and 50 for a survey.
    missing_ages : {"zero", "skip"}, by fleet
        Whether an age without a value was looked for and not found (the default), or was not
        sampled and is left out of that year's predicted total and proportions.
    fleet_ages : dict of fleet to (int, int)
        The first and last age that a fleet's total and proportions cover. By default, those of
        its table.
    survey_time : dict of survey to float
        A fraction of the year, in place of the survey's own `time`.
    plus_group : bool
        Whether the oldest age includes all older fish. It does by default.
    index_type : dict of aggregated index to str
        What it measures: "ssb" (the default), "tsb", "numbers", "exploitable_biomass", "fbar" or
        "catch".
    fbar_ages, fixed, bounds
        As in `Config`.
    """

    random_effects: str = option(one_of("all_ages", "recruitment"), "all_ages")
    compositions: str = option(one_of("logistic_normal", "multinomial"), "logistic_normal")
    recruitment: str = option(one_of("constant", "ricker", "beverton_holt"), "constant")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sample_size and self.compositions != "multinomial":
            raise InputError(
                "sample_size: logistic-normal compositions have none. Leave it out, or set "
                "compositions='multinomial'."
            )
