"""The package's errors and warnings."""

import difflib
import warnings
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """Bad data, configuration or arguments. The message says where, and what to do."""


class InputWarning(UserWarning):
    """Input that was read in a way its author should know of, such as a dropped column."""


class DivergenceWarning(UserWarning):
    """A one-pass filter has strayed far from the states that the data support."""


class NumericalError(ArithmeticError):
    """The likelihood cannot be evaluated at the given parameters."""


def notice(message: str) -> None:
    """Tell the user how an unusual input was read."""
    warnings.warn(message, InputWarning, stacklevel=3)


def check_names(given: Iterable[str], names: Sequence[str], where: str) -> None:
    """Refuse a parameter name that is not among `names`, and suggest some that are."""
    for name in given:
        if name not in names:
            close = difflib.get_close_matches(str(name), names, n=4, cutoff=0.3) or names
            raise InputError(
                f"{where}: there is no parameter {name!r}. Did you mean one of {close}?"
            )
