"""Inherited statsmodels features that would give a wrong answer for a relinearised model."""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn

from kalmansam.errors import InputError


def refused(name: str, reason: str) -> Callable[..., NoReturn]:
    """A method that only says why it is not there."""

    def method(*_: Any, **__: Any) -> NoReturn:
        raise NotImplementedError(f"{name} is not available: {reason}")

    method.__doc__ = f"Not available: {reason}"
    return method


def refusing(reasons: Mapping[str, str]) -> Callable[[type], type]:
    """A class decorator. Each key lists inherited methods or properties, and its value says why."""

    def decorate(cls: type) -> type:
        for names, reason in reasons.items():
            for name in names.split():
                method = refused(name, reason)
                setattr(cls, name, method if callable(getattr(cls, name)) else property(method))
        return cls

    return decorate


def refuse_options(where: str, options: Mapping[str, Any]) -> None:
    """statsmodels' own options are accepted only where they ask for nothing."""
    for name, value in options.items():
        if name == "transformed":  # parameters have one scale, so it makes no difference
            continue
        if value is not None and value is not False:
            raise InputError(f"{where}: the option {name!r} is not supported. Leave it out.")
