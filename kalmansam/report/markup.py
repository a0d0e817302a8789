"""Pieces of HTML. Every function escapes the text that it is given, and returns markup."""

import base64
from collections.abc import Collection
from html import escape
from numbers import Integral, Real

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kalmansam.report.plot.canvas import png
from kalmansam.statespace.summary import significant

# The page needs nothing from outside itself, and this tells the browser to allow nothing.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 1000px;
       margin: 0 auto; padding: 1em 1.5em 4em; overflow-wrap: anywhere; }
h1 { margin-bottom: 0; } h2 { margin-top: 1.8em; border-bottom: 1px solid #ccc; }
a { color: #0072b2; } nav { margin: .6em 0; display: flex; flex-wrap: wrap; gap: 0 1.2em; }
figure { margin: 1.5em 0; break-inside: avoid; } img { max-width: 100%; height: auto; }
figcaption, .small { color: #555; font-size: .9em; }
.scroll { overflow-x: auto; margin: .8em 0; }
table { border-collapse: collapse; font-size: .875em; font-variant-numeric: tabular-nums;
        overflow-wrap: normal; }
th, td { padding: .15em .6em; text-align: left; } thead th { border-bottom: 1px solid #888; }
tbody tr:nth-child(even) { background: #f4f4f4; }
.number { text-align: right; } td.number { white-space: nowrap; }
td.marked { font-weight: bold; background: #fbe3cf; }
summary { cursor: pointer; margin: .6em 0; } pre { white-space: pre-wrap; }
.finding { border-left: 6px solid #888; background: #f4f4f4; padding: .5em .9em; margin: .5em 0; }
.finding.good { border-color: #0072b2; background: #e8f3fa; }
.finding.doubtful { border-color: #e69f00; background: #fdf3dc; }
.finding.bad { border-color: #d55e00; background: #fbe3cf; }
"""


def tag(name: str, text: object, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{escape(str(text))}</{name}>"


def finding(grade: str, headline: str, detail: str = "") -> str:
    """`grade` is "good", "doubtful", "bad" or "plain". The headline says the same in words."""
    return f'<p class="finding {grade}">{tag("strong", headline)} {escape(detail)}</p>'


def folded(title: str, markup: str) -> str:
    return f"<details>{tag('summary', title)}{markup}</details>"


def picture(figure: Figure, caption: str) -> str:
    data = base64.b64encode(png(figure, dpi=140)).decode()
    width, height = (round(95 * inches) for inches in figure.get_size_inches())
    return (
        f'<figure><img alt="{escape(caption)}" width="{width}" height="{height}" '
        f'src="data:image/png;base64,{data}">{tag("figcaption", caption)}</figure>'
    )


def table(frame: pd.DataFrame, marked: Collection[tuple[int, int]] = ()) -> str:
    """The columns of a table. `marked` holds the row and column numbers of cells to stress."""
    styles = ["number" * pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]
    head = "".join(tag("th", name, style) for name, style in zip(frame, styles, strict=True))
    rows = [
        "".join(
            tag("td", _cell(value), "marked" if (i, j) in marked else styles[j])
            for j, value in enumerate(row)
        )
        for i, row in enumerate(frame.itertuples(index=False, name=None))
    ]
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    return (
        f'<div class="scroll"><table><thead><tr>{head}</tr></thead>\n'
        f"<tbody>{body}</tbody></table></div>"
    )


def _cell(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real) and not isinstance(value, Integral):
        return significant(float(value))
    return str(value)


def page(title: str, subtitle: str, sections: dict[str, str]) -> str:
    """A whole document. `sections` holds markup by heading."""
    anchors = {heading: heading.lower().replace(" ", "-") for heading in sections}
    links = "".join(f'<a href="#{anchor}">{escape(name)}</a>' for name, anchor in anchors.items())
    body = "\n".join(
        f'<section id="{anchors[name]}">{tag("h2", name)}\n{markup}</section>'
        for name, markup in sections.items()
    )
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{tag('title', title)}<style>{STYLE}</style></head>\n<body>{tag('h1', title)}\n"
        f"{tag('p', subtitle, 'small')}<nav>{links}</nav>\n<main>{body}</main></body></html>\n"
    )
