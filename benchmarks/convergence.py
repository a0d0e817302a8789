"""Default and jittered starts: python -m benchmarks.convergence [default] [jitter]"""

import sys
import warnings

import numpy as np
import pandas as pd

import kalmansam as ks
from benchmarks.speed import FITS
from tests.cases import CORE, HARD, SHARED, Case

RUNS = 20


def from_defaults(names: list[str]) -> pd.DataFrame:
    rows = {}
    for name in names:
        if name in CORE + HARD:
            case = Case(name)
            stock, config, peer = case.stock, case.config, case.json("fit")["nll"]
        else:
            stock, peer = ks.read_stock(SHARED / name), np.nan
            config = ks.read_config(SHARED / name / "model.cfg", stock)
        default, laplace = (ks.SAM(stock, config, e).fit() for e in ("ieks", "laplace"))
        rows[name] = {
            "ieks": default.converged,
            "iterations": default.mle_retvals["iterations"],
            "laplace": laplace.converged,
            "nll - R": -laplace.llf - peer,
            "on a bound": len(laplace.at_bounds),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def from_jitters(names: list[str]) -> pd.DataFrame:
    """Normal noise of SD 0.5 on every default start, and half that on correlation roots."""
    rows = {}
    for case in map(Case, names):
        res = ks.SAM(case.stock, case.config).fit()
        gains = ks.jitter(res, RUNS, seed=1, progress=False).status["llf_gain"]
        below = max(gains.max(), 0) - gains
        rows[case.name] = {
            "within 0.01": (below < 0.01).sum(),
            "worst": below.max(skipna=False),
            "above default": gains.max(),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    warnings.simplefilter("ignore")
    jobs = sys.argv[1:] or ["default", "jitter"]
    if "default" in jobs:
        print(from_defaults([*CORE, *HARD, "stocks/study/GOMhaddock"]).round(4).to_string())
    if "jitter" in jobs:
        print(from_jitters(FITS).round(4).to_string())


if __name__ == "__main__":
    main()
