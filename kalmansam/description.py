"""What a model hands to an engine: equations in CasADi symbols, and arrays of data.

    x[t+1] = f(x[t], θ, u[t]) + N(0, Q(θ, u[t]))
    y[t]   = h(x[t], θ, u[t]) + N(0, R(θ, u[t]))

There is no filter here, and no fish.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import casadi as ca
import numpy as np


@dataclass(frozen=True)
class Parameter:
    """One entry of θ. `at_lower` and `at_upper` say what an estimate on that bound means."""

    name: str
    start: float
    lower: float = -math.inf
    upper: float = math.inf
    at_lower: str = ""
    at_upper: str = ""
    scale: float = 1.0  # the size of a large but not absurd change
    folds: bool = False  # whether it enters a covariance as a square root, which can pass zero


@dataclass(frozen=True)
class Prior:
    """A normal distribution for the first year's state."""

    mean: np.ndarray
    cov: np.ndarray


@dataclass(frozen=True, eq=False)
class Description:
    """A nonlinear state-space model with its data. Arrays have a row per year."""

    x: ca.SX
    theta: ca.SX
    u: ca.SX
    transition: ca.SX
    observation: ca.SX
    process_cov: ca.SX
    observation_cov: ca.SX
    parameters: Sequence[Parameter]
    y: np.ndarray  # NaN where missing
    inputs: np.ndarray
    start_path: np.ndarray  # where the search for the states begins
    prior: Prior | None = None  # None is flat
    outputs: Mapping[str, ca.SX] = field(default_factory=dict)  # quantities to report

    @property
    def start(self) -> np.ndarray:
        return np.array([parameter.start for parameter in self.parameters], dtype=float)

    @property
    def scale(self) -> np.ndarray:
        return np.array([parameter.scale for parameter in self.parameters], dtype=float)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower bounds of the parameters, and the upper."""
        lower = np.array([parameter.lower for parameter in self.parameters], dtype=float)
        return lower, np.array([parameter.upper for parameter in self.parameters], dtype=float)
