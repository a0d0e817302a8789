"""kalmansam retro"""

from argparse import Namespace
from typing import Any

import kalmansam as ks
from kalmansam.commands import common, sources


def add(commands: Any) -> None:
    parser = commands.add_parser(
        "retro", help="refit without the last years, and give Mohn's rho", epilog=sources.SAVED
    )
    common.add_fit_arguments(parser)
    parser.add_argument("--peels", type=int, default=5, metavar="N", help="default: %(default)s")
    sources.add_jobs(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    results = sources.fit_from(args)
    retro = ks.retro(results, args.peels, intervals=True, n_jobs=args.jobs)
    sources.show("Relative differences in each peel's last year", retro.differences())
    sources.show("Mohn's rho", retro.mohn)

    import pandas as pd

    from kalmansam.report.plot.canvas import png
    from kalmansam.report.tables import summary_table

    histories = {peel: summary_table(fit) for peel, fit in {0: results, **retro.fits}.items()}
    contents = {
        "mohn.csv": retro.mohn.rename_axis("quantity").reset_index(),
        "peels.csv": retro.differences().join(retro.status).reset_index(),
        "retro.csv": pd.concat(histories, names=["peel"]).reset_index("peel"),
        "retro.png": png(ks.plot.retro(retro)),
    }
    common.write_out(args, contents)
    if not retro.status["converged"].all():
        return common.NOT_CONVERGED
    return common.status(results, *retro.fits.values())
