"""XSAM as a statsmodels model."""

from kalmansam.models.assessment import Assessment
from kalmansam.models.xsam.config import XSAMConfig
from kalmansam.models.xsam.model import describe_xsam
from kalmansam.statespace.exact_survival import ExactSurvivalModel


class XSAM(ExactSurvivalModel):
    """The assessment model of Aanes: log F is selectivity + effort + noise, and survival is exact.

    Parameters
    ----------
    stock : Stock
        The fleets' sampling variances and correlations are used if they have any, and so is a
        predicted total catch.
    config : XSAMConfig, optional
        By default, the model that the paper fits to herring.
    engine : str, optional
        As for `SAM`. "ieks" is the default, and "laplace" is the paper's method.

    Examples
    --------
    >>> res = ks.XSAM(ks.example_stock("herring"), ks.XSAMConfig(flat_from=5)).fit()
    >>> res.ssb.tail()
    """

    _config_class = XSAMConfig

    def _assess(self) -> Assessment:
        return describe_xsam(self.stock, self.config)
