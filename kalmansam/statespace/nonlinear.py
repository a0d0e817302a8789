"""The public base class, for a user's own model."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd

from kalmansam.description import Description
from kalmansam.errors import InputError
from kalmansam.filters.choice import EngineChoice
from kalmansam.statespace.likelihood import EngineModel
from kalmansam.statespace.user_equations import describe_user_model, fingerprint
from kalmansam.statespace.years import by_year, inputs_for


class NonlinearModel(EngineModel):
    """A nonlinear state-space model with additive normal noise. Subclass it::

        x[t+1] = transition(x[t], p, u[t]) + N(0, state_cov(p, u[t]))
        y[t]   = observation(x[t], p, u[t]) + N(0, obs_cov(p, u[t]))

    A subclass sets the three attributes below and writes those four methods, with arithmetic and
    NumPy's functions. They are called with symbols, which is how derivatives come for free. `x` is
    an array, `p` a dict of the parameters and `u` a dict of the year's `exog`, each by name. A
    covariance is one variance, a list of variances, or a matrix. A state's variance of exactly 0
    is replaced by exp(-14).

    Parameters
    ----------
    endog : Series, DataFrame or array
        The observations, with a row per year and NaN where missing. The index holds the years;
        an array's years count from 0.
    exog : Series, DataFrame or array, optional
        Known inputs for the same years.
    engine : {"ieks", "laplace", "ekf", "ukf", "iuks"}, optional
        "ieks" by default.
    prior : (mean, cov), optional
        The distribution of the first year's state. By default it is flat, except for "ekf" and
        "ukf", which take independent normals of SD 1 around `start_states`.
    alpha, beta, kappa : float, optional
        For "ukf" and "iuks": van der Merwe's sigma points. By default beta is 2, kappa is 0, and
        alpha is min(1, √(3 / states)), which keeps the points within √3 SDs.

    Attributes
    ----------
    state_names : list of str
    parameters : dict
        For each name, a start value or (start, lower bound, upper bound). Give a log SD a lower
        bound, so that a variance of zero is reported as such.
    start_states : sequence of float
        A rough guess of the states: one for all years, or a row for each. Zeros by default.

    Examples
    --------
    >>> class Level(ks.NonlinearModel):
    ...     state_names = ["log_level"]
    ...     parameters = {"log_sd_level": -1.0, "log_sd_obs": 0.0}
    ...     def transition(self, x, p, u): return x
    ...     def observation(self, x, p, u): return np.exp(x)
    ...     def state_cov(self, p, u): return np.exp(2 * p["log_sd_level"])
    ...     def obs_cov(self, p, u): return np.exp(2 * p["log_sd_obs"])
    >>> res = Level(series).fit()
    """

    state_names: Sequence[str] = ()
    parameters: Mapping[str, Any] = {}
    start_states: Any = 0.0

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        engine: str | None = None,
        *,
        prior: Any = None,
        alpha: float | None = None,
        beta: float | None = None,
        kappa: float | None = None,
    ) -> None:
        self._bind(by_year(endog, "endog"), exog, EngineChoice(engine, prior, alpha, beta, kappa))

    def _bind(
        self, endog: pd.DataFrame, exog: Any, choice: EngineChoice, columns: Any = None
    ) -> None:
        names = self.state_names
        if isinstance(names, str) or not 0 < len(set(names)) == len(names):
            raise InputError("state_names: give the subclass a list with a name for each state.")
        self._tables = endog, inputs_for(exog, range(endog.index[0], endog.index[-1] + 1), columns)
        super().__init__(endog, choice)

    def transition(self, x: np.ndarray, p: dict[str, Any], u: dict[str, Any]) -> Any:
        """The mean of next year's state."""
        raise InputError("Give the subclass a method transition(self, x, p, u).")

    def observation(self, x: np.ndarray, p: dict[str, Any], u: dict[str, Any]) -> Any:
        """The mean of this year's observations, in the order of the columns of `endog`."""
        raise InputError("Give the subclass a method observation(self, x, p, u).")

    def state_cov(self, p: dict[str, Any], u: dict[str, Any]) -> Any:
        """The covariance of the noise in the transition."""
        raise InputError("Give the subclass a method state_cov(self, p, u).")

    def obs_cov(self, p: dict[str, Any], u: dict[str, Any]) -> Any:
        """The covariance of the errors in the observations."""
        raise InputError("Give the subclass a method obs_cov(self, p, u).")

    def _describe(self) -> Description:
        return describe_user_model(self, self._tables[0].to_numpy(), self._tables[1])

    def _check_unchanged(self) -> None:
        if fingerprint(self._describe()) != fingerprint(self._description):
            raise InputError(
                "The equations or `parameters` have changed since this model was built. Build it "
                "anew, and set its attributes before NonlinearModel.__init__ runs."
            )

    def _check_carried(self, earlier: Any) -> None:
        """Refuse to take over what earlier results hold fixed, if it means something else here."""

    def _start(self, given: Any, includes_fixed: bool) -> Any:
        self._check_unchanged()
        return super()._start(given, includes_fixed)

    def _inputs_ahead(self, years: range, exog: Any) -> np.ndarray:
        return inputs_for(exog, years, self._tables[1].columns).to_numpy()

    def _copy(self, endog: pd.DataFrame, exog: Any, choice: EngineChoice) -> Self:
        """The subclass's constructor is not called, so it may take whatever arguments it likes."""
        self._check_unchanged()
        twin = copy(self)
        if np.ndim(self.start_states) == 2:
            rows = np.clip(endog.index - self.years[0], 0, self.nobs - 1)
            twin.start_states = np.asarray(self.start_states)[rows]
        columns = self._tables[1].columns
        twin._bind(endog, exog, choice, columns)
        return twin

    def _variant(self, **changes: Any) -> Self:
        """The same model with another `engine`."""
        endog, exog = self._tables
        return self._copy(
            endog, exog if exog.shape[1] else None, self._choice.renamed(changes["engine"])
        )

    def clone(self, endog: Any, exog: Any = None) -> Self:
        """The same model, engine and prior, for other data."""
        return self._copy(
            by_year(endog, "endog", columns=self._tables[0].columns), exog, self._choice
        )

    def _following(self, endog: Any) -> pd.DataFrame:
        """New observations, which must start in the year after the last."""
        first = self.years.stop
        table = by_year(endog, "endog", first, self.data.orig_endog.columns)
        if table.index[0] != first:
            raise InputError(f"endog: the new rows must start in {first}, not {table.index[0]}.")
        return table

    def _appended(self, endog: Any, exog: Any) -> Self:
        new, (old, known) = self._following(endog), self._tables
        ahead = inputs_for(exog, range(new.index[0], new.index[-1] + 1), known.columns)
        return self.clone(
            pd.concat([old, new]), pd.concat([known, ahead]) if known.shape[1] else None
        )
