"""Checks of the arguments that several analyses take."""

import numbers
import warnings
from collections.abc import Iterable
from copy import copy
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from kalmansam.data.stock import span
from kalmansam.errors import InputError
from kalmansam.statespace.assessment_results import AssessmentResults
from kalmansam.statespace.results import NonlinearResults


def is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def count(value: Any, where: str, least: int = 1, most: int = 100_000) -> int:
    if not is_whole(value) or not least <= value <= most:
        raise InputError(
            f"{where}: expected a whole number from {least} to {most:,}, not {value!r}."
        )
    return int(value)


def chosen_years(given: Any, available: range, where: str) -> list[int]:
    """Years from a list of them, or from a number that counts back from the last."""
    if is_whole(given) and 0 < given <= len(available):
        return list(available[-given:])
    years = list(given) if isinstance(given, Iterable) else []
    if not years or not all(is_whole(year) and year in available for year in years):
        raise InputError(
            f"{where}: expected a list of years within {span(available)}, or how many of the last "
            f"years to take, not {given!r}."
        )
    if isinstance(given, tuple) and len(years) == 2 and years[1] - years[0] > 1:
        raise InputError(
            f"{where}: {given} could mean two years or a period. Write {years} or "
            f"range({years[0]}, {years[1] + 1})."
        )
    return [int(year) for year in years]


def seed_sequence(seed: Any) -> np.random.SeedSequence:
    """From a whole number, a NumPy generator, or None for a fresh seed."""
    if isinstance(seed, np.random.SeedSequence):  # a copy, since spawning would change it
        return copy(seed)
    if isinstance(seed, np.random.Generator):
        seed = seed.integers(2**63)
    if seed is not None and (not is_whole(seed) or seed < 0):
        raise InputError(f"seed: expected a whole number, zero or more, not {seed!r}.")
    return np.random.SeedSequence(seed)


def check_fit(results: Any, where: str) -> None:
    if not isinstance(results, NonlinearResults):
        raise InputError(f"{where}: expected what `fit` returns, not {type(results).__name__}.")


def check_results(results: Any, where: str) -> None:
    """Refuse what is not a fitted assessment, and warn of a fit that failed."""
    if not isinstance(results, AssessmentResults):
        raise InputError(
            f"{where}: expected the results of an assessment, as `ks.SAM(stock).fit()` gives, "
            f"not {type(results).__name__}."
        )
    if not results.converged:
        message = f"{where} builds on a doubtful fit. {results.mle_retvals['message']}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
