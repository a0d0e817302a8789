"""A small simulated stock, for tests that fit many times."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import kalmansam as ks

YEARS, AGES = range(2000, 2021), range(1, 6)
TRUTH = {  # by the start of the parameter's name; the last match counts
    "log_q": -2.0,
    "log_sd_obs": np.log(0.25),
    "log_sd_obs[catch": np.log(0.15),
    "log_sd_n": np.log(0.15),
    "log_sd_n[age 1]": np.log(0.4),
    "log_sd_f": np.log(0.15),
    "atanh_rho_f": np.arctanh(0.7),
}


def table(values, years=YEARS, ages=AGES):
    return pd.DataFrame(np.full((len(years), len(ages)), values, dtype=float), years, ages)


def truth(model):
    return {n: [v for key, v in TRUTH.items() if n.startswith(key)][-1] for n in model.param_names}


@cache
def small_stock():
    """The catch ends in 2019, the survey "spring" in 2020 and "autumn" in 2018."""
    trend = np.linspace(1.0, 1.4, len(YEARS))[:, None]
    weight = table(trend * [0.2, 0.6, 1.2, 2.0, 3.0])
    fleets = [
        ks.Fleet("catch", table([2000, 3000, 2000, 1000, 900], YEARS[:-1]), kind="catch"),
        ks.Fleet("spring", table(1, YEARS, AGES[:-1]), time=0.2),
        ks.Fleet("autumn", table(1, YEARS[4:-2], AGES[:-2]), time=0.8),
    ]
    template = ks.Stock(
        fleets,
        stock_weight=weight,
        natural_mortality=table(0.2 * trend),
        maturity=table([0, 0.4, 0.9, 1, 1]),
        catch_weight=1.1 * weight.loc[:2019],
        f_before_spawning=table(0.5),
        m_before_spawning=table(0.5),
        landed_fraction=table([0.3, 0.8, 1, 1, 1], YEARS[:-1]),
    )
    model = ks.SAM(template)
    return replace(ks.simulate_stock(model, truth(model), seed=1).stock, name="small")


@cache
def small_fit(model="SAM", engine=None, **options):
    """Shared between tests, which must not change it."""
    model = getattr(ks, model)
    return model(small_stock(), model._config_class(fbar_ages=(2, 4), **options), engine).fit()


def with_fleets(stock, **observations):
    """The stock with other observations for the named fleets. None removes a fleet."""
    tables = {f.name: observations.get(f.name, f.observations) for f in stock.fleets}
    kept = [f for f in stock.fleets if tables[f.name] is not None]
    return replace(stock, fleets=[replace(f, observations=tables[f.name]) for f in kept])
