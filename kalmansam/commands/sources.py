"""For commands that start from a fit: it is made from data, or opened from a saved file."""

from argparse import ArgumentParser, Namespace
from typing import Any

import kalmansam as ks
from kalmansam.commands import common
from kalmansam.commands.console import say
from kalmansam.errors import InputError

SAVED = "PATH may also be a saved fit, such as the fit.zip that `kalmansam fit` writes."


def add_jobs(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=int, default=1, metavar="N", help="processes; -1 for all; default: 1"
    )


def is_saved(path: str) -> bool:
    return path.lower().endswith(".zip")


def check_options(args: Namespace) -> None:
    """Refuse a bad --out, and for a saved fit the options that describe a model."""
    if not is_saved(args.path):
        common.check_out(args)
        return
    plain = ArgumentParser()
    common.add_fit_arguments(plain)
    for name, default in vars(plain.parse_args([common.EXAMPLE])).items():
        if name not in ("path", "out") and getattr(args, name) != default:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag}: {args.path} is already fitted. Leave the option out.")
    common.check_out(Namespace(path=common.EXAMPLE, out=args.out))  # it may lie in --out


def fit_from(args: Namespace) -> Any:
    check_options(args)
    return ks.load(args.path) if is_saved(args.path) else common.model_from(args).fit()


def show(title: str, table: Any) -> None:
    from kalmansam.statespace.summary import significant

    say(f"\n{title}\n{table.to_string(float_format=significant, na_rep='')}")
