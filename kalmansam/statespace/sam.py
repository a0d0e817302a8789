"""SAM as a statsmodels model."""

from kalmansam.models.assessment import Assessment
from kalmansam.models.config import Config
from kalmansam.models.sam import describe_sam
from kalmansam.models.structure import Structure
from kalmansam.statespace.assessment import AssessmentModel


class SAM(AssessmentModel):
    """The state-space assessment model of Nielsen and Berg, with correlated observations.

    Parameters
    ----------
    stock : Stock
    config : Config, optional
        By default, R SAM's defaults.
    engine : str, optional
        "ieks", the iterated extended Kalman smoother, is the default. "laplace" gives R SAM's
        own approximation.

    Examples
    --------
    >>> res = ks.SAM(ks.example_stock("whiting")).fit()
    >>> res.ssb.tail()
    """

    _config_class = Config

    def _assess(self) -> Assessment:
        return describe_sam(Structure(self.stock, self.config))
