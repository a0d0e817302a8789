"""The one path by which every analysis fits a model again."""

import warnings
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from kalmansam.analysis.batch import run_batch
from kalmansam.data.stock import Fleet, Stock
from kalmansam.errors import InputError, InputWarning, NumericalError
from kalmansam.statespace.assessment_results import AssessmentResults

SAME_LLF = 0.01  # log-likelihoods this close count as one peak


@dataclass(frozen=True)
class Change:
    """How a refit differs from the fit that it comes from."""

    stock: Callable[[Stock], Stock] | None = None  # makes its data from the original's
    options: Mapping[str, Any] = field(default_factory=dict)  # of the configuration
    fixed: Mapping[str, float] = field(default_factory=dict)  # held, besides what already is
    start: Mapping[str, float] | None = None  # None: the original's estimates; {}: the defaults


@dataclass(frozen=True)
class Outcome:
    """A fit, or the reason that there is none."""

    results: AssessmentResults | None
    message: str

    @property
    def converged(self) -> bool:
        return self.results is not None and self.results.converged

    @property
    def llf(self) -> float:
        return np.nan if self.results is None else self.results.llf

    def __getstate__(self) -> dict[str, Any]:
        """A worker works out the tables before it hands a fit back, so that no digit changes."""
        if self.results is not None:
            self.results.intervals("ssb")
        return vars(self)


def attempt(fit: Callable[[], AssessmentResults]) -> Outcome:
    """Run a fit, and turn its warning or its failure into a message."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", InputWarning)  # the first fit has given them
        try:
            with np.errstate(all="ignore"):
                results = fit()
        except (InputError, NumericalError, np.linalg.LinAlgError) as error:
            return Outcome(None, str(error))
    return Outcome(results, results.mle_retvals["message"])


def refit(base: AssessmentResults, change: Change, intervals: bool = False) -> Outcome:
    """Fit again from the estimates of `base`, with all its settings.

    Without `intervals` the Hessian is skipped. If the search fails and no values were given to
    start from, a second one starts from the data, and is judged by its Hessian.
    """

    def fit(start: Any, cov_type: str) -> AssessmentResults:
        stock = change.stock(base.model.stock) if change.stock else base.model.stock
        config = base.model._settled_config.replace(**change.options)
        model = base.model._variant(stock=stock, config=config)
        fixed = {**base.params[list(base.fixed_params)], **change.fixed}
        kept = {name: value for name, value in fixed.items() if name in model.param_names}
        model._check_carried(base)
        return model.fit_constrained(kept, start, cov_type=cov_type)

    start = base if change.start is None else change.start
    first = attempt(partial(fit, start, "approx" if intervals else "none"))
    if first.converged or change.start:
        return first
    second = attempt(partial(fit, None, "approx"))
    return first if second.results is None or second.llf < first.llf - SAME_LLF else second


@dataclass(frozen=True, eq=False, repr=False)
class Refits:
    """A fit, and its refits by label.

    Attributes
    ----------
    base : results
        The fit that the refits come from.
    fits : dict
        The results of the refits that converged.
    status : DataFrame
        A row for every refit, with the columns converged, llf and message.
    """

    base: AssessmentResults
    fits: dict[Any, AssessmentResults]
    status: pd.DataFrame

    def table(self, quantity: str) -> pd.DataFrame:
        """The estimates of "ssb", or of another quantity, with a column for each of `fits`."""
        index = self.base.intervals(quantity).index
        columns = {label: fit.intervals(quantity)["estimate"] for label, fit in self.fits.items()}
        return pd.DataFrame(columns, index).rename_axis(columns=self.status.index.name)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.fits)} of {len(self.status)} refits converged>"


def run_refits(
    base: AssessmentResults,
    changes: Mapping[Any, Change],
    label: str,
    intervals: bool,
    n_jobs: int | None,
    progress: bool | None,
) -> tuple[dict[Any, AssessmentResults], pd.DataFrame]:
    """The `fits` and `status` of `Refits`. One that fails is flagged, and the rest go on."""
    task = partial(refit, base, intervals=intervals)
    outcomes = run_batch(task, list(changes.values()), label, n_jobs, progress)
    fits, status = tabulate(dict(zip(changes, outcomes, strict=True)), label)
    warn_of_failures(status)
    return fits, status


def tabulate(
    outcomes: Mapping[Any, Outcome], label: str
) -> tuple[dict[Any, AssessmentResults], pd.DataFrame]:
    status = pd.DataFrame(
        [(outcome.converged, outcome.llf, outcome.message) for outcome in outcomes.values()],
        pd.Index(list(outcomes), name=label),
        ["converged", "llf", "message"],
    )
    return {k: o.results for k, o in outcomes.items() if o.results and o.converged}, status


def warn_of_failures(status: pd.DataFrame) -> None:
    failed = status.loc[~status["converged"], "message"]
    if len(failed):
        warnings.warn(
            f"{len(failed)} of {len(status)} refits failed, and are left out; `status` lists them. "
            f"{'/'.join(status.index.names)} {failed.index[0]}: {failed.iloc[0]}",
            ConvergenceWarning,
            stacklevel=4,
        )


def with_last_years(stock: Stock, last: Mapping[str, int]) -> Stock:
    """The stock with some fleets ending earlier.

    A fleet with nothing left keeps one empty year, so the configuration and the parameters' names
    still apply. The biology stays whole.
    """
    fleets: list[Fleet] = []
    for fleet in stock.fleets:
        table = fleet.observations.loc[: last.get(fleet.name)]
        if fleet.kind == "catch" and np.isnan(table.to_numpy()).all():
            raise InputError(f"Fleet {fleet.name!r} has no catches left.")
        if table.empty:
            table = pd.DataFrame(np.nan, fleets[0].years[:1], table.columns)
        fleets.append(replace(fleet, observations=table))
    shorter = copy(stock)  # its tables need no second check, which would slow a retro by a tenth
    object.__setattr__(shorter, "fleets", tuple(fleets))
    return shorter
