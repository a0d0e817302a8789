"""kalmansam init"""

import shlex
from argparse import Namespace
from pathlib import Path
from typing import Any

import kalmansam as ks
from kalmansam.commands import common
from kalmansam.commands.console import say

_PREAMBLE = """\
# This configuration suits the simulated example beside it. For data of your own, replace the
# tables, with their titles, then give each matrix below a row for each of your fleets and a column
# for each age. An entry that you delete takes its default; so do all without this file.
#
"""


def add(commands: Any) -> None:
    parser = commands.add_parser("init", help="write an example stock and a configuration to edit")
    parser.add_argument("folder", type=Path, metavar="DIR", help="no file in it is replaced")
    parser.add_argument("--example", default="whiting", help="whiting (the default) or herring")
    parser.add_argument(
        "--format", choices=("lowestoft", "csv"), default="lowestoft", help="default: %(default)s"
    )
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    from kalmansam.data.writer import folder_texts, write_folder
    from kalmansam.models.config_writer import config_text

    stock = ks.example_stock(args.example)
    texts = folder_texts(stock, args.format)
    texts["model.cfg"] = _PREAMBLE + config_text(ks.Config(fbar_ages=(2, 6)), stock)
    write_folder(args.folder, texts)
    folder = shlex.quote(str(args.folder))
    say(f"Written to {args.folder}, with simulated data: {', '.join(texts)}")
    say(f"\nEdit them, then run:\n  kalmansam check {folder}\n  kalmansam fit {folder}")
    return common.DONE
