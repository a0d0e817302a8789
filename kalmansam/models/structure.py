"""A configuration applied to a stock: every default filled in, and every name checked."""

from collections.abc import Sequence

import numpy as np

from kalmansam.data.stock import Stock, cells, span
from kalmansam.errors import InputError
from kalmansam.models.config import CATCH_TOTALS, Config
from kalmansam.models.error_structure import ErrorStructure, check_years
from kalmansam.models.groups import (
    fleet_groups,
    for_fleets,
    last_two_shared,
    resolve,
    some_groups,
    whole_numbers,
)

__all__ = ["Structure", "fbar_ages", "fleet_groups", "for_fleets"]


def fbar_ages(stock: Stock, chosen: tuple[int, int] | None) -> range:
    """The chosen ages, or else the middle half of the ages, by R SAM's measure of importance.

    That measure is the sum of an age's log catches, times the sum of its catch weights.
    """
    if chosen is not None:
        if chosen[0] not in stock.ages or chosen[1] not in stock.ages:
            raise InputError(
                f"fbar_ages: {chosen} is outside the stock's ages, {span(stock.ages)}."
            )
        return range(chosen[0], chosen[1] + 1)
    grids = [cells(fleet.observations, stock.years, stock.ages) for fleet in stock.catch_fleets]
    weights = np.nansum(cells(stock.catch_weight, stock.years, stock.ages), axis=0)
    importance = np.nansum(np.log(grids), axis=(0, 1)) * weights
    if importance.sum() == 0:
        return stock.ages
    share = importance / importance.sum()
    young, old = (int(np.argmax(np.cumsum(s) >= 0.25)) for s in (share, share[::-1]))
    return stock.ages[young : len(share) - old] or stock.ages


class Structure:
    """Which states and parameters a SAM model has, and which fleets and ages use them."""

    def __init__(self, stock: Stock, config: Config) -> None:
        self.stock, self.config = stock, config
        self.fbar_ages = fbar_ages(stock, config.fbar_ages)
        self._resolve_fishing()
        self._resolve_population()
        self._resolve_processes()
        self._resolve_observations()

    def _resolve_fishing(self) -> None:
        stock, config = self.stock, self.config
        names = [fleet.name for fleet in stock.catch_fleets]
        self.fished: dict[str, Sequence[int]] = {}
        for name, unfished in for_fleets("unfished_ages", config.unfished_ages, names, ()).items():
            ages, where = stock.fleet(name).ages, f"unfished_ages[{name!r}]"
            if unfished != () and not set(whole_numbers(unfished, where)) < set(ages):
                raise InputError(f"{where}: give some, but not all, of ages {span(ages)}.")
            self.fished[name] = [age for age in ages if age not in unfished]
        if not any(age in self.fbar_ages for ages in self.fished.values() for age in ages):
            raise InputError(f"fbar_ages: no fleet fishes ages {span(self.fbar_ages)}.")
        self.f_states = fleet_groups(
            "f_states", config.f_states, self.fished, lambda n: last_two_shared(self.fished[n])
        )
        for state in self.f_states:
            if len({fleet for fleet, _ in state.cells}) > 1:
                raise InputError(f"f_states: fleets cannot share a state ({state.label()}).")
        self.f_correlation = for_fleets("f_correlation", config.f_correlation, names, "ar1")
        walks = {n: ages for n, ages in self.fished.items() if self.f_correlation[n] != "separable"}
        self.f_sd = fleet_groups("f_sd", config.f_sd, walks, "shared")

    def _resolve_population(self) -> None:
        stock, config, ages = self.stock, self.config, self.stock.ages
        if len(ages) < 2 or len(stock.years) < 3:
            raise InputError(f"{stock.name}: SAM needs at least two ages and three years.")
        self.n_sd = resolve("n_sd", {"": config.n_sd or [ages[0], ages[1:]]}, {"": ages})
        by_age = [fleet.name for fleet in stock.fleets if fleet.kind != "index"]
        self.plus_group = for_fleets(
            "plus_group", config.plus_group, by_age, lambda n: stock.fleet(n).ages[-1] == ages[-1]
        )
        self.has_plus_group = self.plus_group[by_age[0]]
        for name in by_age:
            fleet, plus = stock.fleet(name), self.plus_group[name]
            reaches_last = fleet.ages[-1] == ages[-1]
            if plus != (self.has_plus_group and reaches_last) and (
                reaches_last or fleet.kind == "catch"
            ):
                raise InputError(
                    f"plus_group: age {fleet.ages[-1]} of fleet {name!r} is {'a' if plus else 'no'}"
                    f" plus group, unlike the population's. Set it to {not plus}."
                )

    def _resolve_processes(self) -> None:
        stock, config, ages = self.stock, self.config, self.stock.ages
        if config.recruitment_breaks and config.recruitment != "constant":
            raise InputError("recruitment_breaks: set recruitment='constant' first.")
        check_years("recruitment_breaks", config.recruitment_breaks, stock.maturity)
        self.heavy_tails_n = [*for_fleets("heavy_tails_n", config.heavy_tails_n, ages, 0).values()]
        self.heavy_tails_f = for_fleets("heavy_tails_f", config.heavy_tails_f, [*self.fished], 0)
        if config.survival_noise != "numbers" and any(self.heavy_tails_n[1:]):
            raise InputError(
                "heavy_tails_n: older ages can have them only if survival_noise='numbers'."
            )
        if config.survival_noise == "log_mortality" and config.survival_predicts != "median":
            raise InputError(
                "survival_predicts: it does not apply to survival_noise='log_mortality'."
            )
        if config.survival_correlation != "independent" and len(ages) < 3:
            raise InputError("survival_correlation: it needs at least three ages.")
        for name, kind in self.f_correlation.items():
            if kind == "separable" and (config.unbiased_f or self.heavy_tails_f[name]):
                raise InputError(
                    f"f_correlation: fleet {name!r} is separable, so it has no increments for "
                    f"{'unbiased_f' if config.unbiased_f else 'heavy_tails_f'} to act on."
                )

    def _resolve_observations(self) -> None:
        stock, config = self.stock, self.config
        self.observed = {f.name: self.fished.get(f.name, f.ages) for f in stock.fleets}
        indices = [fleet.name for fleet in stock.fleets if fleet.kind == "index"]
        self.index_type = for_fleets("index_type", config.index_type, indices, "ssb")
        totals = [name for name, kind in self.index_type.items() if kind in CATCH_TOTALS]
        surveyed = {
            n: ages for n, ages in self.observed.items() if n not in (*self.fished, *totals)
        }
        self.catchability = fleet_groups(
            "catchability", config.catchability, surveyed, lambda n: last_two_shared(surveyed[n])
        )
        powered = {
            n: ages for n, ages in surveyed.items() if self.index_type.get(n, "ssb") == "ssb"
        }
        self.catchability_power = some_groups(
            "catchability_power", config.catchability_power, powered
        )
        check_years("catch_scaling", config.catch_scaling, stock.catch_weight)
        scaled = dict.fromkeys(sorted(config.catch_scaling), stock.ages)
        self.catch_scaling = resolve("catch_scaling", config.catch_scaling, scaled, complete=False)
        self.errors = ErrorStructure(stock, config, self.observed, totals)
        self.correlation, self.distances = self.errors.correlation, self.errors.distances
        self.observation_sd = self.errors.sd
