"""Simulation experiments: does a model recover the truth, and does AICc find the true model?"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from kalmansam.analysis.arguments import check_results, count, seed_sequence
from kalmansam.analysis.batch import run_batch
from kalmansam.analysis.comparison import check_same_data
from kalmansam.analysis.refit import Change, Outcome, Refits, refit, tabulate, warn_of_failures
from kalmansam.analysis.simulation import Simulated, simulate_stock
from kalmansam.errors import InputError, NumericalError, check_names
from kalmansam.statespace.assessment_results import BY_AGE, AssessmentResults

HISTORIES = ("recruitment", "ssb", "fbar")
Z_95 = ndtri(0.975)


@dataclass(frozen=True, eq=False, repr=False)
class SelfTest(Refits):
    """What `self_test` returns. `simulated` holds each run's data and truth."""

    simulated: dict[int, Simulated]

    @property
    def params(self) -> pd.DataFrame:
        """For each free parameter: true, mean, bias, sd (over runs), mean_se and coverage.

        Coverage is the share of 95% intervals that hold the truth, among the runs that have one.
        """
        true = self.base.params.drop(list(self.base.fixed_params))
        estimates, se = (
            pd.DataFrame([getattr(fit, name) for fit in self.fits.values()], columns=true.index)
            for name in ("params", "bse")
        )
        covered = ((estimates - true).abs() <= Z_95 * se).astype(float).where(se.notna())
        mean = estimates.mean()
        columns = {"true": true, "mean": mean, "bias": mean - true, "sd": estimates.std()}
        return pd.DataFrame(columns | {"mean_se": se.mean(), "coverage": covered.mean()})

    def errors(self, quantity: str) -> pd.DataFrame:
        """The logarithm of estimate over truth, with a column for each run."""
        truth = {run: self.simulated[run].truth(quantity) for run in self.fits}
        estimates = self.table(quantity)
        return np.log(estimates / pd.DataFrame(truth, estimates.index))

    @property
    def summary(self) -> pd.DataFrame:
        """For recruitment, SSB and Fbar over all years: bias and rmse of the log, and coverage."""
        rows = {}
        for quantity in HISTORIES:
            errors = self.errors(quantity)
            sds = {run: fit.intervals(quantity)["log_sd"] for run, fit in self.fits.items()}
            covered = errors.abs() <= 2 * pd.DataFrame(sds, errors.index)
            means = [table.mean(axis=None) for table in (errors, errors**2, covered)]
            rows[quantity] = means[0], np.sqrt(means[1]), means[2]
        return pd.DataFrame(rows, ["bias", "rmse", "coverage"]).T


