"""kalmansam check"""

import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import kalmansam as ks
from kalmansam.commands import common
from kalmansam.commands.console import say

_DEFAULTS = {
    "f_before_spawning": "0",
    "m_before_spawning": "0",
    "landed_fraction": "1",
    "landing_weight": "the catch weights",
    "discard_weight": "the catch weights",
}


def add(commands: Any) -> None:
    parser = commands.add_parser(
        "check", help="show what is read from a stock's files, without a fit"
    )
    common.add_model_arguments(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    from kalmansam.data.review import suspicions

    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always", ks.InputWarning)
        doubts: list[str] = []
        try:
            stock = common.stock_from(args)
            doubts = suspicions(stock)
            _show_stock(stock, args)
            say()
            model = common.model_from(args, stock)
            _section("Aggregated indices, sampling errors and other data", _extras(stock, model))
        finally:  # a notice often explains the error that follows it
            _section("Notices", list(dict.fromkeys(str(notice.message) for notice in notices)))
            _section("Suspicious", doubts)
    say(f"\nReady to fit, with {len(model.param_names)} parameters.")
    return common.DONE


def _section(title: str, lines: Sequence[str]) -> None:
    if lines:
        say("\n  ".join([f"\n{title}", *lines]))


def _aligned(rows: Sequence[Sequence[object]]) -> list[str]:
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    return [
        "  ".join(str(cell).ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]


def _show_stock(stock: "ks.Stock", args: Namespace) -> None:
    from kalmansam.data.grid import span
    from kalmansam.data.review import missing_cells
    from kalmansam.data.stock import TABLES

    label = f"{stock.name} (simulated)" if stock.simulated else stock.name
    say(f"{label}: years {span(stock.years)}, ages {span(stock.ages)}")
    rows: list[Sequence[object]] = [
        ("name", "kind", "years", "ages", "time", "values", "missing", "from")
    ]
    for fleet in stock.fleets:
        count = int(fleet.observations.count().sum())
        ages = "all" if fleet.kind == "index" else span(fleet.ages)
        time = "" if fleet.kind == "catch" else f"{fleet.time:.3g}"
        gaps = fleet.observations.size - count
        rows.append(
            (
                fleet.name,
                fleet.kind,
                span(fleet.years),
                ages,
                time,
                count,
                gaps,
                _file(fleet.source),
            )
        )
    _section("Fleets, in the order of a model.cfg", _aligned(rows))
    rows = [("quantity", "years", "ages", "range", "from")]
    for quantity in TABLES:
        table, origin = getattr(stock, quantity), _file(stock.sources.get(quantity))
        if stock.sources and not origin:
            rows.append((quantity, "", "", "", f"not given, so {_DEFAULTS[quantity]}"))
        else:
            extent = f"{table.min(axis=None):.4g} to {table.max(axis=None):.4g}"
            rows.append((quantity, span(table.index), span(table.columns), extent, origin))
    _section("Biology", _aligned(rows))
    gaps_by_fleet = [f"{f.name}: {gap}" for f in stock.fleets for gap in missing_cells(f)]
    _section("Treated as missing (NA, zero or negative)", gaps_by_fleet)
    _section("Files that are not used", list(_unused(stock, args)))


def _file(source: Any) -> str:
    """A file's name, and its sheet, without the folder."""
    return "" if source is None else Path(source.path).name


def _unused(stock: "ks.Stock", args: Namespace) -> Iterator[str]:
    from kalmansam.data.discovery import data_files, is_index_file

    path = Path(args.path)
    if args.path.startswith(common.EXAMPLE) or not (path.is_dir() or is_index_file(path)):
        return
    sources = [*stock.sources.values(), *(fleet.source for fleet in stock.fleets)]
    used = {_file(source).partition(", sheet ")[0] for source in sources}
    for file in data_files(path if path.is_dir() else path.parent):
        if file.name not in used and not is_index_file(file):
            key = {"tag": "tags", "var": "variances:FLEET"}.get(file.name[:3].lower())
            yield f"{file.name} (to use it: --file {key}={file.name})" if key else file.name


def _extras(stock: "ks.Stock", model: Any) -> list[str]:
    """What the stock has besides catches, surveys and biology, and whether the model uses it."""
    from kalmansam.data.review import runs

    rows = []
    for fleet in stock.fleets:
        if fleet.kind == "index":
            kind = getattr(model.config, "index_type", {}).get(fleet.name, "ssb")
            rows.append((f"index {fleet.name}", _file(fleet.source), f"taken to measure {kind}"))
        for part in ("variances", "correlations"):
            if getattr(fleet, part) is not None:
                origin = _file(stock.sources.get(f"{part}:{fleet.name}"))
                rows.append((f"{part} of {fleet.name}", origin, _use(model, fleet.name, part)))
    if stock.tags is not None:
        count = (stock.tags["recapture_year"] <= stock.years[-1]).sum()
        use = f"used: {count} of {len(stock.tags)} rows"
        rows.append(("tags", _file(stock.sources.get("tags")), use))
    if stock.predicted_catch:
        last = stock.years[-1]
        caught = any(
            f.observations.reindex([last]).notna().any(axis=None) for f in stock.catch_fleets
        )
        use = f"used for {last}" if last in stock.predicted_catch and not caught else "not used"
        origin = _file(stock.sources.get("predicted_catch"))
        rows.append((f"predicted catch of {runs(stock.predicted_catch)}", origin, use))
    return _aligned(rows)


def _use(model: Any, fleet: str, part: str) -> str:
    if not hasattr(model.config, "observation_model"):
        return "not used by this model"

    def option(name: str) -> Any:
        value = getattr(model.config, name, None)
        return value.get(fleet) if isinstance(value, dict) else value

    if option("observation_model") in (0, 1 if part == "correlations" else 0):
        return "not used, by observation_model"
    if part == "correlations":
        return "used"
    return (
        "used, as the whole variance"
        if option("sampling_scale") == "fixed"
        else "used, as relative"
    )
