"""From SAM's codes and key matrices to a Config."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from kalmansam.data.stock import Stock, check_stock, span
from kalmansam.data.text import read_rows
from kalmansam.errors import InputError
from kalmansam.models import config_codes as codes
from kalmansam.models.config import CATCH_TOTALS, Config
from kalmansam.models.config_keys import by_fleet, key_groups, key_matrix
from kalmansam.models.groups import Groups
from kalmansam.models.samfile import Entry, read_entries
from kalmansam.models.structure import Structure


def read_config(path: str | Path, stock: Stock) -> Config:
    """Read R SAM's ``model.cfg``, of any age, for the stock that it was written for.

    Raises
    ------
    InputError
        If an entry does not suit the stock, or asks for something that is not implemented.
    """
    if not isinstance(path, str | Path):
        raise InputError("read_config takes a path, and then a Stock.")
    check_stock(stock)
    reader = _Reader(read_entries(Path(path)), stock)
    _check_order(Path(path), stock)
    options = reader.options()
    try:
        config = Config(**options)
        Structure(stock, config)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return config


def _check_order(path: Path, stock: Stock) -> None:
    """The rows go by position, but `write_config` names their fleets in a remark."""
    remarks = " ".join(row[1:].strip() for row in read_rows(path)[:20] if row.startswith("#"))
    legend = remarks.partition(codes.LEGEND)[2]
    rows = [re.search(rf" (\d+) {re.escape(name)}[,.]( |$)", legend) for name in stock.fleet_names]
    numbers = [int(row[1]) for row in rows if row]
    if len(numbers) == len(rows) and numbers != sorted(numbers):
        written = [name for _, name in sorted(zip(numbers, stock.fleet_names, strict=True))]
        raise InputError(
            f"{path}: its opening remark says that the rows are for {written}, but the stock's "
            f"order is {stock.fleet_names}. Reorder the surveys, or the rows and that remark."
        )


class _Reader:
    """Takes entries one by one, so that any left over can be refused."""

    def __init__(self, entries: dict[str, Entry], stock: Stock) -> None:
        self.entries, self.stock = entries, stock
        self.found: dict[str, Any] = {}
        self.catches = [fleet.name for fleet in stock.catch_fleets]
        self.totals: list[str] = []
        self.ages: dict[str, Sequence[int]] = {fleet.name: fleet.ages for fleet in stock.fleets}

    def options(self) -> dict[str, Any]:
        self._ages()
        self._fishing()
        self._population()
        self._recruitment()
        self._catchability()
        self._variances()
        self._distributions()
        self._correlations()
        self._extra_sd()
        self._scaling()
        for name, entry in self.entries.items():
            if name in codes.SWITCHED_OFF:
                _require_off(entry, codes.SWITCHED_OFF[name])
            elif name not in codes.DORMANT:
                raise entry.header.error(f"${name} is not a known entry. Correct or remove it.")
        return self.found

    def _take(self, name: str) -> Entry | None:
        return self.entries.pop(name, None)

    def _ages(self) -> None:
        ages = self.stock.ages
        for name, age in (("minAge", ages[0]), ("maxAge", ages[-1])):
            if (entry := self._take(name)) and entry.integers() != [age]:
                raise entry.error(f"the data have ages {span(ages)}, so it must be {age}.")
        if entry := self._take("fbarRange"):
            first, last = entry.counted(entry.integers(), 2, "the first and last age")
            if not ages[0] <= first <= last <= ages[-1]:
                raise entry.error(f"give a first and a last age within {span(ages)}.")
            self.found["fbar_ages"] = first, last

    def _groups(
        self, entry: Entry, cells: Mapping[str, Sequence[int]], **options: Any
    ) -> dict[Any, Groups]:
        return key_groups(entry, key_matrix(entry, self.stock), cells, **options)

    def _fishing(self) -> None:
        if entry := self._take("keyLogFsta"):
            keys = key_matrix(entry, self.stock)
            self.found["unfished_ages"] = {}
            for name in self.catches:
                if unfished := [age for age in self.ages[name] if keys[name][age] < 0]:
                    self.found["unfished_ages"][name] = unfished
                self.ages[name] = [age for age in self.ages[name] if age not in unfished]
            self.found["f_states"] = key_groups(entry, keys, self._ages_of(self.catches))
        kinds = []
        if entry := self._take("corFlag"):
            flags = entry.counted(entry.integers(), len(self.catches), "one per catch fleet", True)
            kinds = [_decode(entry, flag, codes.F_CORRELATION) for flag in flags]
            if "separable" in kinds and len(kinds) > 1:
                raise entry.error("3 is not implemented for several catch fleets.")
            self.found["f_correlation"] = dict(zip(self.catches, kinds, strict=True))
        if (entry := self._take("keyVarF")) and "separable" not in kinds:
            self.found["f_sd"] = self._groups(entry, self._ages_of(self.catches))

    def _ages_of(self, names: Iterable[str]) -> dict[str, Sequence[int]]:
        return {name: self.ages[name] for name in names}

    def _population(self) -> None:
        stock = self.stock
        if entry := self._take("keyVarLogN"):
            self.found["n_sd"] = key_groups(
                entry, key_matrix(entry, stock, [""]), {"": stock.ages}
            )[""]
        if entry := self._take("maxAgePlusGroup"):
            flags = [_decode(entry, code, {0: False, 1: True}) for code in entry.integers()]
            if len(flags) == 1:  # an old file: it speaks for every fleet that has the last age
                flags = [flags[0] and f.ages[-1] == stock.ages[-1] for f in stock.fleets]
            self.found["plus_group"] = {
                name: flag
                for name, flag in by_fleet(entry, stock, flags, [False, True]).items()
                if stock.fleet(name).kind != "index"
            }
        if entry := self._take("logNMeanAssumption"):
            flags = entry.counted(entry.integers(), 2, "for recruits, and for older fish", True)
            for name, flag in zip(("recruitment", "survival"), flags, strict=True):
                self.found[f"{name}_predicts"] = _decode(entry, flag, codes.MEASURE)

    def _recruitment(self) -> None:
        if entry := self._take("stockRecruitmentModelCode"):
            (code,) = entry.counted(entry.integers(), 1, "one code")
            self.found["recruitment"] = _decode(entry, code, codes.RECRUITMENT)
        if (entry := self._take("constRecBreaks")) and (years := _given(entry)):
            if self.found.get("recruitment") != "constant":
                raise entry.error("it needs $stockRecruitmentModelCode 3. Leave it empty.")
            self.found["recruitment_breaks"] = years

    def _catchability(self) -> None:
        types: dict[str, str] = self.found.setdefault("index_type", {})
        if entry := self._take("keyBiomassTreat"):
            for name, code in by_fleet(entry, self.stock, entry.integers(), [-1]).items():
                if self.stock.fleet(name).kind == "index":
                    types[name] = _decode(entry, code, codes.INDEX)
                elif code != -1:
                    raise entry.error(f"fleet {name!r} is not an aggregated index. Write -1.")
        self.totals = [name for name, kind in types.items() if kind in CATCH_TOTALS]
        surveys = [name for name in self.ages if name not in (*self.catches, *self.totals)]
        if entry := self._take("keyLogFpar"):
            self.found["catchability"] = self._groups(
                entry, self._ages_of(surveys), idle=self.totals
            )
        if entry := self._take("keyQpow"):
            powered = self._ages_of(name for name in surveys if types.get(name, "ssb") == "ssb")
            self.found["catchability_power"] = self._groups(entry, powered, complete=False)

    def _variances(self) -> None:
        stock, known = self.stock, []
        if entry := self._take("fixVarToWeight"):
            flags = by_fleet(entry, stock, entry.integers(), [0, 1], repeat=True)
            asked = [n for n, flag in flags.items() if _decode(entry, flag, {0: False, 1: True})]
            known = [name for name in asked if stock.fleet(name).variances is not None]
            if asked and not known:
                raise entry.error(f"{asked} have no `variances` to fix. Give them, or write 0.")
            if known:  # as in R SAM, a fleet without weights keeps an estimated variance
                self.found["sampling_scale"] = dict.fromkeys(known, "fixed")
        if entry := self._take("keyVarObs"):
            idle = [*known, *self.totals]
            estimated = self._ages_of(name for name in self.ages if name not in idle)
            self.found["observation_sd"] = self._groups(entry, estimated, idle=idle)
        if entry := self._take("predVarObsLink"):
            by_age = self._ages_of(fleet.name for fleet in stock.fleets if fleet.kind != "index")
            self.found["variance_link"] = self._groups(entry, by_age, complete=False)

    def _distributions(self) -> None:
        stock = self.stock
        if entry := self._take("obsLikelihoodFlag"):
            for name, code in by_fleet(entry, stock, entry.words(), ["LN"], repeat=True).items():
                if (kind := _decode(entry, code, codes.LIKELIHOOD)) != "lognormal":
                    self.found.setdefault("likelihood", {})[name] = kind
        if (entry := self._take("fracMixF")) and any(shares := _given(entry)):
            (self.found["heavy_tails_f"],) = entry.counted(shares, 1, "one for all catch fleets")
        if (entry := self._take("fracMixN")) and any(shares := _given(entry)):
            shares = entry.counted(shares, len(stock.ages), "one for each age", repeat=True)
            self.found["heavy_tails_n"] = dict(zip(stock.ages, shares, strict=True))
        if (entry := self._take("fracMixObs")) and any(shares := _given(entry)):
            self.found["heavy_tails_obs"] = by_fleet(entry, stock, shares, [0], repeat=True)

    def _correlations(self) -> None:
        kinds = {}
        if entry := self._take("obsCorStruct"):
            for name, code in by_fleet(entry, self.stock, entry.words(), ["ID"]).items():
                kind = _decode(entry, code, codes.CORRELATION)
                if kind != "independent" and len(self.ages[name]) > 1:
                    kinds[name] = kind
        steps = {n: range(self.ages[n][0], self.ages[n][-1]) for n in kinds if kinds[n] == "irar"}
        if lattice := self._take("keyCorObs"):
            keys = key_matrix(lattice, self.stock, width=-1)
            self.found["distances"] = key_groups(lattice, keys, steps)
        elif entry and steps:
            raise entry.error(
                '"AR" needs $keyCorObs, with a key for each pair of neighbouring ages.'
            )
        if kinds:
            self.found["correlation"] = kinds

    def _extra_sd(self) -> None:
        if not (entry := self._take("keyXtraSd")):
            return
        names = self.stock.fleet_names
        groups: dict[int, list] = {}
        for i, row in enumerate(entry.rows()):
            if len(row) != 4 or not 1 <= row[0] <= len(names) or row[3] < 0:
                raise entry.error(
                    f"expected a fleet from 1 to {len(names)}, a year, an age and a key from 0.", i
                )
            fleet = self.stock.fleets[row[0] - 1]
            if fleet.kind == "index" or fleet.variances is not None:
                raise entry.error(
                    "R SAM ignores this for an aggregated index, and for a fleet with weights. "
                    "Remove the row; `Config.extra_sd` has no such limit.",
                    i,
                )
            groups.setdefault(row[3], []).append((fleet.name, row[1], row[2]))
        self.found["extra_sd"] = [groups[key] for key in sorted(groups)]

    def _scaling(self) -> None:
        count, years, keys = map(self._take, ("noScaledYears", "keyScaledYears", "keyParScaledYA"))
        scaled = years.integers() if years else []
        if count and count.integers() != [len(scaled)]:
            raise count.error(f"it must be {len(scaled)}, the number of years in $keyScaledYears.")
        if years and scaled and (not keys or len(set(scaled)) < len(scaled)):
            raise years.error("list each year once, and give it a row in $keyParScaledYA.")
        if keys and (scaled or keys.lines):
            rows, cells = (
                key_matrix(keys, self.stock, scaled),
                dict.fromkeys(scaled, self.stock.ages),
            )
            self.found["catch_scaling"] = key_groups(keys, rows, cells, complete=False)


def _given(entry: Entry) -> list[float]:
    """Its numbers, or none if they are all NA."""
    values = entry.numbers()
    return [] if all(map(math.isnan, values)) else values


def _decode(entry: Entry, code: Any, meanings: Mapping[Any, Any]) -> Any:
    if code not in meanings:
        choices = ", ".join(f"{key} ({meaning})" for key, meaning in meanings.items())
        raise entry.error(f"{code} is not implemented. Use one of: {choices}.")
    return meanings[code]


def _require_off(entry: Entry, off: float | None) -> None:
    for value in entry.numbers():
        if value != off and not math.isnan(value):
            remedy = "Leave it empty" if off is None else f"Set it to {off}"
            raise entry.error(f"this option is not implemented. {remedy}, or use R SAM.")
