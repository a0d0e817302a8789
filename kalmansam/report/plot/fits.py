"""The arguments that plots of fits share: one fit or several, fleets and quantities."""

from collections.abc import Mapping, Sequence
from typing import Any

from kalmansam.data.stock import span
from kalmansam.errors import InputError
from kalmansam.report.plot.canvas import expect
from kalmansam.statespace.assessment_results import AssessmentResults

Fits = AssessmentResults | Mapping[Any, AssessmentResults]
MAIN = ("ssb", "fbar", "recruitment")
NAMES = {
    "ssb": "SSB",
    "fbar": "Fbar",
    "recruitment": "Recruitment",
    "catch": "Catch in weight",
    "landings": "Landings in weight",
    "tsb": "Total biomass",
}


def one_fit(results: Any) -> AssessmentResults:
    return expect(results, AssessmentResults, "the results of a stock assessment")


def named(given: Any, check: Any = one_fit) -> dict[Any, Any]:
    """One thing or a dict of them, as a dict."""
    if not isinstance(given, Mapping):
        return {"Estimate": check(given)}
    if not given:
        raise InputError("There is nothing to plot: the dict is empty.")
    return {name: check(one) for name, one in given.items()}


def quantities(given: str | Sequence[str], known: Sequence[str] = tuple(NAMES)) -> list[str]:
    chosen = list(given) if isinstance(given, list | tuple) else [given]
    if not chosen or not all(isinstance(name, str) and name in known for name in chosen):
        raise InputError(f"quantity: expected one or several of {list(known)}, not {given!r}.")
    return [str(name) for name in chosen]


def axis_name(quantity: str, *fits: AssessmentResults) -> str:
    """With the ages that the quantity covers, if the fits agree on them."""
    ages = {
        {"fbar": fit.model.fbar_ages, "recruitment": fit.model.stock.ages[:1]}.get(quantity)
        for fit in fits
    }
    if len(ages) != 1 or (own := ages.pop()) is None:
        return NAMES[quantity]
    return f"{NAMES[quantity]}, age{'s' * (len(own) > 1)} {span(own)}"


def fleets_of(results: AssessmentResults, fleet: str | None) -> list[str]:
    """The fleet that was named, or all that have observations."""
    used = list(dict.fromkeys(results._series_labels()["fleet"]))
    if fleet is None:
        return used
    if fleet not in used:
        raise InputError(f"fleet: this fit has observations of {used}, but not of {fleet!r}.")
    return [fleet]
