"""The engines "ekf" and "ukf": one pass through the years, linearising at each prediction."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from kalmansam.errors import NumericalError
from kalmansam.filters.guided import GuidedEngine, GuidedPoint
from kalmansam.filters.kalman import Predict, Update
from kalmansam.filters.linear import Affine, LinearSystem
from kalmansam.filters.rules import Backward


class OnePassEngine(GuidedEngine):
    def evaluate(self, theta: np.ndarray, near: Any, tolerance: float = 0.0) -> "OnePassPoint":
        with np.errstate(all="ignore"):
            return OnePassPoint(self, theta, near)


class OnePassPoint(GuidedPoint):
    """One run of the filter."""

    def __init__(self, engine: GuidedEngine, theta: np.ndarray, near: Any) -> None:
        super().__init__(engine, theta, near)
        self._steps: list[tuple[Predict | Update, Backward]] = []
        try:
            self._filter()
        except np.linalg.LinAlgError:
            year = engine.model.first_year + len(self._steps) // 2
            raise NumericalError(
                f"the filter diverged in {year}. Give a narrower `prior`, or use engine='ieks'"
            ) from None
        self.value = float(sum(step.value for step, _ in self._steps))

    def _filter(self) -> None:
        model, rule, theta = self.engine.model, self.engine.rule, self.theta
        h, f = self.engine.equations.observation, self.engine.equations.transition
        R, Q = (g.cov(model.start_path, theta, model.inputs) for g in (h, f))
        self._prior = self.engine.equations.prior(theta)
        mean, cov = self._prior.mean[None, :, None], self._prior.cov[None]
        for t, u in enumerate(model.inputs[:, None]):
            line, backward = rule(h, mean[:, :, 0], cov, theta, u)
            update = Update(mean, cov, line.with_noise(R[t]), model.y[t : t + 1])
            if not np.isfinite(update.value):
                raise np.linalg.LinAlgError
            self._steps.append((update, backward))
            line, backward = rule(f, update.mean[:, :, 0], update.cov, theta, u)
            predict = Predict(update.mean, update.cov, line.with_noise(Q[t]))
            self._steps.append((predict, backward))
            mean, cov = predict.mean, predict.cov

    @cached_property
    def gradient(self) -> np.ndarray:
        """The chain rule, from the last step back to the first."""
        equations, n = self.engine.equations, len(self._prior.mean)
        mean_bar, cov_bar = np.zeros((1, n, 1)), np.zeros((1, n, n))
        total, noise_bars = np.zeros(len(self.theta)), []
        with np.errstate(all="ignore"):
            for step, backward in reversed(self._steps):
                mean_bar, cov_bar, line_bar = step.backward(mean_bar, cov_bar)
                via_mean, via_cov, via_theta = backward(line_bar)
                mean_bar, cov_bar = mean_bar + via_mean[:, :, None], cov_bar + via_cov
                total += via_theta
                noise_bars.append(line_bar.cov[0])
            R_bar, Q_bar = np.array(noise_bars[::-2]), np.array(noise_bars[-2::-2])
            prior_bar = mean_bar[0, :, 0], cov_bar[0]
            return total + equations.noise_pull(self.theta, R_bar, Q_bar, *prior_bar)

    def linear_system(self) -> LinearSystem:
        """On these matrices, the ordinary Kalman filter repeats this run."""
        lines = [step.line for step, _ in self._steps]
        prior, nothing = replace(self._prior, flat=()), np.zeros(len(lines) // 2)
        return LinearSystem(Affine.stack(lines[::2]), Affine.stack(lines[1::2]), prior, nothing)

    @cached_property
    def _smoothed(self) -> Any:
        return self.linear_system().kalman(self.engine.model.y).smooth()

    @property
    def states(self) -> np.ndarray:  # type: ignore[override]
        return self._smoothed.smoothed_state.T

    @property
    def state_cov(self) -> np.ndarray:
        return self._smoothed.smoothed_state_cov.T

    def drift(self) -> np.ndarray | None:
        """By year: how many standard errors the worst state lies from the iterated smoother's."""
        if self.mode is None:
            return None
        sd = np.sqrt(self.mode.state_cov.diagonal(axis1=1, axis2=2))
        return np.max(np.abs(self.states - self.mode.states) / sd, axis=1)
