"""The shape of the likelihood: whether it has other peaks, and how it falls from this one."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from kalmansam.analysis.arguments import check_results, count, seed_sequence
from kalmansam.analysis.refit import SAME_LLF, Change, Refits, run_refits
from kalmansam.errors import InputError, check_names
from kalmansam.models.config import number
from kalmansam.statespace.assessment_results import AssessmentResults

GRID = np.linspace(-3, 3, 13)  # standard errors


class Jitter(Refits):
    """What `jitter` returns.

    Its `status` adds llf_gain, the rise over the fit's log-likelihood, and ssb_change, the largest
    relative change of SSB in any year.
    """

    @property
    def best(self) -> AssessmentResults:
        """The fit itself, unless a run has found a higher peak."""
        highest = max(self.fits.values(), key=lambda fit: fit.llf, default=self.base)
        return highest if highest.llf > self.base.llf + SAME_LLF else self.base


def jitter(
    results: AssessmentResults,
    runs: int = 10,
    *,
    sd: float = 0.5,
    seed: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Jitter:
    """Fit again from random starts, and warn if one reaches a higher likelihood.

    Parameters
    ----------
    results : results of an assessment
    runs : int
    sd : float
        Of the normal noise on the model's default starts. Most parameters are logarithms.
    seed : int or Generator, optional
    n_jobs, progress
        As in `retro`.

    Returns
    -------
    Jitter
        With `status`, `best`, `fits` and `table(quantity)`, by the number of the run.
    """
    check_results(results, "jitter")
    if number(sd, "sd") <= 0:
        raise InputError(f"sd: expected a positive number, not {sd!r}.")
    model = results.model._description
    shape = count(runs, "runs"), len(model.parameters)
    starts = np.random.default_rng(seed_sequence(seed)).normal(model.start, sd * model.scale, shape)
    table = pd.DataFrame(starts, range(1, runs + 1), results.params.index)
    free = table.drop(columns=list(results.fixed_params))
    changes = {run: Change(start=dict(start)) for run, start in free.iterrows()}
    found = Jitter(results, *run_refits(results, changes, "run", False, n_jobs, progress))
    found.status.insert(2, "llf_gain", found.status["llf"] - results.llf)
    ratios = found.table("ssb").div(results.ssb["estimate"], axis=0)
    found.status.insert(3, "ssb_change", (ratios - 1).abs().max())
    _warn_if_higher(found, "`best.params` has the estimates there")
    return found


class Profile(Refits):
    """What `profile` returns. Its `status` adds deviance, twice the fall in log-likelihood."""

    @property
    def parameter(self) -> str:
        return str(self.status.index.name)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The likelihood-ratio interval. An end that the values do not reach is NaN."""
        if not 0 < number(level, "level") < 1:
            raise InputError(f"level: expected a probability between 0 and 1, not {level!r}.")
        estimate, limit = self.base.params[self.parameter], ndtri((1 + level) / 2)
        roots = np.sqrt(self.status.loc[self.status["converged"], "deviance"].clip(lower=0))

        def end(outwards: pd.Series) -> float:
            values, heights = np.array([estimate, *outwards.index]), np.array([0.0, *outwards])
            if not (heights >= limit).any():
                return np.nan
            first = int(np.argmax(heights >= limit))
            around = slice(first - 1, first + 1)
            return float(np.interp(limit, heights[around], values[around]))

        return end(roots[roots.index < estimate].iloc[::-1]), end(roots[roots.index > estimate])


def profile(
    results: AssessmentResults,
    parameter: str,
    values: Sequence[float] | None = None,
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Profile:
    """Hold one parameter at each of several values, and fit the others again.

    Parameters
    ----------
    results : results of an assessment
    parameter : str
        A name in `results.params`.
    values : list of float, optional
        By default 13, within three standard errors of the estimate and within the bounds.
    n_jobs, progress
        As in `retro`.

    Returns
    -------
    Profile
        With `status`, `interval(level)`, `fits` and `table(quantity)`, by value.
    """
    check_results(results, "profile")
    check_names([parameter], results.model.param_names, "profile")
    if parameter in results.fixed_params:
        raise InputError(f"profile: {parameter!r} is fixed. Profile a fit that estimates it.")
    given = _grid(results, parameter) if values is None else np.ravel(values).tolist()
    if not given:
        raise InputError("values: give at least one.")
    held = sorted({number(value, "values") for value in given})
    changes = {value: Change(fixed={parameter: value}) for value in held}
    found = Profile(results, *run_refits(results, changes, parameter, False, n_jobs, progress))
    found.status.insert(2, "deviance", 2 * (results.llf - found.status["llf"]))
    _warn_if_higher(found, "`status` shows where")
    return found


def _grid(results: AssessmentResults, name: str) -> list[float]:
    parameter = results.model._description.parameters[results.model.param_names.index(name)]
    step = np.fmin(results.bse[name], 2 * parameter.scale)
    return np.clip(results.params[name] + step * GRID, parameter.lower, parameter.upper).tolist()


def _warn_if_higher(found: Refits, hint: str) -> None:
    gain = max((fit.llf for fit in found.fits.values()), default=-np.inf) - found.base.llf
    if gain > SAME_LLF:
        message = f"The fit is not at the highest peak: one is higher by {gain:.3g}; {hint}."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
