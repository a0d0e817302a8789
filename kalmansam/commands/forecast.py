"""kalmansam forecast"""

import re
from argparse import ArgumentTypeError, Namespace
from typing import Any

import kalmansam as ks
from kalmansam.commands import common, sources
from kalmansam.errors import InputError

TARGETS = {
    "fscale": "Fbar as a multiple of the last year's",
    "fbar": "Fbar",
    "catch": "the catch in weight",
    "landings": "the landings in weight",
    "ssb": "the SSB left in the year after",
}
USAGE = (
    "A target T is one value for all years (--fbar 0.2), a value for each (--fbar 0.3 0.2 0.2), "
    "or values by year (--catch 2016=40000 --fbar 2017=0.2). "
)


def add(commands: Any) -> None:
    parser = commands.add_parser(
        "forecast", help="project the stock, and list catch options", epilog=USAGE + sources.SAVED
    )
    common.add_fit_arguments(parser)
    parser.add_argument("--years", type=int, default=3, metavar="N", help="default: %(default)s")
    for name, meaning in TARGETS.items():
        parser.add_argument(
            f"--{name}", nargs="+", action="extend", type=_target, metavar="T", help=meaning
        )
    for name, use in (("recruitment", "resample"), ("biology", "average")):
        parser.add_argument(
            f"--{name}-years",
            type=_period,
            metavar="YEARS",
            help=f"{use} these: 2006-2015, or 10 for the last ten",
        )
    parser.add_argument("--draws", type=int, metavar="N", help="simulate this many paths")
    parser.add_argument("--seed", type=int, help="for --draws; default: 0")
    parser.add_argument(
        "--ssb-limit", type=float, metavar="B", help="report the risk of an SSB below this"
    )
    parser.set_defaults(run=run)


def _target(text: str) -> tuple[int | None, float]:
    year, _, value = text.rpartition("=")
    try:
        return int(year) if year else None, float(value)
    except ValueError:
        raise ArgumentTypeError(f"expected a number or YEAR=NUMBER, not {text!r}") from None


def _period(text: str) -> int | range:
    if not (match := re.fullmatch(r"(\d{1,4})(?:[-:](\d{1,4}))?", text)):
        raise ArgumentTypeError(f"expected FIRST-LAST or a number of years, not {text!r}")
    return range(int(match[1]), int(match[2]) + 1) if match[2] else int(text)


def _values(name: str, pairs: list[tuple[int | None, float]]) -> Any:
    years, values = zip(*pairs, strict=True)
    if set(years) == {None}:
        return values[0] if len(values) == 1 else values
    if None in years or len(set(years)) < len(years):
        raise InputError(f"--{name}: give every value a year of its own, or give none a year.")
    return dict(pairs)


def run(args: Namespace) -> int:
    targets = {name: _values(name, given) for name in TARGETS if (given := getattr(args, name))}
    settings = {
        "recruitment_years": args.recruitment_years,
        "biology_years": args.biology_years,
        "n_draws": args.draws,
        "seed": 0 if args.draws and args.seed is None else args.seed,
    }
    results = sources.fit_from(args)
    projection = ks.project(results, args.years, **targets, **settings)
    last = results.model.years[-1]
    interim = {k: {last: v[last]} for k, v in targets.items() if isinstance(v, dict) and last in v}
    options = ks.catch_options(results, interim=interim, ssb_limit=args.ssb_limit, **settings)
    table = _table(projection, args.ssb_limit)
    sources.show("Forecast", table.loc[:, ~table.columns.str.match("(tsb|landings|recruitment)_")])
    sources.show(f"Catch options for {last + 1}", options)

    from kalmansam.report.plot.canvas import png

    contents = {
        "forecast.csv": table.reset_index(),
        "catch_options.csv": options.reset_index(),
        "forecast.png": png(ks.plot.projection(projection)),
    }
    common.write_out(args, contents)
    return common.status(results)


def _table(projection: Any, ssb_limit: float | None) -> Any:
    """With the columns of the summary.csv of `kalmansam fit`, and a few more."""
    from kalmansam.report.tables import summary_table

    table = summary_table(projection).set_index("year")
    table[["landings", "landings_low", "landings_high"]] = projection.landings.iloc[:, :3]
    return table if ssb_limit is None else table.join(projection.risk(ssb_limit))
