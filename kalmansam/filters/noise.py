"""A covariance V(θ, u) with missing entries: whitening by it, and derivatives through it.

W is the inverse Cholesky factor of the observed part of V, with zero rows and columns for the
rest, so that a missing value drops out of every sum. V is split into its independent entries and
its correlated blocks, and a block is factorised once for each pattern of missing values.
"""

from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from kalmansam.description import Description
from kalmansam.filters.tape import Tape, dependencies, pattern


def _correlated_blocks(linked: np.ndarray) -> list[slice]:
    """The shortest runs of two or more entries that are independent of all others."""
    size = len(linked)
    reach = np.maximum.accumulate(
        np.where(linked | np.eye(size, dtype=bool), range(size), 0).max(1)
    )
    stops = (np.flatnonzero(reach == np.arange(size)) + 1).tolist()
    return [slice(a, b) for a, b in zip([0, *stops], stops, strict=False) if b - a > 1]


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first occurrence of each distinct row, and which of them each row is."""
    seen: dict[bytes, int] = {}
    which = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in rows], dtype=int)
    return np.unique(which, return_index=True)[1], which


class _Part:
    """The variances of the independent entries, or one correlated block."""

    def __init__(
        self, entries: slice | np.ndarray, cov: ca.SX, model: Description, present: np.ndarray
    ) -> None:
        self.entries = entries
        self.present = present[:, entries]
        self.parameters = dependencies(cov, model.theta)
        self.folds = np.array([i for i in self.parameters if model.parameters[i].folds], dtype=int)
        self._cov, self._model = cov, model
        known = model.inputs[: len(present), dependencies(cov, model.u)]
        # A covariance that does not change over the years is evaluated once.
        self._inputs = model.inputs[: len(present) if known.size else 1]
        self._patterns, self._pattern_of = _distinct(np.hstack([known, self.present]))
        self._value = Tape([model.theta, model.u], [cov])
        self._recent: dict[bytes, _Factor] = {}

    @cached_property
    def _slope(self) -> Tape:
        slope = ca.jacobian(ca.vec(self._cov), self._model.theta[self.parameters.tolist()])
        return Tape([self._model.theta, self._model.u], [slope])

    def slope(self, theta: np.ndarray) -> np.ndarray:
        """∂V/∂θ, shaped (years or 1, entries of V, own parameters)."""
        return self._slope(theta, self._inputs)[0]

    @cached_property
    def _weighted_slope(self) -> Tape:
        theta, weights = self._model.theta, ca.SX.sym("weights", self._cov.numel())
        slope = ca.gradient(ca.dot(weights, ca.vec(self._cov)), theta[self.folds.tolist()])
        return Tape([theta, self._model.u, weights], [slope])

    def bend(self, theta: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The Hessian of <weights, V> in the parameters that fold, by differences."""
        step, count = 1e-7, len(self.folds) + 1
        thetas = np.tile(theta, (count, 1))
        thetas[range(1, count), self.folds] += step
        inputs, tiled = (np.tile(rows, (count, 1)) for rows in (self._inputs, weights))
        (slopes,) = self._weighted_slope(thetas.repeat(len(weights), axis=0), inputs, tiled)
        slopes = slopes.reshape(count, len(weights), -1).sum(axis=1)
        change = (slopes[1:] - slopes[0]) / step
        return (change + change.T) / 2

    def factor(self, theta: np.ndarray) -> "_Factor":
        """The last two are kept, since differences go back and forth from one point."""
        key = theta[self.parameters].tobytes()
        found = self._recent.pop(key, None) or self._factorise(theta)
        self._recent = dict([*self._recent.items(), (key, found)][-2:])
        return found

    def _factorise(self, theta: np.ndarray) -> "_Factor":
        (cov,) = self._value(theta, self._inputs)
        if not isinstance(self.entries, slice):
            variance = np.where(self.present, cov[:, :, 0], 1.0)
            if not (variance > 0).all():
                raise np.linalg.LinAlgError("a variance is not positive")
            return _Factor(self, theta, self.present / variance**0.5, np.log(variance).sum(1) / 2)
        seen = self.present[self._patterns]
        both = seen[:, :, None] & seen[:, None, :]
        cov = cov[self._patterns] if len(cov) > 1 else cov
        lower = np.linalg.cholesky(np.where(both, cov, np.eye(cov.shape[1])))
        half_log_det = np.log(lower.diagonal(axis1=1, axis2=2)).sum(axis=1)
        whitener = np.linalg.inv(lower) * both
        return _Factor(self, theta, whitener[self._pattern_of], half_log_det[self._pattern_of])


