"""The base class of the stock assessment models."""

from functools import cached_property
from typing import Any, Self

import pandas as pd

from kalmansam.data.stock import Stock
from kalmansam.description import Description
from kalmansam.errors import InputError
from kalmansam.filters.choice import EngineChoice
from kalmansam.models.assessment import Assessment
from kalmansam.models.config import Options
from kalmansam.models.groups import Group
from kalmansam.statespace.assessment_results import AssessmentResults
from kalmansam.statespace.likelihood import EngineModel


class AssessmentModel(EngineModel):
    """A subclass names its configuration class and writes `_assess`."""

    _results_class = AssessmentResults
    _config_class: type[Options]

    def __init__(
        self, stock: Stock, config: Any = None, engine: str | None = None, **engine_options: Any
    ) -> None:
        if not isinstance(stock, Stock):
            raise InputError(
                f"stock: expected a Stock, as `read_stock` gives, not {type(stock).__name__}."
            )
        self.stock = stock
        self.config: Any = self._config_class() if config is None else config
        if type(self.config) is not self._config_class:
            raise InputError(
                f"config: {type(self).__name__} takes a {self._config_class.__name__}, not "
                f"{type(config).__name__}. `read_config` reads SAM's model.cfg."
            )
        self._arguments = {
            "stock": stock,
            "config": self.config,
            "engine": engine,
            **engine_options,
        }
        assessment = self._assessment
        years = pd.RangeIndex(stock.years.start, stock.years.stop, name="year")
        names = [Group((cell,)).label() for cell in assessment.series]
        endog = pd.DataFrame(assessment.description.y, years, names)
        EngineModel.__init__(self, endog, EngineChoice(engine, **engine_options))
        self._fix_for_good({k: v for k, v in self.config.fixed.items() if k in self.param_names})

    def _assess(self) -> Assessment:
        raise NotImplementedError

    @cached_property
    def _assessment(self) -> Assessment:
        return self._assess()

    def _describe(self) -> Description:
        return self._assessment.description

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k != "_assessment"}

    def _fix_for_good(self, fixed: dict[str, float]) -> None:
        """Keep what statsmodels' `fix_params` would undo at the end of its block."""
        if fixed:
            with self.fix_params(fixed):
                kept = {k: v for k, v in vars(self).items() if "_params" in k}
            self.__dict__.update(kept)

    def _variant(self, **changes: Any) -> Self:
        """The same model with another `stock`, `config` or `engine`."""
        arguments = self._arguments
        if "engine" in changes:
            arguments = {"stock": self.stock, "config": self.config}
        return type(self)(**arguments | changes)

    @property
    def state_names(self) -> list[str]:
        return self._assessment.state_names

    @property
    def fbar_ages(self) -> range:
        """The ages that Fbar averages over."""
        return self._assessment.fbar_ages
