"""WHAM as a statsmodels model."""

from kalmansam.models.assessment import Assessment
from kalmansam.models.catch_at_age.fleets import counted
from kalmansam.models.wham.config import WHAMConfig
from kalmansam.models.wham.model import describe_wham
from kalmansam.statespace.catch_at_age import CatchAtAgeModel


class WHAM(CatchAtAgeModel):
    """The Woods Hole Assessment Model, as in the comparison of Miller et al.

    Numbers at age are random effects. Each year's F is a parameter, selectivity is constant, and
    each fleet is fitted as a total and an age composition.

    Parameters
    ----------
    stock : Stock
    config : WHAMConfig, optional
    engine : str, optional
        "laplace" gives WHAM's own approximation, and multinomial ages need it. Otherwise the
        default is "ieks".

    Examples
    --------
    >>> res = ks.WHAM(ks.example_stock("whiting")).fit()
    >>> res.ssb.tail()
    """

    _config_class = WHAMConfig

    def _assess(self) -> Assessment:
        return describe_wham(self.stock, self.config)

    @property
    def _likelihood_of(self) -> str:
        if self.config.compositions == "multinomial":
            return counted(self.stock, self.config)
        return "totals and logistic-normal proportions at age"

    @property
    def _exact_survival(self) -> bool:
        return self.config.random_effects == "recruitment"
