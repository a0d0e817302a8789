"""Retrospectives and forecasts against R SAM's, and how soon a bad file is refused.

python -m benchmarks.analyses
"""

import tempfile
import time
from pathlib import Path

import pandas as pd

import kalmansam as ks
from tests.analysis.test_projection import SCENARIOS, against_r_sam
from tests.analysis.test_retrospective import WITH_RHO
from tests.cases import Case, fitted
from tests.statespace.test_saving import rewritten

BAD_FILES = {
    "a newer format": {"header": {"format": 2}},
    "500 MB when unpacked": {"content": b" " * 500_000_000},
    "as many values as allowed": {"content": "[" + "0.1234567890123456," * 499_999 + "0]"},
}


def mohn() -> pd.DataFrame:
    """The largest difference in rho, over recruitment, SSB and Fbar."""

    def difference(name: str, engine: str) -> float:
        peer = pd.Series(Case(name).json("fit")["mohn_5_peels"])
        return (ks.retro(fitted(name, engine)).mohn - peer).abs().max()

    engines = ("laplace", "ieks")
    return pd.DataFrame({e: {name: difference(name, e) for name in WITH_RHO} for e in engines})


def forecasts() -> pd.DataFrame:
    """The largest difference in percent, over the scenarios, the years, and SSB, Fbar and catch."""
    ways = {
        "10,000 draws, seeds 0 to 4": [{"n_draws": 10_000, "seed": seed} for seed in range(5)],
        "propagated median": [{}],
        "propagated mode": [{"centre": "mode"}],
    }
    rows = {}
    for way, runs in ways.items():
        found = [against_r_sam(scenario, **run) for scenario in SCENARIOS for run in runs]
        rows[way] = [100 * max(one[:, :, part].max() for one in found) for part in (0, slice(1, 3))]
    return pd.DataFrame(rows, ["medians", "limits"]).T


def refusals() -> pd.Series:
    """In CPU seconds."""
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, damage in BAD_FILES.items():
            path, began = rewritten(Path(folder), **damage), time.process_time()
            try:
                ks.load(path)
            except ks.InputError:
                seconds[name] = time.process_time() - began
    return pd.Series(seconds).reindex(BAD_FILES)


if __name__ == "__main__":
    for job, digits in ((mohn, 5), (forecasts, 1), (refusals, 2)):
        print(f"{job.__doc__}\n{job().round(digits)}\n")
