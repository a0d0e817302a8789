"""The results of a nonlinear model: residuals, predictions and new data."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from kalmansam.errors import DivergenceWarning, InputError
from kalmansam.filters.one_pass import OnePassPoint
from kalmansam.statespace import diagnostics
from kalmansam.statespace.estimates import Estimates
from kalmansam.statespace.innovations import STEADY, narrower_run, sequential_sd
from kalmansam.statespace.prediction import Prediction, predict, series_name
from kalmansam.statespace.refusals import refuse_options, refusing
from kalmansam.statespace.simulate import SIMULATE_DOC, simulate
from kalmansam.statespace.summary import summarise
from kalmansam.statespace.years import as_count, as_year, is_whole

DIVERGED = 5.0  # standard errors between a one-pass engine's states and the iterated smoother's


@refusing(
    {
        "news get_smoothed_decomposition": "new data also change the linearisation.",
        "impulse_responses": "a nonlinear model's response depends on its state. Use `simulate`.",
        "extend": "earlier years are linearised anew when data are added. Use `append`.",
        "remove_data": "estimates are worked out from the model when they are needed.",
    }
)
class NonlinearResults(Estimates):
    """What `fit` and `smooth` return: statsmodels' MLEResults, labelled by year and name.

    Attributes
    ----------
    params, bse : Series
        A parameter that is fixed, on a bound or undetermined has no standard error.
    converged : bool
        Whether `fit` ended where the gradient is small and the Hessian positive definite, in the
        parameters that are neither fixed nor on a bound. `append` and `apply` pass it on with them.
    diverged_in : int or None
        For "ekf" and "ukf": the year in which the filter is furthest astray, if it diverged.
    n_observations : int
        The scalar observations, which `aicc` and `bic` count. `nobs` counts years.
    """

    def __init__(self, model: Any, params: np.ndarray, results: Any, cov_type: str | None) -> None:
        super().__init__(model, params, results, cov_type)
        self.standardized_forecasts_error = np.where(
            results.missing, np.nan, results.standardized_forecasts_error
        )
        self.diverged_in: int | None = None
        self._divergence: list[str] = []
        if isinstance(self._point, OnePassPoint):
            self._check_divergence(self._point.drift())

    def _check_divergence(self, drift: np.ndarray | None) -> None:
        if drift is None:
            self._divergence = [
                "Divergence was not checked: the iterated smoother does not settle."
            ]
        elif drift.max() > DIVERGED:
            self.diverged_in = self.model.years[drift.argmax()]
            astray = np.array(self.model.years)[drift > DIVERGED]
            self._divergence = [
                f"The filter diverged in {self.diverged_in}: its states lie {drift.max():.0f} "
                f"standard errors from the iterated smoother's, and more than {DIVERGED:.0f} in "
                f"{len(astray)} years of {astray[0]}-{astray[-1]}. Use engine='ieks' or 'iuks'."
            ]
        for message in self._divergence:
            warnings.warn(message, DivergenceWarning, stacklevel=5)

    @property
    def notes(self) -> list[str]:
        """What a reader of the estimates should know."""
        notes = ([] if self.converged else [self.mle_retvals["message"]]) + self._divergence
        if names := dict.fromkeys(density.name for density in self.model._description.densities):
            notes.append(
                f"The engine is 'laplace' because of {' and '.join(names)}. Residuals and filtered "
                "states come from a Gaussian approximation."
            )
        flat = self.model._choice.prior is None and self.model._description.flat_states
        if flat and isinstance(self._point, OnePassPoint):
            notes.append(
                "The first state has the one-pass engines' default prior, so the log-likelihood "
                "cannot be compared with that of an iterated engine."
            )
        return notes + [f"{name} is on a bound: {why}." for name, why in self.at_bounds.items()]

    def summary(self, alpha: float = 0.05, title: str | None = None) -> Summary:
        """The fit, the parameters with intervals at level `alpha`, and the `notes`."""
        return summarise(self, alpha, title or type(self.model).__name__)

    def _by_year(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values.T, self.model._index, self.data.orig_endog.columns)

    @property
    def fittedvalues(self) -> Any:
        """Each year's observations as predicted from the years before."""
        return self._by_year(self.forecasts).squeeze(axis=1)

    @property
    def resid(self) -> Any:
        """The observations less `fittedvalues`."""
        return self._by_year(self.forecasts_error).squeeze(axis=1)

    @cached_property
    def _narrower_run(self) -> Any:
        return narrower_run(self._point.linear_system(), self.model.endog)

    @cached_property
    def _informative(self) -> np.ndarray:
        """By year and series: observed, and not spent on locating the first state."""
        steady = sequential_sd(self.filter_results) < STEADY * sequential_sd(self._narrower_run)
        return np.isfinite(self.model.endog) & steady

    sse = property(lambda self: float(np.sum(self.forecasts_error.T[self._informative] ** 2)))
    mse = property(lambda self: self.sse / self._informative.sum())
    mae = property(lambda self: float(np.abs(self.forecasts_error.T[self._informative]).mean()))

    def osa_residuals(self, informative_only: bool = False) -> pd.DataFrame:
        """One-step-ahead residuals, with a row for each observation.

        Each observation is predicted from the years before it and from the rows above it in its
        own year. The residual is (observed - predicted) / sd, on the scale of the likelihood,
        which for a stock is the log scale. If the model is right, the residuals are independent
        standard normals.

        Parameters
        ----------
        informative_only : bool
            With a flat prior the first observations only locate the first state: their sd is huge
            and their residuals are near zero. True leaves them out.
        """
        endog = self.model.endog
        rows, columns = np.nonzero(self._informative if informative_only else np.isfinite(endog))
        residual = self.standardized_forecasts_error[columns, rows]
        sd = sequential_sd(self.filter_results)[rows, columns]
        labels = {name: values[columns] for name, values in self._series_labels().items()}
        observed = endog[rows, columns]
        numbers = {"observed": observed, "predicted": observed - residual * sd, "sd": sd}
        year = rows + self.model.years[0]
        return pd.DataFrame({"year": year, **labels, **numbers, "residual": residual})

    def _series_labels(self) -> dict[str, np.ndarray]:
        return {"series": self.data.orig_endog.columns.to_numpy()}

    def _test(self, test: Any, *options: Any) -> np.ndarray:
        return np.array([test(series, *options) for series in self._tested.to_numpy().T])

    @property
    def _tested(self) -> pd.DataFrame:
        return self._by_year(
            np.where(self._informative.T, self.standardized_forecasts_error, np.nan)
        )

    def test_normality(self, method: str | None = None) -> np.ndarray:
        """For each series: Jarque and Bera's statistic, its p-value, the skew and the kurtosis."""
        diagnostics.check_method(method, ("jarquebera",))
        return self._test(diagnostics.normality)

    def test_heteroskedasticity(
        self, method: str | None = None, alternative: str = "two-sided", use_f: bool = True
    ) -> np.ndarray:
        """For each series: the variance of its last third over that of its first, and a p-value."""
        diagnostics.check_method(method, ("breakvar",))
        return self._test(diagnostics.break_in_variance, alternative, use_f)

    def test_serial_correlation(
        self, method: str | None = None, df_adjust: bool = False, lags: Any = None
    ) -> np.ndarray:
        """The "ljungbox" or "boxpierce" test, shaped (series, statistic and p-value, lags)."""
        method = diagnostics.check_method(method, ("ljungbox", "boxpierce"))
        lags = max(1, min(10, self.nobs // 5)) if lags is None else lags
        return self._test(
            diagnostics.serial_correlation, method, lags, df_adjust * (self.df_model - 1)
        )

    def plot_diagnostics(
        self, variable: int | str = 0, lags: int = 10, fig: Any = None, figsize: Any = None
    ) -> Any:
        """Four plots of the residuals of one series, given by name or position."""
        name = series_name(self._tested.columns, variable, "variable")
        return diagnostics.plot(self._tested[name], lags, fig, figsize)

    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        information_set: str = "predicted",
        signal_only: bool = False,
        *,
        exog: Any = None,
        **options: Any,
    ) -> Prediction:
        """Predict the observations.

        Parameters
        ----------
        start, end : year, optional
            By default the years of the data. Later years are forecast by propagating the filter.
        dynamic : year or bool
            Use no data from this year on. True means `start`.
        information_set : {"predicted", "filtered", "smoothed"}
            Given the years before, given that year too, or given all the data.
        signal_only : bool
            Leave the observation error out of the variance.
        exog : optional
            Inputs for the years after the data. A stock takes them from its tables.
        """
        refuse_options("get_prediction", options)
        return predict(self, start, end, dynamic, information_set, signal_only, exog)

    def get_forecast(self, steps: Any = 1, signal_only: bool = False, **options: Any) -> Prediction:
        """`get_prediction` for `steps` years after the data, or up to a year given as text."""
        first = self.model.years.stop
        last = (
            first + as_count(steps, "steps") - 1
            if is_whole(steps)
            else as_year(steps, "steps", first)
        )
        return self.get_prediction(first, last, signal_only=signal_only, **options)

    def predict(self, *args: Any, **options: Any) -> Any:
        """The mean of `get_prediction`."""
        return self.get_prediction(*args, **options).predicted_mean

    def forecast(self, *args: Any, **options: Any) -> Any:
        """The mean of `get_forecast`."""
        return self.get_forecast(*args, **options).predicted_mean

    def simulate(self, nsimulations: int, **options: Any) -> Any:
        theta = self.params.to_numpy()
        return simulate(self.model, theta, lambda: self.filter_results, nsimulations, **options)

    simulate.__doc__ = SIMULATE_DOC

    def append(
        self, endog: Any, exog: Any = None, refit: bool = False, fit_kwargs: Any = None
    ) -> Any:
        """The results with more years of data, at these parameters or, with `refit`, new ones."""
        return self._carry_to(self.model._appended(endog, exog), refit, fit_kwargs)

    def apply(
        self, endog: Any, exog: Any = None, refit: bool = False, fit_kwargs: Any = None
    ) -> Any:
        """The results for other data, at these parameters or, with `refit`, at new ones."""
        return self._carry_to(self.model.clone(endog, exog), refit, fit_kwargs)

    def _carry_to(self, model: Any, refit: bool, fit_kwargs: Any) -> Any:
        model._check_carried(self)
        if refit:
            return self._refit(model, **(fit_kwargs or {}))
        if fit_kwargs:
            raise InputError("fit_kwargs: they apply only with refit=True.")
        if model.param_names != self.model.param_names:
            raise InputError("The new data call for other parameters. Pass refit=True.")
        with model.fix_params({name: self.params[name] for name in self.fixed_params}):
            results = model.smooth(self.params, includes_fixed=True, cov_type=self.cov_type)
        if self.cov_type != "none":  # the estimates came from the old data, so their errors do too
            results._curvature = self._curvature
        results.mle_retvals = dict(self.mle_retvals)
        return results
