"""The choices that define an ASAP model."""

from dataclasses import dataclass

from kalmansam.models.catch_at_age.config import TotalsOptions, positive
from kalmansam.models.options import option, optional


@dataclass(frozen=True, kw_only=True, repr=False)
class ASAPConfig(TotalsOptions):
    """The configuration of an ASAP model. The default is that of Miller et al.

    Parameters
    ----------
    recruitment_cv : float or None
        The CV of the penalty that pulls each year's recruitment towards the mean: 0.5 by default.
        None is no penalty.
    selectivity : by fleet
        As in `WHAMConfig`, but "logistic" by default for a fleet with three ages or more.
    total_cv, sample_size, missing_ages, fleet_ages, survey_time, plus_group, index_type
        As in `WHAMConfig`.
    fbar_ages, fixed, bounds
        As in `Config`.
    """

    recruitment_cv: float | None = option(optional(positive), 0.5)
