"""The base class of the models in which cohorts may survive without noise."""

from functools import cached_property

from kalmansam.filters.engine import Engine
from kalmansam.filters.iterated import ModeEngine
from kalmansam.filters.rollout import RolloutEngine
from kalmansam.statespace.assessment import AssessmentModel


class ExactSurvivalModel(AssessmentModel):
    """Its search for the states rolls the cohorts forward."""

    @property
    def _exact_survival(self) -> bool:
        return True

    @cached_property
    def _engine(self) -> Engine:
        engine = super()._engine
        if type(engine) is not ModeEngine or not self._exact_survival:
            return engine
        return RolloutEngine(engine.model, engine.exact, range(1, len(self.stock.ages)))
