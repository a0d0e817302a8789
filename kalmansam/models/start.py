"""A rough reconstruction of the stock from its catches, from which every fit starts."""

from dataclasses import dataclass

import numpy as np

from kalmansam.data.stock import Stock, cells, fleet_place
from kalmansam.errors import InputError

TERMINAL_F = 0.35


@dataclass(frozen=True)
class Guess:
    """Arrays of years by ages."""

    log_n: np.ndarray
    log_f: dict[str, np.ndarray]  # by catch fleet


def _filled(log_catch: np.ndarray) -> np.ndarray:
    """Missing catches interpolated over the years, or over ages where an age has none."""
    filled = log_catch.copy()
    for series in (*filled.T, *filled):
        known = np.flatnonzero(~np.isnan(series))
        if 0 < len(known) < len(series):
            series[:] = np.interp(range(len(series)), known, series[known])
    return filled


def guess(stock: Stock) -> Guess:
    """Pope's cohort analysis: add each cohort's catches back, from a guess of its last F."""
    m = cells(stock.natural_mortality, stock.years, stock.ages)
    by_fleet = {}
    for fleet in stock.catch_fleets:
        by_fleet[fleet.name] = _filled(np.log(cells(fleet.observations, stock.years, stock.ages)))
        if np.isnan(by_fleet[fleet.name]).any():
            raise InputError(
                f"{fleet_place(fleet, 'years')}: every catch is missing. Remove the fleet."
            )
    catch = np.exp(list(by_fleet.values())).sum(axis=0)
    half = np.exp(m / 2)
    removed = catch * half
    f = np.full(m.shape, TERMINAL_F)
    for _ in range(2):  # the second pass starts from the first's selectivity
        n = removed / -np.expm1(-f)
        for t in range(len(n) - 2, -1, -1):
            n[t, :-2] = n[t + 1, 1:-1] * half[t, :-2] ** 2 + removed[t, :-2]
        estimate = np.clip(-np.log1p(-removed / n * (1 - 1e-9)), 1e-6, 2.0)
        f[-1, :-2] = np.exp(np.log(estimate[-8:-2, :-2]).mean(axis=0)) if len(n) > 3 else TERMINAL_F
    log_f = {name: np.log(estimate / catch) + own for name, own in by_fleet.items()}
    return Guess(np.log(n), log_f)


def spread(values: np.ndarray, least: float, most: float) -> float:
    """The SD of the values that are not NaN, kept within sensible limits."""
    known = values[np.isfinite(values)]
    return min(max(float(known.std()), least), most) if len(known) > 2 else most
