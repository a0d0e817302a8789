"""A description's equations as functions of arrays."""

from functools import cached_property

import casadi as ca
import numpy as np

from kalmansam.description import Description, Prior
from kalmansam.filters.linear import Affine, times
from kalmansam.filters.tape import Tape


class Equation:
    """One of the two equations: a mean g(x, θ, u) and a covariance."""

    def __init__(self, model: Description, mean: ca.SX, cov: ca.SX, entries: str) -> None:
        self._symbols, self._mean, self._cov = [model.x, model.theta, model.u], mean, cov
        self.own_draws = [
            (list(getattr(density, entries)), density.draw)
            for density in model.densities
            if density.draw and len(getattr(density, entries))
        ]

    @cached_property
    def value(self) -> Tape:
        return Tape(self._symbols, [self._mean])

    @cached_property
    def with_slope(self) -> Tape:
        return Tape(self._symbols, [self._mean, ca.jacobian(self._mean, self._symbols[0])])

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
        self.observation = Equation(model, model.observation, model.observation_cov, "series")
        self.transition = Equation(model, model.transition, model.process_cov, "states")

    def taylor(self, theta: np.ndarray, states: np.ndarray) -> tuple[Affine, Affine]:
        """The observation and the transition, linearised along a path."""
        at = states, theta, self.model.inputs
        return self.observation.taylor(*at), self.transition.taylor(*at)

    @cached_property
    def _prior(self) -> Tape:
        model = self.model
        assert model.prior is not None
        return Tape([model.theta, model.u], [ca.SX(model.prior.mean), ca.SX(model.prior.cov)])

    def prior(self, theta: np.ndarray) -> Prior:
        """In arrays."""
        flat = self.model.flat_states
        if self.model.prior is None:
            return Prior(np.zeros(len(flat)), np.eye(len(flat)), flat)
        mean, cov = self._prior(theta, self.model.inputs[0])
        return Prior(mean[0, :, 0], cov[0], flat)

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
