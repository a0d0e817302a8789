"""What all plots share: figures and panels, colours, and text that stays text."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import matplotlib.figure
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import EngFormatter, MaxNLocator

from kalmansam.errors import InputError

T = TypeVar("T")
Panels = Axes | Sequence[Axes] | np.ndarray | None

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE, RED, GREEN, ORANGE, PINK, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
BLACK, GREY = "#222222", "#888888"
COLOURS = (BLUE, RED, GREEN, ORANGE, PINK, SKY)
DASHES = ("-", "--", ":", "-.")
LONGEST_NAME = 36  # characters, in a title or on an axis
LONGEST_ENTRY = 48  # in a legend
WIDTH = 10.0  # inches, of a full row of panels


class Figure(matplotlib.figure.Figure):
    """A figure that pyplot does not hold, yet which a notebook displays and `show` opens."""

    def _repr_png_(self) -> bytes:
        return png(self)

    def show(self, warn: bool = True) -> None:
        """Hand the figure to pyplot, and open its window."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            adopt: Any = lambda **_: self  # noqa: E731
            pyplot.figure(FigureClass=adopt)
        pyplot.show()


def png(figure: matplotlib.figure.Figure, dpi: int = 110) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()


def panels(
    ax: Panels, count: int = 1, *, columns: int = 3, size: tuple[float, float] = (6.4, 3.8)
) -> tuple[Any, list[Axes]]:
    """The figure and `count` axes: the user's, or new ones of `size` inches each."""
    if ax is not None:
        axes = list(np.ravel(np.array(ax, dtype=object)))
        if len(axes) != count or not all(isinstance(one, Axes) for one in axes):
            raise InputError(
                f"ax: this plot takes {count} matplotlib Axes, one for each panel. "
                "Or leave `ax` out for a new figure."
            )
        return axes[0].figure.figure, axes
    rows = math.ceil(count / columns)
    columns = math.ceil(count / rows)
    figure = Figure(figsize=(columns * size[0], rows * size[1]), layout="constrained")
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def text(name: object, longest: int = LONGEST_NAME) -> str:
    """A name on one line, of bounded length, with no part that matplotlib reads as mathematics."""
    plain = "".join(c if c.isprintable() else " " for c in str(name))
    if len(plain) > longest:  # names often differ only at the end
        plain = f"{plain[: longest - longest // 3 - 1]}…{plain[-(longest // 3) :]}"
    return plain.replace("$", r"\$")


def label(ax: Axes, x: str, y: str, title: object = None) -> None:
    ax.set(xlabel=x, ylabel=y)
    if title is not None:
        ax.set_title(
            text(title), fontsize="medium" if len(str(title)) < 28 else "small", loc="left"
        )
    for name, axis in ((x, ax.xaxis), (y, ax.yaxis)):
        if name in ("Year", "Age"):
            axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
            axis.set_major_formatter("{x:.0f}")


def legend(axes: Sequence[Axes], entries: Mapping[Any, Any], own_figure: bool, **more: Any) -> None:
    """Name some artists: under a figure of ours, or inside the first of the user's axes."""
    handles, blanks = list(entries.values()), [" "] * len(entries)
    options: Any = {"frameon": False, "fontsize": "small"} | more
    if own_figure:
        figure: Any = axes[0].figure
        widest = max(len(text(name, LONGEST_ENTRY)) for name in entries)
        fit = int(figure.get_figwidth() / (0.6 + 0.07 * widest))
        rows = math.ceil(len(entries) / max(fit, 1))
        figure.set_figheight(figure.get_figheight() + 0.22 * rows)
        columns = math.ceil(len(entries) / rows)
        made = figure.legend(handles, blanks, loc="outside lower center", ncols=columns, **options)
    else:
        made = axes[0].legend(handles, blanks, **{"ncols": math.ceil(len(entries) / 6)} | options)
    for slot, name in zip(made.get_texts(), entries, strict=True):
        slot.set_text(text(name, LONGEST_ENTRY))  # `legend` would drop a name that starts with _


def style(position: int) -> dict[str, Any]:
    """The line of one of several fits or fleets."""
    dashes, colour = divmod(position, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": DASHES[dashes % len(DASHES)]}


def shades(count: int) -> np.ndarray:
    """Colours for things that have an order, such as ages."""
    return colormaps["viridis"](np.linspace(0, 0.9, count))


def band(ax: Axes, table: pd.DataFrame, color: Any, linestyle: str = "-") -> Any:
    """Draw an estimate with its interval, and return its line."""
    years = table.index.to_numpy(float)
    ax.fill_between(years, table["low"], table["high"], color=color, alpha=0.18, linewidth=0)
    return ax.plot(years, table["estimate"].to_numpy(), color=color, linestyle=linestyle)[0]


def from_zero(ax: Axes) -> None:
    """Start the vertical axis at zero, and let no wide interval flatten the lines."""
    drawn = np.concatenate([np.ravel(line.get_ydata()) for line in ax.lines]).astype(float)
    highest = drawn[np.isfinite(drawn)].max(initial=0) or 1.0
    ax.set_ylim(0, min(1.05 * max(ax.dataLim.y1, highest), 2.5 * highest))
    thousands(ax.yaxis, highest)


def thousands(axis: Any, highest: float) -> None:
    if highest >= 1e4:
        axis.set_major_formatter(EngFormatter(sep=""))


def nothing(ax: Axes, why: str) -> None:
    ax.text(0.5, 0.5, why, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])


def expect(value: Any, kind: type[T], what: str) -> T:
    if not isinstance(value, kind):
        raise InputError(f"This plot takes {what}, not {type(value).__name__}.")
    return value


def year_bar(ax: Axes, years: pd.Index, name: str = "Year") -> None:
    """The key to `shades` of some years."""
    scale = ScalarMappable(
        Normalize(years[0] - 0.5, years[-1] + 0.5), ListedColormap(shades(len(years)))
    )
    ticks = MaxNLocator(6, integer=True, steps=[1, 2, 5, 10])
    figure: Any = ax.figure
    figure.colorbar(scale, ax=ax, label=name, ticks=ticks, format="{x:.0f}", aspect=30)
