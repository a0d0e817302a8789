"""The base class of the stock assessment models."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from kalmansam.data.stock import TABLES, Stock, cells, check_stock, snapshot
from kalmansam.description import Description
from kalmansam.errors import InputError, notice
from kalmansam.filters.choice import EngineChoice
from kalmansam.models.assessment import Assessment
from kalmansam.models.config import Options
from kalmansam.models.groups import Group
from kalmansam.models.unseen import anchored
from kalmansam.statespace.assessment_results import AssessmentResults
from kalmansam.statespace.likelihood import EngineModel
from kalmansam.statespace.nonlinear import NonlinearModel
from kalmansam.statespace.refusals import refusing
from kalmansam.statespace.stock_updates import appended
from kalmansam.statespace.years import year_index


@refusing({"transition observation state_cov obs_cov": "a stock's equations follow from `config`."})
class AssessmentModel(NonlinearModel):
    """A subclass names its configuration class and writes `_assess`."""

    _results_class = AssessmentResults
    _config_class: type[Options]

    def __init__(
        self,
        stock: Stock,
        config: Any = None,
        engine: str | None = None,
        *,
        prior: Any = None,
        alpha: float | None = None,
        beta: float | None = None,
        kappa: float | None = None,
    ) -> None:
        choice = EngineChoice(engine, prior, alpha, beta, kappa)
        check_stock(stock)
        self.stock = snapshot(stock)
        self.config: Any = self._config_class() if config is None else config
        if type(self.config) is not self._config_class:
            raise InputError(
                f"config: {type(self).__name__} takes a {self._config_class.__name__}, not "
                f"{type(config).__name__}. `read_config` reads SAM's model.cfg."
            )
        assessment = self._assessment
        years = year_index(stock.years)
        names = [Group((cell,)).label() for cell in assessment.series]
        endog = pd.DataFrame(assessment.description.y, years, names)
        EngineModel.__init__(self, endog, choice)
        self._fix_for_good({k: v for k, v in self.config.fixed.items() if k in self.param_names})

    def _assess(self) -> Assessment:
        raise NotImplementedError

    @cached_property
    def _assessment(self) -> Assessment:
        return self._assess()

    def _describe(self) -> Description:
        return anchored(self._assessment, self.stock.ages)

    def _first_guess(self) -> np.ndarray:
        """The usual guess, for a stock in which every series repeats its first value."""
        fleets = []
        for fleet in self.stock.fleets:
            table = fleet.observations
            fleets.append(replace(fleet, observations=table.notna() * table.bfill().iloc[0]))
        twin = copy(self)
        twin.stock = replace(self.stock, fleets=fleets)
        return twin._assess().description.start_path[0]

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k != "_assessment"}

    def _fix_for_good(self, fixed: dict[str, float]) -> None:
        """Keep what statsmodels' `fix_params` would undo at the end of its block."""
        if fixed:
            with self.fix_params(fixed):
                kept = {k: v for k, v in vars(self).items() if "_params" in k}
            self.__dict__.update(kept)

    @property
    def _arguments(self) -> dict[str, Any]:
        """What would build this model again."""
        return {"stock": self.stock, "config": self.config, **self._choice.arguments()}

    def _variant(self, **changes: Any) -> Self:
        """The same model with another `stock`, `config` or `engine`."""
        choice = self._choice.renamed(changes.get("engine", self._choice.name))
        return type(self)(
            **{"stock": self.stock, "config": self.config} | choice.arguments() | changes
        )

    def clone(self, endog: Any, exog: Any = None) -> Self:
        """The same model for another Stock, given as `endog`."""
        _refuse_exog(exog)
        check_stock(endog)
        config = self._settled_config if endog.ages == self.stock.ages else self.config
        return self._variant(stock=endog, config=config)

    @property
    def _settled_config(self) -> Any:
        """With the ages of Fbar written out, since their default depends on the data."""
        return self.config.replace(fbar_ages=(self.fbar_ages[0], self.fbar_ages[-1]))

    def _check_unchanged(self) -> None:
        """The stock is a copy and the configuration is frozen, so there is nothing to check."""

    def _appended(self, endog: Any, exog: Any) -> Self:
        if not isinstance(endog, Stock):
            endog = appended(
                self.stock, self._assessment.series, self.endog, self._following(endog)
            )
        elif endog.years[0] != self.years[0] or endog.years[-1] <= self.years[-1]:
            raise InputError("endog: expected the whole Stock with more years. Or use `apply`.")
        return self.clone(endog, exog)

    def _inputs_ahead(self, years: range, exog: Any) -> np.ndarray:
        """The biology is the stock's own where it has whole rows, and then the last of those."""
        _refuse_exog(exog)
        assert self._description.inputs_ahead is not None
        inputs = np.tile(self._description.inputs_ahead, (len(years), 1))
        for name in TABLES:
            table, columns = getattr(self.stock, name), self._assessment.input_columns[name]
            rows, usual = cells(table, years, self.stock.ages), inputs[0, columns] > 0
            whole = np.isfinite(rows[:, table.columns[0] - self.stock.ages[0] :]).all(axis=1)
            blank = whole & ((rows[:, usual] == 0).sum(axis=1) > usual.sum() / 2)
            if blank.any():
                notice(f"{name}: {years[blank.argmax()]} is mostly zeros, so it is not used.")
            for t in np.flatnonzero(whole & ~blank):
                inputs[t:, columns] = np.nan_to_num(rows[t])
        return inputs

    @property
    def _n_observations(self) -> int:
        return super()._n_observations + self._assessment.tag_records

    @property
    def state_names(self) -> list[str]:  # type: ignore[override]
        return self._assessment.state_names

    @property
    def fbar_ages(self) -> range:
        """The ages that Fbar averages over."""
        return self._assessment.fbar_ages


def _refuse_exog(exog: Any) -> None:
    if exog is not None:
        raise InputError("exog: a stock's inputs are its own tables. Leave it out.")
