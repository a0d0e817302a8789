"""Opens a saved fit. The file may come from anyone, so it is checked as all input is."""

from __future__ import annotations

import json
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from kalmansam.data.limits import MAX_FILE_BYTES
from kalmansam.errors import InputError, InputWarning, NumericalError
from kalmansam.filters.threads import one_thread
from kalmansam.statespace.saving import (
    CONTENT,
    FORMAT,
    HEADER,
    MODELS,
    check_size,
    model_class,
    record_classes,
)

if TYPE_CHECKING:
    from kalmansam.statespace.assessment_results import AssessmentResults

SETTLED = 1e-10  # squared standard errors: saved states this close to the mode stay as they are
AGREEMENT = 1e-3  # between a saved logarithm and the one computed now
UPGRADE = "Upgrade kalmansam to open it."

_BROKEN_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError)
_BROKEN_CONTENT = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def load(path: str | Path) -> AssessmentResults:
    """Open a fit that `results.save` wrote. Every analysis works on it, and nothing is refitted.

    Raises
    ------
    InputError
        If the file is damaged, comes from a newer version, or does not give its own likelihood.
    """
    if not isinstance(path, str | Path):
        raise InputError(f"load: expected the name of a file, not {type(path).__name__}.")
    try:
        if not Path(path).is_file():
            raise InputError("there is no such file.")
        if Path(path).stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_FILE_BYTES:,} bytes.")
        with zipfile.ZipFile(path) as archive:
            name = _model_in(_document(archive, HEADER))
            content = _document(archive, CONTENT)
        model = model_class(name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # the fit itself has given them
            return _restore(model, _decode(content, record_classes(model)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror or error}).") from None
    except _BROKEN_ARCHIVE + _BROKEN_CONTENT as error:
        raise InputError(
            f"{path}: it is cut short, damaged, or not a saved fit ({error}). Save it again."
        ) from None


def _document(archive: zipfile.ZipFile, name: str) -> Any:
    """The sizes that an archive declares may be false, so reading stops at the limit."""
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("unknown compression")
    with archive.open(name) as member:
        text = member.read(MAX_FILE_BYTES + 1)
    check_size(text)
    return json.loads(text)


def _model_in(header: Mapping[str, Any]) -> str:
    if header["format"] > FORMAT:
        raise InputError(
            f"it has format {header['format']}, which is newer than this version's {FORMAT}. "
            + UPGRADE
        )
    if header["format"] != FORMAT:
        raise ValueError("unknown format")
    if header["model"] not in MODELS:
        raise InputError(f"the model {header['model']!r:.40} is not one of {MODELS}. {UPGRADE}")
    return str(header["model"])


def _decode(value: Any, classes: Mapping[str, type]) -> Any:
    """The reverse of `saving._encode`. A field that an older file lacks takes its default."""
    if isinstance(value, list):
        return tuple(_decode(item, classes) for item in value)
    if not isinstance(value, dict):
        return value
    ((kind, inner),) = value.items()
    if kind == "array":
        return _numbers(inner)
    if kind == "dict":
        return dict(_decode(inner, classes))
    if kind == "table":
        index, columns, values = inner
        return pd.DataFrame(dict(enumerate(map(_numbers, values))), index).set_axis(columns, axis=1)
    if kind not in classes:
        raise InputError(f"it holds a {kind!r:.40}, which is no part of a saved fit.")
    if unknown := inner.keys() - {entry.name for entry in fields(classes[kind])}:
        raise InputError(f"its {kind} has {min(unknown)!r:.40}, from a newer version. {UPGRADE}")
    return classes[kind](**{name: _decode(entry, classes) for name, entry in inner.items()})


def _numbers(values: Any) -> np.ndarray:
    """By way of objects, since one long string would otherwise widen every entry."""
    array = np.array(values, dtype=object)
    return array.astype(bool if array.size and isinstance(array.flat[0], bool) else float)


def _restore(model_type: Any, saved: Mapping[str, Any]) -> AssessmentResults:
    model, params = model_type(**saved["arguments"]), saved["params"]
    if params.keys() != set(model.param_names) or saved["states"].keys() != set(model.state_names):
        raise InputError("its parameters or states are not those of its model. Fit it again.")
    theta = model.handle_params(params, includes_fixed=True)
    states = np.column_stack([saved["states"][name] for name in model.state_names])
    if states.shape != (model.nobs, model.k_states):
        raise ValueError("the states do not cover the years")
    try:
        with one_thread(), model.fix_params({name: params[name] for name in saved["fixed"]}):
            model._latest = model._engine.evaluate(theta, states, SETTLED)
            results = model.smooth(theta, includes_fixed=True, cov_type=saved["cov_type"])
    except NumericalError as error:
        raise InputError(f"its estimates do not suit its model: {error}. Fit it again.") from None
    if not abs(results.llf - saved["llf"]) < AGREEMENT:
        raise InputError(
            f"it was saved with a log-likelihood of {saved['llf']:.3f}, but its data and estimates "
            f"give {results.llf:.3f}. Has it been edited? Fit it again."
        )
    search = saved["search"]
    results.mle_retvals = search | {
        "converged": search["converged"] is True,
        "message": str(search["message"]),
    }
    if saved["curvature"]:
        order = [list(params).index(name) for name in model.param_names]
        results._curvature = _curvature(saved["curvature"], order)
    _keep_tables(results, saved["tables"])
    return results


def _keep_tables(results: AssessmentResults, tables: Mapping[str, Any]) -> None:
    """The saved tables, to the last digit, if they are those that the estimates give."""
    point, engine = results._point, results.model._engine
    outputs = engine.equations.outputs(point.theta, point.states, engine.model.inputs)
    if tables.keys() == outputs.keys() and all(
        value.shape == sd.shape == outputs[name][0].shape
        and np.allclose(value, outputs[name][0], rtol=0, atol=AGREEMENT)
        for name, (value, sd) in tables.items()
    ):
        results._log_outputs = dict(tables)


def _curvature(saved: Mapping[str, np.ndarray], order: list[int]) -> Any:
    from kalmansam.filters.optimise import Curvature  # a bad file need not wait for CasADi

    masks = (saved[name][order].astype(bool) for name in ("interior", "undetermined"))
    curvature = Curvature(saved["hessian"][np.ix_(order, order)], *masks)
    if not (np.diag(curvature.covariance()) >= 0).all():
        raise ValueError("the Hessian is not positive definite")
    return curvature
