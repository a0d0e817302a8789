"""The base class of WHAM, ASAP and a4a."""

from functools import cached_property

from kalmansam.errors import InputError
from kalmansam.filters.engine import Engine
from kalmansam.statespace.exact_survival import ExactSurvivalModel


class CatchAtAgeModel(ExactSurvivalModel):
    """A model whose states are numbers at age alone."""

    @cached_property
    def _engine(self) -> Engine:
        if self._choice.prior is not None:
            raise InputError("prior: this model's first year is made of parameters. Fix those.")
        return super()._engine
