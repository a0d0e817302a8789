"""What every stock assessment model shares: a population, and the quantities reported from it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import casadi as ca
import numpy as np
import pandas as pd

from kalmansam.data.stock import CATCH_TABLES, TABLES, Stock, cells, known_rows
from kalmansam.description import Description
from kalmansam.models import population
from kalmansam.models.builder import Builder
from kalmansam.models.groups import Cell


@dataclass(frozen=True, eq=False)
class Assessment:
    """A description, and what it means in the fishery. Its states open with log N by age.

    There is one exception. If the inputs have a "recruit_curve", the first state is log N only in
    years where that input is 0. Where it is 1, as in the data, it is the deviation from the curve.
    """

    description: Description
    series: list[Cell]  # the fleet and age of each column of y
    state_names: list[str]
    fbar_ages: range
    input_columns: Mapping[str, slice]
    without_data: list[str]  # parameters left out because nothing informs them
    _: KW_ONLY
    error_cov: ca.SX | None = None  # of the observation errors, if states carry some of them
    error_states: Sequence[int] = ()  # states that belong to the observations, not to the stock
    # From the scale of y. The first axis runs from the first year, and the last over the series.
    to_log_observations: Callable[[np.ndarray], np.ndarray] = np.array
    # From (states by year, θ, generator) to the stock's tags with new recaptures.
    draw_tags: Callable[[np.ndarray, np.ndarray, np.random.Generator], pd.DataFrame] | None = None
    tag_records: int = 0  # observations that are not in y

    @property
    def unknown_recruits(self) -> list[int]:
        """The years whose recruitment would be a parameter, if any data informed it."""
        found = (re.match(r"log_(?:n|recruits)\[(\d+)", name) for name in self.without_data)
        return [int(match[1]) for match in found if match]


def biology(stock: Stock, builder: Builder) -> dict[str, ca.SX]:
    """The stock's tables as yearly inputs, and the factor on every F that a projection sets."""
    symbols = {"log_f_scale": builder.input("log_f_scale", np.zeros(len(stock.years)))}
    for name in TABLES:
        values = cells(getattr(stock, name), stock.years, stock.ages)
        if name in CATCH_TABLES:  # years without catch borrow from the nearest year with it
            known = known_rows(stock, name).to_numpy() - stock.years[0]
            known = known[(known >= 0) & (known < len(values))]
            values = np.nan_to_num(values[np.clip(range(len(values)), known[0], known[-1])])
        symbols[name] = builder.input(name, values)
    return symbols


class Year:
    """One year of a population, in symbols."""

    def __init__(
        self,
        log_n: ca.SX,
        log_f: Mapping[str, tuple[list[int], ca.SX]],
        known: Mapping[str, ca.SX],
        *,
        realised_m: ca.SX | None = None,
    ) -> None:
        """`log_f` gives each catch fleet's fished positions in the age vector, and log F there.

        `realised_m` replaces the known M in the catch equation, and may be negative.
        """
        self._log_catch = (
            population.log_catch if realised_m is None else population.log_catch_signed
        )
        self.log_n, self.known = log_n, known
        self.log_f = {name: (at, f + known["log_f_scale"]) for name, (at, f) in log_f.items()}
        self.f = ca.SX.zeros(log_n.shape[0])
        for positions, values in self.log_f.values():
            self.f[positions] += ca.exp(values)
        self.m = known["natural_mortality"]
        self.z = self.f + self.m
        self.realised_z = self.z if realised_m is None else self.f + realised_m
        early = known["f_before_spawning"] * self.f + known["m_before_spawning"] * self.m
        self.log_ssb = population.log_ssb(log_n, early, known["maturity"], known["stock_weight"])
        self.log_spawners = log_n - early
        self.spawning_weight = known["maturity"] * known["stock_weight"]
        self.landed_weight = known["landed_fraction"] * known["landing_weight"]

    def log_catch(self, fleet: str) -> ca.SX:
        """At the ages that the fleet fishes."""
        positions, log_f = self.log_f[fleet]
        return self._log_catch(self.log_n[positions], log_f, self.realised_z[positions])

    def log_yield(self, weight: ca.SX) -> ca.SX:
        """The catch of all fleets, each fish counted at a weight for its age."""
        positions = [i for own, _ in self.log_f.values() for i in own]
        return population.log_total(ca.vertcat(*map(self.log_catch, self.log_f)), weight[positions])

    def log_fbar(self, positions: list[int]) -> ca.SX:
        return ca.log(ca.sum1(self.f[positions]) / len(positions))

    def outputs(self, fbar_positions: list[int]) -> dict[str, ca.SX]:
        """The logarithm of each reported quantity."""
        known = self.known
        return {
            "recruitment": self.log_n[0],
            "ssb": self.log_ssb,
            "fbar": self.log_fbar(fbar_positions),
            "catch": self.log_yield(known["catch_weight"]),
            "landings": self.log_yield(self.landed_weight),
            "tsb": population.log_total(self.log_n, known["stock_weight"]),
            "numbers": self.log_n,
            "fishing_mortality": ca.log(self.f),
        }
