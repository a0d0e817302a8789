"""Submodels as patsy formulas in age and year."""

import ast
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import patsy
from scipy.linalg import null_space

from kalmansam.errors import InputError

VARIABLES = ("age", "pooled_age", "year", "n_ages", "n_years")
FUNCTIONS = ("s", "cr", "te", "C", "I", "breaks", "log", "min", "max")
MAX_BASIS = 200  # functions in one spline
_SYNTAX = (
    *(ast.Expression, ast.Call, ast.keyword, ast.Load, ast.BinOp, ast.UnaryOp, ast.Compare),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.USub, ast.BitAnd, ast.BitOr),
    *(ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE),
)


def formula(text: Any, where: str) -> str:
    """Check a formula. patsy runs it as Python, and it may come from a file, so little passes."""
    if not isinstance(text, str):
        raise InputError(f"{where}: expected a formula such as 's(age, 3)', not {text!r}.")
    try:
        parsed = patsy.ModelDesc.from_formula(text)
        codes = [factor.code for term in parsed.rhs_termlist for factor in term.factors]
        trees = [ast.parse(code, mode="eval") for code in codes]
    except (patsy.PatsyError, SyntaxError, ValueError, AssertionError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{where}: cannot read the formula {text!r}: {reason}") from None
    if parsed.lhs_termlist or not parsed.rhs_termlist:
        raise InputError(f"{where}: the formula {text!r} needs terms, and no left-hand side.")
    for node in (node for tree in trees for node in ast.walk(tree)):
        if not _allowed(node):
            raise InputError(
                f"{where}: the formula {text!r} may use only numbers, + - * / //, comparisons, "
                f"the variables {', '.join(VARIABLES)} and the functions {', '.join(FUNCTIONS)}."
            )
    return text


def _allowed(node: ast.AST) -> bool:
    if isinstance(node, ast.Name):
        return node.id in VARIABLES + FUNCTIONS
    if isinstance(node, ast.Constant):
        return type(node.value) in (int, float)
    return isinstance(node, _SYNTAX)


def _size(x: np.ndarray, k: int) -> int:
    """A spline has no more functions than x has values."""
    if k != int(k) or not 1 <= k <= MAX_BASIS:
        raise ValueError(f"a spline needs a whole number of functions, 1 to {MAX_BASIS}, not {k}")
    return min(int(k), len(np.unique(x)))


def thin_plate(x: np.ndarray, k: int) -> np.ndarray:
    """The thin-plate regression spline of rank k (Wood 2003), centred, so with k − 1 columns."""
    k, (knots, which) = _size(x, k), np.unique(x, return_inverse=True)
    if k == 1:
        return np.zeros((len(x), 1))
    knots = (knots - knots.mean()) / knots.std()
    values, vectors = np.linalg.eigh(np.abs(knots[:, None] - knots) ** 3)
    leading = np.argsort(-np.abs(values))[:k]
    values, vectors = values[leading], vectors[:, leading]
    wiggly = vectors * values @ null_space(np.vstack([np.ones(len(knots)), knots]) @ vectors)
    basis = np.column_stack([knots, wiggly[:, : k - 2]])[which]
    return basis - basis.mean(axis=0)


def cubic(x: np.ndarray, k: int) -> np.ndarray:
    """patsy's natural cubic spline, with k evenly spaced knots."""
    k = _size(x, k)
    return patsy.cr(x, k) if k > 2 else np.vander(x - x.mean(), k)


def breaks(x: np.ndarray, *ends: float) -> np.ndarray:
    """The group that each value is in. Each of `ends` is the last value of a group."""
    return np.searchsorted(sorted(ends), x)


_NAMES = {
    "s": thin_plate,
    "cr": cubic,
    "breaks": breaks,
    "log": lambda x: np.log(x),  # NumPy's functions would write into a further argument
    "min": lambda a, b: np.minimum(a, b),
    "max": lambda a, b: np.maximum(a, b),
}


@dataclass(frozen=True)
class Grid:
    """The years and ages of a submodel. `oldest` is the stock's last age."""

    years: Sequence[int]
    ages: Sequence[int]
    oldest: int

    def variables(self) -> dict[str, Any]:
        year, age = (axis.ravel() for axis in np.meshgrid(self.years, self.ages, indexing="ij"))
        pooled = np.minimum(age, self.oldest - 1) if len(self.ages) > 2 else age
        return dict(
            zip(VARIABLES, (age, pooled, year, len(self.ages), len(self.years)), strict=True)
        )


@dataclass(frozen=True)
class Basis:
    """A formula's columns, shaped (years, ages, coefficients)."""

    names: list[str]
    values: np.ndarray

    @classmethod
    def of(cls, text: str, where: str, grid: Grid, used: np.ndarray) -> "Basis":
        """Columns that the `used` cells cannot tell from earlier ones are left out.

        The rest are made orthogonal in their order, with a mean square of one. That changes no
        fit, and spares the optimiser from nearly equal columns.
        """
        names, columns = _evaluate(text, where, grid.variables())
        kept = _independent(columns[used.ravel()])
        if not kept:
            raise InputError(f"{where}: the formula {text!r} is zero wherever there are data.")
        q, r = np.linalg.qr(columns[:, kept])
        values = q * np.sign(np.diag(r)) * np.sqrt(len(q))
        return cls([names[i] for i in kept], values.reshape(*used.shape, -1))

    def fitted(self, target: np.ndarray) -> np.ndarray:
        """The least-squares coefficients for a table of years by ages, which may have NaN."""
        known = np.isfinite(target)
        return np.linalg.lstsq(self.values[known], target[known], rcond=1e-3)[0]


def _evaluate(text: str, where: str, data: dict[str, Any]) -> tuple[list[str], np.ndarray]:
    try:
        with np.errstate(all="ignore"):
            terms = patsy.ModelDesc.from_formula(text).rhs_termlist
            # patsy cannot count the rows of a lone intercept, so each formula gets a left side.
            model = patsy.ModelDesc([patsy.Term([patsy.LookupFactor("age")])], terms)
            design = patsy.dmatrices(model, data, patsy.EvalEnvironment([_NAMES]), "raise")[1]
    except (patsy.PatsyError, ValueError, TypeError, AttributeError, AssertionError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{where}: cannot work out {text!r}: {reason}") from None
    if not np.isfinite(design).all():
        raise InputError(f"{where}: {text!r} is not finite at every age and year.")
    return design.design_info.column_names, np.asarray(design)


def _independent(columns: np.ndarray) -> list[int]:
    """The columns that are not combinations of those before them."""
    kept, span = [], np.zeros((len(columns), 0))
    for i, column in enumerate(columns.T):
        rest = column - span @ (span.T @ column)
        rest -= span @ (span.T @ rest)  # a second pass removes the first one's rounding
        if (size := np.linalg.norm(rest)) > 1e-7 * np.linalg.norm(column):
            kept.append(i)
            span = np.column_stack([span, rest / size])
    return kept
