"""The stock in the years after the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtr

from kalmansam.analysis.arguments import check_results, chosen_years, count, seed_sequence
from kalmansam.analysis.future import Propagation, Simulation, future_inputs, square_root
from kalmansam.analysis.targets import NO_FISHING, Steering, Target, read_targets
from kalmansam.data.stock import span
from kalmansam.errors import InputError, notice
from kalmansam.filters.threads import one_thread
from kalmansam.models.config import number, one_of
from kalmansam.statespace.assessment_results import BY_AGE, AssessmentResults, interval_table

FISHING = ("fbar", "catch", "landings", "fishing_mortality")  # zero when nothing is fished
MAX_YEARS = 200
MAX_DRAWS, MAX_DRAWN_YEARS = 200_000, 2_500_000  # these hold memory to about a gigabyte

Values = float | Sequence[float | None] | Mapping[int, float] | None
Years = int | Sequence[int] | None


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """What `project` returns.

    `ssb`, `fbar`, `recruitment`, `catch`, `landings` and `tsb` have a row for each year ahead, and
    the columns estimate, low, high and log_sd. Simulation gives the median and the 2.5% and 97.5%
    quantiles. `base` is the fit.
    """

    base: AssessmentResults
    _years: range  # from the last year of data
    _columns: Mapping[str, slice]  # where each quantity lies on the last axis of the arrays
    _centre: np.ndarray  # logarithms, by year
    _cov: np.ndarray
    _draws: np.ndarray | None

    def intervals(self, quantity: str, *, last_year: bool = False) -> pd.DataFrame:
        """As in the results of a fit. `last_year` adds a row for the last year of data."""
        own = self._place(quantity)
        index = pd.RangeIndex(self._years.start, self._years.stop, name="year")
        if quantity in BY_AGE:
            index = pd.MultiIndex.from_product(
                [index, self.base.model.stock.ages], names=["year", "age"]
            )
        sd = np.sqrt(np.maximum(self._cov.diagonal(axis1=1, axis2=2)[:, own], 0))
        table = interval_table(self._centre[:, own].ravel(), sd.ravel(), index)
        if self._draws is not None:
            limits = np.quantile(np.exp(self._draws[:, :, own]), [0.5, 0.025, 0.975], axis=1)
            table[["estimate", "low", "high"]] = limits.reshape(3, -1).T
        return table.loc[self._years[0 if last_year else 1] :]

    ssb = property(lambda self: self.intervals("ssb"))
    fbar = property(lambda self: self.intervals("fbar"))
    recruitment = property(lambda self: self.intervals("recruitment"))
    catch = property(lambda self: self.intervals("catch"))
    landings = property(lambda self: self.intervals("landings"))
    tsb = property(lambda self: self.intervals("tsb"))
    numbers = property(lambda self: self.intervals("numbers")["estimate"].unstack())
    fishing_mortality = property(
        lambda self: self.intervals("fishing_mortality")["estimate"].unstack()
    )

    def draws(self, quantity: str) -> pd.DataFrame:
        """The simulated values, with a column for each draw and the rows of `intervals`."""
        if self._draws is None:
            raise InputError("draws: this projection was propagated. Give `project` n_draws.")
        values = np.exp(self._draws[1:, :, self._place(quantity)]).mT
        return pd.DataFrame(values.reshape(-1, values.shape[2]), self.intervals(quantity).index)

    def risk(self, ssb_limit: float) -> pd.Series:
        """The probability, in each year ahead, that SSB is below a limit."""
        if number(ssb_limit, "ssb_limit") <= 0:
            raise InputError(f"ssb_limit: expected a positive biomass, not {ssb_limit!r}.")
        if self._draws is not None:
            return (self.draws("ssb") < ssb_limit).mean(axis=1).rename("risk")
        return ndtr(np.log(ssb_limit / self.ssb["estimate"]) / self.ssb["log_sd"]).rename("risk")

    def status_cov(self, year: int) -> pd.DataFrame:
        """The covariance of log Fbar and log SSB, in the last year of data or a later one."""
        if year not in self._years:
            raise InputError(f"year: {year!r} is outside the projection, {span(self._years)}.")
        names = ["log_fbar", "log_ssb"]
        cov = self._cov[self._years.index(year)][np.ix_(self._status, self._status)]
        return pd.DataFrame(cov, names, names)

    @property
    def mvar(self) -> pd.Series:
        """Mustonen's total variability of log Fbar and log SSB, from the last year of data on.

        It is the variance of one plus that of the other given the first, in the larger order.
        """
        covs = [self.status_cov(year).to_numpy() for year in self._years]
        values = [np.trace(cov) - cov[0, 1] ** 2 / np.diag(cov).max() for cov in covs]
        return pd.Series(values, pd.Index(self._years, name="year"), name="mvar")

    def ellipse(self, year: int, level: float = 0.95) -> pd.DataFrame:
        """Points round the confidence region of a year, in the columns log_fbar and log_ssb."""
        if not 0 < number(level, "level") < 1:
            raise InputError(f"level: expected a probability between 0 and 1, not {level!r}.")
        cov = self.status_cov(year)
        axes = square_root(cov) * np.sqrt(chdtri(2, 1 - level)) + 0 * cov.to_numpy()  # keeps NaN
        angles = np.linspace(0, 2 * np.pi, 201)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        centre = self._centre[self._years.index(year), self._status]
        return pd.DataFrame(centre + circle @ axes, columns=cov.columns)

    @property
    def _status(self) -> list[int]:
        return [self._columns[name].start for name in ("fbar", "ssb")]

    def _place(self, quantity: str) -> slice:
        if quantity not in list(self._columns):
            raise InputError(f"quantity: {quantity!r} is not one of {list(self._columns)}.")
        return self._columns[quantity]

    def __repr__(self) -> str:
        how = "propagated" if self._draws is None else f"{self._draws.shape[1]:,} draws"
        return f"<Projection {span(self._years[1:])}: {how}>"


def project(
    results: AssessmentResults,
    years: int = 3,
    *,
    fscale: Values = None,
    fbar: Values = None,
    catch: Values = None,
    landings: Values = None,
    ssb: Values = None,
    recruitment_years: Years = None,
    biology_years: Years = None,
    n_draws: int | None = None,
    seed: Any = None,
    centre: str | None = None,
) -> Projection:
    """Run the model on, with no more data.

    A target is one value for all years ahead, a list with a value or None for each, or a dict by
    year, which may also name the last year of data. Each year takes one target, which its median
    meets by a factor on every F. A year with none keeps the factor of the year before.

    Parameters
    ----------
    results : results of an assessment
    years : int
        How many years after the last year of data.
    fscale : optional
        Fbar as a multiple of its estimate in the last year of data. It does not compound.
    fbar, catch, landings : optional
        Catch and landings are in weight.
    ssb : optional
        The SSB that a year's fishing leaves in the year after.
    recruitment_years : list of years, or int, optional
        Resample the estimated recruitment of these years, or of that many last years. Propagation
        takes the mean and variance of their logarithms. By default the model's process goes on.
    biology_years : list of years, or int, optional
        Average weights, maturity and the other tables over these years. By default a table's own
        rows serve as far as they go, and then its last.
    n_draws : int, optional
        Simulate this many paths through the nonlinear model, instead of propagating the filter.
    seed : int or Generator, optional
        For the simulation.
    centre : {"mode", "median"}, optional
        What propagation follows. The mode continues the fit's own estimates, as if years without
        data had been added. The median, a few percent higher, is what simulation gives. By default
        it is the mode, unless recruitment is resampled.

    Raises
    ------
    InputError
        If no Fbar between 0 and 10 meets a target.
    """
    check_results(results, "project")
    projector = Projector(results, years, recruitment_years, biology_years, n_draws, seed, centre)
    given = {"fscale": fscale, "fbar": fbar, "catch": catch, "landings": landings, "ssb": ssb}
    return projector.run(read_targets(given, projector.years[1:]))


class Projector:
    """Everything about a projection but its targets, so that scenarios share their draws."""

    def __init__(
        self,
        results: AssessmentResults,
        years: int,
        recruitment_years: Years,
        biology_years: Years,
        n_draws: int | None,
        seed: Any,
        centre: str | None,
    ) -> None:
        centre = one_of(None, "median", *["mode"] * (n_draws is None))(centre, "centre")
        past, self._results = results.model.years, results
        self.years = range(past[-1], past[-1] + count(years, "years", 1, MAX_YEARS) + 1)
        recruits, averaged = None, []
        if recruitment_years is not None:
            pool = _estimated(results, chosen_years(recruitment_years, past, "recruitment_years"))
            centre = centre or "median"
            recruits = np.log(results.recruitment.loc[pool, "estimate"].to_numpy())
        if biology_years is not None:
            averaged = chosen_years(biology_years, past, "biology_years")
        self._inputs = future_inputs(results, years + 1, averaged, recruits is not None)
        self._stepper: Propagation | Simulation
        if n_draws is not None:
            n_draws = count(
                n_draws, "n_draws", 2, min(MAX_DRAWS, MAX_DRAWN_YEARS // len(self.years))
            )
            self._stepper = Simulation(results, recruits, n_draws, seed_sequence(seed))
        elif seed is not None:
            raise InputError("seed: only a simulation takes one. Give n_draws too, such as 10000.")
        else:
            self._stepper = Propagation(results, recruits, centre == "median")

    def run(self, targets: Mapping[int, Target]) -> Projection:
        model, stepper = self._results.model, self._stepper
        column = model._assessment.input_columns["log_f_scale"].start
        sizes = {name: output.shape[0] for name, output in model._description.outputs.items()}
        stops = np.cumsum(list(sizes.values())).tolist()
        columns = {n: slice(stop - sizes[n], stop) for n, stop in zip(sizes, stops, strict=True)}
        with one_thread(), np.errstate(all="ignore"):
            path = Steering(stepper, self._inputs, column).run(targets, self.years[0])
            logs: Any = [stepper.logs(*year) for year in path]
            draws = np.array(logs) if isinstance(stepper, Simulation) else None
            if draws is not None:
                logs = [(np.median(year, axis=0), np.cov(year.T)) for year in draws]
        centre, cov = (np.array(part) for part in zip(*logs, strict=True))
        for t in np.flatnonzero([u[column] == NO_FISHING for _, u in path]):
            for name in FISHING:
                centre[t, columns[name]] = -np.inf
                if draws is not None:
                    draws[t, :, columns[name]] = -np.inf
        zero = np.isneginf(centre)
        cov[zero[:, :, None] | zero[:, None, :]] = 0
        return Projection(self._results, self.years, columns, centre, cov, draws)


def _estimated(results: AssessmentResults, years: list[int]) -> list[int]:
    """Less the years whose recruitment only holds a place, for want of data."""
    unknown = results.model._assessment.unknown_recruits
    if not (kept := [year for year in years if year not in unknown]):
        raise InputError(f"recruitment_years: no data bear on {years}. Choose earlier years.")
    if len(kept) < len(years):
        notice(f"recruitment_years: no data bear on {sorted({*years} - {*kept})}: left out.")
    return kept
