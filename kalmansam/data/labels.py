"""What the words in a header, a file's name or a sheet's name stand for."""

import re

from kalmansam.data.sheet import name_key

EVERY = -1  # the year or age "all"
FIRST_YEAR = 1000  # a smaller number in a header is not a year

# SAM's name, the Lowestoft name, then others. The quantity's own name always serves.
NAMES = {
    "catch_numbers": ("cn", "canum", "catch", "catches", "catch n", "catch at age", "caa"),
    "catch_weight": ("cw", "weca", "catch weights", "catch wt", "catch mean weight"),
    "stock_weight": ("sw", "west", "stock weights", "stock wt", "stock mean weight"),
    "natural_mortality": ("nm", "natmor", "m"),
    "maturity": ("mo", "matprop", "mat", "prop mature"),
    "surveys": ("survey", "fleet", "tun", "tuning", "index", "indices"),
    "f_before_spawning": ("pf", "fprop", "prop f", "harvest spwn"),
    "m_before_spawning": ("pm", "mprop", "prop m", "m spwn"),
    "landed_fraction": ("lf", "land frac"),
    "landing_weight": ("lw", "weland", "landing weights", "landings weight", "landings wt"),
    "discard_weight": ("dw", "wedis", "discard weights", "discards weight", "discards wt"),
    "variances": ("variance",),
    "correlations": (),
    "tags": (),
    "predicted_catch": (),
}
_QUANTITIES = {name_key(n): quantity for quantity, more in NAMES.items() for n in (quantity, *more)}

# Names that are also ordinary words, as in cn_fleet1.dat, and those that must stand alone.
_ORDINARY = ("fleet", "index", "west", "catch", "catches", "mat")
_ALONE = ("m", "tags", "variance", "variances", "correlations", "predictedcatch")

_ROLES = {
    "year": ("year", "years", "yr", "yearage"),
    "age": ("age", "ages", "agegroup", "ageclass", "ageyear"),
    "fleet": ("fleet", "survey", "series", "fleetname", "surveyname"),
    "quantity": ("quantity", "variable", "slot"),
    "value": (
        "value",
        "values",
        "data",
        "obs",
        "observation",
        "observed",
        "index",
        "biomass",
        "ssb",
    ),
    "time": ("time", "timing"),
    "effort": ("effort",),
    "simulated": ("simulated",),
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names}
_AGE = re.compile(
    r"(?:(?:ages?|a|x)[ _.-]?)?(?P<before>\+|>=|≥)? ?(?P<age>[0-9]{1,9})(?:[.,]0+)?"
    r"[ _]?(?P<after>\+|\.|plus|p|\+gp)?(?: ?(?:y|yr|yrs|years?|wr))?"
)
_YEAR = re.compile(r"(?:year|y|x)?[ _]?([0-9]{1,9})(?:[.,]0+)?")


def role_of(header: str) -> str | None:
    """What a column of labels holds: "year", "age", "fleet" and so on."""
    return _ROLE_OF.get(name_key(header))


def quantity_of(name: str) -> str | None:
    """The quantity that a whole name stands for."""
    return _QUANTITIES.get(name_key(name))


def age_of(label: str) -> tuple[int, bool] | None:
    """The age in "3", "Age 3", "a3" or "8+", and whether it is marked as a plus group."""
    match = _AGE.fullmatch(" ".join(label.casefold().split()))
    if match is None:
        return None
    plus = match["before"] or match["after"]
    # R's read.csv turns "8+" into "X8."
    return int(match["age"]), bool(plus) and (plus != "." or label[0].isalpha())


def year_of(label: str) -> int | None:
    """The year in "1990", "1990.0" or "X1990"."""
    match = _YEAR.fullmatch(label.casefold())
    return int(match[1]) if match else None


def spelling(fleet: str) -> str:
    """What names have in common that differ only by a slip: "IBTS-Q1" and "ibts q1."."""
    return re.sub(r"[-_ .]", "", fleet.casefold())


def survey_in(name: str) -> str | None:
    """The survey that a file or sheet such as "survey_IBTS-Q1" is named after."""
    match = re.fullmatch(r"(?:survey|index)[ _-]+(.+)", name, re.IGNORECASE)
    return match[1] if match else None


def hints_at_other_data(fleet: str) -> bool:
    """Whether a fleet's name has a word that goes with another quantity: "survey cv"."""
    words = re.findall(r"[a-z]+", fleet.lower())
    hints = "wt|w[ei]+gh?th?s?|cvs?|variances?|fraction"
    if words[:1] == ["catch"]:
        hints += "|rates?|effort|biomass|total|var"
    last = words[:1] == ["catch"] and fleet.lower().endswith(("sd", "se")) and len(words[-1]) == 2
    return last or any(re.fullmatch(hints, word) for word in words)


def _names_in(name: str) -> list[str]:
    words, found = re.findall(r"[a-z]+", name.lower()), []
    while words:
        size = next((n for n in (3, 2, 1) if "".join(words[:n]) in _QUANTITIES), 0)
        found += ["".join(words[:size])] if size else []
        del words[: size or 1]
    return found


def quantity_in(name: str) -> str | None:
    """The quantity in the name of a file or sheet, which may have a prefix and a suffix."""
    if whole := quantity_of(name):
        return whole
    if name.lower().startswith("survey") and survey_in(name):
        return "surveys"
    found = [word for word in _names_in(name) if word not in _ALONE]
    telling = [word for word in found if word not in _ORDINARY] or found
    return _QUANTITIES[telling[-1]] if telling else None


def is_vague(name: str) -> bool:
    """Whether a name could as well mean something else: catch.dat may hold total landings."""
    return set(_names_in(name)) <= {"catch", "catches", "mat", "m"}
