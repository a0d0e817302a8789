"""kalmansam against R SAM, on one thread each: python -m benchmarks.speed [JOB ...]

Needs R's `stockassessment`, and the folder `shared` beside the project. Every repeat builds its
model anew, from data already read. Each figure is the median of the repeats, in elapsed time.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import pandas as pd

import kalmansam as ks
from tests.cases import SHARED, Case

ORDINARY = ["ns-cod", "ns-herring-2014", "ns-whiting-model3", "ns-haddock-model2", "study-GOMcod"]
FITS = [*ORDINARY, "study-Plaice", "ns-whiting-model4", "ns-turbot-model4"]
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
PEER = SHARED / "tools" / "sam_peer.R"


def seconds(job: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def peer(case: Case, mode: str) -> dict[str, float]:
    command = ["Rscript", PEER, SHARED / "stocks", case.folder, mode]
    printed = subprocess.run(command, env=ONE_THREAD, capture_output=True, text=True, check=True)
    return json.loads(printed.stdout.splitlines()[-1])


def fit(case: Case) -> object:
    """With the standard errors of the parameters and of every reported quantity."""
    res = ks.SAM(case.stock, case.config).fit()
    return res.bse, res.ssb, res.fbar, res.recruitment, res.catch, res.tsb


def time_fits(names: list[str]) -> pd.DataFrame:
    rows = {}
    for case in map(Case, names):
        fit(case)  # reads the data, and loads the libraries
        theirs = statistics.median(peer(case, "time-fit")["fit"] for _ in range(3))
        rows[case.name] = {"R SAM": theirs, "kalmansam": seconds(lambda c=case: fit(c), 7)}
    return pd.DataFrame(rows).T


def peak_memory() -> float:
    """Of a whole `kalmansam fit` of ns-cod, in MB."""
    case = Case("ns-cod")
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "kalmansam", "fit", SHARED / "stocks" / "ns-cod"]
        command += ["--config", case.folder / "model.cfg", "--out", out, "--no-report"]
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        return os.wait4(child.pid, 0)[2].ru_maxrss / 1024


def main() -> None:
    table = time_fits(sys.argv[1:] or FITS)
    table["ratio"] = table["R SAM"] / table["kalmansam"]
    print(table.round(3), f"\ngeometric mean {statistics.geometric_mean(table['ratio']):.1f}")
    print(f"peak memory {peak_memory():.0f} MB")


if __name__ == "__main__":
    main()
