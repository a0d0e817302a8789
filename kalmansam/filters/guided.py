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
        if isinstance(near, GuidedPoint):
            self._near_mode = vars(near).get("mode") or near._near_mode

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

    @cached_property
    def sensitivity(self) -> np.ndarray:
        """By forward differences of the smoothed states."""
        steps = self.engine.step * self.engine.model.scale
        found = np.zeros((*self.states.shape, len(steps)))
        for i, move in enumerate(np.diag(steps)):
            found[:, :, i] = (
                self.engine.evaluate(self.theta + move, self, 1e-12).states - self.states
            )
        return found / steps
