"""The most probable path of the states, given the data and the parameters.

A Gauss-Newton step on the joint density is one pass of the extended Kalman smoother, linearised on
the previous path. Newton steps reach the same fixed point in fewer passes, so they are tried first.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from kalmansam.description import Description
from kalmansam.errors import NumericalError
from kalmansam.filters.density import DensityTerm
from kalmansam.filters.terms import gaussian_terms
from kalmansam.filters.tridiagonal import Cholesky, Tridiagonal, gather, windows

MAX_STEPS = 200
MAX_MOVE = 20.0  # no step moves a state further than this times its size (at least 1)


class Joint:
    """J(x, θ), the joint negative log-density."""

    def __init__(self, model: Description) -> None:
        self.shape = model.start_path.shape
        self.terms: list[Any] = [
            *gaussian_terms(model),
            *(DensityTerm(model, d) for d in model.densities),
        ]
        self.working = Joint(_working_model(model)) if model.densities else None
        self.bandwidth: int = max(part.bandwidth for part in [*self.terms, self.working] if part)

    def windows(self, term: Any, path: np.ndarray) -> np.ndarray:
        """The states that a term reads in each of its years."""
        return windows(path, term.years, term.width)

    def gather(self, pieces: Iterable[np.ndarray]) -> np.ndarray:
        return gather(self.shape, list(pieces))


def _working_model(model: Description) -> Description:
    """The Gaussian stand-in for a model with densities, its covariances taken on the start path."""
    held = ca.SX.sym("held", model.x.shape[0])
    return replace(
        model,
        u=ca.vertcat(model.u, held),
        inputs=np.hstack([model.inputs, model.start_path]),
        process_cov=ca.substitute(model.process_cov, model.x, held),
        observation_cov=ca.substitute(model.observation_cov, model.x, held),
        densities=(),
    )


class Path:
    """J and its derivatives around one path."""

    def __init__(
        self, joint: Joint, theta: np.ndarray, states: np.ndarray, whitenings: list | None = None
    ) -> None:
        self.joint, self.theta, self.states = joint, theta, states
        self._whitenings = whitenings or [term.whitening(theta) for term in joint.terms]
        self.expansions = [
            term.expand(joint.windows(term, states), theta, whitening)
            for term, whitening in zip(joint.terms, self._whitenings, strict=True)
        ]
        self.value = float(sum(expansion.value.sum() for expansion in self.expansions))

    def moved(self, step: np.ndarray) -> "Path":
        return Path(self.joint, self.theta, self.states + step[:, :, 0], self._whitenings)

    @cached_property
    def gradient(self) -> np.ndarray:
        return self.joint.gather(expansion.gradient() for expansion in self.expansions)

    @cached_property
    def _working(self) -> "Path | None":
        return Path(self.joint.working, self.theta, self.states) if self.joint.working else None

    @property
    def working(self) -> "Path":
        """The same path in a model that is wholly Gaussian."""
        return self._working or self

    @cached_property
    def _gauss_newton(self) -> Tridiagonal:
        return Tridiagonal.sum(self.joint.shape, (e.gauss_newton for e in self.working.expansions))

    @cached_property
    def _hessian(self) -> Tridiagonal:
        return Tridiagonal.sum(self.joint.shape, (h for e in self.expansions for h in e.hessians()))

    @cached_property
    def gauss_newton(self) -> Cholesky:
        """The factor of the linearised model's precision."""
        return Cholesky(self._gauss_newton, self.working.joint.bandwidth)

    @cached_property
    def exact(self) -> Cholesky | None:
        """The factor of the exact Hessian, or None where that is not positive definite."""
        return self._factor(self._hessian)

    def halfway(self) -> Cholesky | None:
        """The factor of the mean of the two Hessians."""
        return self._factor(self._hessian.halfway_to(self._gauss_newton))

    def _factor(self, hessian: Tridiagonal) -> Cholesky | None:
        try:
            return Cholesky(hessian, self.joint.bandwidth)
        except np.linalg.LinAlgError:
            return None


def find_mode(path: Path, tolerance: float) -> Path:
    """Iterate until the remaining step, in squared standard errors, is under `tolerance`."""
    if not np.isfinite(path.value):
        raise NumericalError("the model is not finite at the first guess of the states")
    for _ in range(MAX_STEPS):
        factor = path.exact or path.halfway() or path.gauss_newton
        step = -factor.solve(path.gradient)
        remaining = -float(np.vdot(step, path.gradient))
        if remaining < tolerance:
            if path.exact is None:
                raise NumericalError("the states stopped at a saddle point")
            return path
        size = np.max(np.abs(step[:, :, 0]) / np.maximum(1, np.abs(path.states)))
        better = _line_search(path, step * min(1, MAX_MOVE / size), factor)
        path = better if path.exact else _stretched(path, better)
    raise NumericalError(f"the states did not settle in {MAX_STEPS} steps")


def _stretched(before: Path, path: Path) -> Path:
    """Where J is not convex a step is too cautious, so double it for as long as J falls."""
    move = (path.states - before.states)[:, :, None]
    while np.abs(move).max() < 1 and (further := path.moved(move)).value < path.value:
        path, move = further, 2 * move
    return path


def _line_search(path: Path, step: np.ndarray, factor: Cholesky) -> Path:
    ceiling = path.value + 1e-10 * (1 + abs(path.value))  # allow for rounding
    for _ in range(30):
        trial = path.moved(step)
        if trial.value <= ceiling:
            return trial
        if np.isfinite(trial.value):
            # A variance near zero makes a narrow curved valley. A straight step climbs its wall,
            # and one more solve with the same factor comes back down.
            descent = -factor.solve(trial.gradient)
            if np.abs(descent).max() < np.abs(step).max():
                trial = trial.moved(descent)
                if trial.value <= ceiling:
                    return trial
        step = step / 3
    raise NumericalError("no step improves the states")
