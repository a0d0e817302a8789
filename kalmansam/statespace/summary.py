"""The text of `summary()`."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from kalmansam.filters.choice import ENGINES

_PLAIN = {"table_dec_above": "", "table_dec_below": "=", "colsep": "  ", "header_align": "r"}


def summarise(results: Any, alpha: float, title: str, extra: Sequence[SimpleTable] = ()) -> Summary:
    years = results.model.years
    facts = [
        [
            "Engine:",
            f"{results.engine} ({ENGINES[results.engine]})",
            "Log-likelihood:",
            f"{results.llf:.3f}",
        ],
        ["Years:", f"{years[0]}-{years[-1]}", "AIC:", f"{results.aic:.3f}"],
        ["Observations:", str(results.n_observations), "AICc:", f"{results.aicc:.3f}"],
        ["Parameters:", str(results.df_model), "Converged:", "yes" if results.converged else "NO"],
    ]
    low, high = results.conf_int(alpha).to_numpy().T
    columns = {"estimate": results.params, "std err": results.bse}
    parameters = pd.DataFrame(columns | {f"[{alpha / 2:g}": low, f"{1 - alpha / 2:g}]": high})
    parameters.index = results.param_names
    summary = Summary()
    layout = _PLAIN | {"table_dec_above": "=", "data_aligns": "lllr"}
    summary.tables = [
        SimpleTable(facts, title=title, txt_fmt=layout),
        table(parameters, "{:.4f}".format),
        *extra,
    ]
    if notes := results.notes:
        wrapped = [
            textwrap.fill(note, 90, initial_indent="- ", subsequent_indent="  ") for note in notes
        ]
        summary.add_extra_txt(["Notes:", *wrapped])
    return summary


def table(frame: pd.DataFrame, number: Any, title: str = "") -> SimpleTable:
    """`number` formats one cell. NaN is left empty."""
    cells = [
        ["" if math.isnan(value) else number(value) for value in row] for row in frame.to_numpy()
    ]
    stubs = [str(label) for label in frame.index]
    return SimpleTable(
        cells or [[""] * frame.shape[1]], list(frame.columns), stubs or [""], title, txt_fmt=_PLAIN
    )


def significant(value: float) -> str:
    """Three significant digits, or the whole part of a large number."""
    return f"{value:.0f}" if 100 <= abs(value) < 1e12 else f"{value:#.3g}"
