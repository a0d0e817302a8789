"""The base class of WHAM, ASAP and a4a."""

from functools import cached_property

from kalmansam.errors import InputError
from kalmansam.filters.engine import Engine
from kalmansam.filters.iterated import ModeEngine
from kalmansam.filters.rollout import RolloutEngine
from kalmansam.statespace.assessment import AssessmentModel


class CatchAtAgeModel(AssessmentModel):
    """A model whose states are numbers at age alone."""

    @property
    def _exact_survival(self) -> bool:
        return True

    @cached_property
    def _engine(self) -> Engine:
        if self._choice.prior is not None:
            raise InputError("prior: this model's first year is made of parameters. Fix those.")
        engine = super()._engine
        if type(engine) is not ModeEngine or not self._exact_survival:
            return engine
        return RolloutEngine(engine.model, engine.exact, range(1, len(self.stock.ages)))
