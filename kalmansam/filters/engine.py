"""What the optimiser and the statsmodels adapter need from an engine."""

from typing import Any, Protocol

import numpy as np


class Point(Protocol):
    """The negative log-likelihood at one value of θ."""

    @property
    def theta(self) -> np.ndarray: ...

    @property
    def value(self) -> float: ...

    @property
    def gradient(self) -> np.ndarray: ...

    @property
    def information(self) -> np.ndarray:
        """A cheap stand-in for the Hessian."""


class Engine(Protocol):
    def evaluate(self, theta: np.ndarray, near: Any = None, tolerance: float = ...) -> Point:
        """Raises NumericalError where there is no likelihood. `near` is an earlier Point."""
