"""Symmetric block-tridiagonal matrices: the precision and covariance of a path of states.

Factorising the precision and substituting forwards and backwards is the Kalman smoother in
information form. LAPACK does it in one call, which makes it the optimiser's inner loop.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import lapack


def windows(path: np.ndarray, count: int, width: int) -> np.ndarray:
    """For each of the first years, the states of `width` (1 or 2) consecutive years."""
    if width == 1:
        return path[:count]
    return np.concatenate([path[:count], path[1 : count + 1]], axis=1)


def gather(shape: tuple[int, ...], pieces: Sequence[np.ndarray]) -> np.ndarray:
    """The sum of derivatives by window, as derivatives by year."""
    years, n = shape
    total = np.zeros((years, n, pieces[0].shape[2]))
    for piece in pieces:
        total[: len(piece)] += piece[:, :n]
        if piece.shape[1] > n:
            total[1 : len(piece) + 1] += piece[:, n:]
    return total


@dataclass
class Tridiagonal:
    """The blocks (t, t) and (t, t+1) of a symmetric matrix."""

    same_year: np.ndarray  # years × n × n
    next_year: np.ndarray  # years × n × n; the last is zero

    @classmethod
    def sum(cls, shape: tuple[int, ...], terms: Iterable[np.ndarray]) -> "Tridiagonal":
        """Each term has a matrix for each of the first years, over x[t] or over (x[t], x[t+1])."""
        years, n = shape
        same, cross = np.zeros((years, n, n)), np.zeros((years, n, n))
        for windows in terms:
            count = len(windows)
            same[:count] += windows[:, :n, :n]
            if windows.shape[1] > n:
                same[1 : count + 1] += windows[:, n:, n:]
                cross[:count] += windows[:, :n, n:]
        return cls(same, cross)

    def halfway_to(self, other: "Tridiagonal") -> "Tridiagonal":
        return Tridiagonal(
            (self.same_year + other.same_year) / 2, (self.next_year + other.next_year) / 2
        )

    def windows(self, count: int, width: int) -> np.ndarray:
        """The submatrices over `width` (1 or 2) consecutive years, for the first years."""
        if width == 1:
            return self.same_year[:count]
        n = self.same_year.shape[1]
        out = np.empty((count, 2 * n, 2 * n))
        out[:, :n, :n] = self.same_year[:count]
        out[:, n:, n:] = self.same_year[1 : count + 1]
        out[:, :n, n:] = self.next_year[:count]
        out[:, n:, :n] = self.next_year[:count].mT
        return out


def _band(rows: np.ndarray, bandwidth: int) -> np.ndarray:
    """A view of block rows in which each scalar row starts at its diagonal: LAPACK's layout."""
    year, row, column = rows.strides
    return as_strided(rows, (*rows.shape[:2], bandwidth + 1), (year, row + column, column))


class Cholesky:
    """The factorisation H = L Lᵀ. Raises LinAlgError unless H is positive definite."""

    def __init__(self, matrix: Tridiagonal, bandwidth: int) -> None:
        self._years, self._n = years, n = matrix.same_year.shape[:2]
        self._bandwidth = bandwidth
        rows = np.zeros((years, n, max(2 * n, n + bandwidth)))
        rows[:, :, :n] = matrix.same_year
        rows[:, :, n : 2 * n] = matrix.next_year
        band = _band(rows, bandwidth).copy().reshape(years * n, -1).T
        self._factor, failed = lapack.dpbtrf(band, lower=1, overwrite_ab=1)
        if failed or not np.isfinite(self._factor[0]).all():
            raise np.linalg.LinAlgError("not positive definite")

    def pivots(self) -> np.ndarray:
        """The diagonal of L, by year."""
        return self._factor[0].reshape(self._years, self._n)

    def half_log_det(self) -> np.ndarray:
        """Each year's share of ½ log det H."""
        return np.log(self.pivots()).sum(axis=1)

    def solve(self, right: np.ndarray) -> np.ndarray:
        """H⁻¹ right, for `right` of shape (years, n) or (years, n, columns)."""
        flat = right.reshape(self._years * self._n, -1)
        return lapack.dpbtrs(self._factor, flat, lower=1)[0].reshape(right.shape)

    def half_solve(self, right: np.ndarray, transposed: bool = False) -> np.ndarray:
        """L⁻¹ right, or L⁻ᵀ right, which turns standard normals into draws from N(0, H⁻¹)."""
        flat = right.reshape(self._years * self._n, -1)
        solved = lapack.dtbtrs(self._factor, flat, uplo="L", trans="T" if transposed else "N")[0]
        return solved.reshape(right.shape)

    def inverse(self) -> Tridiagonal:
        """The tridiagonal blocks of H⁻¹, by the backward pass of a Rauch-Tung-Striebel smoother."""
        years, n = self._years, self._n
        rows = np.zeros((years, n, max(2 * n, n + self._bandwidth)))  # the block rows of Lᵀ
        _band(rows, self._bandwidth)[:] = self._factor.T.reshape(years, n, -1)
        roots = rows[:, :, :n].copy()
        for root in roots:
            lapack.dtrtri(root.T, lower=1, overwrite_c=1)
        self._gains = gains = -roots @ rows[:, :, n : 2 * n]
        same, cross = roots @ roots.mT.copy(), np.zeros((years, n, n))
        for t in range(years - 2, -1, -1):
            gain = gains[t]
            same[t] += gain.dot(same[t + 1], out=cross[t]).dot(gain.T)
        return Tridiagonal(same, cross)

    def sandwich(self, inverse: Tridiagonal, blocks: np.ndarray) -> Tridiagonal:
        """The tridiagonal blocks of H⁻¹ B H⁻¹, for a block-diagonal B and this `inverse`."""
        gains, same = self._gains, inverse.same_year
        past, future = blocks.copy(), same @ blocks @ same
        own, cross = future.copy(), np.zeros_like(same)
        for t in range(self._years - 1):
            past[t + 1] += gains[t].T.dot(past[t]).dot(gains[t])
        for t in range(self._years - 2, -1, -1):
            future[t] += gains[t].dot(future[t + 1], out=cross[t]).dot(gains[t].T)
        left = same @ past
        return Tridiagonal(left @ same + future - own, left @ inverse.next_year + cross)
