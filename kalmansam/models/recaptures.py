"""Tag recaptures, which are negative binomial and tell of the numbers at release.

    mean = survival · released · scanned / (1000 N),    variance = mean · (1 + exp(−φ))

As in R SAM, N is taken to be in thousands and the counts of the tags in single fish.
"""

import math
from functools import cached_property

import casadi as ca
import numpy as np
import pandas as pd
from scipy.special import expit, gammaln

from kalmansam.data.stock import Stock, span
from kalmansam.description import Density, Parameter
from kalmansam.errors import InputError
from kalmansam.models.assessment import Year
from kalmansam.models.builder import Builder

LOGIT_LIMIT = 12.0  # stands for infinity


def log_gamma(z: ca.SX) -> ca.SX:
    """For z > 0, to 1e-11: Stirling's series at z + 8, brought back by the recurrence."""
    w = z + 8
    series = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * w**2)) / w**2) / w**2) / w
    back = ca.log(math.prod(z + k for k in range(8)))
    return (w - 0.5) * ca.log(w) - w + math.log(2 * math.pi) / 2 + series - back


def recaptures(stock: Stock, builder: Builder, year: Year, x: ca.SX) -> "Recaptures | None":
    """The stock's tags, less those recaptured after its last year, as in a retrospective run."""
    if stock.tags is None:
        return None
    tags = stock.tags[stock.tags["recapture_year"] <= stock.years[-1]]
    if late := len(stock.tags) - len(tags):
        builder.without_data.append(f"{late} tag records from after {stock.years[-1]}")
    age = tags["release_year"] - tags["year_class"]
    for row in tags.index[(tags["release_year"] < stock.years[0]) | (age < stock.ages[0])]:
        raise InputError(
            f"tags, row {row}: the fish were released in {tags['release_year'][row]} at age "
            f"{age[row]}, outside years {span(stock.years)} and ages {span(stock.ages)}. Remove it."
        )
    builder.without_data += [
        f"{name}[type {kind}]"
        for kind in sorted(set(stock.tags["type"]) - set(tags["type"]))
        for name in ("logit_tag_survival", "tag_phi")
    ]
    return Recaptures(tags, stock, builder, year, x) if len(tags) else None


class Recaptures:
    """Each year's releases fill a row of slots, and each slot has one age and one type of tag."""

    def __init__(
        self, tags: pd.DataFrame, stock: Stock, builder: Builder, year: Year, x: ca.SX
    ) -> None:
        self.count, self._tags, self._builder, self._x = len(tags), tags, builder, x
        age = (tags["release_year"] - tags["year_class"]).clip(upper=stock.ages[-1])
        keys = pd.DataFrame({"type": tags["type"], "position": age - stock.ages[0]})
        keys["turn"] = keys.groupby(["type", "position", tags["release_year"]]).cumcount()
        slot, slots = pd.MultiIndex.from_frame(keys).factorize()
        self._at = (tags["release_year"] - stock.years[0]).to_numpy(), slot

        def by_slot(name: str, values: pd.Series | float) -> ca.SX:
            table = np.zeros((len(stock.years), len(slots)))
            table[self._at] = values
            return builder.input(name, table, ahead=0)

        used, found = by_slot("tags_used", 1.0), by_slot("tags_found", tags["recaptured"])
        log_effort = by_slot("tags_effort", np.log(tags["released"] * tags["scanned"] / 1000))
        log_factorial = by_slot("tags_log_factorial", gammaln(tags["recaptured"] + 1))
        by_type = {kind: self._parameters(kind) for kind in sorted(set(tags["type"]))}
        survival, self._phi = (ca.vertcat(*(by_type[s[0]][i] for s in slots)) for i in (0, 1))
        log_n = year.log_n[[int(position) for _, position, _ in slots]]
        log_mean = used * (log_effort - log_n - ca.log1p(ca.exp(-survival)))
        self._size = size = ca.exp(log_mean + self._phi)
        log_p, log_not_p = -ca.log1p(ca.exp(-self._phi)), -ca.log1p(ca.exp(self._phi))
        choose = log_gamma(found + size) - log_gamma(size) - log_factorial
        value = -ca.dot(used, choose + size * log_p + found * log_not_p)
        self.density = Density("tag recaptures", value)

    def _parameters(self, kind: int) -> tuple[ca.SX, ca.SX]:
        survival = Parameter(
            f"logit_tag_survival[type {kind}]",
            0.0,
            upper=LOGIT_LIMIT,
            at_upper="every tagged fish survives; check that the catch is in thousands",
        )
        phi = Parameter(
            f"tag_phi[type {kind}]",
            0.0,
            upper=LOGIT_LIMIT,
            at_upper="the recaptures vary no more than Poisson counts; fix it",
        )
        return self._builder.parameter(survival), self._builder.parameter(phi)

    @cached_property
    def _law(self) -> ca.Function:
        builder = self._builder
        law = ca.Function("tags", [self._x, builder.theta, builder.u], [self._size, self._phi])
        return law.map(len(builder.inputs))

    def draw(self, states: np.ndarray, theta: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
        """The tags with new recaptures, given states with a row for each year of the data."""
        by_slot = self._law(states.T, theta, self._builder.inputs.T)
        size, phi = (np.array(values).T[self._at] for values in by_slot)
        return self._tags.assign(recaptured=rng.negative_binomial(size, expit(phi)))
