"""The search for the mode, for a model in which some states have almost no noise.

Such states confine the path to a narrow curved valley, where a straight Newton step can only
creep. This search takes the same step in the noise, and rolls those states forward through the
transition, so it stays on the valley's floor. The mode and the likelihood are ModeEngine's.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from kalmansam.description import Description
from kalmansam.errors import NumericalError
from kalmansam.filters.iterated import TIGHT, ModeEngine, ModePoint
from kalmansam.filters.linear import times
from kalmansam.filters.mode import Path, find_mode

LOOSEST = 1e-8  # the gradient is sensitive to any distance from the valley's floor


class RolloutEngine(ModeEngine):
    """`rolled` lists the states that follow their transition almost exactly."""

    def __init__(self, model: Description, exact: bool, rolled: Sequence[int]) -> None:
        super().__init__(model, exact)
        self._rolled = list(rolled)

    def roll(self, theta: np.ndarray, states: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """`states`, with the rolled ones replaced by their transition plus `noise`."""
        path, mean, rolled = states.copy(), self.equations.transition.mean, self._rolled
        for t, (u, added) in enumerate(zip(self.model.inputs, noise, strict=False)):
            path[t + 1, rolled] = (mean(path[t], theta, u)[0] + added)[rolled]
        return path

    def evaluate(
        self, theta: np.ndarray, near: ModePoint | np.ndarray, tolerance: float = TIGHT
    ) -> ModePoint:
        try:
            with np.errstate(all="ignore"):
                path = find_mode(self._first_path(theta, near), min(tolerance, LOOSEST))
                point = ModePoint(self, path)
        except np.linalg.LinAlgError:
            raise NumericalError("the data do not determine every state") from None
        if isinstance(near, ModePoint):
            point.inherit(near)
        return point

    def _first_path(self, theta: np.ndarray, near: ModePoint | np.ndarray) -> Path:
        if isinstance(near, np.ndarray):
            guess, noise = near, np.zeros_like(near[1:])
        else:
            assert isinstance(near.path, _RolledPath)
            guess, noise = near.predict(theta), near.path.tangent[0]
        return _RolledPath(self, theta, self.roll(theta, guess, noise))


class _RolledPath(Path):
    def __init__(
        self, engine: RolloutEngine, theta: np.ndarray, states: np.ndarray, kept: list | None = None
    ) -> None:
        super().__init__(engine.joint, theta, states, kept)
        self._engine = engine

    @cached_property
    def tangent(self) -> tuple[np.ndarray, np.ndarray]:
        """Each transition's noise, and its slope in the states before it."""
        inputs, transition = self._engine.model.inputs, self._engine.equations.transition
        mean, slope = transition.with_slope(self.states[:-1], self.theta, inputs[:-1])
        return self.states[1:] - mean[:, :, 0], slope

    def moved(self, step: np.ndarray) -> Path:
        (noise, slope), change = self.tangent, step[:, :, 0]
        noise = noise + change[1:] - times(slope, change[:-1])
        states = self._engine.roll(self.theta, self.states + change, noise)
        return _RolledPath(self._engine, self.theta, states, self._whitenings)
