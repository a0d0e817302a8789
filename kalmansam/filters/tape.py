"""CasADi expressions as fast functions of NumPy arrays, for many years at once."""

from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np


class Tape:
    """Evaluates `outputs` for every row of its arguments.

    An argument has shape (rows, ...), or is a vector that holds for all rows. Each result has
    shape (rows, *shape of the expression), with a column vector's last axis kept.
    """

    def __init__(self, inputs: Sequence[ca.SX], outputs: Sequence[ca.SX]) -> None:
        self._function = ca.Function("tape", list(inputs), list(outputs))
        self._layouts = [(output.shape, _places(output)) for output in outputs]
        self._mapped: dict[int, tuple[Any, Callable[[], None], ca.Function]] = {}

    def __call__(self, *arguments: np.ndarray) -> list[np.ndarray]:
        rows = max([len(argument) for argument in arguments if argument.ndim > 1], default=1)
        results = []
        for (shape, places), values in zip(self._layouts, self._run(arguments, rows), strict=True):
            if shape != (len(places), 1):  # anything but a dense column
                values, stored = np.zeros((rows, shape[0] * shape[1])), values
                values[:, places] = stored
            results.append(values.reshape(rows, *shape))
        return results

    def _run(self, arguments: Sequence[np.ndarray], rows: int) -> list[np.ndarray]:
        """The stored entries. CasADi works in NumPy's memory, which avoids its slow conversions."""
        stored = [np.empty((rows, len(places))) for _, places in self._layouts]
        if not any(array.size for array in stored):
            return stored
        if rows not in self._mapped:
            function = self._function.map(rows)
            self._mapped[rows] = (*function.buffer(), function)
        buffer, run, _ = self._mapped[rows]
        held = [
            np.ascontiguousarray(a if a.ndim > 1 else a[None].repeat(rows, axis=0), dtype=float)
            for a in arguments
        ]
        for i, array in enumerate(held):
            if array.size:
                buffer.set_arg(i, array.data)
        for i, array in enumerate(stored):
            if array.size:
                buffer.set_res(i, array.data)
        run()
        return stored


def _places(expression: ca.SX) -> np.ndarray:
    """Where each stored entry of a sparse expression falls in a flattened NumPy matrix."""
    rows, columns = expression.sparsity().get_triplet()
    return np.array(rows, dtype=int) * expression.shape[1] + np.array(columns, dtype=int)


def matrix_symbol(name: str, rows: int, columns: int) -> tuple[ca.SX, ca.SX]:
    """A tape input that takes a NumPy matrix, and the same symbols arranged as that matrix."""
    flat = ca.SX.sym(name, rows * columns)
    return flat, ca.reshape(flat, columns, rows).T


def gradients(total: ca.SX, groups: Sequence[ca.SX]) -> list[ca.SX]:
    """The gradient in each group of symbols, from one reverse sweep."""
    offsets = np.cumsum([0, *(group.shape[0] for group in groups)]).tolist()
    return ca.vertsplit(ca.gradient(total, ca.vertcat(*groups)), offsets)


def pattern(expression: ca.SX) -> np.ndarray:
    """Which entries of an expression are not structurally zero."""
    found = np.zeros(expression.shape, dtype=bool)
    found.flat[_places(expression)] = True
    return found


def dependencies(expression: ca.SX, symbols: ca.SX) -> np.ndarray:
    """The positions of the symbols that an expression depends on."""
    if symbols.is_empty():
        return np.zeros(0, dtype=int)
    return np.flatnonzero(ca.which_depends(expression, symbols, 1, False))
