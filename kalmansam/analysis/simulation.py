"""Simulated stocks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from kalmansam.analysis.arguments import seed_sequence
from kalmansam.data.stock import ALL_AGES, Stock
from kalmansam.errors import InputError, NumericalError
from kalmansam.filters.equations import Equations
from kalmansam.filters.simulation import normal_draws, simulate_observations, simulate_states
from kalmansam.statespace.assessment import AssessmentModel
from kalmansam.statespace.assessment_results import BY_AGE, AssessmentResults
from kalmansam.statespace.parameters import full_vector

LOG_RANGE = 300  # within this, a float holds the ratio of any two observations


@dataclass(frozen=True, eq=False, repr=False)
class Simulated:
    """What `simulate_stock` returns: data, and the truth behind them.

    Attributes
    ----------
    stock : Stock
        With the original's biology, fleets and gaps.
    params : Series
    states : DataFrame
        Years by states, like `results.states.smoothed`.
    """

    stock: Stock
    params: pd.Series
    states: pd.DataFrame
    _log_outputs: Mapping[str, np.ndarray]

    def truth(self, quantity: str) -> pd.Series:
        """The true values of "ssb", or of another quantity of `results.intervals`."""
        if quantity not in list(self._log_outputs):
            raise InputError(f"quantity: {quantity!r} is not one of {list(self._log_outputs)}.")
        index = self.states.index
        if quantity in BY_AGE:
            index = pd.MultiIndex.from_product([index, self.stock.ages], names=["year", "age"])
        return pd.Series(np.exp(self._log_outputs[quantity].ravel()), index, name=quantity)

    def __repr__(self) -> str:
        return f"<Simulated {self.stock!r}>"


def simulate_stock(
    source: AssessmentResults | AssessmentModel,
    params: Any = None,
    *,
    new_states: bool = True,
    seed: Any = None,
) -> Simulated:
    """Draw a stock's history and its data from the nonlinear model.

    Parameters
    ----------
    source : results of an assessment, or a model
        The history starts at the fit's first state, or at the model's first guess of it.
    params : dict or Series, optional
        Values by name. For a fit they replace estimates. A model needs all that it does not fix.
    new_states : bool
        False keeps the fit's estimated history, and draws only the observations.
    seed : int or Generator, optional

    Returns
    -------
    Simulated
        Its `stock` is ready to fit. `params`, `states` and `truth(quantity)` are the truth.
    """
    model, theta, states = _origin(source, params, new_states)
    equations, inputs = model._engine.equations, model._description.inputs
    rng = np.random.default_rng(seed_sequence(seed))
    with np.errstate(all="ignore"):
        first = _first_state(model, theta, states[0], rng)
        drawn = simulate_states(equations, theta, first[None], inputs, rng)[:, 0]
        errors = np.isin(range(len(first)), model._assessment.error_states)
        states = np.where(errors | bool(new_states), drawn, states)
        y = simulate_observations(equations, theta, states[:, None], inputs, rng)[:, 0]
    seen = y[np.isfinite(model.endog) & ~np.isneginf(y)]  # a count may be zero
    if not np.isfinite(states).all() or not (np.abs(seen) < LOG_RANGE).all():
        raise NumericalError(
            "The simulated stock has died out or overflowed. Are the process variances too large? "
            "With new_states=False the history stays as estimated."
        )
    stock = with_observations(model, y)
    if draw_tags := model._assessment.draw_tags:
        stock = replace(stock, tags=draw_tags(states, theta, rng))
    outputs = equations.outputs(theta, states, inputs)
    return Simulated(
        stock,
        pd.Series(theta, model.param_names),
        pd.DataFrame(states, model._index, model.state_names),
        {name: value for name, (value, *_) in outputs.items()},
    )


def _origin(source: Any, params: Any, new_states: bool) -> tuple[Any, np.ndarray, np.ndarray]:
    """The model, its true parameters, and the path whose first state starts the history."""
    params = {} if params is None else params
    if isinstance(source, AssessmentResults):
        model, estimates = source.model, source.params.to_numpy()
        return model, full_vector(params, model.param_names, {}, True, estimates), source._smoothed
    if not isinstance(source, AssessmentModel):
        raise InputError(
            "simulate_stock: expected a model such as `ks.SAM(stock)`, or its results, not "
            f"{type(source).__name__}."
        )
    if not new_states:
        raise InputError("new_states=False keeps a fit's estimated history. Fit the model first.")
    theta = source.handle_params(params, includes_fixed=True)
    return source, theta, source._description.start_path


def _first_state(
    model: AssessmentModel, theta: np.ndarray, given: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """`given` where the prior is flat, and a draw from it elsewhere."""
    prior = Equations(model._description).prior(theta)  # the model's own, not an engine's
    flat = list(prior.flat)
    prior = prior.filled(given[flat], np.zeros((len(flat), len(flat))))
    return prior.mean + normal_draws(prior.cov, 1, rng)[0]


def with_observations(model: AssessmentModel, y: np.ndarray) -> Stock:
    """The model's stock with `y` in place of its `endog`, and with the same gaps."""
    stock, assessment = model.stock, model._assessment
    drawn = pd.DataFrame(
        np.exp(np.where(np.isnan(model.endog), np.nan, assessment.to_log_observations(y))),
        index=model.years,
        columns=pd.MultiIndex.from_tuples(assessment.series),
    )
    last, total = model.years[-1], (stock.fleet_names[0], ALL_AGES)
    predicted = {}  # predictions for earlier years belong to another history
    if total in assessment.series:
        predicted[last] = drawn.at[last, total], stock.predicted_catch[last][1]
    fleets = [
        replace(fleet, observations=drawn[fleet.name].reindex_like(fleet.observations), source=None)
        if fleet.name in drawn
        else fleet
        for fleet in stock.fleets
    ]
    return replace(stock, fleets=fleets, predicted_catch=predicted, simulated=True)
