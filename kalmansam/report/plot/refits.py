"""Refits: to part of the data, from other starts, or with a parameter held."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.special import chdtri

from kalmansam.analysis.holdout import SurveyPrediction
from kalmansam.analysis.refit import Refits
from kalmansam.analysis.retrospective import Retro
from kalmansam.analysis.stability import Jitter, Profile
from kalmansam.data.stock import ALL_AGES
from kalmansam.errors import InputError
from kalmansam.report.plot import canvas
from kalmansam.report.plot.canvas import BLACK, BLUE, GREY, RED, Panels, label, legend, panels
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
    years = canvas.expect(retro, Retro, "what `ks.retro` returns").base.model.years
    first = years[-1] - len(retro.status) - YEARS_BEFORE_PEELS
    figure, axes = _overlay(retro, "Peel", quantity, ax, first, marker="o", markevery=[-1], ms=4)
    for name, rho in retro.mohn.dropna().items():
        if name in axes:
            axes[name].set_title(f"Mohn's rho {rho:+.3f}", fontsize="medium", loc="left")
    return figure


def leave_one_out(
    refits: Refits, quantity: str | Sequence[str] = MAIN, *, ax: Panels = None
) -> Figure:
    """The full fit, with its 95% interval, and the fits that each lack one survey.

    Parameters
    ----------
    refits : what `ks.leave_one_out` returns
    quantity : str or list of str
        As in `summary`.
    ax : Axes, or one for each panel
    """
    if type(refits) is not Refits:
        raise InputError(
            f"This plot takes what `ks.leave_one_out` returns, not {type(refits).__name__}."
        )
    return _overlay(refits, "Without", quantity, ax)[0]


def jitter(jitter: Jitter, quantity: str | Sequence[str] = MAIN, *, ax: Panels = None) -> Figure:
    """The fit, with its 95% interval, and the fits from random starts, which should hide it.

    Parameters
    ----------
    jitter : what `ks.jitter` returns
    quantity : str or list of str
        As in `summary`.
    ax : Axes, or one for each panel
    """
    canvas.expect(jitter, Jitter, "what `ks.jitter` returns")
    return _overlay(jitter, "Run", quantity, ax)[0]


def _overlay(
    refits: Refits,
    prefix: str,
    quantity: str | Sequence[str],
    ax: Panels,
    first: int | None = None,
    **look: Any,
) -> tuple[Figure, dict[str, Axes]]:
    """The fit and its refits from a `first` year on. The legend says which refits failed."""
    base, chosen = refits.base, quantities(quantity)
    figure, axes = history_panels(ax, len(chosen))
    entries = {}
    for one, name in zip(axes, chosen, strict=True):
        entries["The fit"] = canvas.band(one, base.intervals(name).loc[first:], BLACK)
        for i, key in enumerate(refits.status.index):
            if key in refits.fits:
                values = refits.fits[key].intervals(name)["estimate"].loc[first:]
                line = one.plot(values, linewidth=1.2, **canvas.style(i), **look)[0]
                entries[f"{prefix} {key}"] = line
            else:
                entries[f"{prefix} {key}: failed"] = Line2D([], [], linestyle="")
        label(one, "Year", axis_name(name, base))
        canvas.from_zero(one)
    legend(axes, entries, ax is None)
    return figure, dict(zip(chosen, axes, strict=True))


def survey_prediction(
    prediction: SurveyPrediction, fleet: str | None = None, *, ax: Panels = None
) -> Figure:
    """Withheld observations less their predictions, with 95% prediction intervals, by fleet.

    Parameters
    ----------
    prediction : what `ks.predict_surveys` returns
    fleet : str, optional
        By default, every fleet that had observations withheld.
    ax : Axes, or one for each panel
    """
    table = canvas.expect(prediction, SurveyPrediction, "what `ks.predict_surveys` returns").table
    tables = dict(list(table.groupby("fleet", sort=False)))
    if fleet is not None and fleet not in list(tables):
        raise InputError(f"fleet: expected one of {list(tables)}, not {fleet!r}.")
    chosen = list(tables) if fleet is None else [fleet]
    figure, axes = panels(ax, len(chosen), columns=2, size=(5, 3))
    years, entries = sorted(set(table["year"])), {}
    for one, name in zip(axes, chosen, strict=True):
        one.axhline(0, color=GREY, linewidth=0.8)
        for year, rows in tables[name].groupby("year"):
            i = years.index(year)
            x = rows["age"] + 0.6 * ((i + 0.5) / len(years) - 0.5)
            colour, errors = canvas.style(i)["color"], rows["observed"] - rows["predicted"]
            one.vlines(x, -2 * rows["sd"], 2 * rows["sd"], color=colour, alpha=0.3, linewidth=4)
            entries[year] = one.plot(x, errors, "o", color=colour, markersize=4)[0]
        label(one, "Age", "log observed − log predicted", name)
        ages = sorted(set(tables[name]["age"]))
        one.set_xticks(ages, ["all" if age == ALL_AGES else str(age) for age in ages])
        one.set_xlim(ages[0] - 0.6, ages[-1] + 0.6)
        if not prediction.converged:
            canvas.nothing(one, "The fit without these data failed")
    legend(axes, dict(sorted(entries.items())), ax is None)
    return figure


def profile(profile: Profile, *, ax: Panels = None) -> Figure:
    """A parameter's profile likelihood, beside the parabola that its standard error implies.

    Parameters
    ----------
    profile : what `ks.profile` returns
    ax : Axes
    """
    status = canvas.expect(profile, Profile, "what `ks.profile` returns").status
    figure, (one,) = panels(ax)
    deviance = status["deviance"].where(status["converged"])
    entries = {"Profile": one.plot(deviance, "o-", color=BLUE, markersize=4)[0]}
    estimate, se = profile.base.params[profile.parameter], profile.base.bse[profile.parameter]
    if se > 0:
        x = np.linspace(min(estimate, status.index[0]), max(estimate, status.index[-1]), 100)
        parabola = one.plot(x, ((x - estimate) / se) ** 2, "--", color=RED, linewidth=1)
        entries["From the standard error"] = parabola[0]
    entries["95% limit"] = one.axhline(chdtri(1, 0.05), color=GREY, linewidth=0.8)
    if len(failed := status.index[~status["converged"]]):
        entries["Failed"] = one.plot(failed, np.zeros(len(failed)), "x", color=BLACK)[0]
    label(one, canvas.text(profile.parameter, 70), "Deviance")
    legend([one], entries, ax is None)
    return figure
