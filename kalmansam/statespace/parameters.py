"""From the ways a user can give parameters to one full vector."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kalmansam.errors import InputError, check_names


def full_vector(
    given: Any,
    names: Sequence[str],
    fixed: Mapping[str, float],
    includes_fixed: bool = False,
    defaults: np.ndarray | None = None,
) -> np.ndarray:
    """`given` goes by name, or lists all parameters, or lists those that are not fixed.

    With `includes_fixed` its values win over the fixed ones, as in statsmodels.
    """
    by_name = _by_name(given, names, fixed)
    for name, value in fixed.items():
        if by_name.setdefault(name, value) != value and not includes_fixed:
            raise InputError(
                f"params: {name!r} is fixed at {value:g}, but is given as {by_name[name]:g}. "
                "Leave it out, or pass includes_fixed=True."
            )
    if defaults is not None:
        by_name = dict(zip(names, defaults, strict=True)) | by_name
    for name in names:
        if not np.isfinite(by_name.get(name, np.nan)):
            raise InputError(f"params: {name!r} needs a finite value.")
    return np.array([by_name[name] for name in names], dtype=float)


def _by_name(given: Any, names: Sequence[str], fixed: Mapping[str, float]) -> dict[str, float]:
    labelled = isinstance(given, pd.Series) and not pd.api.types.is_integer_dtype(given.index)
    if labelled or isinstance(given, Mapping):
        check_names(given.keys(), names, "params")
        return dict(zip(given.keys(), _reals([v for _, v in given.items()]), strict=True))
    values, free = _reals(given), [name for name in names if name not in fixed]
    if values.shape not in ((len(names),), (len(free),)):
        raise InputError(f"params: expected {len(free)} values, one for each of {free}.")
    return dict(zip(names if len(values) == len(names) else free, values, strict=True))


def _reals(values: Any) -> np.ndarray:
    array = np.array(values, ndmin=1)
    if array.size and array.dtype.kind not in "fiu":
        raise InputError(
            "params: expected real numbers. There is no complex step; `score` is already exact."
        )
    return array.astype(float)