def self_test(
    results: AssessmentResults,
    runs: int = 20,
    *,
    new_states: bool = True,
    seed: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SelfTest:
    """Simulate data from a fit, and fit the same model to them from its default starts.

    Parameters
    ----------
    results : results of an assessment
    runs : int
    new_states, seed
        As in `simulate_stock`. An estimated history is smoother than a real one, so keeping it
        makes the process variances come out low.
    n_jobs, progress
        As in `retro`.

    Returns
    -------
    SelfTest
        With `summary`, `params`, `errors(quantity)`, `fits`, `simulated` and `status`.
    """
    check_results(results, "self_test")
    seeds = seed_sequence(seed).spawn(count(runs, "runs"))
    task = partial(_trial, results, [results], {}, new_states, True)
    trials = dict(enumerate(run_batch(task, seeds, "run", n_jobs, progress), start=1))
    fits, status = tabulate({run: outcomes[0] for run, (_, outcomes) in trials.items()}, "run")
    warn_of_failures(status)
    return SelfTest(results, fits, status, {run: s for run, (s, _) in trials.items() if s})


def _trial(
    truth: AssessmentResults,
    candidates: list[AssessmentResults],
    params: Mapping[str, float],
    new_states: bool,
    intervals: bool,
    seed: np.random.SeedSequence,
) -> tuple[Simulated | None, list[Outcome]]:
    """One simulated stock, and each candidate's fit to it."""
    own = {name: value for name, value in params.items() if name in truth.params}
    try:
        simulated = simulate_stock(truth, own, new_states=new_states, seed=seed)
    except NumericalError as error:
        return None, [Outcome(None, str(error))] * len(candidates)
    change = Change(lambda _: simulated.stock, start={})
    return simulated, [refit(candidate, change, intervals) for candidate in candidates]


@dataclass(frozen=True, eq=False, repr=False)
class SimulationStudy:
    """What `simulation_study` returns.

    Attributes
    ----------
    status : DataFrame
        A row for each truth, run and fitted model: converged, aicc, rmse and message. The two
        tables leave out a simulated stock on which any fit failed.
    """

    status: pd.DataFrame

    def _complete(self, column: str) -> pd.DataFrame:
        """A row for each simulated stock, and a column for each model."""
        values = self.status[column].where(self.status["converged"])
        return values.unstack("fitted")[self._names].dropna()

    @property
    def _names(self) -> pd.Index:
        return self.status.index.unique("fitted")

    def _by_truth(self, values: pd.DataFrame, how: str) -> pd.DataFrame:
        return values.groupby("truth").agg(how).reindex(self._names.rename("truth"))

    @property
    def selected(self) -> pd.DataFrame:
        """How often AICc chose each model (columns), for each truth (rows)."""
        chosen = self._complete("aicc").rank(axis=1, method="first") == 1
        return self._by_truth(chosen, "sum").fillna(0).astype(int)

    @property
    def rmse(self) -> pd.DataFrame:
        """The RMSE of log N plus that of log F, as a mean over the runs, shaped like `selected`."""
        return self._by_truth(self._complete("rmse"), "mean")

    def __repr__(self) -> str:
        return f"Selected by AICc\n{self.selected}\n\nRMSE of the states\n{self.rmse}"


def simulation_study(
    fits: Mapping[str, AssessmentResults],
    runs: int = 20,
    *,
    params: Mapping[str, float] | None = None,
    seed: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SimulationStudy:
    """Simulate from each of several models, and fit all of them to every simulated stock.

    Parameters
    ----------
    fits : dict of name to results
        Fits to one stock. Each gives a truth to simulate from, and a model to fit.
    runs : int
        The number of stocks simulated from each.
    params : dict, optional
        True values in place of the estimates, for the models that have those parameters.
    seed : int or Generator, optional
    n_jobs, progress
        As in `retro`.

    Returns
    -------
    SimulationStudy
        With `selected` and `rmse`, the two tables of Berg and Nielsen's supplement.
    """
    if not isinstance(fits, Mapping) or len(fits) < 2:
        raise InputError("simulation_study: expected a dict of two or more fits by name.")
    for name, fit in fits.items():
        check_results(fit, f"simulation_study[{name!r}]")
    check_same_data(fits)
    params = {} if params is None else dict(params)
    check_names(params, [name for fit in fits.values() for name in fit.params.index], "params")
    seeds = seed_sequence(seed).spawn(count(runs, "runs"))
    items = [(truth, run, own) for truth in fits for run, own in enumerate(seeds, start=1)]
    done = run_batch(partial(_scored_trial, dict(fits), params), items, "stock", n_jobs, progress)
    status = pd.DataFrame([row for rows in done for row in rows])
    status = status.set_index(["truth", "run", "fitted"])
    warn_of_failures(status)
    return SimulationStudy(status)


def _scored_trial(
    fits: Mapping[str, AssessmentResults],
    params: Mapping[str, float],
    item: tuple[str, int, np.random.SeedSequence],
) -> list[dict[str, Any]]:
    truth, run, seed = item
    simulated, outcomes = _trial(fits[truth], list(fits.values()), params, True, False, seed)
    rows = []
    for name, outcome in zip(fits, outcomes, strict=True):
        scores = {"aicc": np.nan, "rmse": np.nan}
        if simulated and outcome.results:
            scores = {"aicc": outcome.results.aicc, "rmse": _rmse(outcome.results, simulated)}
        labels = {"truth": truth, "run": run, "fitted": name, "converged": outcome.converged}
        rows.append(labels | scores | {"message": outcome.message})
    return rows


def _rmse(fit: AssessmentResults, simulated: Simulated) -> float:
    """Ages that are not fished count for nothing."""
    ratios = (fit.intervals(name)["estimate"] / simulated.truth(name) for name in BY_AGE)
    return float(sum(np.sqrt((np.log(ratio) ** 2).mean()) for ratio in ratios))
