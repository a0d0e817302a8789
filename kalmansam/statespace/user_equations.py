"""A user's own equations, written with NumPy, as a description."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import casadi as ca
import numpy as np
import pandas as pd

from kalmansam.description import ZERO_SD, Description, Parameter
from kalmansam.errors import InputError
from kalmansam.filters.tape import Tape

ADVICE = (
    "Its arguments are symbols: use arithmetic and NumPy's functions (np.exp, not math.exp), "
    "return lists, and write casadi.if_else or casadi.fmax in place of `if` or max."
)


def describe_user_model(user: Any, y: np.ndarray, exog: pd.DataFrame) -> Description:
    """`user` has the attributes and methods that NonlinearModel asks of a subclass."""
    parameters, n = _parameters(user.parameters), len(user.state_names)
    symbols = x, theta, u = (
        ca.SX.sym("x", n),
        ca.SX.sym("theta", len(parameters)),
        ca.SX.sym("u", exog.shape[1]),
    )
    path = _start_path(user.start_states, len(y), n)
    start = path[0], np.array([p.start for p in parameters]), exog.to_numpy()[0]

    def trace(name: str, size: int) -> ca.SX:
        method, is_cov = getattr(user, name), name.endswith("cov")

        def call(states: Any, values: Any, inputs: Any) -> np.ndarray:
            named = (
                dict(zip(user.parameters, values, strict=True)),
                dict(zip(exog, inputs, strict=True)),
            )
            given = method(*named) if is_cov else method(_objects(states), *named)
            return _shaped(given, size, is_cov, name)

        return _traced(name, call, symbols, start)

    process_cov = trace("state_cov", n)
    for i in range(n):
        if process_cov[i, i].is_zero():
            process_cov[i, i] = ZERO_SD**2
    return Description(
        x=x,
        theta=theta,
        u=u,
        transition=ca.densify(trace("transition", n)),
        observation=ca.densify(trace("observation", y.shape[1])),
        process_cov=process_cov,
        observation_cov=trace("obs_cov", y.shape[1]),
        parameters=parameters,
        y=y,
        inputs=exog.to_numpy(),
        start_path=path,
        inputs_ahead=None if exog.shape[1] else np.zeros(0),
    )


def fingerprint(model: Description) -> str:
    """What changes when a user's equations or parameters do."""
    parts = model.transition, model.observation, model.process_cov, model.observation_cov
    return str([*map(str, parts), [(p.name, p.start, p.lower, p.upper) for p in model.parameters]])


def _traced(name: str, call: Callable[..., np.ndarray], symbols: tuple, start: tuple) -> ca.SX:
    """Call with symbols, and check the outcome against a call with numbers."""
    with np.errstate(all="ignore"):
        expected = call(*(list(values) for values in start))
    try:
        with warnings.catch_warnings():  # on single symbols, CasADi's NumPy modes do not differ
            warnings.filterwarnings("ignore", r"\s*casadi: a numpy function", FutureWarning)
            cells = call(*([column[i] for i in range(column.shape[0])] for column in symbols))
        expression = ca.sparsify(ca.blockcat([[ca.SX(cell) for cell in row] for row in cells]))
    except (RuntimeError, TypeError, AttributeError, NotImplementedError, ValueError) as error:
        raise InputError(f"{name}: it cannot be differentiated. {ADVICE}") from error
    expected = np.array([[float(cell) for cell in row] for row in expected])
    if not np.isfinite(expected).all():
        raise InputError(f"{name}: it is not finite at `start_states` and the start `parameters`.")
    if not np.allclose(Tape(symbols, [expression])(*start)[0][0], expected):
        raise InputError(
            f"{name}: it gives one answer for numbers and another for symbols. {ADVICE}"
        )
    if name.endswith("cov") and not (
        np.allclose(expected, expected.T) and np.linalg.eigvalsh(expected)[0] > -1e-12
    ):
        raise InputError(
            f"{name}: expected variances, or a symmetric matrix with no negative ones."
        )
    return expression


def _objects(values: Any) -> np.ndarray:
    """An array of floats, or of single symbols, which NumPy must not look into."""
    if isinstance(values, ca.SX | ca.DM):
        cells = [[values[i, j] for j in range(values.shape[1])] for i in range(values.shape[0])]
        if values.shape != (1, 1):
            return _objects([row[0] for row in cells] if values.shape[1] == 1 else cells)
        array = np.empty((), dtype=object)
        array[()] = values
        return array
    if isinstance(values, list | tuple) or np.ndim(values) > 0:
        return np.stack([_objects(value) for value in values])
    return np.asarray(values)


def _shaped(given: Any, size: int, is_cov: bool, name: str) -> np.ndarray:
    """A column, or a square matrix."""
    cells = _objects(given)
    if not is_cov and cells.size == size and cells.ndim < 2:
        return cells.reshape(size, 1)
    if is_cov and cells.shape == (size, size):
        return cells
    if is_cov and cells.shape in ((), (size,)):
        return np.diag(np.broadcast_to(cells, size))
    wanted = (
        f"one variance, {size} variances or a {size} by {size} matrix"
        if is_cov
        else f"{size} values"
    )
    raise InputError(f"{name}: it returned shape {cells.shape}, but must return {wanted}.")


def _parameters(given: Any) -> list[Parameter]:
    if not isinstance(given, Mapping) or not given:
        raise InputError("parameters: give the subclass a dict of names and start values.")
    found = []
    for name, entry in given.items():
        try:
            start, lower, upper = entry if isinstance(entry, tuple | list) else (entry, None, None)
            lower, upper = (
                -math.inf if lower is None else lower,
                math.inf if upper is None else upper,
            )
            valid = math.isfinite(start) and lower <= start <= upper and lower < upper
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise InputError(f"parameters[{name!r}]: expected a start, or (start, lower, upper).")
        notes = (f"it is at the {side} bound you gave" for side in ("lower", "upper"))
        found.append(
            Parameter(name, start, lower, upper, next(notes), next(notes), max(1.0, abs(start) / 4))
        )
    return found


def _start_path(given: Any, years: int, n: int) -> np.ndarray:
    try:
        path = np.broadcast_to(np.array(given, dtype=float), (years, n)).copy()
        if np.isfinite(path).all():
            return path
    except (TypeError, ValueError):
        pass
    raise InputError(f"start_states: expected {n} finite numbers, or a row of them for each year.")
