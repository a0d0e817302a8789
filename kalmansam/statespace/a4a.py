"""a4a as a statsmodels model."""

from typing import Any

from kalmansam.errors import InputError
from kalmansam.filters.engine import Point
from kalmansam.models.a4a.config import A4AConfig
from kalmansam.models.a4a.model import describe_a4a
from kalmansam.models.assessment import Assessment
from kalmansam.models.catch_at_age.recruits import penalised
from kalmansam.statespace.catch_at_age import CatchAtAgeModel
from kalmansam.statespace.results import NonlinearResults


class A4A(CatchAtAgeModel):
    """The statistical catch-at-age model that Miller et al. ran in FLa4a; not all of that program.

    Survival is exact, each year's recruitment is a parameter, and log F and log catchability are
    splines in age and year. Every catch and index at age is lognormal.

    Parameters
    ----------
    stock : Stock
    config : A4AConfig, optional
    engine : str, optional
        With no random effects, the engines agree. A penalty on recruitment needs "laplace".

    Examples
    --------
    >>> config = ks.A4AConfig(fishing_mortality="s(age, 4) + s(year, 12)")
    >>> res = ks.A4A(ks.example_stock("whiting"), config).fit()
    >>> res.ssb.tail()
    """

    _config_class = A4AConfig

    def _assess(self) -> Assessment:
        return describe_a4a(self.stock, self.config)

    @property
    def _likelihood_of(self) -> str:
        return "log numbers at age" + penalised(self.config.recruitment_cv)

    def _check_carried(self, earlier: Any) -> None:
        held = [name for name in earlier.fixed_params if "year" in name]
        if held and earlier.model.years != self.years:
            raise InputError(f"{held[0]} is fixed, but means something else over other years.")

    def _start(self, given: Any, includes_fixed: bool) -> Point:
        """Over other years, a spline's coefficients keep their names but not their meaning."""
        if isinstance(given, NonlinearResults) and given.model.years != self.years:
            given = None
        return super()._start(given, includes_fixed)
