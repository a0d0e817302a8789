"""Estimates from simulated data, beside the truth."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kalmansam.analysis.experiments import SelfTest
from kalmansam.analysis.simulation import Simulated
from kalmansam.errors import InputError
from kalmansam.report.plot import canvas
from kalmansam.report.plot.canvas import BLACK, BLUE, GREY, RED, Panels, label, legend, panels, text
from kalmansam.report.plot.fits import MAIN, NAMES, one_fit
from kalmansam.statespace.assessment_results import AssessmentResults

UNSTRUCTURED = "corr_root["  # too many to show, and only their combinations have a meaning


def recovery(results: AssessmentResults, simulated: Simulated, *, ax: Panels = None) -> Figure:
    """Estimated against true log N, log F and parameters, with 95% intervals.

    The entries of an unstructured correlation matrix are left out.

    Parameters
    ----------
    results : results
        A fit to `simulated.stock`.
    simulated : what `ks.simulate_stock` returns
    ax : three Axes
    """
    stock = one_fit(results).model.stock
    truth = canvas.expect(simulated, Simulated, "what `ks.simulate_stock` returns").stock
    if not stock.fleets[0].observations.equals(truth.fleets[0].observations):
        raise InputError("recovery: the results are not of a fit to `simulated.stock`.")
    figure, axes = panels(ax, 3, size=(3.4, 3.4))
    at_age = {"numbers": "log N", "fishing_mortality": "log F"}
    for one, (quantity, name) in zip(axes, at_age.items(), strict=False):
        table = results.intervals(quantity).assign(true=simulated.truth(quantity))
        table = table[(table["true"] > 0) & (table["estimate"] > 0)]
        _against_truth(one, np.log(table["true"]), np.log(table["estimate"]), table["log_sd"], name)
    names = [
        name
        for name in results.params.index.intersection(simulated.params.index)
        if not name.startswith(UNSTRUCTURED)
    ]
    parameters = simulated.params[names], results.params[names], results.bse[names]
    _against_truth(axes[2], *parameters, "parameter")
    return figure


def _against_truth(ax: Axes, true: pd.Series, fitted: pd.Series, se: pd.Series, name: str) -> None:
    ax.plot(true.to_numpy(), fitted.to_numpy(), "o", color=BLUE, markersize=2.5)
    ends = pd.concat([true, fitted]).agg(["min", "max"]).to_numpy()
    ax.plot(ends, ends, color=BLACK, linewidth=0.8)
    ax.set_ylim(ax.get_ylim())  # before the intervals, one of which can be huge
    ax.vlines(true, fitted - 2 * se, fitted + 2 * se, color=BLUE, alpha=0.3, linewidth=0.8)
    label(ax, f"True {name}", f"Estimated {name}")


def self_test(test: SelfTest, *, ax: Panels = None) -> Figure:
    """Each run's errors in SSB, Fbar and recruitment by year, and its errors in the parameters.

    The entries of an unstructured correlation matrix are left out.

    Parameters
    ----------
    test : what `ks.self_test` returns
    ax : four Axes
    """
    if not canvas.expect(test, SelfTest, "what `ks.self_test` returns").fits:
        raise InputError("There is nothing to plot: every run failed. See `status`.")
    true = test.params["true"]
    true = true[~true.index.str.startswith(UNSTRUCTURED)]
    figure, axes = panels(ax, 4, columns=2, size=(5, max(3, 0.11 * len(true))))
    if ax is None:  # the parameters take the whole right half
        grid = figure.add_gridspec(3, 2)
        for one, place in zip(axes, [grid[0, 0], grid[1, 0], grid[2, 0], grid[:, 1]], strict=True):
            one.set_subplotspec(place)
    entries = {}
    for one, name in zip(axes, MAIN, strict=False):
        errors = test.errors(name)
        entries["A run"] = one.plot(errors, color=GREY, linewidth=0.5)[0]
        entries["Mean"] = one.plot(errors.mean(axis=1), color=RED, linewidth=2)[0]
        one.axhline(0, color=BLACK, linewidth=0.8)
        label(one, "Year", "log(estimate / true)", NAMES[name])
    errors = pd.DataFrame({run: fit.params[true.index] - true for run, fit in test.fits.items()})
    last, rows = axes[3], np.arange(len(true))
    last.axvline(0, color=BLACK, linewidth=0.8)
    last.plot(errors.to_numpy(), rows, ".", color=GREY, markersize=3)
    last.plot(errors.mean(axis=1).to_numpy(), rows, "o", color=RED, markersize=4)
    last.set_yticks(rows, [text(name) for name in true.index], fontsize="x-small")
    last.invert_yaxis()
    label(last, "Estimate − true", "Parameter")
    legend(axes, entries, ax is None)
    return figure
