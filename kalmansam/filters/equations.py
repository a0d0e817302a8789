"""A description's equations as functions of arrays."""

from functools import cached_property

import casadi as ca
import numpy as np

from kalmansam.description import Description
from kalmansam.filters.linear import Affine
from kalmansam.filters.tape import Tape


class Equation:
    """One of the two equations: a mean g(x, θ, u) and a covariance V(θ, u)."""

    def __init__(self, model: Description, mean: ca.SX, cov: ca.SX) -> None:
        self._symbols, self._mean, self._cov = [model.x, model.theta, model.u], mean, cov

    @cached_property
    def value(self) -> Tape:
        return Tape(self._symbols, [self._mean])

    @cached_property
    def with_slope(self) -> Tape:
        return Tape(self._symbols, [self._mean, ca.jacobian(self._mean, self._symbols[0])])

    @cached_property
    def cov(self) -> Tape:
        return Tape(self._symbols[1:], [self._cov])

    def mean(self, states: np.ndarray, theta: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """For each row of states."""
        return self.value(states, theta, inputs)[0][:, :, 0]

    def taylor(self, states: np.ndarray, theta: np.ndarray, inputs: np.ndarray) -> Affine:
        """The tangent at each year's state."""
        mean, slope = self.with_slope(states, theta, inputs)
        return Affine(
            slope, (mean - slope @ states[:, :, None])[:, :, 0], self.cov(theta, inputs)[0]
        )


class Equations:
    def __init__(self, model: Description) -> None:
        self.model = model
        self.observation = Equation(model, model.observation, model.observation_cov)
        self.transition = Equation(model, model.transition, model.process_cov)

    def taylor(self, theta: np.ndarray, states: np.ndarray) -> tuple[Affine, Affine]:
        """The observation and the transition, linearised along a path."""
        at = states, theta, self.model.inputs
        return self.observation.taylor(*at), self.transition.taylor(*at)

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
