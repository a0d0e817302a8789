"""The engines "ieks" and "laplace": the likelihood at the mode of the states, and its gradient.

Both minimise J(x̂, θ) + ½ log det H − (size of x / 2) log 2π. With the Gauss-Newton Hessian for H
this is the Kalman filter's likelihood for the model linearised at x̂. With the exact Hessian it is
the Laplace approximation.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from kalmansam.description import Description
from kalmansam.errors import NumericalError
from kalmansam.filters.density import DensityExpansion
from kalmansam.filters.equations import Equations
from kalmansam.filters.linear import LinearSystem, stand_in_for_flat
from kalmansam.filters.mode import Joint, Path, find_mode
from kalmansam.filters.noise import Pullback
from kalmansam.filters.terms import HALF_LOG_2PI, Finish
from kalmansam.filters.tridiagonal import Cholesky, Tridiagonal

TIGHT = 1e-17  # squared standard errors: as close to the mode as rounding allows


class ModeEngine:
    """Evaluates a model's likelihood, with the exact Hessian or the Gauss-Newton one."""

    step = 1e-5

    def __init__(self, model: Description, exact: bool) -> None:
        self.model, self.exact = model, exact
        self.joint = Joint(model)
        self.equations = Equations(model)

    def evaluate(
        self, theta: np.ndarray, near: "ModePoint | np.ndarray", tolerance: float = TIGHT
    ) -> "ModePoint":
        """The likelihood at `theta`, from a guess of the states or a point at nearby parameters."""
        guess = near if isinstance(near, np.ndarray) else near.predict(theta)
        try:
            with np.errstate(all="ignore"):
                return ModePoint(self, find_mode(Path(self.joint, theta, guess), tolerance))
        except np.linalg.LinAlgError:
            raise NumericalError(
                "a covariance is singular, or the data do not determine every state"
            ) from None


class ModePoint:
    """The negative log-likelihood at one value of θ, and what follows from it."""

    def __init__(self, engine: ModeEngine, path: Path) -> None:
        assert path.exact is not None
        self.engine, self.path, self.theta, self.states = engine, path, path.theta, path.states
        self._exact: Cholesky = path.exact
        self.factor = path.exact if engine.exact else path.gauss_newton

    @cached_property
    def value(self) -> float:
        """Corrected for the step that remains to the mode, so that a loose search suffices."""
        path = self.path
        value = path.value + self.factor.half_log_det().sum() - path.states.size * HALF_LOG_2PI
        return float(value + np.vdot(path.gradient / 2 + self._log_det_slope[0], self._remaining))

    @cached_property
    def _remaining(self) -> np.ndarray:
        return -self._exact.solve(self.path.gradient)

    @cached_property
    def covariance(self) -> Tridiagonal:
        """Of the states, given the data and θ."""
        return self.factor.inverse()

    @property
    def state_cov(self) -> np.ndarray:
        return self.covariance.same_year

    @cached_property
    def _log_det_slope(self) -> tuple[np.ndarray, tuple[Finish, ...]]:
        """∂(½ log det H)/∂x, and for each term the function that finishes its gradient in θ."""
        halves = [
            e.differentiate(self.covariance.windows(e.term.years, e.term.width), self.engine.exact)
            for e in self.path.expansions
        ]
        slopes, finishes = zip(*halves, strict=True)
        return self.path.joint.gather(slopes), finishes

    @cached_property
    def _gradients(self) -> list[tuple[np.ndarray, Pullback]]:
        joint, (slope, finishes) = self.path.joint, self._log_det_slope
        v = self._exact.solve(slope + self.path.gradient)
        return [f(joint.windows(term, v)) for term, f in zip(joint.terms, finishes, strict=True)]

    @cached_property
    def gradient(self) -> np.ndarray:
        """The exact gradient, including the way x̂ moves with θ, for the price of one solve."""
        return np.sum([direct + noise.gradient() for direct, noise in self._gradients], axis=0)

    @cached_property
    def _mixed(self) -> np.ndarray:
        """∂²J/∂x∂θ."""
        return self.path.joint.gather(e.mixed for e in self.path.expansions)

    @cached_property
    def information(self) -> np.ndarray:
        """The average of observed and expected information in the linearised model.

        It costs less than one more gradient, and is close enough to the Hessian to steer by.
        """
        path, size = self.path.working, len(self.theta)
        shifts, projected, _ = zip(*(e.in_theta for e in path.expansions), strict=True)
        total = sum(flat.T @ flat for flat in (shift.reshape(-1, size) for shift in shifts))
        explained = self.path.gauss_newton.half_solve(path.joint.gather(projected)).reshape(
            -1, size
        )
        weight = np.ones(size)
        for term in path.joint.terms:
            weight[term.noise.parameters] = 0.5**0.5
        average = (total - explained.T @ explained) * np.outer(weight, weight)
        for expansion in self.path.expansions:
            if isinstance(expansion, DensityExpansion) and not expansion.term.replaces:
                average += expansion.theta_hessian()
        return average + sum(noise.bend() for _, noise in self._gradients)

    @cached_property
    def sensitivity(self) -> np.ndarray:
        """dx̂/dθ, shaped (years, states, parameters)."""
        return -self._exact.solve(self._mixed)

    def predict(self, theta: np.ndarray) -> np.ndarray:
        """The mode at other parameters, to first order."""
        pull = self.path.gradient[:, :, 0] + self._mixed @ (theta - self.theta)
        return self.states - self._exact.solve(pull)

    def linear_system(self) -> LinearSystem:
        """The model linearised at the mode, with what turns its likelihood into this engine's."""
        equations, path = self.engine.equations, self.path
        first = path.gauss_newton.inverse() if self.engine.exact else self.covariance
        prior, offset = stand_in_for_flat(
            equations.prior(self.theta), self.states[0], first.same_year[0]
        )
        correction = path.gauss_newton.half_log_det() - self.factor.half_log_det()
        correction[0] += offset
        system = LinearSystem(*equations.taylor(self.theta, self.states), prior, correction)
        return self._through_the_mode(system) if self.engine.model.densities else system

    def _through_the_mode(self, working: LinearSystem) -> LinearSystem:
        """A working model, moved so that it has the true model's states and likelihood."""
        smoothed = working.kalman(self.engine.model.y).smooth()
        by_year = self.factor.half_log_det() - self.states.shape[1] * HALF_LOG_2PI
        for expansion in self.path.expansions:
            by_year[: len(expansion.value)] += expansion.value
        moved = working.shifted(self.states - smoothed.smoothed_state.T)
        return replace(moved, correction=-by_year - smoothed.llf_obs)
