"""kalmansam compare"""

from argparse import Namespace
from typing import Any

import kalmansam as ks
from kalmansam.commands import common, sources
from kalmansam.commands.console import say
from kalmansam.errors import InputError

USAGE = (
    "With data alone it fits Berg and Nielsen's five correlation models. With data and "
    "configuration files it fits those. With saved fits (.zip) it compares them as they are."
)


def add(commands: Any) -> None:
    parser = commands.add_parser("compare", help="rank models of one stock by AICc", epilog=USAGE)
    common.add_fit_arguments(parser)
    parser.add_argument("others", nargs="*", metavar="FILE", help="configurations, or saved fits")
    sources.add_jobs(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    sources.check_options(args)
    fits = _fits(args)
    table = ks.compare(fits)
    ranking = table.loc[:, :"converged"]
    say(f"\nModel choice\n{ranking.to_string(float_format='{:.2f}'.format)}")
    if len(tests := table.loc[:, "tested_against":"p_value"].dropna(subset="lr")):
        sources.show("Likelihood-ratio tests", tests)
    sources.show(f"Process errors, relative to {table.index[0]}", table.filter(like="_ratio"))
    say(f"\nLowest AICc: {table['aicc'].idxmin()}")

    from kalmansam.statespace.saving import file_bytes

    contents = {"compare.csv": table.reset_index()}
    if not sources.is_saved(args.path):
        contents["best.zip"] = file_bytes(fits[table["aicc"].idxmin()])
    common.write_out(args, contents)
    return common.status(*fits.values())


def _fits(args: Namespace) -> dict[str, Any]:
    saved = sources.is_saved(args.path)
    files = [args.path] * saved + args.others
    if any(sources.is_saved(file) != saved for file in files):
        raise InputError("compare: give saved fits only, or else data and configuration files.")
    if files and (len(files) < 2 or len(set(files)) < len(files)):
        raise InputError("compare: name two or more files, each once.")
    if saved:
        return {file: ks.load(file) for file in files}
    if args.model != "sam":
        raise InputError(f"--model {args.model}: fit and save each model, then compare the files.")
    if not files:
        model = common.model_from(args)
        return ks.correlation_models(
            model.stock, model.config, engine=args.engine, n_jobs=args.jobs
        )
    if args.config is not None or args.no_config:
        raise InputError("compare: list every configuration, without --config or --no-config.")
    stock = common.stock_from(args)
    models = [common.configured(args, stock, file) for file in files]

    from kalmansam.analysis.batch import run_batch

    return dict(zip(files, run_batch(ks.SAM.fit, models, "model", args.jobs, None), strict=True))
