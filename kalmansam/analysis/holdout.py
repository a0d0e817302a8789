"""Refits without some of the survey data: how much it matters, and how well it is predicted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import casadi as ca
import numpy as np
import pandas as pd

from kalmansam.analysis.arguments import check_results, chosen_years
from kalmansam.analysis.refit import Change, Refits, run_refits, with_last_years
from kalmansam.data.stock import Stock
from kalmansam.errors import InputError
from kalmansam.filters.tape import Tape
from kalmansam.statespace.assessment_results import AssessmentResults

STEP = 1e-4  # for differences on the log scale


def leave_one_out(
    results: AssessmentResults,
    fleets: Sequence[str] | None = None,
    *,
    intervals: bool = False,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Refits:
    """Fit again without each survey in turn.

    Parameters
    ----------
    results : results of an assessment
    fleets : list of str, optional
        By default every survey and index.
    intervals, n_jobs, progress
        As in `retro`.

    Returns
    -------
    Refits
        With `fits`, `status` and `table(quantity)`, by the name of the fleet left out.
    """
    check_results(results, "leave_one_out")
    stock = results.model.stock
    if len(_surveys(results, None)) < 2 and stock.tags is None:
        raise InputError("leave_one_out: the stock has one survey, and catches alone are too few.")
    changes = {
        name: Change(partial(with_last_years, last={name: stock.years[0] - 1}))
        for name in _surveys(results, fleets)
    }
    return Refits(results, *run_refits(results, changes, "without", intervals, n_jobs, progress))


def _surveys(results: AssessmentResults, chosen: Sequence[str] | None) -> list[str]:
    used = {name for name, _ in results.model._assessment.series}
    names = [f.name for f in results.model.stock.fleets if f.kind != "catch" and f.name in used]
    if chosen is None:
        return names
    chosen = [chosen] if isinstance(chosen, str) else list(chosen)
    if not chosen or any(name not in names for name in chosen):
        raise InputError(f"fleets: expected some of the surveys {names}, not {chosen}.")
    return chosen


@dataclass(frozen=True, eq=False, repr=False)
class SurveyPrediction:
    """What `predict_surveys` returns.

    Attributes
    ----------
    table : DataFrame
        A row for each withheld observation. After year, fleet and age come, on the log scale,
        observed, predicted, se (of the prediction), sd (with the observation's error too) and
        residual, which is (observed - predicted) / sd. What cannot be predicted is NaN.
    base, fit : results
        The fit to all data, and the fit without those observations, which is None if it failed.
    """

    table: pd.DataFrame
    base: AssessmentResults
    fit: AssessmentResults | None

    @property
    def converged(self) -> bool:
        return self.fit is not None

    @property
    def rmse(self) -> float:
        """The root mean square of observed less predicted."""
        return float(np.sqrt(((self.table["observed"] - self.table["predicted"]) ** 2).mean()))

    def __repr__(self) -> str:
        return f"<SurveyPrediction: {len(self.table)} observations, RMSE {self.rmse:.3f}>"


def predict_surveys(
    results: AssessmentResults,
    years: int | Sequence[int] = 3,
    *,
    fleets: Sequence[str] | None = None,
) -> SurveyPrediction:
    """Fit again without some years of the surveys, but with all catches, and predict those years.

    Parameters
    ----------
    results : results of an assessment
    years : int or list of years
        A number counts back from the stock's last year.
    fleets : list of str, optional
        By default every survey and index.

    Returns
    -------
    SurveyPrediction
        With `table` and `rmse`.
    """
    check_results(results, "predict_surveys")
    model, fleets = results.model, _surveys(results, fleets)
    years = chosen_years(years, model.years, "years")
    logs = np.where(
        np.isnan(model.endog), np.nan, model._assessment.to_log_observations(model.endog)
    )
    observed = _by_cell(results, {"observed": logs}).dropna()
    table = observed[observed["year"].isin(years) & observed["fleet"].isin(fleets)]
    if table.empty:
        raise InputError(f"predict_surveys: {fleets} have no observations in {years}.")
    change = Change(partial(_withheld, years=years, fleets=fleets))
    fits, _ = run_refits(results, {"surveys": change}, "without", True, 1, False)
    fit = fits.get("surveys")
    if fit is None:
        table = table.assign(predicted=np.nan, se=np.nan, sd=np.nan)
    else:
        table = table.merge(_by_cell(fit, _predictions(fit)), "left", ["year", "fleet", "age"])
    table = table.assign(residual=(table["observed"] - table["predicted"]) / table["sd"])
    return SurveyPrediction(table.reset_index(drop=True), results, fit)


def _withheld(stock: Stock, years: Sequence[int], fleets: Sequence[str]) -> Stock:
    def blank(table: pd.DataFrame) -> pd.DataFrame:
        return table.drop(years, errors="ignore").reindex(table.index)

    kept = [
        replace(fleet, observations=blank(fleet.observations)) if fleet.name in fleets else fleet
        for fleet in stock.fleets
    ]
    return replace(stock, fleets=kept)


def _by_cell(fit: AssessmentResults, arrays: dict[str, np.ndarray]) -> pd.DataFrame:
    """Arrays of years by series, as the columns of a long table."""
    years, labels = fit.model.years, fit._series_labels()
    columns = {"year": np.repeat(years, len(labels["age"]))}
    columns |= {name: np.tile(values, len(years)) for name, values in labels.items()}
    return pd.DataFrame(columns | {name: values.ravel() for name, values in arrays.items()})


def _predictions(fit: AssessmentResults) -> dict[str, np.ndarray]:
    """Log observations as predicted by the smoothed states, with errors by the delta method."""
    model, point = fit.model._description, fit._point
    at = point.states, point.theta, model.inputs
    observation = fit.model._engine.equations.observation
    mean, in_x = observation.with_slope(*at)
    in_theta = Tape([model.x, model.theta, model.u], [ca.jacobian(model.observation, model.theta)])
    total = in_x @ point.sensitivity + in_theta(*at)[0]
    cov = in_x @ point.state_cov @ in_x.mT + total @ fit._theta_cov @ total.mT
    back, steps = fit.model._assessment.to_log_observations, STEP * np.eye(mean.shape[1])
    slope = (back(mean[:, None, :, 0] + steps) - back(mean[:, None, :, 0] - steps)) / (2 * STEP)
    se, sd = (np.sqrt((c @ slope * slope).sum(axis=1)) for c in (cov, cov + observation.cov(*at)))
    return {"predicted": back(mean[:, :, 0]), "se": se, "sd": sd}
