"""The estimates of a nonlinear model, and their uncertainty."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from statsmodels.tools import eval_measures
from statsmodels.tsa.statespace.mlemodel import MLEResults

from kalmansam.errors import InputError, NumericalError
from kalmansam.filters.engine import Point
from kalmansam.filters.optimise import Curvature, Optimum, hessian
from kalmansam.filters.threads import one_thread
from kalmansam.statespace.prediction import normal_quantile
from kalmansam.statespace.refusals import refuse_options, refusing

AGREEMENT = 1e-3  # between the log-likelihoods of the engine and of statsmodels' filter


@refusing(
    {
        "cov_params_oim cov_params_opg cov_params_robust cov_params_robust_oim "
        "cov_params_robust_approx": "it needs a score for each year. Use `cov_params()`.",
        "t_test_pairwise wald_test_terms": "the model has no formula. Use `t_test` or `wald_test`.",
    }
)
class Estimates(MLEResults):
    """The part of the results that concerns the likelihood, the parameters and the states."""

    def __init__(self, model: Any, params: np.ndarray, results: Any, cov_type: str | None) -> None:
        self._point = model._evaluate(params)
        self._smoothed = self._point.states
        labelled = pd.Series(params, model.param_names)
        super().__init__(model, labelled, results, self._checked_cov_type(cov_type))
        self.engine: str = model.engine
        self.n_observations = model._n_observations
        self.df_resid = self.n_observations - self.df_model
        self._llf_obs = results.llf_obs + model._correction
        self.mle_retvals: dict[str, Any] = {"converged": False, "message": "It was not fitted."}
        if not abs(self.llf - (engines := model._loglike(self._point))) < AGREEMENT:
            raise NumericalError(
                f"Rounding has spoilt the filter: its log-likelihood is {self.llf:.4f}, and the "
                f"engine's is {engines:.4f}. Is a variance fixed very close to zero?"
            )

    @staticmethod
    def _checked_cov_type(cov_type: str | None) -> str:
        if cov_type not in (None, "approx", "none"):
            raise InputError(f"cov_type: {cov_type!r} is not supported. Use 'approx' or 'none'.")
        return cov_type or "approx"

    def _get_robustcov_results(self, **_: Any) -> None:
        """The constructor's call for a covariance. Ours waits until it is needed."""

    def _record(self, optimum: Optimum) -> None:
        self._curvature = optimum.curvature
        self.mle_retvals = {
            "converged": optimum.converged,
            "iterations": optimum.iterations,
            "expected_gain": optimum.gain,
            "message": optimum.verdict(self.model.param_names),
        }

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_point"}

    @cached_property
    def _point(self) -> Point:
        return self.model._evaluate(self.params.to_numpy(), self._smoothed)

    def _states_for(self, model: Any) -> np.ndarray:
        """Another model's first guess of its states, replaced by these where the two overlap."""
        path = model._description.start_path
        rows = self.model._index.get_indexer(model._index)
        if list(model.state_names) != list(self.model.state_names) or (rows < 0).any():
            return path
        return self._smoothed[rows]

    def _refit(self, model: Any, **options: Any) -> Any:
        """Fit a variant of the model from these estimates, with the same parameters fixed."""
        fixed = {name: self.params[name] for name in self.fixed_params if name in model.param_names}
        return model.fit_constrained(fixed, options.pop("start_params", self), **options)

    @property
    def converged(self) -> bool:
        return bool(self.mle_retvals["converged"])

    @property
    def llf_obs(self) -> np.ndarray:
        """Each year's share of the log-likelihood."""
        return self._llf_obs

    @property
    def llf(self) -> float:
        return float(self._llf_obs.sum())

    def _criterion(self, name: str) -> float:
        return float(getattr(eval_measures, name)(self.llf, self.n_observations, self.df_model))

    aic = property(lambda self: self._criterion("aic"))
    aicc = property(lambda self: self._criterion("aicc"))
    bic = property(lambda self: self._criterion("bic"))
    hqic = property(lambda self: self._criterion("hqic"))

    def info_criteria(self, criteria: str, method: str = "standard") -> float:
        """One of "aic", "aicc", "bic" and "hqic"."""
        if criteria not in ("aic", "aicc", "bic", "hqic") or method != "standard":
            raise InputError("info_criteria: use 'aic', 'aicc', 'bic' or 'hqic', with no method.")
        return self._criterion(criteria)

    @cached_property
    def _curvature(self) -> Curvature:
        interior = ~self.params.index.isin([*self.fixed_params, *self.at_bounds.index])
        with one_thread():
            matrix = hessian(self.model._engine, self._point, interior)
        return Curvature.of(matrix, interior, self.model._description.scale)

    @cached_property
    def _theta_cov(self) -> np.ndarray:
        """With zeros for what was not estimated."""
        if self.cov_type == "none":
            return np.full((len(self.params),) * 2, np.nan)
        return self._curvature.covariance()

    @property
    def cov_params_approx(self) -> pd.DataFrame:
        """The inverse of the observed information."""
        known = np.diag(self._theta_cov) > 0
        cov = np.where(np.outer(known, known), self._theta_cov, np.nan)
        return pd.DataFrame(cov, self.params.index, self.params.index)

    cov_params_default = None  # statsmodels' tests look for this name, then call `cov_params`

    def cov_params(self, r_matrix: Any = None, cov_p: Any = None, **options: Any) -> Any:
        """The covariance of the estimates, or of the combinations in the rows of `r_matrix`."""
        refuse_options("cov_params", {"cov_p": cov_p, **options})
        if r_matrix is None:
            return self.cov_params_approx
        weights = np.atleast_2d(r_matrix)
        known = ~weights[:, self.bse.isna()].any(axis=1)
        return np.where(np.outer(known, known), weights @ self._theta_cov @ weights.T, np.nan)

    @property
    def bse(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.cov_params_approx)), self.params.index)

    @property
    def pvalues(self) -> pd.Series:
        return 2 * ndtr(-self.zvalues.abs())

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Wald intervals of the parameters."""
        half = normal_quantile(alpha) * self.bse
        return pd.DataFrame({0: self.params - half, 1: self.params + half})

    def _unlabelled(self) -> "Estimates":
        """A view whose `params` are an array, as statsmodels' tests need."""
        view = copy(self)
        view.__dict__.update(params=self.params.to_numpy(), cov_params=self.cov_params)
        return view

    def t_test(self, *args: Any, **options: Any) -> Any:
        """statsmodels' test of linear hypotheses, each on its own."""
        return MLEResults.t_test(self._unlabelled(), *args, **options)

    def wald_test(self, *args: Any, **options: Any) -> Any:
        """statsmodels' joint test of linear hypotheses."""
        return MLEResults.wald_test(self._unlabelled(), *args, **options)

    @property
    def at_bounds(self) -> pd.Series:
        """For each estimate on a bound, what that means and what to do about it."""
        found = {
            parameter.name: parameter.at_lower if value <= parameter.lower else parameter.at_upper
            for parameter, value in zip(
                self.model._description.parameters, self.params, strict=True
            )
            if not parameter.lower < value < parameter.upper
            and parameter.name not in self.fixed_params
        }
        return pd.Series(found, dtype=str)

    @cached_property
    def _total_state_cov(self) -> np.ndarray:
        """Each year's smoothed covariance, with the uncertainty of the parameters."""
        sensitivity = self._point.sensitivity
        return self._point.state_cov + sensitivity @ self._theta_cov @ sensitivity.mT

    @property
    def state_se(self) -> pd.DataFrame:
        """Standard errors of `states.smoothed` that include the uncertainty of the parameters."""
        variance = self._total_state_cov.diagonal(axis1=1, axis2=2)
        return pd.DataFrame(np.sqrt(variance), self.model._index, self.model.state_names)
