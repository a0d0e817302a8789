"""kalmansam fit"""

from argparse import Namespace
from pathlib import Path
from typing import Any

from kalmansam.commands import common
from kalmansam.commands.console import say
from kalmansam.errors import InputError

REPORT, OUTDATED = "report.html", "report-outdated.html"
PEELS = 5


def add(commands: Any) -> None:
    parser = commands.add_parser(
        "fit", help="fit a stock, print the summary, and write the tables, the fit and a report"
    )
    common.add_fit_arguments(parser)
    report = parser.add_mutually_exclusive_group()
    report.add_argument("--no-report", action="store_true", help=f"leave out {REPORT}")
    report.add_argument(
        "--peels",
        type=int,
        metavar="N",
        help=f"of the report's retrospective analysis; 0 leaves it out; default: {PEELS}",
    )
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    peels = PEELS if args.peels is None else args.peels
    if peels < 0:
        raise InputError(f"--peels: expected zero or more, not {peels}.")
    common.check_out(args)
    results = common.model_from(args).fit()
    say(str(results.summary()))

    from kalmansam.report.tables import fit_tables
    from kalmansam.statespace.saving import file_bytes

    contents = {**fit_tables(results), "fit.zip": file_bytes(results)}
    if not args.no_report:
        from kalmansam.report.page import report_html

        contents[REPORT] = report_html(results, peels)
    common.write_out(args, contents)
    if args.no_report:
        _mark_outdated(args.out)
    return common.status(results)


def _mark_outdated(folder: Path) -> None:
    """An earlier run's report must not pass for that of the new tables."""
    if not (folder / REPORT).is_file():
        return
    try:
        (folder / REPORT).replace(folder / OUTDATED)
    except OSError as error:
        raise InputError(
            f"{folder / REPORT} is from an earlier run, and cannot be renamed "
            f"({error.strerror}). Remove it."
        ) from None
    say(f"The earlier run's {REPORT} is now {OUTDATED}.")