@dataclass
class _Factor:
    part: _Part
    theta: np.ndarray
    whitener: np.ndarray  # for each year, a vector (independent entries) or a matrix
    half_log_det: np.ndarray

    @cached_property
    def slope(self) -> np.ndarray:
        return self.part.slope(self.theta)


class Noise:
    """The structure of a covariance, for the years and entries marked in `present`."""

    def __init__(self, cov: ca.SX, model: Description, present: np.ndarray) -> None:
        self.present = present
        cov = ca.tril2symm(ca.tril(ca.sparsify(cov)))
        self.linked = np.eye(cov.shape[0], dtype=bool)  # the pattern of V⁻¹
        self._parts = []
        for block in _correlated_blocks(pattern(cov)):
            self.linked[block, block] = True
            self._parts.append(_Part(block, cov[block, block], model, present))
        single = np.flatnonzero(self.linked.sum(axis=1) == 1)
        if len(single):
            self._parts.append(_Part(single, ca.diag(cov)[single.tolist()], model, present))
        self.parameters = dependencies(cov, model.theta)

    def at(self, theta: np.ndarray) -> "Whitening":
        return Whitening([part.factor(theta) for part in self._parts], self.present, len(theta))


class Whitening:
    """W at one value of θ. It acts on arrays of shape (years, entries, columns)."""

    def __init__(self, factors: list[_Factor], present: np.ndarray, n_parameters: int) -> None:
        self._factors, self._n_parameters = factors, n_parameters
        self._blocks = [f for f in factors if f.whitener.ndim == 3]
        self._scale = np.zeros((*present.shape, 1))
        for factor in factors:
            if factor.whitener.ndim == 2:
                self._scale[:, factor.part.entries, 0] = factor.whitener
        self.half_log_det = sum(factor.half_log_det for factor in factors)

    def apply(self, values: np.ndarray, transposed: bool = False) -> np.ndarray:
        """W values, or Wᵀ values."""
        out = self._scale * values
        for block in self._blocks:
            whitener = block.whitener.mT if transposed else block.whitener
            np.matmul(whitener, values[:, block.part.entries], out=out[:, block.part.entries])
        return out

    def pull_back(self, pairs: list[tuple[np.ndarray, np.ndarray]]) -> "Pullback":
        """Derivatives in θ of a function whose derivative in V is ½ Wᵀ (I − Σ a bᵀ) W."""
        weighted, diagonal = [], None
        for factor in (f for f in self._factors if len(f.part.parameters)):
            w, own, steady = factor.whitener, factor.part.entries, len(factor.slope) == 1
            if w.ndim == 2:
                if diagonal is None:
                    diagonal = 1 - np.sum([np.vecdot(a, b) for a, b in pairs], axis=0)
                weights = w * w * diagonal[:, own]
                weights = weights.sum(axis=0, keepdims=True) if steady else weights
            else:
                inner = w - np.sum([a[:, own] @ b[:, own].mT for a, b in pairs], axis=0) @ w
                if steady:  # the sum over the years is then one product
                    w, inner = (m.reshape(1, -1, m.shape[2]) for m in (w, inner))
                weights = (w.mT @ inner).reshape(len(w), -1)
            weighted.append((factor, weights / 2))
        return Pullback(weighted, self._n_parameters)

    def add_slope_times(self, vectors: np.ndarray, out: np.ndarray) -> None:
        """Add (∂V/∂θ) vectors to `out`, of shape (years, entries, parameters)."""
        for factor in self._factors:
            entries, parameters = factor.part.entries, factor.part.parameters
            if not len(parameters):
                continue
            own = vectors[:, entries]
            if isinstance(entries, slice):
                slope = factor.slope.reshape(len(factor.slope), own.shape[1], -1)
                out[:, entries, parameters] += (own.mT @ slope).reshape(*own.shape[:2], -1)
            else:
                out[:, entries[:, None], parameters] += factor.slope * own


@dataclass
class Pullback:
    """A function's derivatives in the entries of V, carried back to θ."""

    weighted: list[tuple[_Factor, np.ndarray]]
    n_parameters: int

    def gradient(self) -> np.ndarray:
        total = np.zeros(self.n_parameters)
        for factor, weights in self.weighted:
            total[factor.part.parameters] += weights.ravel() @ factor.slope.reshape(
                weights.size, -1
            )
        return total

    def bend(self) -> np.ndarray:
        """The part of the Hessian that comes from V curving in the parameters that fold."""
        total = np.zeros((self.n_parameters, self.n_parameters))
        for factor, weights in self.weighted:
            if len(folds := factor.part.folds):
                total[np.ix_(folds, folds)] += factor.part.bend(factor.theta, weights)
        return total
