"""Time and memory against the size of a stock: python -m benchmarks.scaling

Each size runs in a process of its own. An evaluation is the likelihood and its gradient, a small
step from the one before.
"""

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd

import kalmansam as ks
from benchmarks.speed import seconds

SIZES = [(50, 10, 3), (500, 10, 3), (50, 30, 3), (50, 10, 15)]  # years, ages, fleets


def steady_stock(years: int, ages: int, fleets: int) -> ks.Stock:
    """Recruitment and F wander round a level, so that the stock lasts for any number of years."""
    rng = np.random.default_rng(0)
    waves = np.sin(np.arange(years)[:, None] / 6)
    f = 0.25 * np.exp(0.4 * waves + rng.normal(0, 0.05, (years, ages)))
    z, n = f + 0.2, np.tile(1e6 * np.exp(-0.45 * np.arange(ages)), (years, 1))
    for t in range(1, years):
        alive = n[t - 1] * np.exp(-z[t - 1])
        n[t] = np.exp(rng.normal(0, 0.15, ages)) * [1e6, *alive[:-2], alive[-2:].sum()]

    def noisy(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values * rng.lognormal(0, 0.25, values.shape))

    catch = ks.Fleet("catch", noisy(n * f / z * -np.expm1(-z)), kind="catch")
    surveys = [ks.Fleet(f"survey {i}", noisy(n / 1000)) for i in range(1, fleets)]
    ones = pd.DataFrame(np.ones((years, ages)))
    tables = dict.fromkeys(["stock_weight", "catch_weight", "maturity"], ones)
    return ks.Stock([catch, *surveys], natural_mortality=0.2 * ones, simulated=True, **tables)


def peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(size: tuple[int, int, int]) -> dict[str, float]:
    stock, model_class, fits = steady_stock(*size), ks.SAM, []
    before = peak()
    elapsed = seconds(lambda: fits.append((res := model_class(stock).fit(), res.ssb)), 1)
    res, steps = fits[0][0], iter(np.arange(1, 100) * 1e-3)
    assert res.converged
    each = seconds(lambda: res.model.score(res.params.to_numpy() + next(steps)), 15)
    found = {"parameters": len(res.params), "evaluation, ms": 1000 * each, "fit, s": elapsed}
    return found | {"peak MB": peak(), "MB over imports": peak() - before}


if __name__ == "__main__":
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        index = pd.MultiIndex.from_tuples(SIZES, names=["years", "ages", "fleets"])
        print(pd.DataFrame(pool.map(measure, SIZES), index).round(2).to_string())
