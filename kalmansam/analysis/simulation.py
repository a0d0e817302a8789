"""Simulated stocks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from kalmansam.data.stock import Stock
from kalmansam.statespace.assessment import AssessmentModel


def with_observations(model: AssessmentModel, y: np.ndarray) -> Stock:
    """The model's stock with `y` in place of its log observations, and with the same gaps."""
    drawn = pd.DataFrame(
        np.exp(np.where(np.isnan(model.endog), np.nan, y)),
        index=model.years,
        columns=pd.MultiIndex.from_tuples(model._assessment.series),
    )
    fleets = [
        replace(fleet, observations=drawn[fleet.name].reindex_like(fleet.observations), source=None)
        if fleet.name in drawn
        else fleet
        for fleet in model.stock.fleets
    ]
    return replace(model.stock, fleets=fleets, simulated=True)
