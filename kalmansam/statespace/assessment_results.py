"""The results of a stock assessment: the stock's history, with intervals."""

import re
from functools import cached_property
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from kalmansam.data.review import runs
from kalmansam.data.stock import ALL_AGES, span
from kalmansam.errors import InputError, notice
from kalmansam.filters.equations import Equation
from kalmansam.filters.linear import masked_inverse
from kalmansam.models.unseen import UNSEEN_SD, unseen_cohorts
from kalmansam.statespace.innovations import STEADY
from kalmansam.statespace.refusals import refusing
from kalmansam.statespace.results import NonlinearResults
from kalmansam.statespace.summary import significant, summarise, table

HEADLINE = ("ssb", "fbar", "recruitment", "catch", "tsb")
BY_AGE = ("numbers", "fishing_mortality")
SINGULAR = 1e-4  # an eigenvalue of a correlation matrix that counts as zero
SUMMARY_YEARS = 10


def interval_table(log_estimate: np.ndarray, log_sd: np.ndarray, index: pd.Index) -> pd.DataFrame:
    """Two SDs either side on the log scale, as in R SAM."""
    with np.errstate(over="ignore"):
        estimate, low, high = (
            np.exp(log_estimate + k * log_sd if k else log_estimate) for k in (0, -2, 2)
        )
    return pd.DataFrame({"estimate": estimate, "low": low, "high": high, "log_sd": log_sd}, index)


