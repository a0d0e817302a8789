"""A prediction of the last year's total catch, such as a TAC, as one more observation.

By Appendix A1 of Aanes, log prediction = log Σ weight · catch + sampling error + prediction error.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kalmansam.data.stock import ALL_AGES, Stock
from kalmansam.errors import InputError, notice
from kalmansam.models.assessment import Year
from kalmansam.models.groups import Cell


@dataclass(frozen=True, eq=False)
class PredictedCatch:
    """One series: the total over ages, which goes by the name of the first catch fleet."""

    cell: Cell
    y: np.ndarray  # NaN in every year but the last
    mean: ca.SX
    variance: ca.SX


def predicted_catch(
    stock: Stock, year: Year, series: Sequence[Cell], log_y: np.ndarray, error_cov: ca.SX
) -> PredictedCatch | None:
    """The stock's prediction, if one applies, given the other series and their errors."""
    names = [fleet.name for fleet in stock.catch_fleets]
    catches = [i for i, (name, _) in enumerate(series) if name in names]
    if not _applies(stock, log_y[:, catches]):
        return None
    total, log_sd = stock.predicted_catch[stock.years[-1]]
    shares = _latest_shares(stock, log_y[:, catches], [series[i][1] for i in catches])
    return PredictedCatch(
        (names[0], ALL_AGES),
        np.append(np.full(len(stock.years) - 1, np.nan), np.log(total)),
        year.log_yield(year.known["catch_weight"]),
        log_variance_of_sum(shares, error_cov[catches, catches]) + log_sd**2,
    )


def log_variance_of_sum(shares: np.ndarray, cov: ca.SX) -> ca.SX:
    """Of the lognormal that has the mean and variance of a sum of lognormals (Fenton, 1960).

    `shares` are the terms' means as fractions of their sum, and `cov` is that of their logarithms.
    """
    return ca.log1p(ca.bilin(ca.expm1(cov), shares, shares))


def _applies(stock: Stock, log_catch: np.ndarray) -> bool:
    last, given = stock.years[-1], list(stock.predicted_catch)
    if not given:
        return False
    if np.isfinite(log_catch[-1]).any():
        notice(f"predicted_catch is not used, since the last year, {last}, has catch at age.")
        return False
    if last not in given:
        notice(
            f"predicted_catch is not used: it is given for {given}, but the last year is {last}."
        )
    return last in given


def _latest_shares(stock: Stock, log_catch: np.ndarray, ages: Sequence[int]) -> np.ndarray:
    """Each series' share of the weight of the latest catch.

    The coming catch is taken to be sampled as well as that one. Its own shares would make the
    variance depend on the states, which no Gaussian filter can represent.
    """
    row = np.flatnonzero(np.isfinite(log_catch).any(axis=1))[-1]
    weights = stock.catch_weight.loc[stock.years[row], list(ages)].to_numpy()
    masses = np.nan_to_num(np.exp(log_catch[row]) * weights)
    if not masses.sum() > 0:
        raise InputError(
            f"predicted_catch: it needs catch weights, which are 0 in {stock.years[row]}."
        )
    return masses / masses.sum()
