"""kalmansam fit"""

from argparse import Namespace
from typing import Any

from kalmansam.commands import common


def add(commands: Any) -> None:
    parser = commands.add_parser("fit", help="fit a stock, print the summary and write the tables")
    common.add_fit_arguments(parser)
    parser.add_argument("--no-report", action="store_true", help="write only the tables")
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    common.check_out(args)
    results = common.model_from(args).fit()
    print(results.summary())

    from kalmansam.report.tables import fit_tables

    common.write_out(args, fit_tables(results))
    return common.DONE if results.converged else common.NOT_CONVERGED
