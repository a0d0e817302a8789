"""A fitted model in the years ahead, stepped by its mean and covariance or by random draws.

Both ways carry the uncertainty of the parameters, since some models keep F or recruitment there.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kalmansam.analysis.drawable import drawable_cov
from kalmansam.data.stock import CATCH_TABLES, TABLES, known_rows, last_observed
from kalmansam.description import Description
from kalmansam.errors import InputError
from kalmansam.filters.simulation import draw, normal_draws
from kalmansam.filters.tape import Tape
from kalmansam.statespace.assessment_results import AssessmentResults


def future_inputs(
    results: AssessmentResults, years: int, averaged: Sequence[int], resampled: bool
) -> np.ndarray:
    """A row for the last year of data and for each year after it.

    The biology is a mean over the years `averaged`. If the last year's catches are not yet in,
    the mean also applies to what happens during that year: its natural mortality and catch.
    """
    model, description = results.model, results.model._description
    ahead = range(model.years.stop, model.years.stop + years)
    inputs = np.vstack([description.inputs[-1], model._inputs_ahead(ahead, None)])
    columns = model._assessment.input_columns
    if resampled and "recruit_curve" in columns:
        inputs[1:, columns["recruit_curve"]] = 0  # which makes the first state log N again
    if not averaged:
        return inputs
    unfinished = max(map(last_observed, model.stock.catch_fleets)) < model.years[-1]
    for name in TABLES:
        rows = known_rows(model.stock, name)
        known = [year - model.years[0] for year in averaged if year in rows]
        if not known:
            raise InputError(f"biology_years: there is no {name} in {averaged}. Add earlier years.")
        mean = description.inputs[known, columns[name]].mean(axis=0)
        first = 0 if unfinished and name in (*CATCH_TABLES, "natural_mortality") else 1
        inputs[first:, columns[name]] = mean
    return inputs


@dataclass(frozen=True)
class Moments:
    """One year's state, in the terms of the smoother's own results."""

    mean: np.ndarray
    cov: np.ndarray  # given θ
    sensitivity: np.ndarray  # the derivative of the mean in θ


def _output_tapes(model: Description) -> dict[str, Tape]:
    symbols = [model.x, model.theta, model.u]
    return {name: Tape(symbols, [value]) for name, value in model.outputs.items()}


def square_root(cov: np.ndarray) -> np.ndarray:
    """Rows whose outer products sum to `cov`, which may be singular. NaN counts as zero."""
    values, vectors = np.linalg.eigh(np.nan_to_num(cov))
    return (vectors * np.sqrt(np.maximum(values, 0))).T


class Propagation:
    """The extended Kalman filter's prediction step, repeated.

    That follows the mode. The median of a sum over ages lies higher, and the second-order term of
    each equation reaches it.
    """

    def __init__(
        self, results: AssessmentResults, recruits: np.ndarray | None, second_order: bool
    ) -> None:
        """`recruits` are log numbers, whose mean and variance replace the model's recruitment."""
        point, model = results._point, results.model._description
        self.first = Moments(point.states[-1], point.state_cov[-1], point.sensitivity[-1])
        self._theta, self._theta_cov, self._recruits = point.theta, results._theta_cov, recruits
        self._theta_root = square_root(drawable_cov(results)) if second_order else None
        self._equations, self._outputs = results.model._engine.equations, _output_tapes(model)
        self._in_theta = Tape(
            [model.x, model.theta, model.u], [ca.jacobian(model.transition, model.theta)]
        )

    def _centre(self, function: Tape, state: Moments, u: np.ndarray) -> np.ndarray:
        """The function at the mean and, to second order, half its curvature along each axis."""
        value = function(state.mean, self._theta, u)[0][0, :, 0]
        if self._theta_root is None:
            return value
        in_x = np.vstack([square_root(state.cov), self._theta_root @ state.sensitivity.T])
        in_theta = np.vstack([np.zeros((len(state.mean), len(self._theta))), self._theta_root])
        up, down = (function(state.mean + k * in_x, self._theta + k * in_theta, u) for k in (1, -1))
        bend = (up[0] + down[0])[:, :, 0] / 2 - value
        return np.where(np.isfinite(value), value + bend.sum(axis=0), value)

    def step(self, state: Moments, u: np.ndarray, ahead: int) -> Moments:
        transition, at = self._equations.transition, (state.mean[None], self._theta, u)
        mean, slope = self._centre(transition.value, state, u), transition.with_slope(*at)[1][0]
        cov = slope @ state.cov @ slope.T + transition.cov(*at)[0]
        sensitivity = slope @ state.sensitivity + self._in_theta(*at)[0][0]
        if self._recruits is not None:
            cov[0], cov[:, 0], sensitivity[0] = 0, 0, 0
            mean[0], cov[0, 0] = self._recruits.mean(), self._recruits.var()
        return Moments(mean, cov, sensitivity)

    def median(self, state: Moments, u: np.ndarray, quantity: str) -> float:
        return float(np.exp(self._centre(self._outputs[quantity], state, u).item()))

    def logs(self, state: Moments, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The logarithms of all outputs in one vector, and their covariance."""
        value = np.hstack([self._centre(tape, state, u) for tape in self._outputs.values()])
        outputs = self._equations.outputs(self._theta, state.mean[None], u)
        _, in_x, in_theta = (np.hstack(p)[0] for p in zip(*outputs.values(), strict=True))
        total = in_x @ state.sensitivity + in_theta
        return value, in_x @ state.cov @ in_x.T + total @ self._theta_cov @ total.T


class Simulation:
    """Draws through the nonlinear model. A year's random numbers are the same at every call."""

    def __init__(
        self,
        results: AssessmentResults,
        recruits: np.ndarray | None,
        n_draws: int,
        seed: np.random.SeedSequence,
    ) -> None:
        if results.cov_type == "none":
            raise InputError("n_draws: the fit has no standard errors. Fit with cov_type='approx'.")
        point, model = results._point, results.model._description
        self._estimate, self._recruits = point.theta, recruits
        self._transition = results.model._engine.equations.transition
        self._outputs = _output_tapes(model)
        self._entropy = seed.generate_state(4).tolist()
        rng = self._generator(0)
        cov, sensitivity = drawable_cov(results), point.sensitivity[-1]
        shifts = normal_draws(cov, n_draws, rng)
        self._theta = point.theta + shifts
        held = sensitivity @ (results._theta_cov - cov) @ sensitivity.T  # still blurs the state
        self.first = point.states[-1] + shifts @ sensitivity.T
        self.first += normal_draws(point.state_cov[-1] + held, n_draws, rng)

    def _generator(self, ahead: int) -> np.random.Generator:
        return np.random.default_rng([*self._entropy, ahead])

    def step(self, states: np.ndarray, u: np.ndarray, ahead: int) -> np.ndarray:
        """The noise has its estimated variance, and the mean follows each draw's parameters."""
        rng, transition = self._generator(ahead), self._transition
        noise = draw(transition, states, self._estimate, u, rng)
        noise -= transition.mean(states, self._estimate, u)
        following = transition.mean(states, self._theta, u) + noise
        if self._recruits is not None:
            following[:, 0] = rng.choice(self._recruits, len(states))
        return following

    def _log(self, states: np.ndarray, u: np.ndarray, quantity: str) -> np.ndarray:
        return self._outputs[quantity](states, self._theta, u)[0][:, :, 0]

    def median(self, states: np.ndarray, u: np.ndarray, quantity: str) -> float:
        return float(np.median(np.exp(self._log(states, u, quantity))))

    def logs(self, states: np.ndarray, u: np.ndarray) -> np.ndarray:
        """The logarithms of all outputs, with a row for each draw."""
        return np.hstack([self._log(states, u, quantity) for quantity in self._outputs])
