"""The options of the observation errors, applied to a stock's fleets."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import pandas as pd

from kalmansam.data.stock import Stock, span
from kalmansam.errors import InputError
from kalmansam.models.config import Config
from kalmansam.models.groups import Group, fleet_groups, for_fleets, runs, some_groups

Observation = tuple[str, int, int]  # fleet, year, age

# What no fleet can have at once.
CONFLICTS = {
    "likelihood='logistic_normal'": {
        "sampling variances",
        "sampling correlations",
        "extra_sd",
        "variance_link",
        "heavy_tails_obs",
        "time_correlation",
        "unbiased_catch",
    },
    "time_correlation": {"sampling correlations", "variance_link", "heavy_tails_obs"},
    "variance_link": {"sampling variances", "extra_sd"},
    "correlation": {"sampling correlations"},
}


def check_years(option: str, years: Iterable[Any], table: pd.DataFrame) -> None:
    """Against a table of the biology, which stays whole when a refit cuts the fleets short."""
    for year in years:
        if year not in table.index:
            raise InputError(
                f"{option}: {year!r} is outside the data's years, {span(table.index)}."
            )


class ErrorStructure:
    """Which fleets and ages use each option."""

    def __init__(
        self,
        stock: Stock,
        config: Config,
        observed: Mapping[str, Sequence[int]],
        totals: Collection[str],
    ) -> None:
        """`totals` are the indices whose variance follows from that of the catches at age."""
        self._stock, self._config, self._observed = stock, config, observed
        self._resolve_correlations()
        self._resolve_sampling()
        own_sd = {n: a for n, a in observed.items() if n not in (*totals, *self.known_variance)}
        self.sd = fleet_groups("observation_sd", config.observation_sd, own_sd, "shared")
        by_age = {name: ages for name, ages in observed.items() if ages[0] >= 0}
        self.link = some_groups("variance_link", config.variance_link, by_age)
        self.extra_sd = self._extra_sd()
        self.heavy_tails = for_fleets("heavy_tails_obs", config.heavy_tails_obs, [*observed], 0.0)
        several = [name for name, ages in observed.items() if len(ages) > 1]
        self.logistic_normal = _those("likelihood", config.likelihood, several, "logistic_normal")
        own_errors = [name for name in observed if name not in totals]
        self.time_correlated = _those(
            "time_correlation", config.time_correlation, own_errors, "ar1"
        )
        self._refuse_conflicts(totals)

    def _resolve_correlations(self) -> None:
        config, observed = self._config, self._observed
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
        config, names = self._config, self._stock.fleet_names
        models = for_fleets("observation_model", config.observation_model, names, None)
        self.known_variance = _those("sampling_scale", config.sampling_scale, names, "fixed")
        self.sampling_variances, self.sampling_correlations = [], []
        for fleet in self._stock.fleets:
            name, model, known = fleet.name, models[fleet.name], fleet.name in self.known_variance
            for part, needed in (
                ("variances", model in (1, 2) or known),
                ("correlations", model == 2 and len(self._observed[name]) > 1),
            ):
                if needed and getattr(fleet, part) is None:
                    raise InputError(
                        f"{'observation_model' if model else 'sampling_scale'}: fleet {name!r} has "
                        f"no sampling {part}. Give it `Fleet.{part}`, or choose fleet by fleet."
                    )
            if fleet.variances is not None and model != 0:
                self.sampling_variances.append(name)
            elif known:
                raise InputError(f"sampling_scale: fleet {name!r} has observation_model 0.")
            if fleet.correlations is not None and model in (None, 2):
                self.sampling_correlations.append(name)

    def _extra_sd(self) -> dict[str, list[Observation]]:
        """Each factor's observations, by its label. Years may run past a fleet's last."""
        found: dict[str, list[Observation]] = {}
        taken: set[Observation] = set()
        for group in self._config.extra_sd:
            members = sorted({cell for block in group for cell in self._block(*block)})
            for fleet, year, age in sorted(taken.intersection(members)):
                raise InputError(f"extra_sd: {fleet!r}, year {year}, age {age} is in two groups.")
            taken.update(members)
            found[_label(members)] = members
        return found

    def _block(
        self, fleet: str, years: Sequence[int], ages: Sequence[int] = ()
    ) -> list[Observation]:
        for_fleets("extra_sd", {fleet: None}, [*self._observed], None)
        check_years("extra_sd", years, self._stock.maturity)
        if not set(ages) <= set(own := self._observed[fleet]):
            raise InputError(f"extra_sd: fleet {fleet!r} has ages {runs(own)}, not {runs(ages)}.")
        return [(fleet, year, age) for year in years for age in ages or own]

    def _refuse_conflicts(self, totals: Collection[str]) -> None:
        catches = [fleet.name for fleet in self._stock.catch_fleets]
        users: dict[str, Collection[Any]] = {
            "likelihood='logistic_normal'": self.logistic_normal,
            "time_correlation": self.time_correlated,
            "variance_link": {fleet for group in self.link for fleet, _ in group.cells},
            "correlation": [n for n, kind in self.correlation.items() if kind != "independent"],
            "sampling variances": self.sampling_variances,
            "sampling correlations": self.sampling_correlations,
            "extra_sd": {cell[0] for members in self.extra_sd.values() for cell in members},
            "heavy_tails_obs": [name for name, fraction in self.heavy_tails.items() if fraction],
            "unbiased_catch": catches if self._config.unbiased_catch else [],
        }
        for name in self._observed:
            used = [option for option, fleets in users.items() if name in fleets]
            for one, other in combinations(used, 2):
                if other in CONFLICTS.get(one, ()) or one in CONFLICTS.get(other, ()):
                    raise InputError(
                        f"fleet {name!r} cannot have both {one} and {other}. Choose one; "
                        "`observation_model` says which sampling errors are used."
                    )
            if name in totals and (own := {"sampling variances", "extra_sd"}.intersection(used)):
                raise InputError(
                    f"fleet {name!r} cannot have {min(own)}: a total takes its variance from the "
                    "catches at age. Make its index_type 'catch', and fix its log_q at 0."
                )
        if totals and set(catches) & set(self.logistic_normal):
            raise InputError("index_type: a total needs lognormal catches, to take their variance.")


def _those(option: str, given: Any, names: Sequence[str], wanted: str) -> list[str]:
    """The fleets for which an option has the wanted value."""
    return [n for n, value in for_fleets(option, given, names, None).items() if value == wanted]


def _label(members: Sequence[Observation]) -> str:
    """Such as "catch, ages 1-2, 2006-2008"."""
    ages: dict[tuple[str, int], list[Any]] = {}
    for fleet, year, age in members:
        ages.setdefault((fleet, year), []).append((fleet, age))
    years: dict[str, list[int]] = {}
    for (_, year), cells in ages.items():
        years.setdefault(Group(tuple(cells)).label(), []).append(year)
    return "; ".join(f"{label}, {runs(own)}" for label, own in years.items())
