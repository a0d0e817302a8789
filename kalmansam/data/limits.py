"""Sizes past which input is refused, before anything is allocated for it."""

from kalmansam.errors import InputError

MAX_FILE_BYTES = 20_000_000
MAX_TEXT_BYTES = 5_000_000
MAX_COUNT = {
    "years": 2_000,
    "ages": 200,
    "fleets": 200,
    "lines": 100_000,  # of a file, or rows of a workbook
    "characters in a line": 20_000,
    "cells": 500_000,  # of a file, or of the tables that it describes
    "sheets": 500,
    "unpacked bytes": 30_000_000,  # of a workbook
}


def check_count(what: str, count: int, where: str) -> None:
    """Refuse more years, ages, fleets or cells than any assessment has."""
    if count > MAX_COUNT[what]:
        raise InputError(
            f"{where}: {count:,} {what} is more than the limit of {MAX_COUNT[what]:,}. "
            "Check for a typing error, or the wrong file."
        )
