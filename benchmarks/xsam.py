"""XSAM's figures: python -m benchmarks.xsam [herring] [recovery] [stocks]"""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import kalmansam as ks
from tests.cases import shared
from tests.models.xsam import herring as nss

ENGINES = ("laplace", "ieks")


def herring() -> None:
    """Against R SAM's imitation, and with a prediction of the last catch."""
    rows = {}
    for first_year in ("flat", "estimated"):
        for engine in ENGINES:
            res = nss.fitted(engine, first_year=first_year)
            rows[first_year, engine] = {
                "converged": res.converged,
                "SSB, %": 100 * nss.ssb_gap(res),
            }
    print(pd.DataFrame.from_dict(rows, orient="index").round(2))
    stock = replace(nss.CASE.stock, predicted_catch={2018: (550.0, 0.1)})
    fits = {"no prediction": nss.fitted(), "550 ± 10%": ks.XSAM(stock, nss.config()).fit()}
    print(pd.DataFrame({name: res.fbar.loc[2018] for name, res in fits.items()}).T.round(3))
    for engine in ("iuks", "ekf", "ukf"):
        res, base = nss.fitted(engine), nss.fitted("laplace")
        gaps = np.log(res.ssb["estimate"] / base.ssb["estimate"]).abs() / base.ssb["log_sd"]
        print(f"{engine}: converged {res.converged}, SSB within {gaps.max():.2f} SE of laplace")


def recovery(runs: int = 30) -> None:
    """Data simulated from the herring fit, with both noise levels added and h = 1."""
    base = nss.fitted(f_noise=True, effort_noise=True)
    scale = base.params.filter(like="log_sd_obs").index[0]
    changes = {"log_sd_f_noise[catch]": -1.5, "log_sd_effort_noise[catch]": -1.2, scale: 0.0}
    fits, covered = [], []
    for seed in range(runs):
        simulated = ks.simulate_stock(base, changes, seed=seed)
        try:
            res = ks.XSAM(simulated.stock, base.model.config).fit()
        except ks.NumericalError as error:
            print(f"Run {seed}, where Fbar reaches {simulated.truth('fbar').max():.1f}: {error}")
            continue
        if res.converged:
            fits.append(res)
            covered.append(simulated.truth("ssb").between(res.ssb["low"], res.ssb["high"]).mean())
    true = simulated.params
    estimates, se = (pd.DataFrame([getattr(f, name) for f in fits]) for name in ("params", "bse"))
    within = ((estimates - true).abs() < 1.96 * se).astype(float).where(se.notna())
    columns = {"true": true, "median": estimates.median(), "coverage": within.mean()}
    table = pd.DataFrame(columns | {"on a bound": se.isna().sum()}).rename({scale: "log_sd_obs"})
    print(table.filter(regex="log_sd|rho|effort_mean|recruits", axis=0).round(2).to_string())
    print(f"{len(fits)} of {runs} converged. Coverage of all {len(true)} parameters: ", end="")
    print(f"{within.mean(axis=None):.3f}, and of SSB: {np.mean(covered):.3f}")


def stocks() -> None:
    """The default configuration from the default starts, without sampling variances."""
    found = {f"example {name}": ks.example_stock(name) for name in ("whiting", "herring")}
    for catch in sorted(shared("stocks").glob("**/*cn.dat")):
        found[catch.parent.name] = ks.read_stock(catch.parent)
    for engine in reversed(ENGINES):
        converged = 0
        for name, stock in found.items():
            began, res = time.process_time(), ks.XSAM(stock, engine=engine).fit(maxiter=100)
            converged += res.converged
            seconds, bounds = time.process_time() - began, list(res.at_bounds.index)
            print(f"{name:18}{res.converged!s:6}{seconds:5.1f} s, on a bound: {bounds}")
        print(f"{engine}: {converged} of {len(found)} converged\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["herring", "recovery", "stocks"]:
        {"herring": herring, "recovery": recovery, "stocks": stocks}[part]()
