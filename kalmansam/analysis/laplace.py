"""A fit set beside the Laplace approximation, which is what R SAM computes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from kalmansam.analysis.arguments import check_fit
from kalmansam.analysis.importance import ImportanceEstimate, importance_loglike
from kalmansam.errors import InputError
from kalmansam.filters.choice import ONE_PASS
from kalmansam.statespace.assessment_results import AssessmentResults
from kalmansam.statespace.results import NonlinearResults

CLOSE, FAR = 0.5, 1.0  # differences in standard errors


@dataclass(frozen=True)
class LaplaceCheck:
    """What `laplace_check` found.

    Attributes
    ----------
    table : DataFrame
        A row for each parameter, each state in each year and, for a stock, log SSB and log Fbar in
        each year. The columns are quantity, name, year, estimate, laplace, se (of the Laplace fit)
        and difference_in_se.
    llf_difference : float
        The fit's log-likelihood less that of the Laplace fit. For "ekf" and "ukf" with their
        default prior, most of it comes from that prior; `importance.errors` leaves that out.
    laplace : results
        The Laplace fit.
    converged : bool
        Whether both fits converged.
    importance : optional
        With `n_draws`, the outcome of `importance_loglike` at the fit's parameters.
    """

    table: pd.DataFrame = field(repr=False)
    llf_difference: float
    laplace: NonlinearResults = field(repr=False)
    converged: bool
    importance: ImportanceEstimate | None = None

    @property
    def largest(self) -> pd.Series:
        """The largest absolute difference in each quantity, in standard errors."""
        return (
            self.table["difference_in_se"].abs().groupby(self.table["quantity"], sort=False).max()
        )

    @property
    def max_difference_in_se(self) -> float:
        """The largest absolute difference in the table."""
        return float(self.largest.max())

    @property
    def verdict(self) -> str:
        """The outcome in a sentence or two."""
        if not self.converged:
            return "No verdict: one of the two fits did not converge."
        worst = self.table.loc[self.table["difference_in_se"].abs().idxmax()]
        where = worst["name"] if pd.isna(worst["year"]) else f"{worst['name']} in {worst['year']}"
        size = self.max_difference_in_se
        finding = f"the largest difference is {size:.2f} standard errors, for {where}."
        if size < CLOSE:
            return f"The fit agrees with the Laplace approximation: {finding}"
        if size < FAR:
            return f"The fit differs a little from the Laplace approximation: {finding}"
        return f"The fit differs from the Laplace approximation: {finding} Use engine='laplace'."

    def __str__(self) -> str:
        return self.verdict if self.importance is None else f"{self.verdict}\n{self.importance}"


def laplace_check(
    results: NonlinearResults, *, n_draws: int | None = None, seed: Any = None
) -> LaplaceCheck:
    """Fit the same model by the Laplace approximation, and compare the two in standard errors.

    Parameters
    ----------
    results
        Of any model and engine. `ks.plot.laplace_check` draws the outcome.
    n_draws, seed : int, optional
        Also estimate the exact log-likelihood, by `importance_loglike`.
    """
    check_fit(results, "laplace_check")
    if n_draws is None and seed is not None:
        raise InputError("seed: it is for importance sampling, so give n_draws too.")
    sampled = None if n_draws is None else importance_loglike(results, n_draws=n_draws, seed=seed)
    start = results.params if results.engine in ONE_PASS else results  # their states may be astray
    laplace = results._refit(results.model._variant(engine="laplace"), start_params=start)
    table, other = _estimates(results), _estimates(laplace)
    table["laplace"], table["se"] = other["estimate"], _standard_errors(laplace)
    table["difference_in_se"] = (table["estimate"] - table["laplace"]) / table["se"].where(
        table["se"] > 0
    )
    both = results.converged and laplace.converged
    return LaplaceCheck(table, results.llf - laplace.llf, laplace, both, sampled)


def _headlines(results: NonlinearResults) -> dict[str, pd.DataFrame]:
    if isinstance(results, AssessmentResults):
        return {"ssb": results.ssb, "fbar": results.fbar}
    return {}


def _estimates(results: NonlinearResults) -> pd.DataFrame:
    def part(quantity: str, name: object, year: object, estimate: object) -> pd.DataFrame:
        columns = {
            "quantity": quantity,
            "name": name,
            "year": year,
            "estimate": np.asarray(estimate),
        }
        return pd.DataFrame(columns).astype({"year": "Int64"})

    parts = [part("parameter", results.params.index, None, results.params)]
    parts += [part("state", name, s.index, s) for name, s in results.states.smoothed.items()]
    for name, table in _headlines(results).items():
        parts.append(part(name, f"log {name}", table.index, np.log(table["estimate"])))
    return pd.concat(parts, ignore_index=True)


def _standard_errors(results: NonlinearResults) -> np.ndarray:
    """In the order of `_estimates`."""
    headlines = [table["log_sd"] for table in _headlines(results).values()]
    return np.concatenate([results.bse, results.state_se.to_numpy().T.ravel(), *headlines])
