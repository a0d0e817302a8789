"""Predictions of the observations: from the filter within the data, and by propagation beyond."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from kalmansam.errors import InputError, NumericalError
from kalmansam.filters.kalman import Predict
from kalmansam.filters.linear import Affine, times
from kalmansam.filters.search import reach
from kalmansam.statespace.years import as_year, year_index

Moments = tuple[np.ndarray, np.ndarray]  # means and covariances, with a row per year
INFORMATION_SETS = ("predicted", "filtered", "smoothed")


def normal_quantile(alpha: float) -> float:
    """How many SDs reach the limits of an interval that misses with probability alpha."""
    if not 0 < alpha < 1:
        raise InputError(f"alpha: expected a number between 0 and 1, not {alpha!r}.")
    return float(ndtri(1 - alpha / 2))


class Prediction:
    """Predicted observations by year, taking the parameters as known.

    Attributes
    ----------
    predicted_mean, se_mean : DataFrame, or Series if there is one series
    var_pred_mean : array of shape (years, series, series), or Series if there is one series
    """

    def __init__(self, mean: pd.DataFrame, cov: np.ndarray) -> None:
        self._mean, self.row_labels = mean, mean.index
        self._se = pd.DataFrame(np.sqrt(cov.diagonal(axis1=1, axis2=2)), mean.index, mean.columns)
        self.predicted_mean, self.se_mean = mean.squeeze(axis=1), self._se.squeeze(axis=1)
        self.var_pred_mean = self.se_mean**2 if mean.shape[1] == 1 else cov

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The columns "lower NAME" for each series, then "upper NAME"."""
        half = normal_quantile(alpha) * self._se
        limits = (self._mean - half).add_prefix("lower "), (self._mean + half).add_prefix("upper ")
        return pd.concat(limits, axis=1)

    def summary_frame(self, endog: int | str = 0, alpha: float = 0.05) -> pd.DataFrame:
        """The mean, its standard error and its interval for one series, by name or position."""
        name = series_name(self._mean.columns, endog, "endog")
        mean, se = self._mean[name], self._se[name]
        half = normal_quantile(alpha) * se
        limits = {"mean_ci_lower": mean - half, "mean_ci_upper": mean + half}
        return pd.DataFrame({"mean": mean, "mean_se": se, **limits}).rename_axis(columns=name)


def series_name(names: pd.Index, given: Any, where: str) -> str:
    if given in list(names):
        return given
    if given in range(len(names)):
        return names[given]
    raise InputError(f"{where}: expected one of {list(names)}, or its position, not {given!r}.")


def inputs_until(model: Any, last: int, exog: Any) -> np.ndarray:
    """The model's inputs from its first year to `last`, which may lie beyond the data."""
    ahead, known = range(model.years.stop, last + 1), model._description.inputs
    if not ahead:
        if exog is not None:
            raise InputError("exog: it is for years after the data, and none were asked for.")
        return known[: last + 1 - model.years[0]]
    return np.vstack([known, model._inputs_ahead(ahead, exog)])


def predict(
    results: Any,
    start: Any,
    end: Any,
    dynamic: Any,
    information_set: str,
    signal_only: bool,
    exog: Any,
) -> Prediction:
    model = results.model
    first, last = model.years[0], model.years[-1]
    start = first if start is None else as_year(start, "start", first)
    end = max(last, start) if end is None else as_year(end, "end", start)
    origin = last + 1  # the first year whose data are not used
    if dynamic is not False and dynamic is not None:
        origin = min(
            origin, as_year(start if dynamic is True else dynamic, "dynamic", first + 1, end)
        )
    if information_set not in INFORMATION_SETS or (
        origin <= last and information_set != "predicted"
    ):
        raise InputError(
            f"information_set: use one of {INFORMATION_SETS}; only the first can be dynamic."
        )
    inputs, count = inputs_until(model, end, exog), min(origin, end + 1) - first
    run = results.filter_results
    if origin <= last:
        run = _run_before(results, count)
    mean, cov = (getattr(run, f"{information_set}_state{part}").T[:count] for part in ("", "_cov"))
    line = Affine(
        *(np.moveaxis(m, -1, 0)[:count] for m in (run.design, run.obs_intercept, run.obs_cov))
    )
    parts = [_observed(line, mean, cov, 0 if signal_only else line.cov)]
    if end >= origin:
        parts.append(_ahead(results, run, inputs[count:], signal_only))
    mean, cov = (np.concatenate(part)[start - first :] for part in zip(*parts, strict=True))
    return Prediction(
        pd.DataFrame(mean, year_index(range(start, end + 1)), results.data.orig_endog.columns), cov
    )


def _observed(line: Affine, mean: np.ndarray, cov: np.ndarray, noise: Any) -> Moments:
    return times(line.slope, mean) + line.intercept, line.slope @ cov @ line.slope.mT + noise


def _run_before(results: Any, count: int) -> Any:
    """The filter on the first years alone, so that later data leave no trace in its matrices."""
    model = results.model
    whole = model._engine.model
    early = replace(
        whole, y=whole.y[:count], inputs=whole.inputs[:count], start_path=results._smoothed[:count]
    )
    try:
        point = reach(model._choice.build(early), results.params.to_numpy())
    except NumericalError:
        raise InputError(
            f"dynamic: the years before {model.years[count]} leave states unknown. Start later."
        ) from None
    return point.linear_system().kalman(early.y).filter()


def _ahead(results: Any, run: Any, inputs: np.ndarray, signal_only: bool) -> Moments:
    """Carry the run's last prediction on through years without data, by the engine's own rule."""
    model, theta = results.model, results.params.to_numpy()
    rule, equations = model._choice.rule(model._description), model._engine.equations
    f, h = equations.transition, equations.observation
    means, covs = [run.predicted_state[None, :, -1]], [run.predicted_state_cov[None, :, :, -1]]
    for u in inputs[:-1, None]:
        line = rule(f, means[-1], covs[-1], theta, u)[0].with_noise(f.cov(means[-1], theta, u))
        step = Predict(means[-1][:, :, None], covs[-1], line)
        means.append(step.mean[:, :, 0])
        covs.append(step.cov)
    mean, cov = np.concatenate(means), np.concatenate(covs)
    line = rule(h, mean, cov, theta, inputs)[0]
    return _observed(line, mean, cov, line.cov + (0 if signal_only else h.cov(mean, theta, inputs)))
