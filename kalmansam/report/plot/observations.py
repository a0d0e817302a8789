"""The data, and the fit to them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from kalmansam.data.stock import ALL_AGES, Stock, span
from kalmansam.report.plot import canvas
from kalmansam.report.plot.canvas import BLACK, Panels, label, legend, panels, text
from kalmansam.report.plot.fits import Fits, fleets_of, named
from kalmansam.statespace.assessment_results import AssessmentResults

KINDS = {"catch": "Catch at age", "survey": "Survey at age", "index": "Aggregated index"}


def age_name(age: int) -> str:
    return "All ages" if age == ALL_AGES else f"Age {age}"


def coverage(stock: Stock | AssessmentResults, *, ax: Panels = None) -> Figure:
    """Which years and ages each fleet has observed. Within a fleet's row, age rises upwards.

    Parameters
    ----------
    stock : Stock, or results
    ax : Axes
    """
    if isinstance(stock, AssessmentResults):
        stock = stock.model.stock
    stock = canvas.expect(stock, Stock, "a Stock or the results of one")
    figure, (one,) = panels(ax, size=(canvas.WIDTH, 0.9 + 0.55 * len(stock.fleets)))
    entries, names, step = {}, [], 0.85 / len(stock.ages)
    for row, fleet in enumerate(reversed(stock.fleets)):
        years, ages = np.nonzero(fleet.observations.notna().to_numpy())
        whole = fleet.kind == "index"
        first = 0 if whole else fleet.ages[0] - stock.ages[0]
        left, low = fleet.years[0] + years - 0.44, row - 0.425 + step * (first + ages)
        height = 0.85 if whole else 0.85 * step
        corners = np.array([[0, 0], [0.88, 0], [0.88, height], [0, height]])
        colour = canvas.COLOURS[list(KINDS).index(fleet.kind)]
        cells = np.column_stack([left, low])[:, None] + corners
        one.add_collection(PolyCollection(list(cells), facecolors=colour, linewidths=0))
        one.axhline(row - 0.5, color=canvas.GREY, linewidth=0.4)
        entries[KINDS[fleet.kind]] = Patch(color=colour)
        covered = "" if whole else f"\nage{'s' * (len(fleet.ages) > 1)} {span(fleet.ages)}"
        names.append(text(fleet.name) + covered)
    one.set_yticks(range(len(names)), names, fontsize="small")
    one.set(xlim=(stock.years[0] - 1, stock.years[-1] + 1), ylim=(-0.5, len(names) - 0.5))
    label(one, "Year", "Fleet")
    legend([one], dict(reversed(entries.items())), ax is None)
    return figure


def fitted(results: Fits, fleet: str | None = None, *, ax: Panels = None) -> Figure:
    """A fleet's observations, and what the smoothed states make of them, with a panel by age.

    Parameters
    ----------
    results : results, or a dict of them by name
        The circles are the observations of the first.
    fleet : str, optional
        By default, the first catch fleet.
    ax : Axes, or one for each panel
    """
    fits = named(results)
    first = next(iter(fits.values()))
    fleet = fleets_of(first, fleet)[0]
    observed = _of_fleet(first, first.model.endog, fleet).dropna(how="all")
    count = observed.shape[1]
    size = (6.4, 3.2) if count == 1 else (3.3, 2.2) if count < 10 else (2.6, 2.0)
    figure, axes = panels(ax, count, columns=3 if count < 10 else 4, size=size)
    what = "log catch" if first.model.stock.fleet(fleet).kind == "catch" else "log index"
    lines = {key: _smoothed(fit, fleet) for key, fit in fits.items()}
    entries = {}
    for one, (age, values) in zip(axes, observed.items(), strict=True):
        dots = one.plot(values, "o", color=BLACK, markerfacecolor="none", markersize=3.5)
        entries["Observed"] = dots[0]
        for i, (key, table) in enumerate(lines.items()):
            line = table.reindex(columns=[age])[age].loc[observed.index[0] : observed.index[-1]]
            name = key if isinstance(results, Mapping) else "Fitted"
            entries[name] = one.plot(line, **canvas.style(i))[0]
        label(one, "Year", what, age_name(age))
    if ax is None:
        figure.suptitle(text(fleet, 60))
    legend(axes, entries, ax is None)
    return figure


def _of_fleet(results: AssessmentResults, values: np.ndarray, fleet: str) -> pd.DataFrame:
    labels = results._series_labels()
    own = labels["fleet"] == fleets_of(results, fleet)[0]
    return pd.DataFrame(values[:, own], results.model.years, labels["age"][own])


def _smoothed(results: AssessmentResults, fleet: str) -> pd.DataFrame:
    point, engine = results._point, results.model._engine
    mean = engine.equations.observation.mean(point.states, point.theta, engine.model.inputs)
    return _of_fleet(results, mean, fleet)
