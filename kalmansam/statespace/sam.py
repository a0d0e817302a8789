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
    engine : {"ieks", "laplace", "ekf", "ukf", "iuks"}, optional
        The default is "ieks", the iterated extended Kalman smoother, unless an option is not
        Gaussian. "laplace" gives R SAM's own approximation.
    prior, alpha, beta, kappa : optional
        As for `NonlinearModel`. The one-pass engines' default prior is centred on a cohort
        analysis of the first year's catches.

    Examples
    --------
    >>> res = ks.SAM(ks.example_stock("whiting")).fit()
    >>> res.ssb.tail()
    """

    _config_class = Config

    def _assess(self) -> Assessment:
        return describe_sam(Structure(self.stock, self.config))
