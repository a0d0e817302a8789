"""Taylor's power law for sampling variances, as in Appendix A3 of Aanes."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from kalmansam.data.grid import tidy
from kalmansam.data.stock import Fleet
from kalmansam.errors import InputError

Samples: TypeAlias = float | Mapping[int, float] | pd.Series | None


@dataclass(frozen=True)
class VarianceFunction:
    """The sampling variance of an estimate μ from n sampling units: ``alpha / n * μ**beta``.

    Tables are DataFrames of years by ages. Wherever a method takes `samples`, that is n: the
    number of transects or of sampled catches, as one number or as a dict or Series by year.

    Parameters
    ----------
    alpha, beta : float
        Below a `beta` of 2, large estimates are relatively more precise than small ones.
    samples : float, optional
        The n of years that have none of their own. `fit` gives the mean over its years. None
        means that `alpha` already includes n.

    Attributes
    ----------
    beta_se, r_squared : float
        From the regression in `fit`, or else NaN.

    Examples
    --------
    >>> function = ks.VarianceFunction.fit(survey.observations, standard_errors**2)
    >>> survey = function.fill(survey, standard_errors**2)
    """

    alpha: float
    beta: float
    _: KW_ONLY
    samples: float | None = None
    beta_se: float = field(default=math.nan, compare=False)
    r_squared: float = field(default=math.nan, compare=False)

    def __post_init__(self) -> None:
        _check_number(self.alpha, "alpha")
        _check_number(self.beta, "beta", above=-math.inf)
        if self.samples is not None:
            _check_number(self.samples, "samples")

    @classmethod
    def fit(
        cls,
        estimates: pd.DataFrame,
        variances: pd.DataFrame,
        *,
        samples: Samples = None,
        log_scale: bool = False,
    ) -> Self:
        """Regress log(n · variance) on log estimate, over the cells that have both.

        Parameters
        ----------
        estimates : DataFrame
            Values that are NaN, zero or negative are missing.
        variances : DataFrame
            The squared standard errors of the estimates, with NaN where there are none.
        samples : float, dict or Series, optional
            Years that it leaves out take the mean of the others.
        log_scale : bool
            Whether `variances` are those of the log estimates, as `Fleet.variances` are.
        """
        from scipy.stats import linregress  # slow to load, and reading data does not need it

        mean = _estimates(estimates)
        variance = _variances(variances, mean)
        if log_scale:
            variance = np.expm1(variance) * mean**2
        known = variance.notna().to_numpy()
        if known.sum() < 3 or np.ptp(mean.to_numpy()[known]) == 0:
            raise InputError(
                "variances: at least three estimates, not all equal, need a variance, and "
                f"{known.sum()} have one. Label both tables by year and age."
            )
        n, typical = pd.Series(1.0, mean.index), None
        if samples is not None:
            n = _by_year(samples, mean.index)
            typical = float(n[known.any(axis=1)].mean())
            if math.isnan(typical):
                raise InputError("samples: it has none of the years that have variances.")
        per_unit = variance.mul(n.fillna(typical or 1.0), axis=0)
        line = linregress(np.log(mean.to_numpy()[known]), np.log(per_unit.to_numpy()[known]))
        return cls(
            math.exp(line.intercept),
            float(line.slope),
            samples=typical,
            beta_se=float(line.stderr),
            r_squared=float(line.rvalue**2),
        )

    def predict(
        self, estimates: pd.DataFrame, *, samples: Samples = None, log_scale: bool = False
    ) -> pd.DataFrame:
        """The variances of some estimates, with NaN where those are missing.

        Parameters
        ----------
        estimates : DataFrame
            In the units that the function was fitted in; see `rescale`.
        samples : float, dict or Series, optional
        log_scale : bool
            Give the variances of the log estimates, log(1 + variance / estimate²).
        """
        mean, n = _estimates(estimates), self.samples or 1.0
        if samples is not None:
            if self.samples is None:
                raise InputError(
                    "samples: this function has none, so its alpha already includes them. "
                    "Give `samples` when you fit or build it."
                )
            n = _by_year(samples, mean.index).fillna(n)
        variance = (self.alpha * mean**self.beta).div(n, axis=0).where(mean.notna())
        return np.log1p(variance / mean**2) if log_scale else variance

    def fill(
        self,
        fleet: Fleet,
        variances: pd.DataFrame | None = None,
        *,
        samples: Samples = None,
        log_scale: bool = False,
    ) -> Fleet:
        """A copy of a fleet with a sampling variance for every observation.

        Parameters
        ----------
        fleet : Fleet
            Any variances that it has are replaced.
        variances : DataFrame, optional
            Those that are known, in the fleet's units. They are kept, and the rest predicted.
        samples : float, dict or Series, optional
        log_scale : bool
            Whether `variances` are those of the log observations.
        """
        if not isinstance(fleet, Fleet):
            raise InputError(f"fleet: expected a Fleet, not {type(fleet).__name__}.")
        mean = fleet.observations
        filled = self.predict(mean, samples=samples, log_scale=True)
        if variances is not None:
            known = _variances(variances, mean)
            filled = (known if log_scale else np.log1p(known / mean**2)).fillna(filled)
        return replace(fleet, variances=filled)

    def rescale(
        self,
        factor: float | None = None,
        *,
        scaled: pd.DataFrame | None = None,
        original: pd.DataFrame | None = None,
        rse: pd.DataFrame | None = None,
        samples: Samples = None,
    ) -> Self:
        """The function for estimates that are k times those it was fitted to.

        Give k as `factor`, or give `scaled` with either `original` or `rse`. Then k is the mean of
        what the cells in both tables imply.

        Parameters
        ----------
        factor : float, optional
        scaled : DataFrame, optional
            Estimates in the new units.
        original : DataFrame, optional
            The same estimates in the old units.
        rse : DataFrame, optional
            Their relative standard errors.
        samples : float, dict or Series, optional
            The n behind `rse`.
        """
        options = {"scaled": scaled, "original": original, "rse": rse, "samples": samples}
        given = {name for name, value in options.items() if value is not None}
        if factor is None and given == {"scaled", "original"}:
            factor = _mean_ratio(_estimates(scaled, "scaled") / _estimates(original, "original"))
        elif factor is None and given - {"samples"} == {"scaled", "rse"}:
            factor = self._factor_from_rse(_estimates(scaled, "scaled"), rse, samples)
        elif factor is None or given:
            raise InputError("rescale: give `factor`, or `scaled` with `original` or with `rse`.")
        _check_number(factor, "factor")
        return replace(self, alpha=self.alpha * factor ** (2 - self.beta))

    def _factor_from_rse(self, scaled: pd.DataFrame, rse: Any, samples: Samples) -> float:
        if math.isclose(self.beta, 2):
            raise InputError("rse: with a beta of 2 the function is the same in any units.")
        variance = (_variances(rse, scaled, "rse") * scaled) ** 2
        return _mean_ratio(
            (variance / self.predict(scaled, samples=samples)) ** (1 / (2 - self.beta))
        )


def _check_number(value: Any, where: str, above: float = 0.0) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not above < float(value) < math.inf
    ):
        raise InputError(
            f"{where}: expected a {'finite' if above else 'positive'} number, not {value!r}."
        )


def _estimates(given: Any, label: str = "estimates") -> pd.DataFrame:
    table = tidy(given, label)
    return table.where(table > 0)


def _variances(given: Any, estimates: pd.DataFrame, label: str = "variances") -> pd.DataFrame:
    """On the grid of the estimates, with NaN where either is missing."""
    table = tidy(given, label).reindex_like(estimates).where(estimates.notna())
    if table.isna().all(axis=None):
        raise InputError(f"{label}: none belongs to an estimate. Label them by year and age.")
    for row, column in np.argwhere(table.to_numpy() <= 0):
        raise InputError(
            f"{label}: year {table.index[row]}, age {table.columns[column]} is "
            f"{table.iloc[row, column]:g}. It must be positive, or NaN if it is unknown."
        )
    return table


def _by_year(samples: Any, years: pd.Index) -> pd.Series:
    """With NaN for the years that have no number."""
    if not isinstance(samples, Mapping | pd.Series):
        _check_number(samples, "samples")
        return pd.Series(float(samples), years)
    known = {year: n for year, n in samples.items() if pd.isna(n) is not True}
    for year, n in known.items():
        _check_number(n, f"samples[{year!r}]")
    if not any(year in known for year in years):
        raise InputError(f"samples: it has none of the years {years[0]}-{years[-1]}.")
    return pd.Series([known.get(year, math.nan) for year in years], years, dtype=float)


def _mean_ratio(ratios: pd.DataFrame) -> float:
    if ratios.isna().all(axis=None):
        raise InputError("rescale: the two tables have no year and age in common.")
    return float(np.nanmean(ratios))