@refusing({"load": "use `ks.load`."})
class AssessmentResults(NonlinearResults):
    """The results of SAM and its relatives.

    `ssb`, `fbar`, `recruitment`, `catch` and `tsb` have a row per year, and the columns
    estimate, low, high and log_sd. The intervals include the uncertainty of the parameters.
    """

    @cached_property
    def _log_outputs(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """The logarithm of each quantity and its SD, by the delta method."""
        point, engine = self._point, self.model._engine
        outputs = engine.equations.outputs(point.theta, point.states, engine.model.inputs)
        if self.cov_type == "none":
            return {name: (value, value * np.nan) for name, (value, _, _) in outputs.items()}
        found = {}
        for name, (value, in_x, in_theta) in outputs.items():
            total = in_x @ point.sensitivity + in_theta
            variance = (in_x @ point.state_cov * in_x).sum(2) + (
                total @ self._theta_cov * total
            ).sum(2)
            found[name] = value, np.sqrt(np.maximum(variance, 0))
        return found

    def intervals(self, quantity: str) -> pd.DataFrame:
        """Estimates with intervals.

        Parameters
        ----------
        quantity : str
            "ssb", "fbar", "recruitment", "catch", "landings" or "tsb", which give a row per year,
            or "numbers" or "fishing_mortality", which give a row per year and age.
        """
        self._check(quantity)
        return self._table(quantity, *self._log_outputs[quantity])

    def _check(self, quantity: str, by_age: bool = True) -> None:
        known = [name for name in self.model._description.outputs if by_age or name not in BY_AGE]
        if quantity not in known:
            raise InputError(f"quantity: {quantity!r} is not one of {known}.")

    def _table(self, quantity: str, value: np.ndarray, sd: np.ndarray) -> pd.DataFrame:
        stock, index = self.model.stock, self.model._index
        if value.shape[1] > 1:
            index = pd.MultiIndex.from_product([index, stock.ages], names=["year", "age"])
        found = interval_table(value.ravel(), sd.ravel(), index)
        if quantity in ("catch", "landings"):
            weighed = stock.catch_weight.dropna(how="all").index
            return found.loc[weighed[0] : weighed[-1]]
        return found

    @property
    def ssb(self) -> pd.DataFrame:
        """Spawning stock biomass, at spawning time."""
        return self.intervals("ssb")

    @property
    def fbar(self) -> pd.DataFrame:
        """Fishing mortality, averaged over `model.fbar_ages`."""
        return self.intervals("fbar")

    @property
    def recruitment(self) -> pd.DataFrame:
        """Numbers at the youngest age."""
        return self.intervals("recruitment")

    @property
    def catch(self) -> pd.DataFrame:
        """The estimated true catch in weight, for the years that have catch weights."""
        return self.intervals("catch")

    @property
    def tsb(self) -> pd.DataFrame:
        """Total stock biomass on 1 January."""
        return self.intervals("tsb")

    @property
    def numbers(self) -> pd.DataFrame:
        """Years by ages, on 1 January. `intervals("numbers")` has their uncertainty."""
        return self.intervals("numbers")["estimate"].unstack()

    @property
    def fishing_mortality(self) -> pd.DataFrame:
        """Years by ages, summed over the catch fleets."""
        return self.intervals("fishing_mortality")["estimate"].unstack()

    def filtered(self, quantity: str) -> pd.DataFrame:
        """Like `intervals`, but each year from the data up to that year, at these parameters.

        The intervals take the parameters as known. With a flat prior, the first years are NaN
        until the data determine them. Iterated engines keep their final linearisation.
        """
        self._check(quantity)
        self._note_hindsight()
        both = self.filter_results, self._narrower_run
        value, slope = self._output(quantity, self.filtered_state.T)
        sd, other = (
            np.sqrt((slope @ run.filtered_state_cov.T * slope).sum(axis=2)) for run in both
        )
        known = np.where(sd <= STEADY * other, 1, np.nan)
        return self._table(quantity, value * known, sd * known)

    def fleet_updates(self, quantity: str = "ssb") -> pd.DataFrame:
        """Years by fleets: how far each fleet's data moved that year's log estimate.

        A row sums to the log of the filtered estimate over the predicted one. Each fleet's share
        is its columns of the Kalman gain times its innovations, so the order of the fleets does
        not matter. Years in which the first state is still being located are NaN.
        """
        self._check(quantity, by_age=False)
        self._note_hindsight()
        run, present = self.filter_results, np.isfinite(self.model.endog)
        before, after = self.predicted_state.T[:-1], self.filtered_state.T
        precision, _ = masked_inverse(run.forecasts_error_cov.T, present)
        gain = self.predicted_state_cov.T[:-1] @ run.design.T @ precision
        nodes, weights = np.polynomial.legendre.leggauss(8)  # to average the slope along the move
        places = (before + (1 + node) / 2 * (after - before) for node in nodes)
        slope = sum(
            w / 2 * self._output(quantity, x)[1] for w, x in zip(weights, places, strict=True)
        )
        moves = (slope @ gain)[:, 0] * np.nan_to_num(run.forecasts_error.T)
        fleets, names = self._series_labels()["fleet"], self.model.stock.fleet_names
        table = pd.DataFrame(
            {n: moves[:, fleets == n].sum(axis=1) for n in dict.fromkeys([*names, *fleets])},
            self.model._index,
        )
        table[(present & ~self._informative).any(axis=1)] = np.nan
        return table.rename_axis(columns="fleet")

    @property
    def _has_hindsight(self) -> bool:
        return any(re.match(r"log_(n|f|recruits)\[", name) for name in self.model.param_names)

    def _note_hindsight(self) -> None:
        if self._has_hindsight:
            notice(
                "This model keeps its yearly F or recruitment in parameters, which the filter "
                "takes as known. So filtered estimates use later data, and their intervals are "
                "too narrow. `retro` shows what each year's assessment would have said."
            )

    def _output(self, quantity: str, states: np.ndarray) -> tuple[np.ndarray, ...]:
        engine = self.model._engine
        return engine.equations.outputs(self._point.theta, states, engine.model.inputs)[quantity][
            :2
        ]

    def _series_labels(self) -> dict[str, np.ndarray]:
        fleets, ages = zip(*self.model._assessment.series, strict=True)
        return {"fleet": np.array(fleets, dtype=object), "age": np.array(ages)}

    @cached_property
    def _error_cov(self) -> np.ndarray:
        """By year: of the observation errors alone, without what an unscented engine adds."""
        model, own = self.model._description, self.model._assessment.error_cov
        equation = Equation(model, model.observation, model.observation_cov if own is None else own)
        return equation.cov(self._smoothed, self.params.to_numpy(), model.inputs)

    def observation_correlation(self, fleet: str) -> pd.DataFrame:
        """The estimated correlation between a fleet's errors, by age, in its last year of data."""
        labels = self._series_labels()
        own = np.flatnonzero(labels["fleet"] == self.model.stock.fleet(fleet).name)
        if len(own) > 1:  # a total, such as a predicted catch, is no age
            own = own[labels["age"][own] != ALL_AGES]
        if not len(own):
            raise InputError(f"Fleet {fleet!r} has no observations in this fit.")
        last = np.flatnonzero(np.isfinite(self.model.endog[:, own]).any(axis=1))[-1]
        cov = self._error_cov[last][np.ix_(own, own)]
        sd, ages = np.sqrt(np.diag(cov)), pd.Index(labels["age"][own], name="age")
        return pd.DataFrame(cov / np.outer(sd, sd), ages, ages)

    @property
    def notes(self) -> list[str]:
        """What a reader of the estimates should know."""
        model = self.model
        notes = ["The data are simulated."] * model.stock.simulated + super().notes
        for fleet in dict.fromkeys(self._series_labels()["fleet"]):
            correlation = self.observation_correlation(fleet)
            values, vectors = np.linalg.eigh(correlation)
            if values[0] < SINGULAR:
                weights = np.abs(vectors[:, 0])
                ages = correlation.index[weights > weights.max() / 3].tolist()
                notes.append(
                    f"The correlation matrix of fleet {fleet!r} is singular: a combination of ages "
                    f"{ages} has no error. Choose a simpler `correlation`, or couple those ages."
                )
        unseen = [model.stock.ages[i] for i in unseen_cohorts(model._assessment, model.stock.ages)]
        if unseen and model._choice.prior is None:
            notes.append(
                f"No fleet observes the cohorts aged {unseen} in {model.years[0]} before the last "
                f"age, so their log numbers have a normal prior with SD {UNSEEN_SD:g}."
            )
        if vague := self._vague_years:
            notes.append(
                f"The data hardly determine SSB in {runs(vague)}: its interval spans more than a "
                "factor of 1000. Add data for those years, or trim them."
            )
        if dropped := model._assessment.without_data:
            notes.append(f"Left out for want of data: {', '.join(dropped)}.")
        return notes

    @property
    def _vague_years(self) -> list[int]:
        return self.ssb.index[4 * self.ssb["log_sd"] > np.log(1000)].tolist()

    def save(self, path: str | Path) -> None:
        """Write the data, configuration and estimates to one file, which `ks.load` opens."""
        import_module("kalmansam.statespace.saving").save(self, path)

    def summary(self, alpha: float = 0.05, title: str | None = None) -> Summary:
        """The fit, the parameters with intervals at level `alpha`, the last years, and `notes`."""
        stock = self.model.stock
        names = {
            "ssb": "SSB",
            "fbar": f"Fbar {span(self.model.fbar_ages)}",
            "recruitment": "Recruits",
        }
        parts = [
            self.intervals(quantity).iloc[-SUMMARY_YEARS:, :3].rename(columns={"estimate": name})
            for quantity, name in names.items()
        ]
        history = table(
            pd.concat(parts, axis=1), significant, "The last years, ± 2 SD on the log scale"
        )
        label = f"{stock.name} (simulated)" if stock.simulated else stock.name
        return summarise(self, alpha, title or f"{type(self.model).__name__}: {label}", [history])
