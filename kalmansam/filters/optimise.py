"""Maximum likelihood: search, check the optimum by its true Hessian, and go on if it fails."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kalmansam.errors import NumericalError
from kalmansam.filters.engine import Engine, Point
from kalmansam.filters.search import LEVEL, NOISE, Search

CONVERGED = 1e-5  # log-likelihood that a Newton step may still expect to gain
SINGULAR = 1e-5  # an eigenvalue of the Hessian, scaled to a unit diagonal, that may be rounding
ROUNDS = 6


@dataclass(frozen=True)
class Curvature:
    """The observed information among the `interior` parameters, and its inverse."""

    hessian: np.ndarray
    interior: np.ndarray
    undetermined: np.ndarray  # interior, but in a direction where the likelihood has no peak

    @classmethod
    def of(cls, hessian: np.ndarray, interior: np.ndarray, scale: np.ndarray) -> "Curvature":
        diagonal = np.diag(hessian)
        kept = interior & (diagonal * scale**2 > 1e-9) & np.isfinite(diagonal)
        kept &= np.isfinite(hessian[:, kept]).all(axis=1)
        while kept.any():
            root = np.sqrt(diagonal[kept])
            values, vectors = np.linalg.eigh(hessian[np.ix_(kept, kept)] / np.outer(root, root))
            if values[0] > SINGULAR:
                break
            kept[np.flatnonzero(kept)[np.argmax(np.abs(vectors[:, 0]))]] = False
        return cls(hessian, interior, interior & ~kept)

    @property
    def estimated(self) -> np.ndarray:
        return self.interior & ~self.undetermined

    def covariance(self) -> np.ndarray:
        """With zeros for the parameters that are fixed, on a bound or undetermined."""
        cov, block = np.zeros_like(self.hessian), np.ix_(self.estimated, self.estimated)
        cov[block] = np.linalg.inv(self.hessian[block])
        return cov

    def ridges(self) -> Iterator[tuple[int, np.ndarray]]:
        """Each parameter that runs along a level direction, and that direction per unit of it."""
        for i in np.flatnonzero(self.undetermined):
            ridge = -self.covariance() @ np.nan_to_num(self.hessian[i])
            ridge[i] = 1
            for j in np.flatnonzero(np.abs(ridge) > 0.1).tolist():
                yield j, ridge / ridge[j]


@dataclass(frozen=True)
class Optimum:
    point: Point
    curvature: Curvature
    gain: float  # what one more Newton step would add to the log-likelihood
    iterations: int

    @property
    def converged(self) -> bool:
        return self.gain < CONVERGED and not self.curvature.undetermined.any()

    def verdict(self, names: Sequence[str]) -> str:
        if self.converged:
            return "The fit converged."
        if self.gain >= CONVERGED:
            return (
                f"The fit did not converge: after {self.iterations} iterations the log-likelihood "
                f"can still rise by about {self.gain:.2g}. Raise maxiter, or simplify the model."
            )
        flat = ", ".join(names[i] for i in np.flatnonzero(self.curvature.undetermined).tolist())
        return (
            f"The fit did not converge: the data do not determine {flat}. Couple it, fix it, or "
            "bound it if it is running off to infinity."
        )


def hessian(engine: Engine, point: Point, among: np.ndarray) -> np.ndarray:
    """Forward differences of the exact gradient, with zeros outside the marked parameters."""
    found, scale = np.zeros((len(among), len(among))), engine.model.scale
    for i in np.flatnonzero(among):
        found[i, among] = np.nan
        for step in (engine.step * scale[i], -engine.step * scale[i]):
            move = step * (np.arange(len(among)) == i)
            try:
                moved = point.gradient_beside(move)
            except NumericalError:
                continue
            found[i] = among * (moved - point.gradient) / step
            break
    return (found + found.T) / 2


def best_start(search: Search, start: Point) -> None:
    """Also search from each parameter's other starts, and go on from the highest peak."""
    search.descend(60)
    best = search.point
    for i, parameter in enumerate(search.engine.model.parameters):
        for value in (v for v in parameter.other_starts if search.lower[i] < v < search.upper[i]):
            search.point, theta = start, start.theta.copy()
            theta[i] = value
            if trial := search.attempt(theta):
                search.point = trial
                search.descend(30)
                best = search.point if search.point.value < best.value - LEVEL else best
    search.point = best


def maximise(search: Search, exact: bool = True) -> Optimum:
    """Without `exact`, the engine's information stands in for the Hessian in the verdict."""
    search.descend(60)
    for remaining in reversed(range(ROUNDS)):
        if exact and search.point.rough:
            search.settle()
        point, interior = search.point, search.interior()
        matrix = hessian(search.engine, point, interior) if exact else search.information()
        curvature = Curvature.of(matrix, interior, search.scale)
        step = -curvature.covariance() @ point.gradient
        optimum = Optimum(point, curvature, float(-step @ point.gradient / 2), search.iterations)
        if optimum.converged:
            last = search.attempt(point.theta + step * exact)
            if last and last.value <= point.value + NOISE:
                return replace(optimum, point=last)
        if optimum.converged or search.exhausted or not remaining:
            break
        if optimum.gain < CONVERGED and any(search.slide_to_edge(*r) for r in curvature.ridges()):
            search.descend(60)
            continue
        search.allow_jumps()
        if exact and np.isfinite(matrix).all():
            search.descend(20, matrix + np.diag(~interior * np.diag(search.information())))
        search.descend(60)
        if search.point is point or optimum.gain < CONVERGED > point.value - search.point.value:
            break
    search.point = optimum.point
    search.settle()
    return replace(optimum, point=search.point)
