"""What the subcommands share: reading a stock, building its model, and writing results.

Slow imports wait inside functions, so that help and input errors come at once.
"""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import kalmansam as ks
from kalmansam.commands.console import say
from kalmansam.errors import InputError, notice

DONE, BAD_INPUT, NOT_CONVERGED = 0, 2, 3
EXAMPLE = "example:"
RESULTS = ("fit.zip", "best.zip", "compare.csv", "mohn.csv", "forecast.csv", "catch_options.csv")
MODELS = ("sam", "xsam", "wham", "asap", "a4a")


def add_stock_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "path",
        help="a folder of tables, an index file, a long CSV table, an xlsx workbook, an ASAP3 "
        "file, or example:NAME",
    )
    parser.add_argument(
        "--survey", action="append", metavar="NAME", help="keep only this survey; repeat for more"
    )
    parser.add_argument(
        "--file",
        action="append",
        default=[],
        metavar="QUANTITY=NAME",
        help="say which file or sheet holds a quantity, as in maturity=ogive.txt, tags=tag.dat or "
        "variances:FLEET=var.txt; with no NAME, read none",
    )
    for what, example in (("years", "1990-2015, 1990: or :2015"), ("ages", "1-9")):
        parser.add_argument(
            f"--keep-{what}",
            type=_bounds,
            metavar="FIRST-LAST",
            help=f"keep only these, as in {example}",
        )
    parser.add_argument(
        "--plus-group", type=int, metavar="AGE", help="merge the ages from this one up"
    )


def _bounds(text: str) -> tuple[int | None, int | None]:
    match = re.fullmatch(r"([0-9]{0,9})[-:]([0-9]{0,9})", text)
    if match is None:
        raise ArgumentTypeError(f"write FIRST-LAST, not {text!r}")
    return int(match[1]) if match[1] else None, int(match[2]) if match[2] else None


def add_model_arguments(parser: ArgumentParser) -> None:
    add_stock_arguments(parser)
    parser.add_argument(
        "--model", choices=MODELS, default="sam", type=str.lower, help="default: %(default)s"
    )
    config = parser.add_mutually_exclusive_group()
    config.add_argument("--config", metavar="FILE", help="default: the model.cfg beside the data")
    config.add_argument("--no-config", action="store_true", help="ignore that model.cfg")
    parser.add_argument(
        "--fbar-ages", type=_bounds, metavar="FIRST-LAST", help="the ages that Fbar averages over"
    )
    parser.add_argument("--engine", help="ieks (the default), laplace, ekf, ukf or iuks")


def add_fit_arguments(parser: ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("kalmansam-output"),
        metavar="DIR",
        help="default: %(default)s",
    )


def stock_from(args: Namespace) -> "ks.Stock":
    if args.path.startswith(EXAMPLE):
        if args.survey or args.file:
            raise InputError("--survey and --file apply to files on disk, not to an example.")
        stock = ks.example_stock(args.path.removeprefix(EXAMPLE))
        if args.keep_years or args.keep_ages:
            stock = ks.trim(stock, years=args.keep_years, ages=args.keep_ages)
        return stock if args.plus_group is None else ks.collapse_ages(stock, args.plus_group)
    files: dict[str, list[str]] = {}
    for pair in args.file:
        quantity, equals, name = pair.partition("=")
        if not equals:
            raise InputError(f"--file {pair}: write QUANTITY=NAME.")
        files.setdefault(quantity, []).extend([name] if name else [])
    cuts = {"years": args.keep_years, "ages": args.keep_ages, "plus_group": args.plus_group}
    return ks.read_stock(args.path, args.survey, files=files, **cuts)


def config_path(args: Namespace) -> Path | None:
    """The file that was named, or else a model.cfg beside the data."""
    if args.config is not None:
        return Path(args.config)
    if args.no_config or args.path.startswith(EXAMPLE):
        return None
    path = Path(args.path)
    beside = sorted((path if path.is_dir() else path.parent).iterdir())
    return next((file for file in beside if file.name.lower() == "model.cfg"), None)


def model_from(args: Namespace, stock: "ks.Stock | None" = None) -> Any:
    """Read the input, say what was read, and build the model."""
    stock, path = stock or stock_from(args), config_path(args)
    if args.model != "sam":
        if args.config is not None:
            raise InputError(
                f"--config: a model.cfg describes SAM, not {args.model}. Leave it out."
            )
        if path:
            notice(f"{path} is for SAM, so it is not used. --fbar-ages sets the ages of Fbar.")
        path = None
    model = configured(args, stock, path)
    say(f"Configuration: {path or 'the defaults'}")
    return model


def configured(args: Namespace, stock: "ks.Stock", path: Path | str | None) -> Any:
    model_class = getattr(ks, args.model.upper())
    config = ks.read_config(path, stock) if path else model_class._config_class()
    if args.fbar_ages:
        if None in args.fbar_ages:
            raise InputError("--fbar-ages: give both the first and the last age, as in 2-6.")
        config = config.replace(fbar_ages=args.fbar_ages)
    return model_class(stock, config, args.engine)


def status(*fits: Any) -> int:
    sound = all(fit.converged and fit.diverged_in is None for fit in fits)
    return DONE if sound else NOT_CONVERGED


def check_out(args: Namespace) -> None:
    """Refuse a bad --out before the work is done."""
    try:
        existing = next(path for path in (args.out, *args.out.absolute().parents) if path.exists())
    except OSError as error:
        raise InputError(f"--out: {error.strerror}. Give another folder.") from None
    if not existing.is_dir():
        raise InputError(f"--out: {existing} is a file. Give a folder.")
    data = Path(args.path)
    if args.out.resolve() == (data if data.is_dir() else data.parent).resolve() and data.exists():
        raise InputError(f"--out: {args.out} holds the input. Give another folder.")


def write_out(args: Namespace, contents: Mapping[str, Any]) -> None:
    """Write tables, text or bytes by file name, and say where."""
    from kalmansam.data.output import csv_text, write_files

    texts = {name: c if isinstance(c, str | bytes) else csv_text(c) for name, c in contents.items()}
    named = [args.config, *(pair.partition("=")[2] for pair in args.file)]
    data = Path(args.path) if Path(args.path).is_dir() else Path(args.path).parent
    inputs = {path.resolve() for name in named if name for path in (Path(name), data / name)}
    for name in (name for name in texts if (args.out / name).resolve() in inputs):
        raise InputError(f"--out: {args.out / name} is an input. Give another folder.")
    write_files(args.out, texts)
    say(f"\nWritten to {args.out}: {', '.join(texts)}")
    earlier = [args.out / name for name in RESULTS if name not in texts]
    if left := [
        f.name for f in earlier if f.is_file() and f.resolve() != Path(args.path).resolve()
    ]:
        say(f"Left there by earlier runs, and perhaps of other fits: {', '.join(left)}")
