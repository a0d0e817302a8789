"""kalmansam against R SAM: python -m benchmarks.speed [fit] [residuals] [retro] [process]

Needs R's `stockassessment`, and the folder `shared` beside the project. Each side has one thread.
Every repeat builds its model anew, from data already read, after one untimed fit. A figure is the
median of the repeats, in elapsed seconds.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

import kalmansam as ks
from tests.cases import SHARED, Case

ORDINARY = ["ns-cod", "ns-herring-2014", "ns-whiting-model3", "ns-haddock-model2", "study-GOMcod"]
FITS = [*ORDINARY, "study-Plaice", "ns-whiting-model4", "ns-turbot-model4"]
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
OUR_REPEATS = 7
PEER_REPEATS = {"fit": 3, "residuals": 1, "retro": 1}


def repeated(job: Callable[[], object], repeats: int = OUR_REPEATS) -> list[float]:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return times


def seconds(job: Callable[[], object], repeats: int) -> float:
    return statistics.median(repeated(job, repeats))


def peer(case: Case, job: str, repeats: int = 1) -> list[float]:
    command = ["Rscript", Path(__file__).with_name("peer.R"), SHARED, case.name, job, str(repeats)]
    printed = subprocess.run(command, env=ONE_THREAD, capture_output=True, text=True, check=True)
    return [float(word) for word in printed.stdout.split()]


def fit(case: Case):
    """With the standard errors of the parameters and of every reported quantity."""
    res = ks.SAM(case.stock, case.config).fit()
    assert res.converged and res.bse.notna().any()
    for quantity in ("ssb", "fbar", "recruitment", "catch", "tsb"):
        res.intervals(quantity)
    return res


def residuals(res) -> pd.DataFrame:
    """The fit has already run the filter. It is linearised and run again here, to be fair."""
    res._point.linear_system().kalman(res.model.endog).filter()
    return res.osa_residuals()


def side_by_side(job: str, names: list[str]) -> pd.DataFrame:
    rows = {}
    for case in map(Case, names):
        res = fit(case)
        ours = {
            "fit": partial(fit, case),
            "residuals": partial(residuals, res),
            "retro": lambda res=res: ks.retro(res, peels=5, progress=False).mohn,
        }[job]
        before = repeated(ours)  # on both sides of the peer, since a shared machine's speed drifts
        theirs = statistics.median(peer(case, job, PEER_REPEATS[job]))
        rows[case.name] = {"R SAM": theirs, "kalmansam": statistics.median(before + repeated(ours))}
    return pd.DataFrame(rows).T


def whole_process(case: Case) -> pd.DataFrame:
    """From starting the interpreter to tables and residuals on disk."""
    peaks = []

    def run(out: str) -> None:
        command = [sys.executable, "-m", "kalmansam", "fit", SHARED / "stocks" / case.name]
        command += ["--config", case.folder / "model.cfg", "--out", out, "--no-report"]
        child = subprocess.Popen(command, env=ONE_THREAD, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0
        peaks.append(usage.ru_maxrss / 1024)

    with tempfile.TemporaryDirectory() as out:
        ours = seconds(partial(run, out), 3)
    theirs = seconds(partial(peer, case, "process"), 1)
    return pd.DataFrame({"R SAM": theirs, "kalmansam": ours, "our MB": max(peaks)}, [case.name])


def main() -> None:
    # The process comes first, since a child's peak memory starts at its parent's.
    for job in sys.argv[1:] or ["process", *PEER_REPEATS]:
        if job == "process":
            table = whole_process(Case("ns-cod"))
        else:
            with threadpool_limits(1):
                table = side_by_side(job, FITS if job == "fit" else ORDINARY)
        table["ratio"] = table["R SAM"] / table["kalmansam"]
        mean = statistics.geometric_mean(table["ratio"])
        print(f"{job}\n{table.round(4)}\ngeometric mean {mean:.1f}\n", flush=True)


if __name__ == "__main__":
    main()
