"""The choices that define a SAM model, by fleet name and age."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kalmansam.errors import InputError
from kalmansam.models.groups import Ages, Groups, tidy_groups, whole_numbers
from kalmansam.models.options import (
    Check,
    Options,
    age_range,
    by_name,
    number,
    one_of,
    option,
    optional,
)

__all__ = [
    "Check",
    "Config",
    "Options",
    "age_range",
    "by_name",
    "number",
    "one_of",
    "option",
    "optional",
]

SIMPLE_CORRELATIONS = ("independent", "compound_symmetry", "ar1")
CORRELATIONS = (*SIMPLE_CORRELATIONS, "irar", "unstructured")
F_CORRELATIONS = (*SIMPLE_CORRELATIONS, "separable", "parallel", "constant_selectivity")
RECRUITMENT = ("random_walk", "ricker", "beverton_holt", "hockey_stick", "ar1", "constant")
SURVIVAL_NOISE = ("numbers", "catch", "mortality", "log_mortality")
CATCH_TOTALS = ("total_catch", "total_landings")  # with no catchability or variance of their own
INDEX_TYPES = ("ssb", "tsb", "numbers", "exploitable_biomass", "fbar", "catch", *CATCH_TOTALS)


def _fraction(value: Any, where: str) -> float:
    if not 0 <= number(value, where) <= 1:
        raise InputError(f"{where}: expected a fraction between 0 and 1, not {value!r}.")
    return float(value)


def _breaks(value: Any, where: str) -> tuple[int, ...]:
    given = value if isinstance(value, Iterable) else [value]
    years = tuple(math.floor(number(year, where)) for year in given)
    if list(years) != sorted(set(years)):
        raise InputError(f"{where}: expected years in rising order, not {value!r}.")
    return years


def _blocks(value: Any, where: str) -> tuple:
    """Groups of blocks of observations. A lone block is a group."""

    def listed(entries: Any) -> Sequence:
        if not isinstance(entries, list | tuple):
            raise InputError(
                f"{where}: expected a list such as [('catch', range(2006, 2009), (1, 2))], in "
                f"which each entry is (fleet, years), (fleet, years, ages) or a list of those."
            )
        return entries

    def block(entry: Any) -> tuple:
        fleet, *rest = listed(entry if len(listed(entry)) in (2, 3) else None)
        return str(fleet), *(whole_numbers(values, where) for values in rest)

    groups = (listed(group or None) for group in listed(value))
    return tuple(tuple(map(block, [g] if isinstance(g[0], str) else g)) for g in groups)


_GROUPS = by_name(tidy_groups)
_FLAG = one_of(True, False)
_FRACTIONS = by_name(_fraction, True)
_MEASURE = one_of("median", "mean", "mode")


@dataclass(frozen=True, kw_only=True, repr=False)
class Config(Options):
    """The configuration of a SAM model. Whatever is left out takes R SAM's default.

    Several options couple ages into *groups* that share a parameter. Groups are written
    "shared" (one for all ages), "separate" (one for each), as a list such as
    ``[1, 2, (3, 4, 5)]``, or as a dict such as ``{"young": (1, 2), "old": range(3, 6)}``.
    Groups of the same name are shared between fleets. Every age must be in one group.

    Parameters
    ----------
    fbar_ages : (int, int), optional
        The first and last age of Fbar.
    plus_group : dict of fleet to bool
        Whether the fleet's last age includes all older fish. By default it does if it is the
        stock's last age. The first catch fleet decides for the population.
    f_states : dict of catch fleet to groups
        Ages with the same F. By default the last two share one.
    unfished_ages : dict of catch fleet to ages
        Ages with F = 0. Their catches are not used.
    f_sd : dict of catch fleet to groups
        The SDs of the increments of log F. By default one for each fleet.
    f_correlation : str, or a dict by catch fleet
        Between the increments of log F at different ages: "ar1" (the default), "independent",
        "compound_symmetry", "parallel" (0.99) or "constant_selectivity" (one). With "separable",
        the mean of log F and the ages' deviations from it are each AR(1).
    unbiased_f : bool
        Whether F itself, and not its logarithm, is expected to stay the same.
    recruitment : str
        "random_walk" (the default), "ricker", "beverton_holt", "hockey_stick", "ar1" or "constant".
    recruitment_breaks : years
        For "constant": the last year of each period but the last. Each period has its own mean.
    recruitment_predicts, survival_predicts : {"median", "mean", "mode"}
        Which measure of next year's numbers the equations give.
    survival_noise : {"numbers", "catch", "mortality", "log_mortality"}
        Where the survival noise acts: on the survivors alone (the default); as a deviation from M
        in the catch equation too, as Aldrin et al. propose; as one in surveys and SSB as well; or
        in all of those as a lognormal factor, which keeps M positive.
    survival_correlation : {"independent", "ar1", "compound_symmetry"}
        Between the survival noises of different ages in one year.
    n_sd : groups, optional
        The process SDs of log N. By default one for recruitment and one for survival.
    catchability : dict of survey to groups
        By default each age has its own, but for the last two.
    catchability_power : dict of survey to groups
        Ages whose index is q times an estimated power of the numbers, or of SSB. Others have none.
    observation_sd : dict of fleet to groups
        By default one for each fleet.
    correlation : str, or a dict by fleet
        Between the observation errors at different ages: "independent" (the default),
        "compound_symmetry", "ar1", "irar" (AR(1) on an irregular lattice) or "unstructured".
    distances : dict of fleet to groups
        For "irar" and "ar1": which steps of the lattice are equal. Age a stands for the step from
        a to a + 1. By default "irar" estimates each step, and "ar1" one for the fleet.
    time_correlation : {"independent", "ar1"}, or a dict by fleet
        Between the observation errors of successive years.
    likelihood : {"lognormal", "logistic_normal"}, or a dict by fleet
        Whether the errors are in the log numbers, or in their log-ratios and their log total.
    unbiased_catch : bool
        Whether the true catch is the mean of the reported one, and not its median.
    extra_sd : list of (fleet, years) or (fleet, years, ages)
        Observations whose SD has an estimated factor. A list within the list shares one factor.
    variance_link : dict of fleet to groups
        Ages whose variance is a power of their predicted value. Others have none.
    heavy_tails_f, heavy_tails_n, heavy_tails_obs : float, or a dict by fleet (by age for N)
        The share of a t₃ distribution in the noise of log F, of log N and of the observations.
    observation_model : {0, 1, 2}, or a dict by fleet
        What is taken from a fleet's sampling errors: 0 nothing, 1 its `variances`, 2 its
        `correlations` too. By default, all that it has.
    sampling_scale : {"estimated", "fixed"}, or a dict by fleet
        Whether sampling variances are relative, with an estimated factor for each group of
        `observation_sd` (the default), or the whole variance (R SAM's ``fixVarToWeight``).
    catch_scaling : dict of year to groups
        Years in which the true catch is an estimated multiple of the reported one. Ages that
        are left out are not scaled.
    index_type : dict of aggregated index to str
        What the index measures: "ssb" (the default), "tsb", "numbers", "exploitable_biomass",
        "fbar" or "catch", or with no catchability "total_catch" or "total_landings".
    fixed : dict of parameter name to float
        Parameters held at a value. `SAM.param_names` lists the names.
    bounds : dict of parameter name to (lower, upper)
        None keeps the model's own bound on that side.
    """

    plus_group: Mapping[str, bool] = option(by_name(_FLAG), {})
    f_states: Mapping[str, Groups] = option(_GROUPS, {})
    unfished_ages: Mapping[str, Ages] = option(by_name(whole_numbers), {})
    f_sd: Mapping[str, Groups] = option(_GROUPS, {})
    f_correlation: str | Mapping[str, str] = option(by_name(one_of(*F_CORRELATIONS), True), "ar1")
    unbiased_f: bool = option(_FLAG, False)
    recruitment: str = option(one_of(*RECRUITMENT), "random_walk")
    recruitment_breaks: Sequence[int] = option(_breaks, ())
    recruitment_predicts: str = option(_MEASURE, "median")
    survival_predicts: str = option(_MEASURE, "median")
    survival_noise: str = option(one_of(*SURVIVAL_NOISE), "numbers")
    survival_correlation: str = option(one_of(*SIMPLE_CORRELATIONS), "independent")
    n_sd: Groups | None = option(optional(tidy_groups))
    catchability: Mapping[str, Groups] = option(_GROUPS, {})
    catchability_power: Mapping[str, Groups] = option(_GROUPS, {})
    observation_sd: Mapping[str, Groups] = option(_GROUPS, {})
    correlation: str | Mapping[str, str] = option(
        by_name(one_of(*CORRELATIONS), True), "independent"
    )
    distances: Mapping[str, Groups] = option(_GROUPS, {})
    time_correlation: str | Mapping[str, str] = option(
        by_name(one_of("independent", "ar1"), True), "independent"
    )
    likelihood: str | Mapping[str, str] = option(
        by_name(one_of("lognormal", "logistic_normal"), True), "lognormal"
    )
    unbiased_catch: bool = option(_FLAG, False)
    extra_sd: Sequence[Any] = option(_blocks, ())
    variance_link: Mapping[str, Groups] = option(_GROUPS, {})
    heavy_tails_f: float | Mapping[str, float] = option(_FRACTIONS, 0.0)
    heavy_tails_n: float | Mapping[int, float] = option(_FRACTIONS, 0.0)
    heavy_tails_obs: float | Mapping[str, float] = option(_FRACTIONS, 0.0)
    observation_model: int | Mapping[str, int] | None = option(
        optional(by_name(one_of(0, 1, 2), True))
    )
    sampling_scale: str | Mapping[str, str] = option(
        by_name(one_of("estimated", "fixed"), True), "estimated"
    )
    catch_scaling: Mapping[int, Groups] = option(_GROUPS, {})
    index_type: Mapping[str, str] = option(by_name(one_of(*INDEX_TYPES)), {})
