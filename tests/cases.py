"""R SAM's reference cases, read in place from the folder `shared` beside the project."""

import json
import os
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kalmansam as ks

SHARED = Path(__file__).resolve().parents[2] / "shared"

PAPER_STOCKS = ["whiting", "haddock", "herring", "turbot"]
STUDY_STOCKS = [
    "CCGOMyt",
    "GBhaddock",
    "GBwinter",
    "GOMcod",
    "GOMhaddock",
    "ICEherring",
    "NScod",
    "Plaice",
    "Pollock",
    "SNEMAYT",
    "SNEMAwinter",
    "WhiteHake",
]
CORE = [
    *["ns-cod", "ns-cod-default", "ns-cod-independent-f", "ns-herring-2014"],
    *["bluefin-tuna", "mackerel"],
    *(f"ns-{stock}-model{number}" for stock in PAPER_STOCKS for number in (1, 2, 3)),
    *(f"study-{stock}" for stock in STUDY_STOCKS),
    *(f"ns-{stock}-model4" for stock in ("whiting", "haddock", "turbot")),
    *(f"ns-{stock}-model5" for stock in ("haddock", "turbot")),
]
HARD = ["ns-herring-model4", "ns-herring-model5", "ns-whiting-model5"]


def shared(*parts):
    """A path in the shared folder. Without the folder the test skips, or in CI fails."""
    if not (SHARED / "reference").is_dir():
        reason = "the real stocks and R SAM's results are not in ../shared"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED.joinpath(*parts)


@dataclass(frozen=True)
class Case:
    name: str

    @property
    def folder(self):
        return shared("reference", self.name)

    @property
    def stopped_short(self):
        """Whether R SAM's own answer is known not to be a proper optimum."""
        return self.name.endswith(("model4", "model5", "ns-herring-model3"))

    def json(self, name):
        return json.loads((self.folder / f"{name}.json").read_text())

    def table(self, name):
        return pd.read_csv(self.folder / f"{name}.csv")

    @cached_property
    def stock(self):
        facts = self.json("case")
        folder = shared("stocks", facts["stock"])
        stock = ks.read_stock(folder)
        if "surveys" not in facts:
            return stock
        names = stock.fleet_names[len(stock.catch_fleets) :]
        return ks.read_stock(folder, [names[position - 1] for position in facts["surveys"]])

    @cached_property
    def config(self):
        return ks.read_config(self.folder / "model.cfg", self.stock)

    def residual_correlation(self, results):
        """With R SAM's one-step-ahead residuals, after the first three years."""
        peer = self.table("osa")
        peer["fleet"] = [self.stock.fleet_names[position - 1] for position in peer["fleet"]]
        peer = peer[peer["year"] >= self.stock.years[3]]
        both = peer.merge(results.osa_residuals(), on=["year", "fleet", "age"], validate="1:1")
        # R SAM also lists missing observations, with random residuals.
        assert len(both) == np.isfinite(results.model.endog[3:]).sum()
        return both["residual_x"].corr(both["residual_y"])


@cache
def fitted(name, engine="ieks"):
    """A fit from default starts, shared between tests, which must not change it."""
    case = Case(name)
    return ks.SAM(case.stock, case.config, engine).fit()
