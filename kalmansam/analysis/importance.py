"""The exact log-likelihood, by importance sampling around the Laplace approximation."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp
from scipy.stats import genpareto

from kalmansam.analysis.arguments import check_fit
from kalmansam.errors import NumericalError
from kalmansam.filters.choice import ENGINES, ONE_PASS, EngineChoice
from kalmansam.filters.iterated import ModeEngine, ModePoint
from kalmansam.filters.threads import one_thread
from kalmansam.statespace.results import NonlinearResults
from kalmansam.statespace.years import as_count

LEAST_ESS = 100
HEAVY_TAIL = 0.7  # a Pareto shape above this means that more draws will hardly help


@dataclass(frozen=True)
class ImportanceEstimate:
    """What `importance_loglike` found.

    Attributes
    ----------
    llf, se : float
        The estimate of the exact log-likelihood, and its Monte Carlo standard error.
    ess : float
        The effective sample size, out of `n_draws`.
    tail : float
        The shape of a generalised Pareto distribution fitted to the largest weights.
    errors : Series
        By engine: its log-likelihood less `llf`, at the same parameters and with the same prior.
    """

    llf: float
    se: float
    ess: float
    tail: float
    n_draws: int
    errors: pd.Series = field(repr=False)

    @property
    def reliable(self) -> bool:
        """Whether the effective sample size is at least 100, and the tail's shape at most 0.7."""
        return self.ess >= LEAST_ESS and self.tail <= HEAVY_TAIL

    def __str__(self) -> str:
        text = (
            f"The exact log-likelihood is about {self.llf:.3f} (Monte Carlo error {self.se:.3f}, "
            f"effective sample size {self.ess:.0f} of {self.n_draws})."
        )
        if self.reliable:
            return text
        return f"{text} The weights are too uneven to trust either figure (tail {self.tail:.2f})."


def importance_loglike(
    results: NonlinearResults, *, n_draws: int = 4000, seed: Any = None
) -> ImportanceEstimate:
    """Estimate the log-likelihood that every engine approximates, at the parameters of a fit.

    Paths of the states are drawn, in mirrored pairs, from the normal distribution of the Laplace
    approximation, and weighted by the true joint density.

    Parameters
    ----------
    n_draws : int
        At least 200.
    seed : int or Generator, optional
    """
    check_fit(results, "importance_loglike")
    pairs = as_count(n_draws, "n_draws", least=200) // 2
    model, theta = results.model._engine.model, results.params.to_numpy()
    with one_thread():
        point = _mode(ModeEngine(model, exact=True), theta, results._smoothed)
        log_ratios = _log_ratios(point, pairs, np.random.default_rng(seed))
        approximations = _approximations(results, point)
    log_mean = logsumexp(log_ratios) - np.log(log_ratios.size)
    weights, llf = np.exp(log_ratios - log_mean), results.model._loglike(point) + float(log_mean)
    se = float(weights.mean(axis=1).std(ddof=1) / pairs**0.5)
    ess = float(weights.size / np.mean(weights**2))
    return ImportanceEstimate(
        llf, se, ess, _tail(weights.ravel()), weights.size, approximations - llf
    )


def _mode(engine: ModeEngine, theta: np.ndarray, near: np.ndarray) -> ModePoint:
    with suppress(NumericalError):
        return engine.evaluate(theta, near)
    return engine.evaluate(theta, engine.model.start_path)


def _log_ratios(point: ModePoint, pairs: int, rng: np.random.Generator) -> np.ndarray:
    """The log of the true density over its Laplace approximation, for each pair of draws."""
    ratios = np.empty((pairs, 2))
    for row in ratios:
        noise = rng.standard_normal((*point.states.shape, 1))
        step = point.factor.half_solve(noise, transposed=True)
        with np.errstate(all="ignore"):
            rise = [point.path.moved(sign * step).value - point.path.value for sign in (1, -1)]
        row[:] = np.vdot(noise, noise) / 2 - np.array(rise)
    return np.where(np.isnan(ratios), -np.inf, ratios)  # a path that the model cannot take


def _tail(weights: np.ndarray) -> float:
    largest = np.sort(weights)[-int(3 * len(weights) ** 0.5) - 1 :]
    excess = largest[1:] - largest[0]
    if excess[-1] < 0.01:  # all but equal, as in a linear model
        return 0.0
    return float(genpareto.fit(excess / excess.mean(), 0.3, floc=0)[0])


def _approximations(results: NonlinearResults, point: ModePoint) -> pd.Series:
    """The log-likelihood of each engine that can represent the model with this prior."""
    model, found = point.engine.model, {}
    for name in ["laplace"] if model.densities else ENGINES:
        if name in ONE_PASS and model.flat_states:
            continue
        choice: EngineChoice = results.model._choice.renamed(name)
        try:
            found[name] = results.model._loglike(
                choice.build(model).evaluate(point.theta, point.states)
            )
        except NumericalError:
            found[name] = np.nan
    return pd.Series(found)
