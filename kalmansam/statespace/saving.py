"""A fit as one file: a zip archive of two JSON documents, in which nothing can run.

`loading` builds the model anew from the data and configuration, and checks the estimates by it.
"""

from __future__ import annotations

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from kalmansam.data.limits import MAX_FILE_BYTES
from kalmansam.data.output import write_files
from kalmansam.data.stock import Fleet, Stock
from kalmansam.errors import InputError

if TYPE_CHECKING:  # statsmodels is slow to import, and a bad file should be refused at once
    from kalmansam.statespace.assessment_results import AssessmentResults

FORMAT = 1
HEADER, CONTENT = "kalmansam.json", "fit.json"
MODELS = ("SAM", "XSAM", "WHAM", "ASAP", "A4A")
MAX_VALUES, MAX_CONTAINERS = 500_000, 100_000  # several times those of a large assessment
UNSAVED = ("source", "sources")  # the paths of the input, which serve only its error messages


def model_class(name: str) -> Any:
    return getattr(import_module(f"kalmansam.statespace.{name.lower()}"), name)


def record_classes(model: Any) -> dict[str, type]:
    """The only classes that the file of such a model may hold."""
    return {cls.__name__: cls for cls in (Stock, Fleet, model._config_class)}


def save(results: AssessmentResults, path: str | Path) -> None:
    """Write under a temporary name first, so that a failure leaves an earlier file whole."""
    if not isinstance(path, str | Path) or not Path(path).name:
        raise InputError(f"save: expected the name of a file, such as 'fit.zip', not {path!r}.")
    write_files(Path(path).parent, {Path(path).name: file_bytes(results)})


def file_bytes(results: AssessmentResults) -> bytes:
    """The same fit always gives the same bytes."""
    model, name = results.model, type(results.model).__name__
    if name not in MODELS or type(model) is not model_class(name):
        raise InputError(f"save: {name} is not one of the models that `load` knows, {MODELS}.")
    content = {
        "arguments": model._arguments | {"engine": model._choice.name},
        "params": dict(results.params),
        "fixed": list(results.fixed_params),
        "states": dict(zip(model.state_names, results._smoothed.T, strict=True)),
        "tables": results._log_outputs,
        "curvature": None if results.cov_type == "none" else vars(results._curvature),
        "cov_type": results.cov_type,
        "search": results.mle_retvals,
        "llf": results.llf,
    }
    texts = {
        HEADER: json.dumps({"format": FORMAT, "model": name}),
        CONTENT: as_json(content, type(model)),
    }
    check_size(texts[CONTENT].encode())
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for member, text in texts.items():
            entry = zipfile.ZipInfo(member)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def check_size(text: bytes) -> None:
    """Refuse a document that would take long to parse. Saving keeps to the same limits."""
    for what, count, limit in (
        ("bytes", len(text), MAX_FILE_BYTES),
        ("values", text.count(b","), MAX_VALUES),
        ("lists and objects", text.count(b"[") + text.count(b"{"), MAX_CONTAINERS),
    ):
        if count > limit:
            raise InputError(f"the fit unpacks to more than the limit of {limit:,} {what}.")


def as_json(value: Any, model: type) -> str:
    """Any part of such a model, with every digit of its numbers."""
    return json.dumps(_encode(value, record_classes(model)), separators=(",", ":"))


def _encode(value: Any, classes: Mapping[str, type]) -> Any:
    """A JSON scalar, a list for a sequence, or else an object whose one key names the type."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, tuple | list | range):
        return [_encode(item, classes) for item in value]
    if isinstance(value, np.ndarray | pd.Series):
        return {"array": value.tolist()}
    if isinstance(value, Mapping):
        return {"dict": [_encode(pair, classes) for pair in value.items()]}
    if isinstance(value, pd.DataFrame):
        columns = [column.tolist() for _, column in value.items()]
        return {"table": [value.index.tolist(), value.columns.tolist(), columns]}
    if is_dataclass(value) and type(value) in classes.values():
        names = [entry.name for entry in fields(value) if entry.init and entry.name not in UNSAVED]
        return {type(value).__name__: {n: _encode(getattr(value, n), classes) for n in names}}
    raise InputError(f"save: the model holds a {type(value).__name__}, which a file cannot.")
