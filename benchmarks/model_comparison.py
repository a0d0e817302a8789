"""The study of Miller et al., timed and set beside its published results.

    python -m benchmarks.model_comparison [FOLDER]

It runs the whole study on two cores, in a new folder. Given the output folder of an earlier run,
it finishes and judges that one, but for the elapsed time. Needs the folder `shared`
beside the project. Exits with status 1 if a target is missed.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from examples.model_comparison.__main__ import write
from examples.model_comparison.runs import MODELS, run_all
from examples.model_comparison.settings import StudyStock, stock_names
from examples.model_comparison.tables import failures, rho_table
from tests.cases import SHARED
from tests.study import published_table, published_wham_aic


def agreement(run: dict) -> dict:
    """How far one run's AIC and SSB are from the published."""
    stock, (family, _, label) = StudyStock(SHARED, run["stock"]), run["model"].partition(" ")
    row = {key: run.get(key, np.nan) for key in ("stock", "model", "seconds", "fit_seconds")}
    files = {"ASAP": ("ASAP", "tab1.csv"), "a4a": ("a4asca", "tab1.csv")}
    if family == "WHAM" and "aic" in run:
        row["aic"] = run["aic"] - published_wham_aic(stock, label)
        files[run["model"]] = "WHAM", f"{label}_tab1.csv"
    if run["model"] in files and "ssb" in run:
        errors = (run["ssb"]["estimate"] / published_table(stock, *files[run["model"]])["SSB"]) - 1
        row |= {"ssb": errors.abs().max(), "years_within_10": (errors.abs() < 0.1).mean()}
    return row


def targets(table: pd.DataFrame, elapsed: float | None) -> list[tuple[str, float, bool]]:
    """Each target in words, what was measured, and whether it is met."""
    sam, asap, a4a = (table[table["model"] == model] for model in ("SAM", "ASAP", "a4a"))
    wham = table[table["model"].str.startswith("WHAM")]
    same = wham[wham["aic"].abs() < 0.1]
    at_most = [
        ("WHAM: largest difference in SSB where the AIC matches", same["ssb"].max(), 0.01),
        ("WHAM: slowest fit, in CPU seconds", wham["fit_seconds"].max(), 10),
    ]
    if elapsed is not None:
        at_most.append(("The study, in elapsed minutes", elapsed / 60, 20))
    at_least = [
        ("SAM: stocks with rho within 0.01", (sam["rho"] < 0.01).sum(), 13),
        ("WHAM: fits with the published AIC or lower", (wham["aic"] < 0.1).sum(), 48),
        ("ASAP: stocks with SSB within 1%", (asap["ssb"] < 0.01).sum(), 12),
        ("ASAP: stocks with rho within 0.02", (asap["rho"] < 0.02).sum(), 12),
        ("a4a: stocks with 9 years of 10 within 10%", (a4a["years_within_10"] >= 0.9).sum(), 10),
    ]
    return [(f"{what} (at most {most})", value, value <= most) for what, value, most in at_most] + [
        (f"{what} (at least {least})", value, value >= least) for what, value, least in at_least
    ]


def main(folder: Path) -> int:
    began, resumed = time.perf_counter(), any(folder.glob("runs/*.json"))
    stocks = [StudyStock(SHARED, name) for name in stock_names(SHARED)]
    records = run_all(stocks, list(MODELS), folder / "runs", n_jobs=2)
    write(records, SHARED, folder)
    elapsed = None if resumed else time.perf_counter() - began

    rho = rho_table(records, SHARED).set_index(["stock", "model"])
    gaps = (rho["rho"] - rho["published"]).abs().groupby(["stock", "model"]).max().rename("rho")
    table = pd.DataFrame(map(agreement, records)).join(gaps, on=["stock", "model"])
    print("\nDifferences from the published runs", table.round(4).to_string(index=False), sep="\n")
    print(f"\nCPU time: {table['seconds'].sum():.0f} s. Fits that failed:")
    print(*map(", ".join, failures(records).to_numpy()), sep="\n")
    checks = targets(table, elapsed)
    for what, value, met in checks:
        print(f"{'met   ' if met else 'MISSED'} {what}: {value:.4g}")
    return 0 if all(met for *_, met in checks) else 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as new:
        sys.exit(main(Path(sys.argv[1] if sys.argv[1:] else new)))
