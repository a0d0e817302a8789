"""Residuals: bubbles and QQ plots."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import stats

from kalmansam.analysis import residuals as analysis
from kalmansam.data.stock import ALL_AGES
from kalmansam.report.plot import canvas
from kalmansam.report.plot.canvas import BLUE, GREY, RED, Panels, label, legend, panels, text
from kalmansam.report.plot.fits import fleets_of, one_fit
from kalmansam.statespace.assessment_results import AssessmentResults
from kalmansam.statespace.results import NonlinearResults

AREA = 45.0  # square points, of a residual of 1
LARGEST = 10.0  # a larger residual is drawn at this size, so that it hides no others


def by_fleet(results: AssessmentResults, fleet: str | None) -> dict[str, pd.DataFrame]:
    """The residuals that `residual_tests` uses."""
    table = one_fit(results).osa_residuals(informative_only=True)
    return {name: table[table["fleet"] == name] for name in fleets_of(results, fleet)}


def residuals(results: AssessmentResults, fleet: str | None = None, *, ax: Panels = None) -> Figure:
    """One-step-ahead residuals as bubbles by year and age, with a panel for each fleet.

    A bubble's area is proportional to the residual, up to 10. The first observations, which only
    locate the first state, are left out.

    Parameters
    ----------
    results : results
    fleet : str, optional
        By default, all fleets.
    ax : Axes, or one for each panel
    """
    grids = {
        name: table.pivot(index="year", columns="age", values="residual").rename(
            columns={ALL_AGES: "all"}
        )
        for name, table in by_fleet(results, fleet).items()
    }
    return _bubble_panels(grids, results.model.years, "Age", ax)


def process_residuals(
    results: NonlinearResults, *, seed: int | np.random.Generator | None = None, ax: Panels = None
) -> Figure:
    """`ks.process_residuals` as bubbles, with a panel for each kind of state, such as log_n.

    Parameters
    ----------
    results : results of any model
    seed : int or Generator, optional
    ax : Axes, or one for each panel
    """
    table = analysis.process_residuals(results, seed=seed)
    wide = table.pivot(index="year", columns="state", values="residual")
    grids: dict[str, dict[str, pd.Series]] = {}
    for state in (name for name in results.model.state_names if name in wide):
        kind, _, rest = state.partition("[")
        grids.setdefault(kind, {})[rest.removesuffix("]") or kind] = wide[state]
    frames = {kind: pd.DataFrame(columns) for kind, columns in grids.items()}
    return _bubble_panels(frames or {"": wide}, results.model.years, "State", ax)


def _bubble_panels(grids: dict[str, pd.DataFrame], years: range, rows: str, ax: Panels) -> Figure:
    heights = [grid.shape[1] + 0.6 for grid in grids.values()]
    size = canvas.WIDTH, 0.85 + 0.21 * float(np.mean(heights))
    figure, axes = panels(ax, len(grids), columns=1, size=size)
    if ax is None:
        axes[0].get_gridspec().set_height_ratios([max(h, 2) for h in heights])  # type: ignore[union-attr]
    inches = axes[0].bbox.width / figure.dpi
    area = AREA * min(1.0, 7 * inches / len(years))
    for one, (name, grid) in zip(axes, grids.items(), strict=True):
        label(one, "Year", rows, name)
        one.set_xlim(years[0] - 1, years[-1] + 1)
        _bubbles(one, grid, area)
    key = {
        f"{value:+d}".replace("-", "−"): Line2D(
            [], [], linestyle="", marker="o", markersize=(area * abs(value)) ** 0.5,
            color=BLUE if value > 0 else RED, alpha=0.6, markeredgewidth=0,
        )
        for value in (-3, -1, 1, 3)
    }  # fmt: skip
    if ax is None:
        legend(axes, key, True)
    else:  # inside the panel it would hide bubbles
        legend(axes, key, False, loc="upper left", bbox_to_anchor=(1, 1), labelspacing=0.9)
    return figure


def _bubbles(ax: Axes, grid: pd.DataFrame, area: float) -> None:
    if grid.empty:
        canvas.nothing(ax, "No residuals")
        return
    steps, rows = np.nonzero(grid.notna().to_numpy())
    values = grid.to_numpy()[steps, rows]
    sizes, colours = area * np.minimum(abs(values), LARGEST), np.where(values > 0, BLUE, RED)
    ax.scatter(grid.index[steps], rows, sizes, list(colours), alpha=0.6, linewidths=0)
    ax.set_yticks(range(grid.shape[1]), [text(name) for name in grid], fontsize="small")
    ax.set_ylim(-0.8, grid.shape[1] - 0.2)


def qq(results: AssessmentResults, fleet: str | None = None, *, ax: Panels = None) -> Figure:
    """One-step-ahead residuals against the quantiles of a standard normal, by fleet.

    If the model is right, each point lies in the grey band with probability 0.95.

    Parameters
    ----------
    results : results
    fleet : str, optional
        By default, all fleets.
    ax : Axes, or one for each panel
    """
    tables = by_fleet(results, fleet)
    figure, axes = panels(ax, len(tables), columns=3, size=(3.3, 3))
    for one, (name, table) in zip(axes, tables.items(), strict=True):
        ranks = np.arange(1, len(table) + 1)
        low, middle, high = (
            stats.norm.ppf(stats.beta.ppf(q, ranks, ranks[::-1])) for q in (0.025, 0.5, 0.975)
        )
        one.fill_between(middle, low, high, color=GREY, alpha=0.25, linewidth=0)
        one.plot(middle, middle, color=GREY, linewidth=0.8)
        one.plot(middle, np.sort(table["residual"]), "o", color=BLUE, markersize=2.5)
        label(one, "Normal quantile", "Residual", name)
    return figure
