"""Correlations between ages, as ellipses."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from kalmansam.analysis.residuals import FEWEST
from kalmansam.errors import InputError
from kalmansam.report.plot import canvas
from kalmansam.report.plot.canvas import BLACK, BLUE, RED, Panels, label, panels, text
from kalmansam.report.plot.diagnostics import by_fleet
from kalmansam.report.plot.fits import fleets_of, one_fit
from kalmansam.statespace.assessment_results import AssessmentResults

SIGNED = LinearSegmentedColormap.from_list("signed", [RED, "white", BLUE])
DIAMETER = 0.85  # of the circle for no correlation, in ages


def correlation(
    results: AssessmentResults | pd.DataFrame, fleet: str | None = None, *, ax: Panels = None
) -> Figure:
    """The estimated correlations between a fleet's observation errors at different ages.

    An ellipse is a contour of the bivariate normal: a circle for no correlation, and a line that
    rises or falls for a correlation of 1 or -1.

    Parameters
    ----------
    results : results, or a DataFrame
        A DataFrame is a correlation matrix of your own, labelled by age.
    fleet : str, optional
        By default, every fleet that has several ages.
    ax : Axes, or one for each panel
    """
    if isinstance(results, pd.DataFrame):
        values = results.select_dtypes("number").to_numpy(float)
        square = 0 < len(values) == results.shape[1] == values.shape[1]
        if not square or (abs(values) > 1 + 1e-9).any():
            raise InputError("A correlation matrix must be square, with numbers from -1 to 1.")
        return _panels({fleet or "": results}, ax)
    names = _with_ages(results, fleet)
    return _panels({name: results.observation_correlation(name) for name in names}, ax)


def residual_correlation(
    results: AssessmentResults, fleet: str | None = None, *, ax: Panels = None
) -> Figure:
    """The sample correlations between a fleet's one-step-ahead residuals at different ages.

    If the model is right, they are near zero and the ellipses are near circles. Two ages that
    share fewer than five years have no ellipse.

    Parameters
    ----------
    results : results
    fleet : str, optional
        By default, every fleet that has several ages.
    ax : Axes, or one for each panel
    """
    tables = by_fleet(results, fleet)
    grids = {
        name: tables[name].pivot(index="year", columns="age", values="residual")
        for name in _with_ages(results, fleet)
    }
    return _panels({name: grid.corr(min_periods=FEWEST) for name, grid in grids.items()}, ax)


def _with_ages(results: AssessmentResults, fleet: str | None) -> list[str]:
    names, series = fleets_of(one_fit(results), fleet), list(results._series_labels()["fleet"])
    return [name for name in names if series.count(name) > 1] or names


def _panels(matrices: dict[str, pd.DataFrame], ax: Panels) -> Figure:
    side = max(3.2, 0.22 * max(map(len, matrices.values())))
    figure, axes = panels(ax, len(matrices), size=(side + 0.8 / min(len(matrices), 3), side + 0.3))
    for one, (name, matrix) in zip(axes, matrices.items(), strict=True):
        label(one, "Age", "Age", name)
        _ellipses(one, matrix)
    if ax is None:
        scale = ScalarMappable(Normalize(-1, 1), SIGNED)
        rows = -(-len(axes) // 3)
        figure.colorbar(scale, ax=axes, label="Correlation", shrink=0.8 / rows, pad=0.02)
    return figure


def _ellipses(ax: Axes, matrix: pd.DataFrame) -> None:
    if matrix.empty:
        canvas.nothing(ax, "No residuals")
        return
    rows, columns = np.nonzero(matrix.notna().to_numpy())
    r = np.clip(matrix.to_numpy(float)[rows, columns], -1, 1)
    shapes = EllipseCollection(
        DIAMETER * np.sqrt(1 + r),
        DIAMETER * np.sqrt(1 - r),
        np.full(len(r), 45.0),
        units="xy",
        offsets=np.column_stack([columns, rows]),
        offset_transform=ax.transData,
        facecolors=SIGNED((r + 1) / 2),
        edgecolors=BLACK,
        linewidths=0.5,
    )
    ax.add_collection(shapes)
    limits, size = (-0.6, len(matrix) - 0.4), "small" if len(matrix) < 13 else "x-small"
    ax.set(xlim=limits, ylim=limits, aspect="equal")
    ax.set_xticks(range(len(matrix)), [text(age) for age in matrix.columns], fontsize=size)
    ax.set_yticks(range(len(matrix)), [text(age) for age in matrix.index], fontsize=size)
