"""Sizes past which input is refused, before anything is allocated for it."""

from kalmansam.errors import InputError

MAX_FILE_BYTES = 20_000_000
MAX_COUNT = {"years": 2_000, "ages": 200, "fleets": 200}


def check_count(what: str, count: int, where: str) -> None:
    """Refuse more years, ages or fleets than any assessment has."""
    if count > MAX_COUNT[what]:
        raise InputError(
            f"{where}: {count:,} {what} is more than the limit of {MAX_COUNT[what]:,}. "
            "Check for a typing error."
        )
