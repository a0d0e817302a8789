"""Fits to part of the data."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from kalmansam.analysis.retrospective import Retro
from kalmansam.report.plot import canvas
from kalmansam.report.plot.canvas import BLACK, Panels, label, legend
from kalmansam.report.plot.estimates import history_panels
from kalmansam.report.plot.fits import MAIN, axis_name, quantities

YEARS_BEFORE_PEELS = 15


def retro(retro: Retro, quantity: str | Sequence[str] = MAIN, *, ax: Panels = None) -> Figure:
    """The last years of the full fit, with its 95% interval, and of each peel, with Mohn's rho.

    Parameters
    ----------
    retro : what `ks.retro` returns
    quantity : str or list of str
        As in `summary`.
    ax : Axes, or one for each panel
    """
    base, chosen = canvas.expect(retro, Retro, "what `ks.retro` returns").base, quantities(quantity)
    figure, axes = history_panels(ax, len(chosen))
    first = base.model.years[-1] - len(retro.status) - YEARS_BEFORE_PEELS
    entries, rho = {}, retro.mohn.dropna()
    for one, name in zip(axes, chosen, strict=True):
        entries["All data"] = canvas.band(one, base.intervals(name).loc[first:], BLACK)
        for peel, fit in retro.fits.items():
            values = fit.intervals(name)["estimate"].loc[first:]
            line = one.plot(
                values, marker="o", markevery=[-1], markersize=4, **canvas.style(peel - 1)
            )
            entries[f"Peel {peel}"] = line[0]
        title = f"Mohn's rho {rho[name]:+.3f}" if name in rho else None
        label(one, "Year", axis_name(name, base), title)
        canvas.from_zero(one)
    legend(axes, entries, ax is None)
    return figure
