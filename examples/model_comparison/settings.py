"""Each stock's data and configuration under each model, as the study had them.

The study's slips are reproduced here, and nowhere in the package.
"""

import re
import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

import kalmansam as ks

WHAM_MODELS = {
    "m1": {"random_effects": "recruitment", "compositions": "multinomial"},
    "m2": {"random_effects": "recruitment", "compositions": "logistic_normal"},
    "m3": {"random_effects": "all_ages", "compositions": "multinomial"},
    "m4": {"random_effects": "all_ages", "compositions": "logistic_normal"},
}
CONSTANT_SELECTIVITY = 0.99999  # the correlation between the ages' changes in F


def stock_names(data: Path) -> list[str]:
    file = data / "study" / "wham_settings.csv"
    return list(pd.read_csv(file)["stock"].unique()) if file.exists() else []


def first_and_last(text: str) -> tuple[int, int]:
    first, last = text.split("-")
    return int(first), int(last)


def between(stock: ks.Stock, first: int, last: int) -> ks.Stock:
    """The stock with its fleets cut to some years."""
    return with_tables(stock, {f.name: f.observations.loc[first:last] for f in stock.fleets})


def with_tables(stock: ks.Stock, tables: dict[str, pd.DataFrame]) -> ks.Stock:
    """The stock with new observations for some fleets."""
    fleets = [replace(f, observations=tables.get(f.name, f.observations)) for f in stock.fleets]
    return replace(stock, fleets=fleets)


def as_formula(text: str, years: int) -> str:
    """From the notation of a4a_settings.csv, where p is the number of years peeled."""
    peeled = f"({years} - n_years)"
    if " for p" in text:  # one formula for the first five peels, and another for the rest
        early, late = (as_formula(part.split(" for")[0], years) for part in text.split(";"))
        return f"({early}):I(0 * age + ({peeled} <= 5)) + ({late}):I(0 * age + ({peeled} > 5))"
    ages = "min(6, max(3, (7 * n_ages + 9) // 10))"
    rules = [
        (r"default", f"s(age, {ages}) * s(year, n_years // 2)"),
        (r"floor\(p/2\)", "P // 2"),
        (r"floor\(0\.(\d\d)p\)", r"\1 * P // 100"),
        (r"Ttp\((\d+),(.+?)\)", r"s(age, \1) * s(year, \2)"),
        (r"T\((\d+),(.+?)\)", r"cr(age, \1):cr(year, \2)"),
        (r"Y\(([^)]+)\)@ages? (?:1-)?(\d)", r"s(year, \1):I(1 * (age <= \2)) + I(1 * (age <= \2))"),
        (r"A\(", "s(age, "),
        (r"Y\(", "s(year, "),
        (r"\|2008", ":C(year > 2008)"),
        (r"/(\{.*\})", lambda m: f":C(breaks(age, {', '.join(re.findall(r'([0-9]+)}', m[1]))}))"),
        (r"trend", "year"),
        (r"P", peeled),
    ]
    for pattern, replacement in rules:
        text = re.sub(pattern, replacement, text)
    return text.strip()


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
            "missing_ages": "zero",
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

    def asap(self) -> ks.ASAP:
        stock, options = self._converted()
        if self.name == "ICEherring":  # its survey's sums ran past the survey's own ages
            options["fleet_ages"] = {"Acoustic": (3, 13)}
        if self.name == "Plaice":  # ages 1-9 were fitted to the weight of the whole catch
            catch = stock.fleet("catch").observations
            weight = catch * stock.catch_weight
            scaled = catch.mul(weight.sum(axis=1) / weight.loc[:, :9].sum(axis=1), axis=0)
            stock = with_tables(stock, {"catch": scaled})
            options["fleet_ages"] = {"catch": (1, 9)}
            # No data then bear on the older fish of the first year, which stay at their start.
            model = ks.ASAP(stock, ks.ASAPConfig(**options))
            starts = dict(zip(model.param_names, model.start_params, strict=True))
            options["fixed"] = {
                n: starts[n] for n in ("log_n[1980, age 10]", "log_n[1980, age 11]")
            }
        return ks.ASAP(stock, ks.ASAPConfig(**options))

    def sam(self, constant_selectivity: bool = False) -> ks.SAM:
        folder = "GOMhaddock-ones" if self.name == "GOMhaddock" else self.name
        stock = self._read(folder)
        config = ks.read_config(self.data / "stocks" / "study" / folder / "model.cfg", stock)
        if constant_selectivity:
            fixed = {"atanh_rho_f[catch]": np.arctanh(CONSTANT_SELECTIVITY)}
            config = config.replace(f_correlation="ar1", fixed=fixed)
        return ks.SAM(stock, config, "laplace")

    def a4a(self, run: str = "main") -> ks.A4A:
        """The "main" run, the one that "peels" start from, or the older run behind "table3"."""
        row = self._settings("a4a_settings.csv").iloc[0]
        first, last = first_and_last(row["years"])
        stock = between(self._without_zeros(), first, last)
        if int(row["plus_group"]) < stock.ages[-1]:
            stock = ks.collapse_ages(stock, int(row["plus_group"]))
        prefix = "table3_" if run == "table3" else ""
        fishing = row["f_model" if run == "main" else prefix + "f_model_in_peel_p"]
        surveys = zip(
            stock.fleet_names[1:], row[prefix + "q_model_per_survey"].split(";"), strict=True
        )
        cv = re.search(r"CV ([\d.]+)", row[prefix + "recruitment"])
        config = ks.A4AConfig(
            fishing_mortality=as_formula(fishing, len(stock.years)),
            catchability={name: as_formula(text, len(stock.years)) for name, text in surveys},
            first_year="s(age, 4)" if run == "table3" else "s(age, 3)",
            recruitment_cv=cv and float(cv[1]),
            recruitment_mean="C(year > 1990)" if "1990" in row[prefix + "recruitment"] else "1",
            fbar_ages=first_and_last(row["fbar_ages"]),
        )
        return ks.A4A(stock, config)

    def _without_zeros(self) -> ks.Stock:
        """Each zero becomes half of its fleet's least value. An NA on file stays missing."""
        (file,) = (self.data / "stocks" / "study" / self.name).glob("*survey.dat")
        lines = [line.strip() for line in file.read_text().splitlines() if line.strip()]
        tables = {}
        for fleet in self._stock.fleets:
            table = fleet.observations
            tables[fleet.name] = table.fillna(table.min(axis=None) / 2)
            if fleet.kind == "survey":
                rows = lines[lines.index(fleet.name) + 4 :][: len(table)]
                words = np.array([row.split()[1 : 1 + len(fleet.ages)] for row in rows])
                tables[fleet.name] = tables[fleet.name].mask(words == "NA")
        return with_tables(self._stock, tables)
