"""What "ekf", "ukf" and "iuks" share. The iterated extended smoother guides their search."""

from functools import cached_property
from typing import Any

import numpy as np

from kalmansam.description import Description
from kalmansam.errors import NumericalError
from kalmansam.filters.iterated import ModeEngine, ModePoint
from kalmansam.filters.rules import Rule
from kalmansam.filters.search import Search, reach

ROUGH = 1e-4  # squared standard errors: near enough to the mode to steer by
CLOSE = 2e-3  # in units of the scales: the states' slopes hardly change over such a step


class GuidedEngine:
    step = 1e-5

    def __init__(self, model: Description, rule: Rule) -> None:
        self.model, self.rule = model, rule
        self.guide = ModeEngine(model, exact=False)
        self.equations = self.guide.equations

    def evaluate(self, theta: np.ndarray, near: Any, tolerance: float = 0.0) -> "GuidedPoint":
        raise NotImplementedError


def guides_optimum(
    engine: GuidedEngine, theta: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Parameters and states to start from. A parameter that the guide puts on a bound stays put."""
    search = Search(engine.guide, reach(engine.guide, theta), free, maxiter=60)
    search.descend(60)
    return np.where(search.interior(), search.point.theta, theta), search.point.states


class GuidedPoint:
    states: np.ndarray
    rough = False

    def __init__(self, engine: GuidedEngine, theta: np.ndarray, near: Any) -> None:
        self.engine, self.theta = engine, theta
        self._near_mode: ModePoint | np.ndarray = near
        self._slopes: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # by parameter: at θ, dx/dθ
        if isinstance(near, GuidedPoint):
            self._near_mode = vars(near).get("mode") or near._near_mode
            self._slopes = dict(near._slopes)

    @cached_property
    def mode(self) -> ModePoint | None:
        """The iterated extended smoother at the same parameters, if it settles."""
        try:
            return self.engine.guide.evaluate(self.theta, self._near_mode, ROUGH)
        except NumericalError:
            return None

    @cached_property
    def information(self) -> np.ndarray:
        nearest = self.mode or self._near_mode
        if isinstance(nearest, ModePoint):
            return nearest.information
        return np.diag(len(self.engine.model.y) / self.engine.model.scale**2)

    def _beside(self, i: int, step: float, tolerance: float) -> Any:
        """The point a step away in one parameter. How its states moved is noted on the way."""
        move = step * (np.arange(len(self.theta)) == i)
        moved = self.engine.evaluate(self.theta + move, self, tolerance)
        self._slopes[i] = self.theta, (moved.states - self.states) / step
        return moved

    def gradient_beside(self, step: np.ndarray) -> np.ndarray:
        i = int(np.argmax(np.abs(step)))
        return self._beside(i, step[i], 0.0).gradient

    @cached_property
    def sensitivity(self) -> np.ndarray:
        """By forward differences of the smoothed states; those of the Hessian, if it was close."""
        scale = self.engine.model.scale
        for i, size in enumerate(scale):
            if i not in self._slopes or max(abs(self._slopes[i][0] - self.theta) / scale) > CLOSE:
                self._beside(i, self.engine.step * size, 1e-12)
        return np.stack([self._slopes[i][1] for i in range(len(scale))], axis=2)
