"""The estimated history of a stock."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kalmansam.data.stock import Stock
from kalmansam.errors import InputError
from kalmansam.report.plot import canvas
from kalmansam.report.plot.canvas import BLACK, GREY, Panels, label, legend, panels
from kalmansam.report.plot.fits import MAIN, Fits, axis_name, named, one_fit, quantities
from kalmansam.statespace.assessment_results import AssessmentResults

AT_AGE = {"fishing_mortality": "Fishing mortality", "numbers": "Numbers on 1 January"}


def history_panels(ax: Panels, count: int) -> tuple[Figure, list[Axes]]:
    if count == 1:
        return panels(ax)
    return panels(ax, count, columns=3 if count == 3 else 2, size=(3.6 if count == 3 else 5, 3))


def summary(
    results: Fits, quantity: str | Sequence[str] = (*MAIN, "catch"), *, ax: Panels = None
) -> Figure:
    """SSB, Fbar, recruitment and catch by year, with 95% intervals.

    Parameters
    ----------
    results : results, or a dict of them by name
        Several fits are drawn over each other.
    quantity : str or list of str
        A panel for each of "ssb", "fbar", "recruitment", "catch", "landings" and "tsb".
        Circles in the panel of the catch are the reported catch.
    ax : Axes, or one for each panel
    """
    fits, chosen = named(results), quantities(quantity)
    figure, axes = history_panels(ax, len(chosen))
    entries = {}
    for one, name in zip(axes, chosen, strict=True):
        for i, (key, fit) in enumerate(fits.items()):
            entries[key] = canvas.band(one, fit.intervals(name), **canvas.style(i))
        if name == "catch":
            reported = reported_catch(next(iter(fits.values())).model.stock)
            circles = one.plot(reported, "o", color=BLACK, markerfacecolor="none", markersize=3.5)
            legend([one], {"Reported": circles[0]}, False)
        label(one, "Year", axis_name(name, *fits.values()))
        canvas.from_zero(one)
    if isinstance(results, Mapping):
        legend(axes, entries, ax is None)
    return figure


def reported_catch(stock: Stock) -> pd.Series:
    """In weight, over the fleets and ages that have a catch."""
    totals = [
        (fleet.observations * stock.catch_weight).sum(axis=1, min_count=1)
        for fleet in stock.catch_fleets
    ]
    return pd.concat(totals, axis=1).sum(axis=1, min_count=1).dropna()


def at_age(results: Fits, quantity: str = "fishing_mortality", *, ax: Panels = None) -> Figure:
    """Fishing mortality or numbers by year, with a line for each age.

    Parameters
    ----------
    results : results, or a dict of them by name
        The last fit has thick lines, and the others thin, broken ones.
    quantity : {"fishing_mortality", "numbers"}
    ax : Axes
    """
    fits = named(results)
    if quantity not in list(AT_AGE):
        raise InputError(f"quantity: expected one of {list(AT_AGE)}, not {quantity!r}.")
    figure, (one,) = panels(ax, size=(6.4, 4))
    ages = sorted({age for fit in fits.values() for age in fit.model.stock.ages})
    colours = dict(zip(ages, canvas.shades(len(ages)), strict=True))
    entries = {f"Age {age}": Line2D([], [], color=colour) for age, colour in colours.items()}
    for i, (key, fit) in enumerate(reversed(fits.items())):
        line: Any = {
            "linewidth": 0.9 if i else 1.8,
            "linestyle": canvas.DASHES[i % len(canvas.DASHES)],
        }
        for age, values in getattr(fit, quantity).items():
            one.plot(values, color=colours[age], **line)
        if len(fits) > 1:
            entries[key] = Line2D([], [], color=BLACK, **line)
    label(one, "Year", AT_AGE[quantity])
    if quantity == "numbers":
        one.set_yscale("log")
    else:
        canvas.from_zero(one)
    legend([one], entries, ax is None)
    return figure


def selectivity(results: AssessmentResults, *, ax: Panels = None) -> Figure:
    """Fishing mortality at age as a multiple of Fbar, with a line for each year.

    Parameters
    ----------
    results : results
    ax : Axes
    """
    relative = one_fit(results).fishing_mortality.div(results.fbar["estimate"], axis=0)
    figure, (one,) = panels(ax)
    for (_, row), colour in zip(relative.iterrows(), canvas.shades(len(relative)), strict=True):
        one.plot(row, color=colour, linewidth=1)
    label(one, "Age", "F / Fbar")
    canvas.from_zero(one)
    canvas.year_bar(one, relative.index)
    return figure


def stock_recruitment(results: AssessmentResults, *, ax: Panels = None) -> Figure:
    """Each year class at recruitment against the SSB that spawned it, with 95% intervals.

    Parameters
    ----------
    results : results
    ax : Axes
    """
    age = one_fit(results).model.stock.ages[0]
    ssb, recruits = results.ssb, results.recruitment.iloc[age:]
    ssb = ssb.iloc[: len(recruits)]
    figure, (one,) = panels(ax)
    label(one, "SSB in the year of spawning", axis_name("recruitment", results))
    if ssb.empty:
        canvas.nothing(one, "No year class was spawned\nand recruited within the data")
        return figure
    x, y = ssb["estimate"].to_numpy(), recruits["estimate"].to_numpy()
    faint: Any = {"color": GREY, "linewidth": 0.6, "alpha": 0.35}
    one.hlines(y, ssb["low"], ssb["high"], **faint)
    one.vlines(x, recruits["low"], recruits["high"], **faint)
    one.plot(x, y, color=GREY, linewidth=0.7)
    one.scatter(x, y, c=canvas.shades(len(x)), s=24, zorder=3)
    one.set_xlim(0, 1.3 * np.nanmax(x))
    canvas.thousands(one.xaxis, np.nanmax(x))
    canvas.from_zero(one)
    canvas.year_bar(one, ssb.index, "Year class")
    return figure
