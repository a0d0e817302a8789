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
from kalmansam.filters.engine import TIGHT
from kalmansam.filters.equations import Equations
from kalmansam.filters.linear import LinearSystem, stand_in_for_flat
from kalmansam.filters.mode import Joint, Path, find_mode
from kalmansam.filters.terms import HALF_LOG_2PI
from kalmansam.filters.tridiagonal import Cholesky, Tridiagonal

# A state's variance over its variance given all others, which is high where noise is near zero.
NARROW, STIFF = 200, 1e4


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
        if isinstance(near, ModePoint) and near.stiff:
            tolerance = min(tolerance, 1e-8)
        try:
            with np.errstate(all="ignore"):
                point = ModePoint(self, find_mode(Path(self.joint, theta, guess), tolerance))
        except np.linalg.LinAlgError:
            raise NumericalError(
                "a covariance is singular, or the data do not determine every state"
            ) from None
        if isinstance(near, ModePoint):
            point.inherit(near)
        return point


def _adjoints(path: Path, covariance: Tridiagonal, exact: bool) -> list:
    return [
        e.adjoint(covariance.windows(e.term.years, e.term.width), exact) for e in path.expansions
    ]


class _Lagrangian:
    """The gradient of J + ½ log det H − vᵀ ∂J/∂x. At the mode, the right v makes it zero in x."""

    def __init__(self, joint: Joint, adjoints: list, v: np.ndarray) -> None:
        parts = (
            a.lagrangian(joint.windows(t, v)) for t, a in zip(joint.terms, adjoints, strict=True)
        )
        in_windows, direct, self.noises = zip(*parts, strict=True)
        self.in_states = joint.gather(in_windows)
        self.in_theta = np.sum([*direct, *(noise.gradient() for noise in self.noises)], axis=0)


class ModePoint:
    """The negative log-likelihood at one value of θ, and what follows from it."""

    def __init__(self, engine: ModeEngine, path: Path) -> None:
        assert path.exact is not None
        self.engine, self.path, self.theta, self.states = engine, path, path.theta, path.states
        self._exact: Cholesky = path.exact
        self.factor = path.exact if engine.exact else path.gauss_newton
        self._lent: tuple[np.ndarray, np.ndarray] | None = None

    def inherit(self, near: "ModePoint") -> None:
        """Keep a neighbour's ∂²J/∂x∂θ, if it is close enough to serve for `predict`."""
        theta, mixed = (
            (near.theta, near._mixed) if "_mixed" in vars(near) or not near._lent else near._lent
        )
        if np.linalg.norm((theta - self.theta) / self.engine.model.scale) < 0.1 and not near.stiff:
            self._lent = theta, mixed

    @cached_property
    def value(self) -> float:
        """Corrected for the step that remains to the mode, so that a loose search suffices."""
        path = self.path
        value = path.value + self.factor.half_log_det().sum() - path.states.size * HALF_LOG_2PI
        return float(value + np.vdot(path.gradient / 2 + self._log_det_slope, self._remaining))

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
    def _narrowness(self) -> float:
        return (self.state_cov.diagonal(axis1=1, axis2=2) * self.factor.pivots() ** 2).max()

    @property
    def stiff(self) -> bool:
        """Whether the states lie in so narrow a valley that a tiny error in them matters."""
        return self._narrowness > STIFF

    @property
    def rough(self) -> bool:
        limit = TIGHT if self._narrowness > NARROW else 1e-9
        return -np.vdot(self.path.gradient, self._remaining) > limit

    @cached_property
    def _adjoints(self) -> list:
        return _adjoints(self.path, self.covariance, self.engine.exact)

    @cached_property
    def _log_det_slope(self) -> np.ndarray:
        """∂(½ log det H)/∂x."""
        return self.path.joint.gather(adjoint.slope() for adjoint in self._adjoints)

    @cached_property
    def _v(self) -> np.ndarray:
        return self._exact.solve(self._log_det_slope + self.path.gradient)

    @cached_property
    def _lagrangian(self) -> "_Lagrangian":
        return _Lagrangian(self.path.joint, self._adjoints, self._v)

    @property
    def gradient(self) -> np.ndarray:
        """The exact gradient, including the way x̂ moves with θ, for the price of one solve."""
        return self._lagrangian.in_theta

    def gradient_beside(self, step: np.ndarray) -> np.ndarray:
        """The gradient a tiny step away, to first order, without seeking the mode there.

        v stays as it is. What that leaves in the Lagrangian's slope in x is carried to θ by dx̂/dθ.
        In a narrow valley that leaves too much, so there the mode is found after all.
        """
        joint, exact = self.path.joint, self.engine.exact
        with np.errstate(all="ignore"):
            try:
                path = Path(joint, self.theta + step, self.states + self.sensitivity @ step)
                if self._narrowness > NARROW:
                    guess = path.states - self._exact.solve(path.gradient)[:, :, 0]
                    return self.engine.evaluate(path.theta, guess).gradient
                factor = path.exact if exact else path.gauss_newton
            except np.linalg.LinAlgError:
                factor = None
            if factor is None:
                raise NumericalError("the likelihood ends here")
            moved = _Lagrangian(joint, _adjoints(path, factor.inverse(), exact), self._v)
        left = moved.in_states - self._lagrangian.in_states
        return moved.in_theta + left.ravel() @ self.sensitivity.reshape(left.size, -1)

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
        return average + sum(noise.bend() for noise in self._lagrangian.noises)

    @cached_property
    def sensitivity(self) -> np.ndarray:
        """dx̂/dθ, shaped (years, states, parameters)."""
        return -self._exact.solve(self._mixed)

    def predict(self, theta: np.ndarray) -> np.ndarray:
        """The mode at other parameters, to first order."""
        mixed = self._lent[1] if self._lent and "_mixed" not in vars(self) else self._mixed
        pull = self.path.gradient[:, :, 0] + mixed @ (theta - self.theta)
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
