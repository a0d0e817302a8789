"""Residuals and intervals over simulated stocks: python -m benchmarks.calibration [STOCKS]

Each stock is drawn, states and data, from the fit of the example whiting, and then fitted anew.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import kalmansam as ks

CONFIG = ks.Config(fbar_ages=(2, 6), correlation="ar1")


def calibrate(stocks: int, engines: tuple[str, ...] = ("ieks", "laplace")) -> pd.Series:
    truth = ks.SAM(ks.example_stock("whiting"), CONFIG).fit()
    residuals, rows = [], []
    for seed in range(stocks):
        drawn = ks.simulate_stock(truth, seed=seed)
        true_ssb, row = np.log(np.asarray(drawn.truth("ssb")).ravel()), {}
        for engine in engines:
            res = ks.SAM(drawn.stock, CONFIG, engine).fit()
            inside = (np.log(res.ssb["estimate"]) - true_ssb).abs() < 1.96 * res.ssb["log_sd"]
            row[f"{engine}: converged"] = res.converged
            row[f"{engine}: SSB coverage"] = inside.mean()
            row[f"{engine}: SSB coverage, last year"] = inside.iloc[-1]
            if engine == "ieks":
                residuals.append(res.osa_residuals().assign(stock=seed))
        rows.append(row)
    table = pd.concat(residuals)
    table = table[table["year"] >= truth.model.years[3]]
    found = {
        "residuals": len(table),
        "mean": table["residual"].mean(),
        "SD": table["residual"].std(),
    }
    for label, key in (("lag-one correlation", "year"), ("between-age correlation", "age")):
        pairs = table.merge(
            table.assign(**{key: table[key] + 1}), on=["stock", "year", "fleet", "age"]
        )
        found[label] = pairs["residual_x"].corr(pairs["residual_y"])
    return pd.concat([pd.Series(found), pd.DataFrame(rows).mean()])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(calibrate(int(sys.argv[1]) if sys.argv[1:] else 200).round(4).to_string())
