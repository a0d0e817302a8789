"""Each engine against R SAM on the core cases: python -m benchmarks.accuracy [ENGINE ...]"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import kalmansam as ks
from tests.cases import CORE, Case


def measure(case: Case, engine: str) -> dict[str, float]:
    stock, config, peer = case.stock, case.config, case.table("summary").set_index("year")
    began = time.process_time()
    res = ks.SAM(stock, config, engine).fit()
    row = {"seconds": time.process_time() - began, "converged": res.converged}
    row["nll - R"] = -res.llf - case.json("fit")["nll"]
    ours = {name: res.intervals(name) for name in ("ssb", "fbar", "recruitment")}
    gaps = {name: np.log(table["estimate"] / peer[name]).abs() for name, table in ours.items()}
    row["estimates, %"] = 100 * max(gap.max() for gap in gaps.values())
    ratios = [table["log_sd"] / peer[f"{name}_log_sd"] for name, table in ours.items()]
    row["log SDs, %"] = 100 * max((ratio - 1).abs().max() for ratio in ratios)
    in_se = {name: gaps[name] / peer[f"{name}_log_sd"] for name in ("ssb", "fbar")}
    row["SSB, Fbar in SE"] = max(gap.max() for gap in in_se.values())
    row["last SSB in SE"] = in_se["ssb"].iloc[-1]
    if (case.folder / "osa.csv").exists():
        row["residual correlation"] = case.residual_correlation(res)
    return row


def main() -> None:
    warnings.simplefilter("ignore")
    for engine in sys.argv[1:] or ["laplace", "ieks"]:
        rows = {}
        for name in CORE:
            try:
                rows[name] = measure(Case(name), engine)
            except ks.NumericalError:
                rows[name] = {"converged": False}
        table = pd.DataFrame.from_dict(rows, orient="index")
        print(f"\n{engine}\n{table.to_string(float_format='{:.3g}'.format)}")
        print(
            table.astype(float)
            .agg(["min", "median", "max"])
            .to_string(float_format="{:.3g}".format)
        )


if __name__ == "__main__":
    main()
