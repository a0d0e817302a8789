"""The package's errors and warnings."""

import warnings


class InputError(ValueError):
    """Bad data, configuration or arguments. The message says where, and what to do."""


class InputWarning(UserWarning):
    """Input that was read in a way its author should know of, such as a dropped column."""


class NumericalError(ArithmeticError):
    """The likelihood cannot be evaluated at the given parameters."""


def notice(message: str) -> None:
    """Tell the user how an unusual input was read."""
    warnings.warn(message, InputWarning, stacklevel=3)
