"""Example stocks, drawn from SAM's own equations. No number here comes from a real survey."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from kalmansam.analysis.simulation import with_observations
from kalmansam.data.stock import Fleet, Stock
from kalmansam.errors import InputError
from kalmansam.filters.simulation import simulate_observations, simulate_states
from kalmansam.models.config import Config
from kalmansam.statespace.sam import SAM

DIGITS = 5  # decimals kept of a log observation, so that rounding cannot differ between machines


@dataclass(frozen=True)
class _Design:
    """The truth behind an example. Tuples run over the ages from 0."""

    seed: int
    catch_years: range
    surveys: dict[str, tuple[range, range, float]]  # years, ages, time of year
    natural_mortality: tuple[float, ...]
    weight: tuple[float, ...]
    maturity: tuple[float, ...]
    first_f: tuple[float, ...]
    first_recruits: float
    before_spawning: float
    correlation: str
    values: dict[str, float]  # by the start of the parameter's name; the last match counts


_DESIGNS = {
    "whiting": _Design(
        seed=1978,
        catch_years=range(1978, 2014),
        surveys={
            "IBTS-Q1": (range(1983, 2015), range(1, 6), 0.125),
            "IBTS-Q3": (range(1991, 2014), range(6), 0.625),
        },
        natural_mortality=(2.0, 1.2, 0.7, 0.6, 0.55, 0.5, 0.35, 0.35, 0.35),
        weight=(0.01, 0.04, 0.12, 0.21, 0.31, 0.39, 0.44, 0.47, 0.5),
        maturity=(0, 0.15, 0.9, 1, 1, 1, 1, 1, 1),
        first_f=(0.02, 0.1, 0.25, 0.4, 0.5, 0.55, 0.55, 0.55, 0.55),
        first_recruits=2e7,
        before_spawning=0.0,
        correlation="ar1",
        values={
            "log_q": -5.3,
            "log_sd_obs": np.log(0.35),
            "log_sd_obs[catch": np.log(0.25),
            "log_distance": np.log(0.5),
            "log_distance[catch": np.log(0.9),
            "log_sd_n": np.log(0.12),
            "log_sd_n[age 0]": np.log(0.35),
            "log_sd_f": np.log(0.12),
            "atanh_rho_f": np.arctanh(0.85),
        },
    ),
    "herring": _Design(
        seed=1970,
        catch_years=range(1970, 2014),
        surveys={
            "acoustic": (range(1989, 2014), range(1, 9), 0.55),
            "trawl": (range(1984, 2015), range(2), 0.1),
        },
        natural_mortality=(0.85, 0.65, 0.42, 0.36, 0.34, 0.32, 0.31, 0.3, 0.3),
        weight=(0.005, 0.045, 0.11, 0.16, 0.19, 0.215, 0.23, 0.245, 0.26),
        maturity=(0, 0, 0.7, 0.95, 1, 1, 1, 1, 1),
        first_f=(0.04, 0.08, 0.18, 0.26, 0.3, 0.32, 0.32, 0.32, 0.32),
        first_recruits=3e7,
        before_spawning=0.67,
        correlation="independent",
        values={
            "log_q": 0.0,
            "log_q[trawl": -8.0,
            "log_sd_obs": np.log(0.3),
            "log_sd_obs[catch": np.log(0.18),
            "log_sd_n": np.log(0.13),
            "log_sd_n[age 0]": np.log(0.35),
            "log_sd_f": np.log(0.14),
            "atanh_rho_f": np.arctanh(0.8),
        },
    ),
}
EXAMPLES = tuple(_DESIGNS)


def example_stock(name: str) -> Stock:
    """A simulated stock, the same every time.

    Parameters
    ----------
    name : {"whiting", "herring"}
        "whiting" has the years, ages and fleets of Berg and Nielsen's North Sea whiting, and errors
        that are correlated between ages. "herring" has independent errors.
    """
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose from {list(EXAMPLES)}.")
    design = _DESIGNS[name]
    model = SAM(_template(name, design), Config(correlation=design.correlation))
    theta = np.array(
        [
            [v for key, v in design.values.items() if n.startswith(key)][-1]
            for n in model.param_names
        ]
    )
    z = np.add(design.natural_mortality, design.first_f)
    log_n = np.log(design.first_recruits) - np.cumsum([0, *z[:-1]])
    log_n[-1] -= np.log(-np.expm1(-z[-1]))  # a plus group in equilibrium
    first = np.concatenate([log_n, np.log(design.first_f[:-1])])
    rng, equations, inputs = (
        np.random.default_rng(design.seed),
        model._engine.equations,
        model._description.inputs,
    )
    states = simulate_states(equations, theta, first[None], inputs, rng)
    y = simulate_observations(equations, theta, states, inputs, rng)[:, 0]
    return replace(with_observations(model, y.round(DIGITS)), name=name)


def _template(name: str, design: _Design) -> Stock:
    """The stock with ones in place of its observations."""
    ages, caught = range(len(design.weight)), design.catch_years
    years = range(caught.start, caught.stop + 1)

    def table(values: object, years: range = years, ages: range = ages) -> pd.DataFrame:
        return pd.DataFrame(np.full((len(years), len(ages)), values, dtype=float), years, ages)

    fleets = [Fleet("catch", table(1, caught), kind="catch")]
    for survey, (own_years, own_ages, time) in design.surveys.items():
        fleets.append(Fleet(survey, table(1, own_years, own_ages), time=time))
    return Stock(
        fleets,
        stock_weight=table(design.weight),
        natural_mortality=table(design.natural_mortality),
        maturity=table(design.maturity),
        catch_weight=table(design.weight, caught),
        f_before_spawning=table(design.before_spawning),
        m_before_spawning=table(design.before_spawning),
        name=name,
    )
