"""The kalmansam command."""

import argparse
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import kalmansam.commands
from kalmansam.commands import common
from kalmansam.errors import InputError, NumericalError

INTERRUPTED = 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kalmansam",
        description="Fish stock assessment by Kalman smoothing.",
        epilog="Exit status: 0 done, 2 bad input, 3 not converged.",
    )
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for module in pkgutil.iter_modules(kalmansam.commands.__path__):
        command = import_module(f"kalmansam.commands.{module.name}")
        if hasattr(command, "add"):
            command.add(commands)
    return parser


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    args = _parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):  # a fleet's name may not exist in the console's encoding
        sys.stdout.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return int(args.run(args))
    except (InputError, NumericalError) as error:
        print(f"error: {error}", file=sys.stderr)
        return common.BAD_INPUT if isinstance(error, InputError) else common.NOT_CONVERGED
    except KeyboardInterrupt:
        return INTERRUPTED
