"""What the optimiser and the statsmodels adapter need from an engine."""

from typing import Any, Protocol

import numpy as np

from kalmansam.description import Description
from kalmansam.filters.equations import Equations
from kalmansam.filters.linear import LinearSystem

TIGHT = 1e-17  # squared standard errors: as close to the states as rounding allows


class Point(Protocol):
    """The negative log-likelihood at one value of θ, and the states there."""

    @property
    def theta(self) -> np.ndarray: ...

    @property
    def value(self) -> float: ...

    @property
    def gradient(self) -> np.ndarray: ...

    @property
    def information(self) -> np.ndarray:
        """A cheap stand-in for the Hessian."""

    @property
    def rough(self) -> bool:
        """Whether the states must be found more precisely before gradients are differenced."""

    @property
    def states(self) -> np.ndarray:
        """Smoothed, with a row per year."""

    @property
    def state_cov(self) -> np.ndarray:
        """Each year's covariance, given the data and θ."""

    @property
    def sensitivity(self) -> np.ndarray:
        """The derivative of the states in θ, shaped (years, states, parameters)."""

    def gradient_beside(self, step: np.ndarray) -> np.ndarray:
        """The gradient a tiny step away in one parameter."""

    def linear_system(self) -> LinearSystem:
        """The linear model that the engine ended in."""


class Engine(Protocol):
    model: Description
    equations: Equations
    step: float  # for differences, in units of a parameter's scale

    def evaluate(self, theta: np.ndarray, near: Any, tolerance: float = ...) -> Point:
        """`near` is a guess of the states, or an earlier Point of this engine.

        Raises NumericalError where there is no likelihood.
        """
