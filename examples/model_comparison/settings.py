"""Each stock's data and configuration under each model, as the study had them.

The study's slips are reproduced here, and nowhere in the package.
"""

import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import pandas as pd

import kalmansam as ks

WHAM_MODELS = {
    "m1": {"random_effects": "recruitment", "compositions": "multinomial"},
    "m2": {"random_effects": "recruitment", "compositions": "logistic_normal"},
    "m3": {"random_effects": "all_ages", "compositions": "multinomial"},
    "m4": {"random_effects": "all_ages", "compositions": "logistic_normal"},
}


def first_and_last(text: str) -> tuple[int, int]:
    first, last = text.split("-")
    return int(first), int(last)


def between(stock: ks.Stock, first: int, last: int) -> ks.Stock:
    """The stock with its fleets cut to some years."""
    fleets = [replace(f, observations=f.observations.loc[first:last]) for f in stock.fleets]
    return replace(stock, fleets=fleets)


@dataclass(frozen=True)
class StudyStock:
    """`data` holds the folders stocks/study and study."""

    data: Path
    name: str

    def published(self, *parts: str) -> Path:
        return self.data.joinpath("study", self.name, *parts)

    def _settings(self, file: str) -> pd.DataFrame:
        table = pd.read_csv(self.data / "study" / file, dtype=str, keep_default_na=False)
        return table[table["stock"] == self.name]

    def _read(self, folder: str) -> ks.Stock:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ks.InputWarning)  # North Sea cod has spare columns
            return ks.read_stock(self.data / "stocks" / "study" / folder)

    @cached_property
    def _stock(self) -> ks.Stock:
        return self._read(self.name)

    @cached_property
    def _blocks(self) -> pd.DataFrame:
        """WHAM's settings, with a row for each fleet."""
        return self._settings("wham_settings.csv").set_axis(self._stock.fleet_names)

    def _converted(self) -> tuple[ks.Stock, dict]:
        """What the conversion to ASAP's input, which WHAM also read, made of the stock."""
        blocks = self._blocks
        stock = between(self._stock, *first_and_last(blocks["years"].iloc[0]))
        spawning = 0 * stock.m_before_spawning + stock.m_before_spawning.iloc[0, 0]
        options = {
            "fbar_ages": first_and_last(blocks["fbar_ages"].iloc[0]),
            # A month before each survey starts, and so before 1 January for some.
            "survey_time": {
                n: float(Fraction(t)) for n, t in blocks["timing_fraction"][1:].items()
            },
        }
        return replace(stock, f_before_spawning=spawning, m_before_spawning=spawning), options

    def wham(self, model: str) -> ks.WHAM:
        stock, options = self._converted()
        selectivity = {
            name: tuple(map(int, block["ages_fixed_at_1"].split())) or "logistic"
            for name, block in self._blocks.iterrows()
        }
        every_age = dict.fromkeys(stock.fleet_names, (stock.ages[0], stock.ages[-1]))
        config = ks.WHAMConfig(
            selectivity=selectivity, fleet_ages=every_age, **options, **WHAM_MODELS[model]
        )
        # That version of WHAM weighed the spawners with the catch weights.
        return ks.WHAM(replace(stock, stock_weight=stock.catch_weight), config, "laplace")
