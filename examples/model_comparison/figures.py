"""Figures 1 to 5 of Miller et al."""

from collections.abc import Callable, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from examples.model_comparison.settings import WHAM_MODELS
from examples.model_comparison.tables import QUANTITIES

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000")  # Okabe and Ito's
MARKERS = "osD^vx"
COMPARED = ["a4a old", "ASAP", "SAM", "WHAM m4", "a4a", "SAM constant"]
WHAM = [f"WHAM {model}" for model in WHAM_MODELS]


def _rho_scale(ax: Axes) -> None:
    """Linear between -1 and 1, and logarithmic beyond, where a few runs lie."""
    ticks = [-1, -0.5, 0, 0.5, 1, 2, 5, 10]
    ax.set_yscale("symlog", linthresh=1, linscale=2)
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])


def _legend(figure: Figure) -> Figure:
    entries = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    if entries:
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=len(entries))
    return figure


def rho_by_stock(rho: pd.DataFrame, models: Sequence[str]) -> Figure:
    stocks = sorted(set(rho["stock"]))
    figure = Figure((10, 8), layout="constrained")
    for ax, quantity in zip(figure.subplots(3, sharex=True), QUANTITIES.values(), strict=True):
        table = rho[rho["quantity"] == quantity].pivot(index="stock", columns="model", values="rho")
        _rho_scale(ax)
        for i, model in enumerate(models):
            if model in table:
                x = np.arange(len(stocks)) + 0.7 * (i / (len(models) - 1) - 0.5)
                ax.plot(x, table[model], MARKERS[i], color=COLOURS[i], label=model, markersize=5)
        for edge in range(0, len(stocks), 2):
            ax.axvspan(edge - 0.5, edge + 0.5, color="0.94", zorder=0)
        ax.axhline(0, color="0.4", linewidth=0.8)
        ax.set_ylabel(f"Mohn's ρ of {quantity}")
        ax.set_xticks(range(len(stocks)), stocks, rotation=40, ha="right")
    figure.supxlabel("The scale is logarithmic above 1", fontsize="medium")
    return _legend(figure)


def ssb_against_fbar(rho: pd.DataFrame) -> Figure:
    figure = Figure((9, 6), layout="constrained")
    ax = figure.subplots()
    table = rho.pivot(index=["model", "stock"], columns="quantity", values="rho")
    for model, marker, colour in zip(COMPARED, MARKERS, COLOURS, strict=True):
        if model in table.index:
            own = table.loc[model]
            ax.plot(own["Fbar"], own["SSB"], marker, color=colour, label=model)
    ax.axhline(0, color="0.4", linewidth=0.8)
    ax.axvline(0, color="0.4", linewidth=0.8)
    ax.set(xlabel="Mohn's ρ of Fbar", ylabel="Mohn's ρ of SSB")
    return _legend(figure)


def by_year(table: pd.DataFrame, label: str, mark: Callable[[Axes], object]) -> Figure:
    """A panel for each stock in the index, and a line for each column."""
    stocks = table.index.unique("stock")
    columns = min(len(stocks), 4)
    rows = -(-len(stocks) // columns)
    figure = Figure((max(7, 3 * columns), 1 + 2.2 * rows), layout="constrained")
    for place, stock in enumerate(stocks, start=1):
        ax = figure.add_subplot(rows, columns, place, title=stock)
        for (name, line), colour in zip(table.loc[stock].items(), cycle(COLOURS)):
            ax.plot(line, color=colour, label=name)
        ax.locator_params("x", nbins=4, integer=True)
        mark(ax)
    figure.supxlabel("Year")
    figure.supylabel(label)
    return _legend(figure)


def figures(rho: pd.DataFrame, ssb: pd.DataFrame) -> dict[int, Figure]:
    """By their numbers in the paper. The last two need WHAM's fits."""
    drawn = {1: rho_by_stock(rho, COMPARED), 2: ssb_against_fbar(rho), 3: rho_by_stock(rho, WHAM)}
    if ssb.empty or not (wham := ssb["model"].isin(WHAM)).any():
        return drawn
    cv = ssb[wham].pivot(index=["stock", "year"], columns="model", values="log_sd")
    cv = cv.reindex(columns=WHAM)
    ratios = {
        "multinomial (m3 / m1)": cv["WHAM m3"] / cv["WHAM m1"],
        "logistic-normal (m4 / m2)": cv["WHAM m4"] / cv["WHAM m2"],
    }
    drawn[4] = by_year(cv, "CV of SSB", lambda ax: ax.set_ylim(bottom=0))
    drawn[5] = by_year(
        pd.DataFrame(ratios),
        "CV of SSB, with process noise in survival over without",
        lambda ax: ax.axhline(1, color="0.4", linewidth=0.8),
    )
    return drawn
