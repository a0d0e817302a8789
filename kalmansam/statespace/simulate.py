"""statsmodels' `simulate`, through the nonlinear equations."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from kalmansam.errors import InputError
from kalmansam.filters.simulation import normal_draws, simulate_observations, simulate_states
from kalmansam.statespace.prediction import inputs_until
from kalmansam.statespace.refusals import refuse_options
from kalmansam.statespace.years import as_count, as_year, year_index

SIMULATE_DOC = """Draw observations from the nonlinear model.

Parameters
----------
nsimulations : int
    The number of years.
anchor : year, "start" or "end"
    The first of those years. "end" is the year after the data.
initial_state : array, optional
    The state in that year. By default it is drawn: from a proper prior in the first year, and
    otherwise given all the data.
repetitions : int, optional
    With this, the columns are (series, repetition).
exog : optional
    Inputs for the years after the data.
keep_gaps : bool
    Whether what is missing in the data is NaN in the draws too. True by default.
rng : int or Generator, optional
    The seed.
"""


def simulate(
    model: Any,
    theta: np.ndarray,
    smooth: Callable[[], Any],
    nsimulations: int,
    *,
    anchor: Any = "start",
    initial_state: Any = None,
    repetitions: int | None = None,
    exog: Any = None,
    keep_gaps: bool = True,
    rng: Any = None,
    **options: Any,
) -> Any:
    """`smooth` gives the smoother's run, which a stated first state makes needless."""
    rng = np.random.default_rng(options.pop("random_state", None) if rng is None else rng)
    refuse_options("simulate", options)
    known = model.years
    anchor = {"start": known[0], None: known[0], "end": known.stop}.get(anchor, anchor)
    first = as_year(anchor, "anchor", known[0], known.stop)
    years, t = range(first, first + as_count(nsimulations, "nsimulations")), first - known[0]
    count = 1 if repetitions is None else as_count(repetitions, "repetitions")
    equations, inputs = model._engine.equations, inputs_until(model, years[-1], exog)[t:]
    if initial_state is None:
        mean, cov = _first_moments(model, theta, smooth, t)
        states = mean + normal_draws(cov, count, rng)
    else:
        states = np.tile(np.array(initial_state, dtype=float, ndmin=1), (count, 1))
        if states.shape != (count, model.k_states) or not np.isfinite(states).all():
            raise InputError(f"initial_state: expected a number for each of {model.state_names}.")
    paths = simulate_states(equations, theta, states, inputs, rng)
    y = simulate_observations(equations, theta, paths, inputs, rng).mT
    y[np.isneginf(y)] = np.nan  # a count of zero, which the data hold as missing too
    if keep_gaps:
        gaps = np.isnan(model.endog[t : t + len(years)])
        y[: len(gaps)][gaps] = np.nan
    names = model.data.orig_endog.columns
    if repetitions is None:
        return pd.DataFrame(y[:, :, 0], year_index(years), names).squeeze(axis=1)
    columns = pd.MultiIndex.from_product([names, range(count)])
    return pd.DataFrame(y.reshape(len(y), -1), year_index(years), columns)


def _first_moments(
    model: Any, theta: np.ndarray, smooth: Callable[[], Any], t: int
) -> tuple[np.ndarray, np.ndarray]:
    stated = model._choice.prior is not None or not model._description.flat_states
    if t == 0 and stated:
        prior = model._engine.equations.prior(theta)
        return prior.mean, prior.cov
    run = smooth()
    if t == model.nobs:
        return run.predicted_state[:, t], run.predicted_state_cov[:, :, t]
    return run.smoothed_state[:, t], run.smoothed_state_cov[:, :, t]
