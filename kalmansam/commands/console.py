"""What the commands print."""

import os
import sys
from pathlib import Path


def say(text: str = "", *, error: bool = False) -> None:
    """Print a line now. If its reader has gone, as `head` does, the run still writes its files."""
    stream = sys.stderr if error else sys.stdout
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
