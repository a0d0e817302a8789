"""A description's equations as functions of arrays."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from kalmansam.description import Description, Prior
from kalmansam.filters.linear import Affine, times
from kalmansam.filters.tape import Tape, gradients, matrix_symbol


class Equation:
    """One of the two equations: a mean g(x, θ, u) and a covariance."""

    def __init__(
        self,
        model: Description,
        mean: ca.SX,
        cov: ca.SX,
        own_draws: Sequence[tuple[list[int], Any]] = (),
    ) -> None:
        """`own_draws` pairs the entries that are not Gaussian with the way to draw them."""
        self._symbols, self._mean, self._cov = [model.x, model.theta, model.u], mean, cov
        self.own_draws = list(own_draws)

    @cached_property
    def value(self) -> Tape:
        return Tape(self._symbols, [self._mean])

    @cached_property
    def with_slope(self) -> Tape:
        return Tape(self._symbols, [self._mean, ca.jacobian(self._mean, self._symbols[0])])

    @cached_property
    def pull(self) -> Tape:
        """Given b as well, the gradients of bᵀg in x and in θ."""
        b = ca.SX.sym("b", self._mean.shape[0])
        return self._gradients(ca.dot(b, self._mean), b)

    @cached_property
    def slope_pull(self) -> Tape:
        """Given b and M as well, the gradients of bᵀg + <M, ∂g/∂x> in x and in θ."""
        b, slope = ca.SX.sym("b", self._mean.shape[0]), ca.jacobian(self._mean, self._symbols[0])
        flat, m = matrix_symbol("m", *slope.shape)
        return self._gradients(ca.dot(b, self._mean) + ca.dot(m, slope), b, flat)

    @cached_property
    def cov_pull(self) -> Tape:
        """Given M as well, the gradients of <M, covariance> in x and in θ."""
        flat, m = matrix_symbol("m", *self._cov.shape)
        return self._gradients(ca.dot(m, self._cov), flat)

    def _gradients(self, total: ca.SX, *weights: ca.SX) -> Tape:
        return Tape([*self._symbols, *weights], gradients(total, self._symbols[:2]))

    @cached_property
    def _cov_tape(self) -> Tape:
        return Tape(self._symbols, [self._cov])

    @cached_property
    def cov_has_states(self) -> bool:
        return bool(ca.depends_on(self._cov, self._symbols[0]))

    def mean(self, states: np.ndarray, theta: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """For each row of states."""
        return self.value(states, theta, inputs)[0][:, :, 0]

    def cov(self, states: np.ndarray, theta: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """For each row of states."""
        return self._cov_tape(states, theta, inputs)[0]

    def taylor(self, states: np.ndarray, theta: np.ndarray, inputs: np.ndarray) -> Affine:
        """The tangent at each year's state."""
        mean, slope = self.with_slope(states, theta, inputs)
        return Affine(slope, mean[:, :, 0] - times(slope, states), self.cov(states, theta, inputs))


class Equations:
    def __init__(self, model: Description) -> None:
        self.model = model
        series = [(list(d.series), d.draw) for d in model.densities if d.draw and len(d.series)]
        series += model.observation_draws
        states = [(list(d.states), d.draw) for d in model.densities if d.draw and len(d.states)]
        self.observation = Equation(model, model.observation, model.observation_cov, series)
        self.transition = Equation(model, model.transition, model.process_cov, states)

    def taylor(self, theta: np.ndarray, states: np.ndarray) -> tuple[Affine, Affine]:
        """The observation and the transition, linearised along a path."""
        at = states, theta, self.model.inputs
        return self.observation.taylor(*at), self.transition.taylor(*at)

    @cached_property
    def _prior(self) -> Equation:
        n = self.model.x.shape[0]
        prior = self.model.prior or Prior(np.zeros(n), np.eye(n))
        return Equation(self.model, ca.SX(prior.mean), ca.SX(prior.cov))

    def prior(self, theta: np.ndarray) -> Prior:
        """In arrays."""
        at = self.model.start_path[:1], theta, self.model.inputs[:1]
        return Prior(self._prior.mean(*at)[0], self._prior.cov(*at)[0], self.model.flat_states)

    def noise_pull(
        self,
        theta: np.ndarray,
        R_bar: np.ndarray,
        Q_bar: np.ndarray,
        mean_bar: np.ndarray,
        cov_bar: np.ndarray,
    ) -> np.ndarray:
        """From derivatives in each year's R and Q, and in the prior's moments, to those in θ."""
        x, u = self.model.start_path, self.model.inputs
        pulls = [
            self.observation.cov_pull(x, theta, u, R_bar),
            self.transition.cov_pull(x, theta, u, Q_bar),
            self._prior.pull(x[:1], theta, u[:1], mean_bar[None]),
            self._prior.cov_pull(x[:1], theta, u[:1], cov_bar[None]),
        ]
        return np.sum([in_theta.sum(axis=0)[:, 0] for _, in_theta in pulls], axis=0)

    @cached_property
    def _outputs(self) -> Tape:
        model = self.model
        stacked = ca.vertcat(*model.outputs.values())
        slopes = [ca.jacobian(stacked, symbols) for symbols in (model.x, model.theta)]
        return Tape([model.x, model.theta, model.u], [stacked, *slopes])

    def outputs(
        self, theta: np.ndarray, states: np.ndarray, inputs: np.ndarray
    ) -> dict[str, tuple[np.ndarray, ...]]:
        """Each reported quantity by year, with its derivatives in the state and in θ."""
        value, in_x, in_theta = self._outputs(states, theta, inputs)
        stops = np.cumsum([output.shape[0] for output in self.model.outputs.values()])[:-1]
        split = (np.split(array, stops, axis=1) for array in (value[:, :, 0], in_x, in_theta))
        return dict(zip(self.model.outputs, zip(*split, strict=True), strict=True))
