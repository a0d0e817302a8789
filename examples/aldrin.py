"""Aldrin, Aanes and Subbey (2018): their Tables 1 and 2, and a stock refitted with each correction.

    python examples/aldrin.py [FOLDER [MODEL.CFG]]

Without a folder of Lowestoft files, it refits the simulated whiting.
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import ndtri

import kalmansam as ks

M = 0.2
TRUE_F = pd.Index([0.1, 0.5, 1.0, 1.5], name="F")
SIGMA = pd.Index([0.1, 0.2, 0.3, 0.4], name="σ")
# A very negative deviation makes the catch exceed the stock, and then no F explains it. So the
# moments need a truncation, and the paper does not state its own.
TAIL = 0.01  # of the deviations, left out at each end
LARGEST_F = 4.0

CORRECTIONS = {
    "catch equation": {"survival_noise": "catch"},
    "unbiased catch": {"unbiased_catch": True},
    "unbiased F": {"unbiased_f": True},
    "all three": {"survival_noise": "catch", "unbiased_catch": True, "unbiased_f": True},
    "M + m everywhere": {"survival_noise": "mortality"},
    "M kept positive": {"survival_noise": "log_mortality"},
}


def caught(f, m):
    """The share of the fish that is caught, by Baranov's equation."""
    return -f * np.expm1(-f - m) / (f + m)


def tables(tail=TAIL):
    """The mean and SD of the true F less the F that explains the catch with M alone."""
    quantiles = ndtri(tail + (1 - 2 * tail) * (np.arange(10_000) + 0.5) / 10_000)
    true_f, grid = TRUE_F.to_numpy()[:, None, None], np.linspace(0, LARGEST_F, 40_001)
    share = caught(true_f, M + np.outer(SIGMA, quantiles))
    error = true_f - np.interp(share, caught(grid, M), grid)
    return [pd.DataFrame(moment(error, axis=2), TRUE_F, SIGMA) for moment in (np.mean, np.std)]


def refits(stock, config):
    """How each correction changes the AIC, the numbers at age and their standard errors."""
    plain, rows = ks.SAM(stock, config, "laplace").fit(), {}
    for name, options in CORRECTIONS.items():
        res = ks.SAM(stock, config.replace(**options), "laplace").fit()
        change = 100 * (res.intervals("numbers") / plain.intervals("numbers") - 1)
        numbers = change["estimate"].unstack()
        rows[name] = {
            "converged": res.converged,
            "AIC": res.aic - plain.aic,
            "N largest %": numbers.abs().max(axis=None),
            **{f"N age {age} %": numbers[age].mean() for age in stock.ages[:2]},
            "N older %": numbers.iloc[:, 2:].mean(axis=None),
            "log SD %": change["log_sd"].mean(),
            "M < 0": len(ks.negative_mortality(res)),
        }
    return plain, pd.DataFrame.from_dict(rows, orient="index")


def main(folder=None, cfg=None):
    bias, sd = tables()
    print("Table 1, the bias in F", bias.round(2), "\nTable 2, its SD", sd.round(2), sep="\n")
    stock = ks.read_stock(folder) if folder else ks.example_stock("whiting")
    plain, changes = refits(stock, ks.read_config(cfg, stock) if cfg else ks.Config())
    print(f"\nChanges from the plain model of {stock.name}\n{changes.round(1).to_string()}")
    print(f"\nNegative natural mortality in the plain model\n{ks.negative_mortality(plain)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
