"""statsmodels' residual tests and plot, for series with gaps. Residuals are NaN where missing."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from kalmansam.errors import InputError
from kalmansam.statespace.years import as_count

FEWEST = 4  # residuals that a test needs; with fewer it gives NaN


def check_method(method: str | None, known: tuple[str, ...]) -> str:
    if method is not None and method not in known:
        raise InputError(f"method: {method!r} is not one of {list(known)}.")
    return method or known[0]


def normality(residuals: np.ndarray) -> np.ndarray:
    """Jarque and Bera's statistic, its p-value, the skew and the kurtosis."""
    present = residuals[np.isfinite(residuals)]
    if len(present) < FEWEST:
        return np.full(4, np.nan)
    return np.array([*stats.jarque_bera(present), stats.skew(present), stats.kurtosis(present) + 3])


def break_in_variance(residuals: np.ndarray, alternative: str, use_f: bool) -> np.ndarray:
    """The ratio of the sums of squares of the last and first thirds, and its p-value."""
    from statsmodels.tsa.stattools import breakvar_heteroskedasticity_test

    present = residuals[np.isfinite(residuals)]
    if len(present) < FEWEST + 1:
        return np.full(2, np.nan)
    third = round(len(present) / 3)
    return np.array(tuple(breakvar_heteroskedasticity_test(present, third, alternative, use_f)))


def autocorrelations(residuals: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
    """At each lag from 1: the usual estimate over the pairs that exist, and their number."""
    present = np.isfinite(residuals)
    centred = np.where(present, residuals - residuals[present].mean(), 0)
    shifts = range(1, lags + 1)
    pairs = np.array([np.sum(present[k:] & present[:-k]) for k in shifts])
    return np.array([centred[k:] @ centred[:-k] for k in shifts]) / (centred @ centred), pairs


def serial_correlation(residuals: np.ndarray, method: str, lags: Any, lost: int) -> np.ndarray:
    """The portmanteau statistic up to each lag, and its p-value. A gap keeps years apart."""
    wanted = np.array([as_count(lag, "lags") for lag in np.ravel(lags).tolist()])
    wanted = wanted if np.ndim(lags) else np.arange(1, lags + 1)
    n = int(np.isfinite(residuals).sum())
    if n < FEWEST:
        return np.full((2, len(wanted)), np.nan)
    rho, pairs = autocorrelations(residuals, wanted.max())
    weight = n + 2 if method == "ljungbox" else np.maximum(n - np.arange(1, len(rho) + 1), 0)
    statistic = np.cumsum(n * weight * rho**2 / np.maximum(pairs, 1))[wanted - 1]
    freedom = np.cumsum(pairs > 0)[wanted - 1] - lost
    return np.array([statistic, stats.chi2.sf(statistic, np.where(freedom > 0, freedom, np.nan))])


def plot(residuals: pd.Series, lags: int, fig: Any, figsize: Any) -> Any:
    """The residuals by year, their histogram, a QQ plot and the correlogram."""
    import matplotlib.pyplot as plt

    present = np.sort(residuals.dropna())
    if len(present) < FEWEST:
        raise InputError(f"variable: {residuals.name!r} has too few residuals to plot.")
    if fig is not None and figsize is not None:
        raise InputError("figsize: it cannot apply to a figure that you give.")
    fig = fig or plt.figure(figsize=figsize or (9, 6), layout="constrained")
    by_year, histogram, quantiles, correlogram = fig.subplots(2, 2).flat
    fig.suptitle(f"One-step-ahead residuals: {residuals.name}", parse_math=False)
    by_year.plot(residuals.index, residuals, marker=".")
    by_year.axhline(0, color="grey")
    by_year.set(xlabel="Year", ylabel="Residual")
    grid = np.linspace(-4, 4, 200)
    histogram.hist(present, density=True, edgecolor="white")
    histogram.plot(grid, stats.norm.pdf(grid), color="black", label="N(0, 1)")
    histogram.set(xlabel="Residual", ylabel="Density")
    histogram.legend()
    quantiles.plot(stats.norm.ppf((np.arange(len(present)) + 0.5) / len(present)), present, "o")
    quantiles.axline((0, 0), slope=1, color="black")
    quantiles.set(xlabel="Normal quantile", ylabel="Residual")
    rho, pairs = autocorrelations(residuals.to_numpy(), as_count(lags, "lags"))
    limit, lag = 1.96 * np.sqrt(pairs) / len(present), np.arange(1, lags + 1)
    correlogram.fill_between(
        lag, -limit, limit, color="0.85", step="mid", label="95% if independent"
    )
    correlogram.stem(lag, np.where(pairs > 0, rho, np.nan), basefmt="grey")
    correlogram.set(xlabel="Lag (years)", ylabel="Autocorrelation", ylim=(-1, 1))
    correlogram.legend()
    return fig
