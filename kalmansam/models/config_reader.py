"""From SAM's codes and key matrices to a Config."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from kalmansam.data.stock import Stock, span
from kalmansam.errors import InputError, notice
from kalmansam.models.config import Config
from kalmansam.models.groups import Groups, from_keys
from kalmansam.models.samfile import Entry, read_entries
from kalmansam.models.structure import Structure

F_CORRELATION_CODES = {0: "independent", 1: "compound_symmetry", 2: "ar1"}
CORRELATION_CODES = {"ID": "independent", "AR": "irar", "US": "unstructured"}
INDEX_CODES = {0: "ssb"}

# Options that are not implemented, and the one value of each (besides NA) that switches it off.
SWITCHED_OFF: dict[str, float | str | None] = {
    "keyQpow": -1,
    "keyVarLogP": None,
    "stockRecruitmentModelCode": 0,
    "obsLikelihoodFlag": "LN",
    "fixVarToWeight": 0,
    "fracMixF": 0,
    "fracMixN": 0,
    "fracMixObs": 0,
    "constRecBreaks": None,
    "predVarObsLink": -1,
    "keyXtraSd": None,
    "logNMeanAssumption": 0,
    "initState": 0,
    "stockWeightModel": 0,
    "catchWeightModel": 0,
    "matureModel": 0,
    "mortalityModel": 0,
}
# Entries that R SAM reads only when one of the options above is switched on.
DORMANT = (
    "keyStockWeightMean",
    "keyStockWeightObsVar",
    "keyCatchWeightMean",
    "keyCatchWeightObsVar",
    "keyMatureMean",
    "keyMortalityMean",
    "keyMortalityObsVar",
    "hockeyStickCurve",
)


def read_config(path: str | Path, stock: Stock) -> Config:
    """Read R SAM's ``model.cfg``, of any age, for the stock that it was written for.

    Raises
    ------
    InputError
        If an entry does not suit the stock, or asks for something that is not implemented.
    """
    reader = _Reader(read_entries(Path(path)), stock)
    options = reader.options()
    try:
        config = Config(**options)
        Structure(stock, config)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return config


class _Reader:
    """Takes entries one by one, so that any left over can be refused."""

    def __init__(self, entries: dict[str, Entry], stock: Stock) -> None:
        self.entries, self.stock = entries, stock
        self.found: dict[str, Any] = {}
        self.catches = [fleet.name for fleet in stock.catch_fleets]
        self.ages: dict[str, Sequence[int]] = {fleet.name: fleet.ages for fleet in stock.fleets}

    def options(self) -> dict[str, Any]:
        self._ages()
        self._fishing()
        self._population()
        self._observations()
        self._correlations()
        self._scaling()
        for name, entry in self.entries.items():
            if name in SWITCHED_OFF:
                _require_off(entry, SWITCHED_OFF[name])
            elif name not in DORMANT:
                raise entry.header.error(f"${name} is not a known entry. Correct or remove it.")
        return self.found

    def _take(self, name: str) -> Entry | None:
        return self.entries.pop(name, None)

    def _by_fleet(self, entry: Entry, values: list, repeat: bool = False) -> dict[str, Any]:
        names = self.stock.fleet_names
        values = entry.counted(values, len(names), f"one for each of {names}", repeat)
        return dict(zip(names, values, strict=True))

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

    def _keys(
        self, entry: Entry, owners: Sequence[Any], width: int | None = None
    ) -> dict[Any, dict[int, int]]:
        """A key matrix by owner and age. Its numbering may have no gap."""
        ages = self.stock.ages[:width]
        rows = entry.counted(entry.rows(), len(owners), f"a row for each of {list(owners)}")
        used = {key for row in rows for key in row[: len(ages)] if key >= 0}
        skipped = min(set(range(len(used) + 1)) - used)
        for i, row in enumerate(rows):
            spare = len(row) > len(ages) and len({len(other) for other in rows}) == 1
            if len(row) != len(ages) and not (spare and set(row) <= {-1, *row[: len(ages)]}):
                raise entry.error(f"it has {len(row)} keys, but needs {len(ages)}, by age.", i)
            for age, key in zip(ages, row, strict=False):
                if key > skipped or key < -1:
                    raise entry.error(
                        f"{_cell(owners[i], age)} has key {key}, but key {skipped} is not used. "
                        "Number the keys 0, 1, 2, ... without a gap, and write -1 for none.",
                        i,
                    )
        if len(rows[0]) > len(ages):
            notice(f"{entry.header.where}: ${entry.name} has columns past the last age: dropped.")
        return {o: dict(zip(ages, row, strict=False)) for o, row in zip(owners, rows, strict=True)}

    def _groups(
        self, entry: Entry, needed: Mapping[Any, Sequence[int]], keys: dict | None = None
    ) -> dict[Any, Groups]:
        """The groups of the `needed` cells, each of which must have a key."""
        keys = keys or self._keys(entry, self.stock.fleet_names)
        chosen: dict[Any, dict[int, int]] = {}
        for owner, ages in needed.items():
            # An aggregated index keeps its keys in the first column.
            chosen[owner] = {age: keys[owner][max(age, self.stock.ages[0])] for age in ages}
            for age in (age for age, key in chosen[owner].items() if key < 0):
                row = list(keys).index(owner)
                raise entry.error(f"{_cell(owner, age)} has no key. Give it one.", row)
        kept = {key for row in chosen.values() for key in row.values()}
        for row, (owner, by_age) in enumerate(keys.items()):
            for age in (age for age, key in by_age.items() if key >= 0 and key not in kept):
                raise entry.error(
                    f"{_cell(owner, age)} has key {by_age[age]}, which nothing in this model "
                    "would use. Write -1 there and renumber, or check the fleets and their ages.",
                    row,
                )
        return from_keys(chosen)

    def _fishing(self) -> None:
        if entry := self._take("keyLogFsta"):
            keys = self._keys(entry, self.stock.fleet_names)
            self.found["unfished_ages"] = {}
            for name in self.catches:
                if unfished := [age for age in self.ages[name] if keys[name][age] < 0]:
                    self.found["unfished_ages"][name] = unfished
                self.ages[name] = [age for age in self.ages[name] if age not in unfished]
            self.found["f_states"] = self._groups(entry, self._fished(), keys)
        if entry := self._take("keyVarF"):
            self.found["f_sd"] = self._groups(entry, self._fished())
        if entry := self._take("corFlag"):
            codes = entry.counted(entry.integers(), len(self.catches), "one per catch fleet", True)
            kinds = [_decode(entry, code, F_CORRELATION_CODES) for code in codes]
            self.found["f_correlation"] = dict(zip(self.catches, kinds, strict=True))

    def _fished(self) -> dict[str, Sequence[int]]:
        return {name: self.ages[name] for name in self.catches}

    def _population(self) -> None:
        if entry := self._take("keyVarLogN"):
            keys = self._keys(entry, [""])
            self.found["n_sd"] = self._groups(entry, {"": self.stock.ages}, keys)[""]
        if entry := self._take("maxAgePlusGroup"):
            flags = [_decode(entry, code, {0: False, 1: True}) for code in entry.integers()]
            if len(flags) == 1:  # an old file: it speaks for every fleet that has the last age
                flags = [flags[0] and f.ages[-1] == self.stock.ages[-1] for f in self.stock.fleets]
            self.found["plus_group"] = {
                name: flag
                for name, flag in self._by_fleet(entry, flags).items()
                if self.stock.fleet(name).kind != "index"
            }

    def _observations(self) -> None:
        if entry := self._take("keyBiomassTreat"):
            self.found["index_type"] = {}
            for name, code in self._by_fleet(entry, entry.integers()).items():
                if self.stock.fleet(name).kind == "index":
                    self.found["index_type"][name] = _decode(entry, code, INDEX_CODES)
                elif code != -1:
                    raise entry.error(f"fleet {name!r} is not an aggregated index. Write -1.")
        if entry := self._take("keyLogFpar"):
            surveyed = {name: a for name, a in self.ages.items() if name not in self.catches}
            self.found["catchability"] = self._groups(entry, surveyed)
        if entry := self._take("keyVarObs"):
            self.found["observation_sd"] = self._groups(entry, self.ages)

    def _correlations(self) -> None:
        kinds = {}
        if entry := self._take("obsCorStruct"):
            for name, code in self._by_fleet(entry, entry.words()).items():
                kind = _decode(entry, code, CORRELATION_CODES)
                if kind != "independent" and len(self.ages[name]) > 1:
                    kinds[name] = kind
        steps = {n: range(self.ages[n][0], self.ages[n][-1]) for n in kinds if kinds[n] == "irar"}
        if lattice := self._take("keyCorObs"):
            keys = self._keys(lattice, self.stock.fleet_names, width=-1)
            self.found["distances"] = self._groups(lattice, steps, keys)
        elif entry and steps:
            raise entry.error(
                '"AR" needs $keyCorObs, with a key for each pair of neighbouring ages.'
            )
        if kinds:
            self.found["correlation"] = kinds

    def _scaling(self) -> None:
        count, years, keys = map(self._take, ("noScaledYears", "keyScaledYears", "keyParScaledYA"))
        scaled = years.integers() if years else []
        if count and count.integers() != [len(scaled)]:
            raise count.error(f"it must be {len(scaled)}, the number of years in $keyScaledYears.")
        if years and scaled and (not keys or len(set(scaled)) < len(scaled)):
            raise years.error("list each year once, and give it a row in $keyParScaledYA.")
        if keys and (scaled or keys.lines):
            rows = self._keys(keys, scaled)
            needed = {y: [a for a, key in row.items() if key >= 0] for y, row in rows.items()}
            self.found["catch_scaling"] = self._groups(keys, needed, rows)


def _cell(owner: Any, age: int) -> str:
    who = f"year {owner}" if isinstance(owner, int) else f"fleet {owner!r}" if owner else ""
    return ", ".join(filter(None, [who, f"age {age}" if age >= 0 else ""]))


def _decode(entry: Entry, code: Any, meanings: Mapping[Any, Any]) -> Any:
    if code not in meanings:
        choices = ", ".join(f"{key} ({meaning})" for key, meaning in meanings.items())
        raise entry.error(f"{code} is not implemented. Use one of: {choices}.")
    return meanings[code]


def _require_off(entry: Entry, off: float | str | None) -> None:
    values: list = entry.words() if isinstance(off, str) else entry.numbers()
    for value in values:
        if value != off and not (isinstance(value, float) and math.isnan(value)):
            remedy = "Leave it empty" if off is None else f"Set it to {off}"
            raise entry.error(f"this option is not implemented. {remedy}, or use R SAM.")
