"""The choices that define an a4a model."""

from collections.abc import Mapping
from dataclasses import dataclass

from kalmansam.errors import InputError
from kalmansam.models.a4a.formula import formula
from kalmansam.models.catch_at_age.config import CohortOptions, positive
from kalmansam.models.options import by_name, option, optional

FISHING = "cr(pooled_age, 3):cr(year, n_years // 2) + s(pooled_age, 5)"
CATCHABILITY = "s(pooled_age, 4)"
SMOOTH_IN_AGE = "s(age, 3)"

_FORMULAS = by_name(formula, True)


@dataclass(frozen=True, kw_only=True, repr=False)
class A4AConfig(CohortOptions):
    """The configuration of an a4a model. Each submodel is a formula for a logarithm.

    Formulas are patsy's, in `age`, `year`, `n_ages`, `n_years` and `pooled_age`, in which the
    stock's two oldest ages are one. ``s(x, k)`` is a thin-plate spline of rank k, ``cr(x, k)`` a
    natural cubic spline with k knots, ``C(x)`` a factor, and ``breaks(x, 2, 6)`` numbers the
    groups that end at 2 and at 6. No spline is penalised, or has more functions than x has values.
    An option "by fleet" takes one formula for all fleets, or a dict with some fleets' names.

    Parameters
    ----------
    fishing_mortality : formula, by catch fleet
        By default ``"cr(pooled_age, 3):cr(year, n_years // 2) + s(pooled_age, 5)"``.
    catchability : formula, by survey
        By default ``"s(pooled_age, 4)"``.
    observation_sd : formula, by fleet
        By default ``"s(age, 3)"`` for a catch and ``"1"`` for a survey.
    first_year : formula
        For the first year's numbers above the youngest age. By default ``"s(age, 3)"``.
    recruitment_cv : float, optional
        The CV of a penalty that pulls recruitment, from the second year on, towards
        `recruitment_mean`. By default each year's recruitment is free.
    recruitment_mean : formula in year
        By default ``"1"``.
    plus_group, index_type
        As in `WHAMConfig`.
    fbar_ages, fixed, bounds
        As in `Config`.
    """

    fishing_mortality: str | Mapping[str, str] = option(_FORMULAS, FISHING)
    catchability: str | Mapping[str, str] = option(_FORMULAS, CATCHABILITY)
    observation_sd: str | Mapping[str, str] = option(_FORMULAS, {})
    first_year: str = option(formula, SMOOTH_IN_AGE)
    recruitment_cv: float | None = option(optional(positive))
    recruitment_mean: str = option(formula, "1")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.recruitment_mean != "1" and self.recruitment_cv is None:
            raise InputError("recruitment_mean: it acts through a penalty. Set `recruitment_cv`.")
