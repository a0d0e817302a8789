"""A configuration applied to a stock: every default filled in, and every name checked."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from kalmansam.data.stock import Stock, cells, span
from kalmansam.errors import InputError
from kalmansam.models.config import Config
from kalmansam.models.groups import Group, Groups, last_two_shared, resolve, whole_numbers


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


def for_fleets(option: str, given: Any, names: Sequence[Any], default: Any) -> dict[Any, Any]:
    """An option's value for each of the fleets (or years) that it can apply to."""
    if not isinstance(given, Mapping):
        return dict.fromkeys(names, given)
    for name in given:
        if name not in names:
            raise InputError(f"{option}: it cannot apply to {name!r}, only to {list(names)}.")
    return {n: given.get(n, default(n) if callable(default) else default) for n in names}


def fleet_groups(
    option: str,
    given: Mapping[Any, Groups],
    ages: Mapping[str, Sequence[int]],
    default: Callable[[str], Groups] | str,
) -> list[Group]:
    return resolve(option, for_fleets(option, given, list(ages), default), ages)


class Structure:
    """Which states and parameters a SAM model has, and which fleets and ages use them."""

    def __init__(self, stock: Stock, config: Config) -> None:
        self.stock, self.config = stock, config
        self.fbar_ages = fbar_ages(stock, config.fbar_ages)
        self._resolve_fishing()
        self._resolve_population()
        self._resolve_observations()
        self._resolve_correlations()
        self._resolve_sampling()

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
        self.f_sd = fleet_groups("f_sd", config.f_sd, self.fished, "shared")
        self.f_correlation = for_fleets("f_correlation", config.f_correlation, names, "ar1")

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

    def _resolve_observations(self) -> None:
        stock, config = self.stock, self.config
        self.observed = {f.name: self.fished.get(f.name, f.ages) for f in stock.fleets}
        indices = [fleet.name for fleet in stock.fleets if fleet.kind == "index"]
        self.index_type = for_fleets("index_type", config.index_type, indices, "ssb")
        surveyed = {name: ages for name, ages in self.observed.items() if name not in self.fished}
        self.catchability = fleet_groups(
            "catchability", config.catchability, surveyed, lambda n: last_two_shared(surveyed[n])
        )
        self.observation_sd = fleet_groups(
            "observation_sd", config.observation_sd, self.observed, "shared"
        )
        for year in config.catch_scaling:
            if not any(year in fleet.years for fleet in stock.catch_fleets):
                raise InputError(f"catch_scaling: there is no catch in {year!r}.")
        scaled = dict.fromkeys(sorted(config.catch_scaling), stock.ages)
        self.catch_scaling = resolve("catch_scaling", config.catch_scaling, scaled, complete=False)

    def _resolve_correlations(self) -> None:
        config, observed = self.config, self.observed
        self.correlation = for_fleets(
            "correlation", config.correlation, list(observed), "independent"
        )
        for name, kind in self.correlation.items():
            if len(observed[name]) == 1 and kind != "independent":
                if isinstance(config.correlation, Mapping):
                    raise InputError(f"correlation[{name!r}]: the fleet has only one age.")
                self.correlation[name] = "independent"
        steps = {
            name: range(ages[0], ages[-1])
            for name, ages in observed.items()
            if self.correlation[name] in ("ar1", "irar")
        }
        for name in config.distances.keys() & (observed.keys() - steps.keys()):
            raise InputError(f"distances[{name!r}]: set the fleet's correlation to 'irar' first.")
        self.distances = fleet_groups(
            "distances",
            config.distances,
            steps,
            lambda name: "shared" if self.correlation[name] == "ar1" else "separate",
        )
        for name in steps:
            own = [group for group in self.distances if name in dict(group.cells)]
            if self.correlation[name] == "ar1" and len(own) > 1:
                raise InputError(f"distances[{name!r}]: 'ar1' has one distance. Use 'irar'.")

    def _resolve_sampling(self) -> None:
        """Which fleets use their sampling variances and correlations, and which have no factor."""
        config, names = self.config, self.stock.fleet_names
        models = for_fleets("observation_model", config.observation_model, names, None)
        scales = for_fleets("sampling_scale", config.sampling_scale, names, "estimated")
        self.sampling_variances, self.sampling_correlations = [], []
        self.known_variance = [name for name in names if scales[name] == "fixed"]
        for fleet in self.stock.fleets:
            name, model = fleet.name, models[fleet.name]
            for part, needed in (
                ("variances", model in (1, 2) or scales[name] == "fixed"),
                ("correlations", model == 2 and len(self.observed[name]) > 1),
            ):
                if needed and getattr(fleet, part) is None:
                    raise InputError(
                        f"{'observation_model' if model else 'sampling_scale'}: fleet {name!r} has "
                        f"no sampling {part}. Give it `Fleet.{part}`, or choose fleet by fleet."
                    )
            if fleet.variances is not None and model != 0:
                self.sampling_variances.append(name)
            elif scales[name] == "fixed":
                raise InputError(f"sampling_scale: fleet {name!r} has observation_model 0.")
            if fleet.correlations is not None and model in (None, 2):
                if self.correlation[name] != "independent":
                    raise InputError(
                        f"correlation: fleet {name!r} has sampling correlations. Set its "
                        "observation_model to 1 to estimate its correlation instead."
                    )
                self.sampling_correlations.append(name)
