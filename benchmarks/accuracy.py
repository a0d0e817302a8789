"""Each engine against R SAM on the core cases: python -m benchmarks.accuracy [ENGINE ...]"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import kalmansam as ks
from kalmansam.filters.choice import ENGINES
from tests.cases import CORE, Case


def measure(case: Case, engine: str) -> dict[str, float]:
    stock, config, peer = case.stock, case.config, case.table("summary").set_index("year")
    began = time.process_time()
    res = ks.SAM(stock, config, engine).fit()
    ours = {name: res.intervals(name) for name in ("ssb", "fbar", "recruitment")}
    row = {"seconds": time.process_time() - began, "converged": res.converged}
    row["diverged"] = res.diverged_in is not None
    row["nll - R"] = -res.llf - case.json("fit")["nll"]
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
    for engine in sys.argv[1:] or ENGINES:
        ks.SAM(ks.example_stock("herring"), engine=engine).fit()  # loads the libraries
        warnings.simplefilter("ignore")
        rows = {}
        for name in CORE:
            try:
                rows[name] = measure(Case(name), engine)
            except ks.NumericalError:
                rows[name] = {"converged": False, "diverged": True}
        table = pd.DataFrame.from_dict(rows, orient="index").astype(float)
        sound = table[table["diverged"] == 0].agg(["min", "median", "max"])
        both = pd.concat([table, sound.rename(index="{} of those not diverged".format)])
        print(f"\n{engine}\n{both.to_string(float_format='{:.3g}'.format)}", flush=True)


if __name__ == "__main__":
    main()
