"""The filter at work, and an engine beside the Laplace approximation."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from kalmansam.analysis.laplace import CLOSE, LaplaceCheck
from kalmansam.report.plot import canvas
from kalmansam.report.plot.canvas import BLACK, BLUE, GREY, Panels, label, legend, panels, text
from kalmansam.report.plot.fits import NAMES, axis_name, one_fit, quantities
from kalmansam.statespace.assessment_results import AssessmentResults

PARAMETERS_SHOWN = 18
SMALL = 0.01  # the least reach of the axis of updates, lest rounding errors fill it
HATCHES = ("", "////", "....", "xxxx")


def filtered(results: AssessmentResults, quantity: str = "ssb", *, ax: Panels = None) -> Figure:
    """Filtered beside smoothed estimates, and how far each fleet moved the filter in each year.

    A filtered estimate uses the data up to its year, and a smoothed one all the data.

    Parameters
    ----------
    results : results
    quantity : {"ssb", "fbar", "recruitment", "catch", "landings", "tsb"}
    ax : two Axes
    """
    (quantity,), results = quantities([quantity]), one_fit(results)
    figure, (top, bottom) = panels(ax, 2, columns=1, size=(canvas.WIDTH, 2.9))
    smoothed, online = results.intervals(quantity), results.filtered(quantity)
    entries = {"Smoothed": canvas.band(top, smoothed, BLACK)}
    label(top, "Year", axis_name(quantity, results))
    entries["Filtered"] = canvas.band(top, online, canvas.RED, "--")
    canvas.from_zero(top)
    legend([top], entries, False)
    updates = results.fleet_updates(quantity)
    above = below = np.zeros(len(updates))
    bars = {}
    for i, (fleet, moves) in enumerate(updates.fillna(0).items()):
        look = {"facecolor": canvas.style(i)["color"], "edgecolor": "white", "linewidth": 0}
        look["hatch"] = HATCHES[i // len(canvas.COLOURS) % len(HATCHES)]
        bottom.bar(updates.index, moves, bottom=np.where(moves > 0, above, below), **look)
        above, below = above + np.maximum(moves, 0), below + np.minimum(moves, 0)
        bars[fleet] = Patch(**look)
    bottom.set_ylim(1.05 * min(below.min(), -SMALL), 1.05 * max(above.max(), SMALL))
    bottom.axhline(0, color=BLACK, linewidth=0.6)
    label(bottom, "Year", f"Update of log {NAMES[quantity]}")
    for one in (top, bottom):
        one.set_xlim(smoothed.index[0] - 1, smoothed.index[-1] + 1)
    legend([bottom], bars, ax is None)
    return figure


def laplace_check(check: LaplaceCheck, *, ax: Panels = None) -> Figure:
    """A fit less the Laplace fit, in standard errors: by year, and for the parameters.

    Within the grey band the two agree. Of many parameters, those that differ most are shown.

    Parameters
    ----------
    check : what `ks.laplace_check` returns
    ax : two Axes
    """
    table = canvas.expect(check, LaplaceCheck, "what `ks.laplace_check` returns").table
    figure, (by_year, by_parameter) = panels(ax, 2, size=(canvas.WIDTH / 2, 4))
    entries = {}
    yearly = table[table["quantity"] != "parameter"]
    for (quantity, _), rows in yearly.groupby(["quantity", "name"], sort=False):
        look: Any = {"color": GREY, "linewidth": 0.5}
        if quantity in NAMES:
            look = canvas.style(list(NAMES).index(quantity)) | {"linewidth": 2}
        line = by_year.plot(rows["year"].to_numpy(float), rows["difference_in_se"], **look)[0]
        entries[f"log {NAMES[quantity]}" if quantity in NAMES else "States"] = line
    by_year.axhspan(-CLOSE, CLOSE, color=GREY, alpha=0.12, linewidth=0)
    label(by_year, "Year", "Difference, in standard errors")
    legend([by_year], entries, False)
    parameters = table[table["quantity"] == "parameter"].set_index("name")
    _largest(by_parameter, parameters["difference_in_se"].dropna())
    return figure


def _largest(ax: Axes, differences: pd.Series) -> None:
    shown = differences[differences.abs().rank(method="first", ascending=False) <= PARAMETERS_SHOWN]
    ax.axvspan(-CLOSE, CLOSE, color=GREY, alpha=0.12, linewidth=0)
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.plot(shown.to_numpy(), range(len(shown)), "o", color=BLUE, markersize=4)
    ax.set_yticks(range(len(shown)), [text(name) for name in shown.index], fontsize="x-small")
    ax.invert_yaxis()
    some = f": the {len(shown)} that differ most" * (len(shown) < len(differences))
    label(ax, "Difference, in standard errors", f"Parameter{some}")
