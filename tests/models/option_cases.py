"""The reference cases that need more than the core model."""

from dataclasses import replace
from functools import cache, cached_property

import pandas as pd

import kalmansam as ks
from tests.cases import Case, shared

GAUSSIAN = [
    *(f"ns-cod-{name}" for name in ("ricker", "beverton-holt", "ar1-recruitment", "mean-n")),
    *(f"ns-cod-{name}" for name in ("constant-recruitment", "power-q", "extra-sd")),
    *["ns-cod-logistic-normal", "ns-herring-2014-beverton-holt", "ns-herring-2014-hockey-stick"],
    *["ns-turbot-exploitable-biomass", "ns-turbot-total-biomass"],
    *["nss-herring-separable", "nss-herring-weights", "wbss-herring-fleets"],
    *["study-GOMcod-constant-selectivity", "study-ICEherring-ricker"],
]
NOT_GAUSSIAN = ["ns-cod-robust", "study-USAtlHerring", "nea-haddock-variance-link", "mackerel-tags"]
BLOCKS = {"logSdLogN": "log_sd_n[", "itrans_rho": "atanh_rho_f["}


class OptionCase(Case):
    """With the weights, tags and fixed parameters of case.json, but not its starts."""

    @cached_property
    def stock(self):
        facts, stock = self.json("case"), Case(self.name).stock
        folder = shared("stocks", facts["stock"])
        if "tags" in facts:
            return replace(stock, tags=ks.read_tags(folder / facts["tags"]))
        fleets = list(stock.fleets)
        for i, name in enumerate(facts.get("relative_variances", [])):
            values = pd.read_csv(folder / name, sep=" ").to_numpy()
            table = pd.DataFrame(values, fleets[i].years, fleets[i].ages)
            fleets[i] = replace(fleets[i], variances=table)
        return replace(stock, fleets=fleets)

    @cached_property
    def config(self):
        config, fixed = ks.read_config(self.folder / "model.cfg", self.stock), {}
        for block, values in self.json("case").get("fixed", {}).items():
            names = [n for n in ks.SAM(self.stock, config).param_names if BLOCKS[block] in n]
            fixed |= {n: v for n, v in zip(names, values, strict=True) if v is not None}
        return config.replace(fixed=fixed)


@cache
def fitted(name, engine=None):
    """A fit from default starts, shared between tests, which must not change it."""
    case = OptionCase(name)
    return ks.SAM(case.stock, case.config, engine).fit()
