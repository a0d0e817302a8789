"""What a model hands to an engine: equations in CasADi symbols, and arrays of data.

    x[t+1] = f(x[t], θ, u[t]) + N(0, Q(θ, u[t]))
    y[t]   = h(x[t], θ, u[t]) + N(0, R(θ, u[t]))

There is no filter here, and no fish.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import casadi as ca
import numpy as np

ZERO_SD = math.exp(-7)  # stands for the SD of a state that has no noise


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
    other_starts: Sequence[float] = ()  # to try as well, where there are often several optima

    @property
    def root_of(self) -> str:
        """Parameters that fold are the entries of a matrix, each named "matrix, ages ..."."""
        return self.name.rpartition(", ages ")[0] if self.folds else ""


@dataclass(frozen=True, eq=False)
class Prior:
    """A normal distribution for the first year's state, in arrays or in symbols of θ and u."""

    mean: Any
    cov: Any
    flat: Sequence[int] = ()  # states that have a flat prior instead; their entries are not read

    def filled(self, mean: np.ndarray, cov: np.ndarray) -> "Prior":
        """A prior in arrays, with this mean and covariance for its flat states."""
        flat, all_mean, all_cov = list(self.flat), self.mean.copy(), self.cov.copy()
        all_cov[flat], all_cov[:, flat] = 0, 0
        all_mean[flat], all_cov[np.ix_(flat, flat)] = mean, cov
        return Prior(all_mean, all_cov, flat)


@dataclass(frozen=True, eq=False)
class Density:
    """One year's negative log-density of something that is not Gaussian.

    It may replace the normal density of some `series` or of some `states`' transitions. The
    description's means and covariances for those remain as a working model, which steers the
    search and gives the residuals, and whose covariances may depend on x.
    """

    name: str  # for messages, such as "heavy-tailed errors"
    value: ca.SX  # of x, θ, u and the three symbols below
    series: Sequence[int] = ()
    observed: ca.SX = field(default_factory=lambda: ca.SX(0, 1))  # those series, 0 where missing
    present: ca.SX = field(default_factory=lambda: ca.SX(0, 1))  # 1, or 0 where missing
    states: Sequence[int] = ()
    following: ca.SX | None = None  # next year's whole state, in a transition's density
    # (working means with a row per draw, working covariance, θ, u, generator) to draws of the
    # replaced entries. None draws from the working model.
    draw: Callable[..., np.ndarray] | None = None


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
    densities: Sequence[Density] = ()
    log_jacobian: np.ndarray | float = 0.0  # added to each year's log-likelihood
    inputs_ahead: np.ndarray | None = None  # u in any year after the data, if that is known
    # Series that are Gaussian in the likelihood but drawn in their own way, as by Density.draw.
    observation_draws: Sequence[tuple[list[int], Callable[..., np.ndarray]]] = ()
    first_year: int = 0  # for messages

    @property
    def flat_states(self) -> list[int]:
        return list(range(self.x.shape[0]) if self.prior is None else self.prior.flat)

    def with_prior_on(self, states: Sequence[int], guess: np.ndarray, sd: float) -> "Description":
        """With independent normals around the guess, for some states whose prior is flat."""
        n = len(guess)
        own = self.prior or Prior(np.zeros(n), np.eye(n))
        mean, cov = ca.SX(own.mean), ca.SX(own.cov)
        for i in states:
            cov[i, :], cov[:, i] = 0, 0
            mean[i], cov[i, i] = guess[i], sd**2
        flat = [i for i in self.flat_states if i not in states]
        return replace(self, prior=Prior(mean, ca.sparsify(cov), flat))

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
