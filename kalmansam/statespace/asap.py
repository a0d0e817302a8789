"""ASAP as a statsmodels model."""

from kalmansam.models.asap.config import ASAPConfig
from kalmansam.models.asap.model import describe_asap
from kalmansam.models.assessment import Assessment
from kalmansam.models.catch_at_age.fleets import counted
from kalmansam.models.catch_at_age.recruits import penalised
from kalmansam.statespace.catch_at_age import CatchAtAgeModel


class ASAP(CatchAtAgeModel):
    """The statistical catch-at-age model that Miller et al. ran in ASAP 3; not all of that program.

    Survival is exact, selectivity is constant, and each year's F and recruitment are parameters.
    Each fleet is fitted as a lognormal total and a multinomial age composition. `llf` includes
    the penalty on recruitment.

    Parameters
    ----------
    stock : Stock
    config : ASAPConfig, optional
    engine : str, optional
        Multinomial ages need "laplace", which has nothing to integrate here and so is exact.

    Examples
    --------
    >>> res = ks.ASAP(ks.example_stock("whiting")).fit()
    >>> res.ssb.tail()
    """

    _config_class = ASAPConfig

    def _assess(self) -> Assessment:
        return describe_asap(self.stock, self.config)

    @property
    def _likelihood_of(self) -> str:
        return counted(self.stock, self.config) + penalised(self.config.recruitment_cv)
