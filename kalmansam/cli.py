"""The kalmansam command."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from kalmansam.commands import check, common, compare, fit, forecast, init, retro
from kalmansam.commands.console import say
from kalmansam.errors import InputError, NumericalError

INTERRUPTED = 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kalmansam",
        description="Fish stock assessment by Kalman smoothing.",
        epilog="Exit status: 0 done, 2 bad input, 3 not converged, or a filter diverged.",
    )
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for command in (init, check, fit, compare, retro, forecast):
        command.add(commands)
    return parser


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    say(f"warning: {message}", error=True)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    parser = _parser()
    args, rest = parser.parse_known_args(argv)
    if "others" in args and not any(word.startswith("-") for word in rest):
        args.others += rest  # argparse loses a list of files that follows an option
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if hasattr(sys.stdout, "reconfigure"):  # a fleet's name may not exist in the console's encoding
        sys.stdout.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return int(args.run(args))
    except (InputError, NumericalError) as error:
        say(f"error: {error}", error=True)
        return common.BAD_INPUT if isinstance(error, InputError) else common.NOT_CONVERGED
    except KeyboardInterrupt:
        return INTERRUPTED
