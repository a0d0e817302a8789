"""A stock with more years of observations, for `append`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from kalmansam.data.stock import CATCH_TABLES, TABLES, Stock
from kalmansam.errors import InputError, notice
from kalmansam.models.groups import Cell


def appended(stock: Stock, series: Sequence[Cell], old: np.ndarray, new: pd.DataFrame) -> Stock:
    """`old` and `new` have a column of log observations for each (fleet, age) in `series`."""
    observed = pd.concat({fleet.name: fleet.observations for fleet in stock.fleets}, axis=1)
    logs = np.log(observed.reindex(index=stock.years, columns=series))
    if not np.allclose(logs, old, equal_nan=True):
        raise InputError("endog: this model transforms its data. Give the whole, longer Stock.")
    values = np.exp(new).set_axis(pd.MultiIndex.from_tuples(series), axis=1)
    fleets = []
    for fleet in stock.fleets:
        rows = values[fleet.name] if fleet.name in values else values.iloc[:, :0]
        # Empty years are kept by a survey, which needs no catch weights for them.
        if rows.notna().any(axis=None) or fleet is stock.fleets[-1]:
            fleet = replace(fleet, observations=pd.concat([fleet.observations, rows]))
        fleets.append(fleet)
    last_catch = max(fleet.years[-1] for fleet in fleets if fleet.kind == "catch")
    tables = {}
    for name in TABLES:
        table, last = getattr(stock, name), last_catch if name in CATCH_TABLES else new.index[-1]
        if table.index[-1] < last:
            tables[name] = table.reindex(range(table.index[0], last + 1), method="ffill")
    if tables:
        notice(
            f"The new years repeat the last row of {', '.join(tables)}. To give their own values, "
            "append the whole, longer Stock."
        )
    return replace(stock, fleets=fleets, **tables)
