"""The choices that define an XSAM model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from kalmansam.errors import InputError
from kalmansam.models.config import Config
from kalmansam.models.groups import Ages, Groups, whole_numbers
from kalmansam.models.options import Options, by_name, one_of, option, optional

DYNAMICS = ("ar1", "random_walk", "constant")
RECRUITMENT = ("constant", "ar1", "random_walk", "ricker", "beverton_holt", "free")


def _age(value: Any, where: str) -> int:
    ages = whole_numbers(value, where)
    if len(ages) > 1:
        raise InputError(f"{where}: expected one age, not {value!r}.")
    return ages[0]


def _as_in_sam(name: str) -> Any:
    """A field with the check and the default that it has in SAM's configuration."""
    check = next(entry.metadata["check"] for entry in fields(Config) if entry.name == name)
    return option(check, getattr(Config(), name))


@dataclass(frozen=True, kw_only=True, repr=False)
class XSAMConfig(Options):
    """The configuration of an XSAM model, in which log F = selectivity + effort + noise.

    The defaults are the process that Aanes fits to herring. Each catch fleet has its own
    selectivity, effort and noise.

    Parameters
    ----------
    selectivity : {"ar1", "random_walk", "constant"}
        How it changes over the years. "constant" is the paper's σ₂ = 0.
    effort : {"ar1", "random_walk", "constant"}
        Likewise. "constant" is σ₄ = 0.
    flat_from : int, or a dict by catch fleet
        Older fish have the selectivity of this age. By default it is the last but one.
    f_noise : bool
        Whether each age and year has its own deviation of log F. False is σ₁ = 0.
    effort_noise : bool
        Whether each year has a passing deviation of effort. False, the default, is σ₃ = 0.
    recruitment : str
        A process: "constant" (the default, lognormal about a mean), "ar1", "random_walk",
        "ricker" or "beverton_holt". Or "free", for a parameter in each year.
    first_year : {"estimated", "flat"}
        By default the first year's numbers are parameters, as is the start of a random walk, and
        an AR(1) process starts in its stationary distribution. "flat" integrates them all out,
        as SAM does. AIC then cannot compare models that differ in their states.
    fbar_ages, plus_group, unfished_ages, recruitment_breaks, fixed, bounds
        As in `Config`.
    observation_model, sampling_scale, observation_sd
        As in `Config`. They say what is taken from the fleets' sampling errors, and which of the
        paper's scale factors h are estimated. h is exp(2 · `log_sd_obs`).
    catchability, catchability_power, index_type, catch_scaling, unbiased_catch
        As in `Config`.
    correlation, distances, time_correlation, likelihood, extra_sd, variance_link, heavy_tails_obs
        As in `Config`.
    """

    selectivity: str = option(one_of(*DYNAMICS), "ar1")
    effort: str = option(one_of(*DYNAMICS), "ar1")
    flat_from: int | Mapping[str, int] | None = option(optional(by_name(_age, True)))
    f_noise: bool = option(one_of(True, False), True)
    effort_noise: bool = option(one_of(True, False), False)
    recruitment: str = option(one_of(*RECRUITMENT), "constant")
    first_year: str = option(one_of("estimated", "flat"), "estimated")

    plus_group: Mapping[str, bool] = _as_in_sam("plus_group")
    unfished_ages: Mapping[str, Ages] = _as_in_sam("unfished_ages")
    recruitment_breaks: Sequence[int] = _as_in_sam("recruitment_breaks")
    observation_model: int | Mapping[str, int] | None = _as_in_sam("observation_model")
    sampling_scale: str | Mapping[str, str] = _as_in_sam("sampling_scale")
    observation_sd: Mapping[str, Groups] = _as_in_sam("observation_sd")
    catchability: Mapping[str, Groups] = _as_in_sam("catchability")
    catchability_power: Mapping[str, Groups] = _as_in_sam("catchability_power")
    index_type: Mapping[str, str] = _as_in_sam("index_type")
    catch_scaling: Mapping[int, Groups] = _as_in_sam("catch_scaling")
    unbiased_catch: bool = _as_in_sam("unbiased_catch")
    correlation: str | Mapping[str, str] = _as_in_sam("correlation")
    distances: Mapping[str, Groups] = _as_in_sam("distances")
    time_correlation: str | Mapping[str, str] = _as_in_sam("time_correlation")
    likelihood: str | Mapping[str, str] = _as_in_sam("likelihood")
    extra_sd: Sequence[Any] = _as_in_sam("extra_sd")
    variance_link: Mapping[str, Groups] = _as_in_sam("variance_link")
    heavy_tails_obs: float | Mapping[str, float] = _as_in_sam("heavy_tails_obs")


def shared_with_sam(config: XSAMConfig) -> Config:
    """The options that the two models have in common, which SAM's code then applies."""
    names = {entry.name for entry in fields(config)} & {entry.name for entry in fields(Config)}
    if config.recruitment == "free":
        names.remove("recruitment")
    return Config(**{name: getattr(config, name) for name in names})
