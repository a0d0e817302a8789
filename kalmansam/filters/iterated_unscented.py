"""The engine "iuks": regress on the sigma points of the smoothed states, smooth, and repeat."""

from functools import cached_property
from typing import Any

import numpy as np

from kalmansam.errors import NumericalError
from kalmansam.filters.fixed_point import fixed_point
from kalmansam.filters.guided import GuidedEngine, GuidedPoint
from kalmansam.filters.linear import Affine, LinearSystem, stand_in_for_flat
from kalmansam.filters.posterior import Posterior

FINEST = 1e-9  # standard errors


class UnscentedEngine(GuidedEngine):
    step = 2e-4  # long enough to stand clear of the error that the iteration leaves

    def evaluate(self, theta: np.ndarray, near: Any, tolerance: float = 0.0) -> "UnscentedPoint":
        with np.errstate(all="ignore"):
            return UnscentedPoint(self, theta, near, min(max(tolerance * 1e4, FINEST), 1e-4))


def _pack(means: np.ndarray, covs: np.ndarray) -> np.ndarray:
    return np.concatenate([means.ravel(), covs.ravel()])


class UnscentedPoint(GuidedPoint):
    """The fixed point at one value of θ, found to within `limit` standard errors."""

    def __init__(self, engine: GuidedEngine, theta: np.ndarray, near: Any, limit: float) -> None:
        super().__init__(engine, theta, near)
        model, equations = engine.model, engine.equations
        self._limit, self._prior = limit, equations.prior(theta)
        self.rough = limit > FINEST
        self._noise = [
            g.cov(model.start_path, theta, model.inputs)
            for g in (equations.observation, equations.transition)
        ]
        start: Any = near if isinstance(near, UnscentedPoint) else self.mode
        if start is None:
            raise NumericalError("the states did not settle")
        self._bars = getattr(start, "_bars", 0.0)
        sd = np.sqrt(start.state_cov.diagonal(axis1=1, axis2=2))
        self._scale = _pack(sd, sd[:, :, None] * sd[:, None, :])
        fixed_point(self._smooth, _pack(start.states, start.state_cov), 1 / self._scale, limit)
        self.states, self.state_cov = self._posterior.mean, self._posterior.cov.same_year
        self.value = self._posterior.value

    def _unpack(self, packed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        years, n = self.engine.model.start_path.shape
        return packed[: years * n].reshape(years, n), packed[years * n :].reshape(years, n, n)

    def _smooth(self, packed: np.ndarray) -> np.ndarray:
        """One pass: from the moments that place the sigma points to the new smoothed moments."""
        model, equations = self.engine.model, self.engine.equations
        means, covs = self._unpack(packed)
        self._lines, self._backwards = [], []
        for g, noise in zip(
            (equations.observation, equations.transition), self._noise, strict=True
        ):
            line, backward = self.engine.rule(g, means, covs, self.theta, model.inputs)
            self._lines.append(line.with_noise(noise))
            self._backwards.append(backward)
        observation, transition = self._lines
        leading = Affine(*(part[:-1] for part in vars(transition).values()))
        self._posterior = Posterior(model.y, observation, leading, self._prior, means)
        return _pack(self._posterior.mean, self._posterior.cov.same_year)

    @cached_property
    def gradient(self) -> np.ndarray:
        """The chain rule through one pass has a fixed point too, and that is the exact gradient."""
        with np.errstate(all="ignore"):
            try:
                start = self._bars + np.zeros_like(self._scale)
                self._bars = fixed_point(self._backward, start, self._scale, 10 * self._limit)
            except NumericalError:
                return np.full(len(self.theta), np.nan)
        observation, transition, prior = self._line_bars
        noise = observation.cov, transition.cov, -prior.intercept[0], prior.cov[0]
        return self._via_lines + self.engine.equations.noise_pull(self.theta, *noise)

    def _backward(self, packed: np.ndarray) -> np.ndarray:
        observation, leading, prior = self._posterior.backward(*self._unpack(packed))
        transition = Affine(
            *(np.concatenate([part, 0 * part[:1]]) for part in vars(leading).values())
        )
        self._line_bars = observation, transition, prior
        pulls = (
            backward(bar) for backward, bar in zip(self._backwards, self._line_bars, strict=False)
        )
        means, covs, self._via_lines = (a + b for a, b in zip(*pulls, strict=True))
        return _pack(means, covs)

    def linear_system(self) -> LinearSystem:
        correction = np.zeros(len(self.states))
        prior, correction[0] = stand_in_for_flat(self._prior, self.states[0], self.state_cov[0])
        return LinearSystem(self._lines[0], self._lines[1], prior, correction)
