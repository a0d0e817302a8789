"""Projections."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kalmansam.analysis.arguments import count
from kalmansam.analysis.projection import Projection
from kalmansam.report.plot import canvas
from kalmansam.report.plot.canvas import BLACK, GREY, Panels, label, legend, panels
from kalmansam.report.plot.estimates import history_panels
from kalmansam.report.plot.fits import MAIN, axis_name, named, quantities

Projections = Projection | Mapping[Any, Projection]


def _projections(given: Projections) -> dict[Any, Projection]:
    return named(given, lambda one: canvas.expect(one, Projection, "what `ks.project` returns"))


def projection(
    projections: Projections,
    quantity: str | Sequence[str] = (*MAIN, "catch"),
    *,
    since: int | None = None,
    ax: Panels = None,
) -> Figure:
    """A stock's history and its projection, with 95% intervals. A vertical line ends the data.

    Parameters
    ----------
    projections : what `ks.project` returns, or a dict of such by name
        They may be scenarios of one fit, or come from different fits.
    quantity : str or list of str
        As in `summary`.
    since : int, optional
        The first year to show.
    ax : Axes, or one for each panel
    """
    every, chosen = _projections(projections), quantities(quantity)
    bases = [ahead.base for ahead in every.values()]
    if since is not None:
        count(since, "since", 0, min(base.model.years[-1] for base in bases))
    shared = len(bases) > 1 and all(base is bases[0] for base in bases)
    figure, axes = history_panels(ax, len(chosen))
    entries = {}
    for one, name in zip(axes, chosen, strict=True):
        for i, (key, ahead) in enumerate(every.items()):
            future = ahead.intervals(name, last_year=True)
            past = ahead.base.intervals(name).loc[since : future.index[0] - 1]
            if shared and i == 0:
                canvas.band(one, past, BLACK)
            whole = pd.concat([past[-1:] if shared else past, future])
            entries[key] = canvas.band(one, whole, **canvas.style(i))
        label(one, "Year", axis_name(name, *bases))
        canvas.from_zero(one)
        for year in {base.model.years[-1] for base in bases}:
            one.axvline(year, color=GREY, linewidth=0.8)
    if isinstance(projections, Mapping):
        legend(axes, entries, ax is None)
    return figure


def status(projections: Projections, *, ax: Panels = None) -> Figure:
    """95% ellipses of log Fbar and log SSB, in the last year of data and the last year ahead.

    The legend gives `mvar`, the total variability, for those two years.

    Parameters
    ----------
    projections : what `ks.project` returns, or a dict of such by name
    ax : Axes
    """
    every = _projections(projections)
    figure, (one,) = panels(ax, size=(5.5, 4.2))
    entries = {}
    for i, (key, ahead) in enumerate(every.items()):
        colour, ends = canvas.style(i)["color"], ahead.mvar.iloc[[0, -1]]
        for (year, mvar), dashes in zip(ends.items(), ("--", "-"), strict=True):
            points = ahead.ellipse(year)
            name = f"{key}, " * isinstance(projections, Mapping) + f"{year}"
            if not np.isfinite(points).all(axis=None):  # no fishing, or no standard errors
                entries[f"{name}: no ellipse"] = Line2D([], [], linestyle="")
                continue
            line = one.plot(points["log_fbar"], points["log_ssb"], color=colour, linestyle=dashes)
            one.plot(*points[:-1].mean(), "o" if dashes == "-" else "+", color=colour, markersize=4)
            entries[f"{name}: mvar {mvar:.3f}"] = line[0]
    label(one, "log Fbar", "log SSB")
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.15), "ncols": 2}
    legend([one], entries, ax is None, **({} if ax is None else below))
    return figure
