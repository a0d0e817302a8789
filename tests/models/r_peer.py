"""Fits a model in an installed R SAM, from the model.cfg that `write_config` writes."""

import json
import shutil
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import kalmansam as ks
from tests.cases import shared


@cache
def has_r_sam():
    command = ["Rscript", "-e", "library(stockassessment); library(jsonlite)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def cod_with_extras(folder, *, index=False, gaps=False, variances=False):
    """A copy of the North Sea cod in `folder`, with made-up additions that both programs read."""
    shutil.copytree(shared("stocks", "ns-cod"), folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    stock, rng = ks.read_stock(folder), np.random.default_rng(1)
    catch = stock.fleets[0].observations
    if index:
        total = (catch * stock.catch_weight).sum(axis=1).loc[1985:2010]
        rows = "".join(f"1 {value * rng.lognormal(0, 0.1):.0f}\n" for value in total)
        surveys = (folder / "survey.dat").read_text().rstrip()
        (folder / "survey.dat").write_text(
            f"{surveys}\nindex\n1985 2010\n1 1 0.3 0.5\n-1 -1\n{rows}"
        )
    if gaps:
        header = (folder / "cn.dat").read_text().splitlines()[:5]
        holed = catch.mask(rng.random(catch.shape) < 0.04, -1.0)
        rows = holed.to_csv(sep=" ", header=False, index=False)
        (folder / "cn.dat").write_text("\n".join([*header, rows]))
    stock = ks.read_stock(folder)
    if variances:
        table = pd.DataFrame(rng.uniform(0.02, 0.2, catch.shape), catch.index, catch.columns)
        stock = replace(
            stock, fleets=[replace(stock.fleets[0], variances=table), *stock.fleets[1:]]
        )
    return stock


def fit_in_r(config, stock, folder):
    """R SAM's facts and summary for a stock that `cod_with_extras` put in `folder`."""
    case, facts = folder / "case", {"stock": folder.name}
    ks.write_config(config, stock, case / "model.cfg")
    if (variances := stock.fleets[0].variances) is not None:
        # The script takes a weight to be the inverse of the file's value.
        values = variances if config.sampling_scale == "estimated" else 1 / variances
        values.to_csv(folder / "variances.txt", sep=" ", header=False, index=False)
        facts["relative_variances"] = ["variances.txt"]
    (case / "case.json").write_text(json.dumps(facts))
    command = ["Rscript", shared("tools", "sam_peer.R"), folder.parent, case]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads((case / "fit.json").read_text()), pd.read_csv(case / "summary.csv")
