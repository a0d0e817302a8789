"""A trust-region search for the maximum likelihood, within bounds."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from kalmansam.errors import NumericalError
from kalmansam.filters.engine import TIGHT, Engine, Point
from kalmansam.filters.trust_region import bounded_step, secant_update
from kalmansam.filters.unfolding import unfolded

DONE = 1e-6  # the search stops when it expects to gain less log-likelihood than this
NOISE = 1e-8  # rounding error in a log-likelihood
NEARBY = 3.0  # within this much log-likelihood of the optimum, the surface is roughly quadratic
SHORT = 0.1  # a step, in units of the scales, over which the information hardly changes
MEMORY = 8  # steps whose change in gradient corrects the curvature
MAX_RADIUS = 3.0
LEVEL, FAR = 1e-3, 15.0  # a ridge may lose this much log-likelihood; its length, in scales


def reach(engine: Engine, theta: np.ndarray, near: Any = None, tolerance: float = TIGHT) -> Point:
    """The point at `theta`: from `near`, from the data's first guess, or else by small steps."""
    model = engine.model
    for guess in [model.start_path] if near is None else [near, model.start_path]:
        with suppress(NumericalError):
            return engine.evaluate(theta, guess, tolerance)
    point = engine.evaluate(model.start, model.start_path)
    for between in np.linspace(model.start, theta, 21)[1:]:
        point = engine.evaluate(between, point)
    return point


class Search:
    """The best point so far, and the means to improve on it."""

    def __init__(
        self,
        engine: Engine,
        start: Point,
        free: np.ndarray,
        maxiter: int,
        progress: Callable[[int, Point], None] | None = None,
    ) -> None:
        self.engine, self.point = engine, start
        self.scale = engine.model.scale
        self.lower, self.upper = np.where(free, engine.model.bounds, start.theta)
        self.iterations, self._maxiter, self._progress = 0, maxiter, progress
        self._jumped = np.zeros(len(free), dtype=bool)
        self._informed = start

    @property
    def exhausted(self) -> bool:
        return self.iterations >= self._maxiter

    def information(self) -> np.ndarray:
        """The engine's, at this point or at an earlier one close by."""
        if np.linalg.norm((self.point.theta - self._informed.theta) / self.scale) > SHORT:
            self._informed = self.point
        return self._informed.information

    def propose(self, curvature: np.ndarray, radius: float) -> tuple[np.ndarray, float]:
        """A step, and the gain that the quadratic model expects of it."""
        scale, theta, gradient = self.scale, self.point.theta, self.point.gradient
        low, high = (self.lower - theta) / scale, (self.upper - theta) / scale
        scaled = curvature * np.outer(scale, scale)
        step = scale * bounded_step(gradient * scale, scaled, radius, low, high)
        return step, float(-gradient @ step - step @ curvature @ step / 2)

    def attempt(self, theta: np.ndarray, gain: float = 0.0) -> Point | None:
        """The point at `theta`, found no more precisely than a step of that gain deserves."""
        theta = np.where(theta - self.lower < 1e-9, self.lower, theta)
        theta = np.where(self.upper - theta < 1e-9, self.upper, theta)
        try:
            point = self.engine.evaluate(theta, self.point, min(1e-3, max(TIGHT, 1e-4 * gain)))
        except NumericalError:
            return None
        return point if np.isfinite(point.value) and np.isfinite(point.gradient).all() else None

    def descend(self, limit: int, hessian: np.ndarray | None = None) -> bool:
        """Take up to `limit` steps, and say whether nothing is left to gain.

        The curvature is the given Hessian or else the engine's information, in either case
        corrected by the last few steps.
        """
        secants: deque = deque(maxlen=MEMORY if hessian is None else None)
        radius, stop = MAX_RADIUS / 2, min(self.iterations + limit, self._maxiter)
        while radius > 1e-7:
            if hessian is None and self._unfold():
                secants.clear()
            here = self.point
            curvature = self.information() if hessian is None else hessian
            for secant in secants:
                curvature = secant_update(curvature, *secant)
            step, gain = self.propose(curvature, radius)
            length = float(np.linalg.norm(step / self.scale))
            if gain < NEARBY / 10 and self._jump_to_edge():
                secants.clear()
                continue
            if abs(gain) < DONE and not 0.9 * radius < length < 1:
                return True
            if self.iterations >= stop:
                return False
            self.iterations += 1
            trial = self.attempt(here.theta + step, gain) if gain > 0 else None
            ratio = (here.value - trial.value + NOISE) / (gain + NOISE) if trial else -1.0
            if ratio < 0 and hessian is None:
                secants.clear()
            if trial and ratio > -1 and gain < NEARBY:
                secants.append((step, trial.gradient - here.gradient))
            if trial and ratio > 0.01:
                self.point = trial
            if ratio < 0.25:
                radius = length / 3
            elif ratio > 0.7:
                radius = min(MAX_RADIUS, max(radius, 2 * length))
            if self._progress:
                self._progress(self.iterations, self.point)
        return False

    def _jump_to_edge(self) -> bool:
        """Try at its bound a parameter whose likelihood is levelling out towards it.

        A log SD that heads for minus infinity would otherwise creep there, half a unit a step.
        """
        here = self.point
        edge = np.where(here.gradient > 0, self.lower, self.upper)
        information = np.diag(self.information()) * self.scale**2
        levelling = (information < 1) & (np.abs(here.gradient) * self.scale > information / 2)
        for i in np.flatnonzero(
            levelling & np.isfinite(edge) & (edge != here.theta) & ~self._jumped
        ):
            self._jumped[i] = True
            trial = self.attempt(np.where(np.arange(len(edge)) == i, edge, here.theta))
            if trial and trial.value <= here.value + NOISE:
                self.point = trial
                return True
        return False

    def slide_to_edge(self, i: int, ridge: np.ndarray) -> bool:
        """Follow a level ridge to a bound of parameter i, and hold it there.

        The likelihood must fall the other way. If it does not, nothing determines the parameter.
        """
        here = self.point

        def level(value: float) -> Point | None:
            theta = here.theta + (value - here.theta[i]) * ridge
            trial = self.attempt(np.clip(theta, self.lower, self.upper))
            return trial if trial and trial.value < here.value + LEVEL else None

        ends = self.lower[i], self.upper[i]
        for edge, inwards in zip(ends, (1, -1), strict=True):
            trial = level(edge) if np.isfinite(edge) else None
            if trial and not level(np.clip(here.theta[i] + inwards * FAR * self.scale[i], *ends)):
                self.point, self.lower[i], self.upper[i] = trial, edge, edge
                return True
        return False

    def _unfold(self) -> bool:
        """Move to parameters that mean the same but behave better, if there are any."""
        theta = unfolded(self.engine.model, self.point.theta)
        if (
            (theta == self.point.theta).all()
            or (theta < self.lower).any()
            or (theta > self.upper).any()
        ):
            return False
        with suppress(NumericalError):
            self.point = self.engine.evaluate(theta, self.point.states, 1e-8)
        return True

    def settle(self) -> None:
        """Find the states at the best point as precisely as can be."""
        self.point = self.attempt(self.point.theta) or self.point

    def allow_jumps(self) -> None:
        self._jumped[:] = False

    def interior(self) -> np.ndarray:
        """Which parameters are free to move: neither fixed, nor pressing on a bound."""
        theta, gradient = self.point.theta, self.point.gradient
        pressing = ((theta <= self.lower) & (gradient >= -NOISE)) | (
            (theta >= self.upper) & (gradient <= NOISE)
        )
        return (self.lower < self.upper) & ~pressing
