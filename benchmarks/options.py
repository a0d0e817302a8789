"""SAM's options against R SAM: python -m benchmarks.options [--live [VARIANT ...] | --recovery]

By default, on the reference cases. With --live, an installed R SAM fits the options that have no
reference case, on the North Sea cod, from the model.cfg that `write_config` writes. With
--recovery, the two correlations that R SAM lacks are estimated on simulated stocks.
"""

import sys
import tempfile
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import kalmansam as ks
from benchmarks.accuracy import measure
from tests.models.option_cases import GAUSSIAN, NOT_GAUSSIAN, OptionCase
from tests.models.r_peer import cod_with_extras, fit_in_r
from tests.models.test_new_correlations import OPTIONS, recovered

INDICES = ("ssb", "tsb", "numbers", "catch", "fbar", "total_catch", "total_landings")
VARIANTS = {  # the additions to the data, and the options
    **{kind: (["index"], {"index_type": {"index": kind}}) for kind in INDICES},
    "ssb-power": (["index"], {"catchability_power": {"index": "shared"}}),
    "parallel": ([], {"f_correlation": "parallel"}),
    "mode": ([], {"recruitment_predicts": "mode", "survival_predicts": "mode"}),
    "mean": ([], {"recruitment_predicts": "mean"}),
    "periods": ([], {"recruitment": "constant", "recruitment_breaks": (1980, 1997)}),
    "weights": (["variances"], {"correlation": {"catch": "ar1"}}),
    "weights-fixed": (["variances"], {"sampling_scale": {"catch": "fixed"}}),
    "tails-gaps": (["gaps"], {"heavy_tails_obs": 0.2, "correlation": "ar1"}),
    "tails-by-age": ([], {"heavy_tails_n": {1: 0.3, 3: 0.1}, "heavy_tails_f": 0.1}),
    "link-gaps": (["gaps"], {"variance_link": {"catch": [(1, 2, 3)]}, "correlation": "ar1"}),
    "composition": (
        [],
        {
            "likelihood": dict.fromkeys(["catch", "IBTS_Q3_gam"], "logistic_normal"),
            "correlation": "ar1",
        },
    ),
    "composition-gaps": (["gaps"], {"likelihood": {"catch": "logistic_normal"}}),
}


def live(name: str) -> dict[str, float]:
    additions, options = VARIANTS[name]
    with tempfile.TemporaryDirectory() as temporary:
        folder, config = Path(temporary) / "cod", ks.Config(**options)
        stock = cod_with_extras(folder, **dict.fromkeys(additions, True))
        facts, summary = fit_in_r(config, stock, folder)
    res = ks.SAM(stock, config, "laplace").fit()
    gap = abs(res.ssb["estimate"].to_numpy() / summary["ssb"] - 1).max()
    return {"converged": res.converged, "nll - R": -res.llf - facts["nll"], "SSB, %": 100 * gap}


def recovery(rho: float = 0.6, replicates: int = 40) -> None:
    for name, known_q in product(OPTIONS, (False, True)):
        fits = recovered(ks.example_stock("herring"), name, rho, replicates, known_q)
        estimates, covered = (
            np.tanh(fits["estimate"]),
            abs(fits["estimate"] - np.arctanh(rho)) < 1.96 * fits["se"],
        )
        print(
            f"{name}, q {'known' if known_q else 'estimated'}: {fits['converged'].sum()} "
            f"converged, mean {estimates.mean():.3f}, SD {estimates.std():.3f}, "
            f"{covered.sum()} covered"
        )


def main() -> None:
    warnings.simplefilter("ignore")
    if sys.argv[1:] == ["--recovery"]:
        return recovery()
    if sys.argv[1:2] == ["--live"]:
        for name in sys.argv[2:] or VARIANTS:
            try:
                print(f"{name:18}", *(f"{key} {value:.5f}  " for key, value in live(name).items()))
            except AssertionError as error:
                print(f"{name:18} R SAM failed: {str(error).strip()[-200:]}")
        return
    for engine, names in (("laplace", GAUSSIAN + NOT_GAUSSIAN), ("ieks", GAUSSIAN)):
        table = pd.DataFrame({name: measure(OptionCase(name), engine) for name in names}).T
        print(engine, table.infer_objects().round(5).to_string(), sep="\n")


if __name__ == "__main__":
    main()
