"""The adapter between an engine and statsmodels' MLEModel: likelihood, filter and fit."""

import warnings
from collections.abc import Callable, Collection
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.statespace.mlemodel import MLEModel

from kalmansam.description import Description
from kalmansam.errors import InputError, NumericalError, check_names
from kalmansam.filters.choice import EngineChoice
from kalmansam.filters.engine import Engine, Point
from kalmansam.filters.guided import GuidedEngine, guides_optimum
from kalmansam.filters.optimise import best_start, hessian, maximise
from kalmansam.filters.search import Search, reach
from kalmansam.filters.threads import one_thread
from kalmansam.statespace.parameters import full_vector
from kalmansam.statespace.refusals import refuse_options, refusing
from kalmansam.statespace.results import NonlinearResults
from kalmansam.statespace.simulate import SIMULATE_DOC, simulate
from kalmansam.statespace.years import as_count

_REBUILT = ("_description", "_engine", "_latest", "_filled")  # neither pickled nor copied


@refusing(
    {
        "score_obs observed_information_matrix opg_information_matrix information": (
            "each year's linearisation depends on the other years. Use `score` and `hessian`."
        ),
        "initialize_known initialize_approximate_diffuse initialize_stationary": (
            "the engine must know the first state too. Pass `prior=` when you build the model."
        ),
        "set_filter_method set_inversion_method set_stability_method set_conserve_memory "
        "set_smoother_output": "the results rely on the conventional filter's full output.",
        "impulse_responses": "a nonlinear model's response depends on its state. Use `simulate`.",
        "__setitem__": "the engine fills the matrices, from the model's equations.",
        "predict": "call it on the results of `fit` or `smooth`.",
    }
)
class EngineModel(MLEModel):
    """An MLEModel whose matrices come from an engine, at each value of the parameters."""

    _results_class: type[NonlinearResults] = NonlinearResults

    def __init__(self, endog: pd.DataFrame, choice: EngineChoice) -> None:
        """`endog` has a RangeIndex of years, and `_describe` must be ready to be called."""
        self._choice = choice
        self.__dict__.pop("_correction", None)
        choice.check(self._description)
        states = self._description.x.shape[0]
        super().__init__(endog, k_states=states, k_posdef=states)
        self.data.param_names = self.param_names

    def _describe(self) -> Description:
        raise NotImplementedError

    @cached_property
    def _description(self) -> Description:
        return self._describe()

    @cached_property
    def _engine(self) -> Engine:
        model = replace(self._description, first_year=self.years[0])
        return self._choice.build(model, self._first_guess)

    def _first_guess(self) -> np.ndarray:
        """Of the first state, from no data of later years."""
        return self._description.start_path[0]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _REBUILT}

    @property
    def engine(self) -> str:
        """The name of the engine."""
        return self._choice.name_for(self._description)

    @property
    def years(self) -> range:
        return range(self._index[0], self._index[-1] + 1)

    @property
    def param_names(self) -> list[str]:
        return [parameter.name for parameter in self._description.parameters]

    @property
    def start_params(self) -> np.ndarray:
        return self._description.start

    # Read-only: statsmodels' filter must stay the same model as the engine's.
    loglikelihood_burn = property(lambda self: 0)
    tolerance = property(lambda self: 0)
    initialization = property(lambda self: self.ssm.initialization)
    initial_variance = property(lambda self: self.ssm.initial_variance)

    @property
    def _n_observations(self) -> int:
        return int(np.isfinite(self.endog).sum())

    @property
    def _fixed(self) -> dict[str, float]:
        return self._fixed_params or {}

    @property
    def _free(self) -> np.ndarray:
        return np.array([name not in self._fixed for name in self.param_names], dtype=bool)

    def _validate_can_fix_params(self, param_names: Collection[str]) -> None:
        check_names(param_names, self.param_names, "fix_params")

    def handle_params(
        self, params: Any, transformed: bool = True, includes_fixed: bool = False
    ) -> np.ndarray:
        """All parameters as an array, from an array of all or of the free ones, or by name."""
        return full_vector(params, self.param_names, self._fixed, includes_fixed)

    def _evaluate(self, theta: np.ndarray, states: np.ndarray | None = None) -> Point:
        """The engine's answer, sought from the given states or else from the latest answer."""
        latest = vars(self).get("_latest")
        if states is not None or latest is None or not np.array_equal(latest.theta, theta):
            with one_thread():
                self._latest = reach(self._engine, theta, latest if states is None else states)
        return self._latest

    def _at(self, where: str, params: Any, includes_fixed: bool, options: dict[str, Any]) -> Point:
        refuse_options(where, options)
        return self._evaluate(self.handle_params(params, includes_fixed=includes_fixed))

    def update(
        self, params: Any, transformed: bool = True, includes_fixed: bool = False, **options: Any
    ) -> np.ndarray:
        """Run the engine, and fill statsmodels' matrices with the linear model that it ends in."""
        point = self._at("update", params, includes_fixed, options)
        if vars(self).get("_filled") != point.theta.tobytes() + point.states.tobytes():
            system = point.linear_system()
            system.fill(self.ssm)
            self._correction = system.correction + self._description.log_jacobian
            self._filled = point.theta.tobytes() + point.states.tobytes()
        return point.theta.copy()

    def loglike(
        self, params: Any, transformed: bool = True, includes_fixed: bool = False, **options: Any
    ) -> float:
        """The engine's log-likelihood. Raises NumericalError where there is none."""
        return self._loglike(self._at("loglike", params, includes_fixed, options))

    def _loglike(self, point: Point) -> float:
        return float(
            np.sum(np.broadcast_to(self._description.log_jacobian, self.nobs)) - point.value
        )

    def loglikeobs(
        self, params: Any, transformed: bool = True, includes_fixed: bool = False, **options: Any
    ) -> np.ndarray:
        """Each year's share of `loglike`, from statsmodels' filter."""
        self.update(params, transformed, includes_fixed, **options)
        return self.ssm.loglikeobs() + self._correction

    def score(
        self, params: Any, transformed: bool = True, includes_fixed: bool = False, **options: Any
    ) -> np.ndarray:
        """The gradient of `loglike`, in as many parameters as were given."""
        return -self._at("score", params, includes_fixed, options).gradient[self._among(params)]

    def hessian(
        self, params: Any, transformed: bool = True, includes_fixed: bool = False, **options: Any
    ) -> np.ndarray:
        """The Hessian of `loglike`, divided by the number of years as is statsmodels' custom."""
        point, among = self._at("hessian", params, includes_fixed, options), self._among(params)
        with one_thread():
            return -hessian(self._engine, point, among)[np.ix_(among, among)] / self.nobs

    def _among(self, params: Any) -> np.ndarray:
        count = len(params) if hasattr(params, "__len__") else 1
        return self._free | (count == len(self.param_names))

    def filter(self, params: Any, *args: Any, **options: Any) -> Any:
        """The same as `smooth`, since most engines smooth in order to linearise."""
        return self.smooth(params, *args, **options)

    def smooth(
        self,
        params: Any,
        transformed: bool = True,
        includes_fixed: bool = False,
        *,
        cov_type: str | None = None,
        return_ssm: bool = False,
        **options: Any,
    ) -> Any:
        """The results at given parameters. Standard errors are worked out when first needed."""
        theta = self.update(params, transformed, includes_fixed, **options)
        smoothed = self.ssm.smooth()
        return smoothed if return_ssm else self._results_class(self, theta, smoothed, cov_type)

    def simulate(
        self, params: Any, nsimulations: int, includes_fixed: bool = False, **options: Any
    ) -> Any:
        theta = self.handle_params(params, includes_fixed=includes_fixed)
        run = partial(self.smooth, theta, includes_fixed=True, return_ssm=True)
        return simulate(self, theta, run, nsimulations, **options)

    simulate.__doc__ = SIMULATE_DOC

    def simulation_smoother(
        self, simulation_output: Any = None, *, params: Any = None, **options: Any
    ) -> Any:
        """statsmodels' sampler of the states given the data, in the linearised model.

        It is for `params`, or else for those of the latest `fit`, `smooth` or `update`, and later
        calls of these do not change it.
        """
        if params is not None:
            self.update(params)
        if not hasattr(self, "_correction"):
            raise InputError("simulation_smoother: give params=, or fit the model first.")
        return deepcopy(self.ssm).simulation_smoother(simulation_output, **options)

    def fit(
        self,
        start_params: Any = None,
        *,
        maxiter: int = 500,
        cov_type: str | None = None,
        disp: bool = False,
        callback: Callable[[np.ndarray], None] | None = None,
        return_params: bool = False,
        includes_fixed: bool = False,
        **options: Any,
    ) -> Any:
        """Maximise the likelihood by a trust-region search.

        Parameters
        ----------
        start_params : array, Series, dict or results, optional
            By default they come from the data. Names may cover only some parameters. The results
            of another fit lend the parameters and the years that the two models have in common.
        maxiter : int
        cov_type : {"approx", "none"}
            "none" skips the Hessian. Standard errors and intervals are then NaN, and
            `converged` rests on the gradient and an approximation to the Hessian.
        disp : bool
            Print the log-likelihood at each iteration.
        callback : callable, optional
            Called with the parameters at each iteration.
        return_params : bool
            Return only the estimates.

        Returns
        -------
        results
            If the search fails, their `converged` is False, and there is a ConvergenceWarning.
        """
        refuse_options("fit", options)
        cov_type = self._results_class._checked_cov_type(cov_type)
        as_count(maxiter, "maxiter", least=0)

        def progress(iteration: int, point: Point) -> None:
            if disp:
                print(f"iteration {iteration}: log-likelihood {self._loglike(point):.5f}")
            if callback:
                callback(point.theta.copy())

        with one_thread():
            start = self._start(start_params, includes_fixed)
            search = Search(self._engine, start, self._free, maxiter, progress)
            if start_params is None and any(p.other_starts for p in self._description.parameters):
                best_start(search, start)
            optimum = maximise(search, cov_type != "none")
            self._latest = optimum.point
            results = self.smooth(optimum.point.theta, includes_fixed=True, cov_type=cov_type)
        results._record(optimum)
        if not results.converged:
            warnings.warn(results.mle_retvals["message"], ConvergenceWarning, stacklevel=2)
        return results.params if return_params else results

    def fit_constrained(self, constraints: Any, start_params: Any = None, **options: Any) -> Any:
        """`fit`, with the parameters in the dict `constraints` held at its values."""
        with self.fix_params(constraints):
            return self.fit(start_params, **options)

    def _start(self, given: Any, includes_fixed: bool) -> Point:
        model, names = self._description, self.param_names
        states = model.start_path
        if isinstance(given, NonlinearResults):
            states = given._states_for(self)
            given = {name: value for name, value in given.params.items() if name in names}
            includes_fixed = True
        theta = full_vector(
            {} if given is None else given, names, self._fixed, includes_fixed, model.start
        )
        theta = np.clip(theta, *model.bounds)
        theta[~self._free] = [self._fixed[name] for name in names if name in self._fixed]
        if given is None and isinstance(self._engine, GuidedEngine):
            with suppress(NumericalError):
                return reach(self._engine, *guides_optimum(self._engine, theta, self._free))
        try:
            return reach(self._engine, theta, states, tolerance=1e-6)
        except NumericalError as error:
            raise NumericalError(f"The fit cannot start: {error}.") from None
