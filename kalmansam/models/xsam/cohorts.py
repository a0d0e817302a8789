"""XSAM's numbers at age. All is in how a cohort begins, since its survival has no noise."""

import math
from collections.abc import Mapping, Sequence

import casadi as ca
import numpy as np

from kalmansam.data.stock import ALL_AGES
from kalmansam.description import Parameter
from kalmansam.errors import InputError
from kalmansam.models import population
from kalmansam.models.assessment import Year
from kalmansam.models.builder import LOG_SD_FLOOR, Builder
from kalmansam.models.observations import Observations
from kalmansam.models.recruitment import Recruits, recruits
from kalmansam.models.start import spread
from kalmansam.models.states import NO_NOISE, Block, Normal, along
from kalmansam.models.structure import Structure
from kalmansam.models.xsam.config import XSAMConfig

UNSEEN_VARIANCE = 1.0  # of a first-year cohort that is never observed, about its first guess


class Cohorts:
    """The log N states, and the `year` of the population that they and the levels of F make."""

    def __init__(
        self,
        structure: Structure,
        config: XSAMConfig,
        builder: Builder,
        rough_log_n: np.ndarray,
        known: Mapping[str, ca.SX],
        log_f: Mapping[str, tuple[list[int], ca.SX]],
        fishing: Sequence[Block],
    ) -> None:
        """`fishing` holds the states in `log_f`."""
        self._structure, self._config, self._builder = structure, config, builder
        self._x, self._path = ca.SX.sym("log_n", rough_log_n.shape[1]), rough_log_n.copy()
        self._fishing = fishing
        self.year = Year(self._x, log_f, known)
        self._process: Recruits | None = None
        if config.recruitment != "free":
            self._process = recruits(structure, builder, self.year, self.on_start_path)
        self.memory = self._process.memory if self._process else ()
        self._spawned = self._process.from_spawners if self._process else None
        if self._spawned is not None:
            self._path[:, 0] -= self.on_start_path(self._spawned)[:, 0]
            self.year = Year(ca.vertcat(self._x[0] + self._spawned, self._x[1:]), log_f, known)

    def on_start_path(self, expression: ca.SX) -> np.ndarray:
        """With a row per year."""
        x = ca.vertcat(self._x, *(block.x for block in self._fishing))
        path = np.hstack([self._path, *(block.path for block in self._fishing)])
        return along(path, x, self._builder, expression)

    def blocks(self, observed: Observations) -> list[Block]:
        """One for each age."""
        seen = self._seen(observed)
        alive = population.survive(self.year.log_n, self.year.z, self._structure.has_plus_group)
        laws = [self._recruits(self._process, seen) if self._process else self._free_recruits(seen)]
        for i in range(alive.shape[0]):
            laws.append((self._first_year(i + 1, seen), Normal(alive[i], NO_NOISE)))
        names = [f"log_n[age {age}]" for age in self._structure.stock.ages]
        if self._spawned is not None:
            names[0] = "recruit_deviation"
        return [Block([n], self._x[i], *laws[i], self._path[:, [i]]) for i, n in enumerate(names)]

    def _seen(self, observed: Observations) -> set[int]:
        """The years of birth of the cohorts that are observed on their own, not just in a pool."""
        stock, seen = self._structure.stock, set()
        for (name, age), column in zip(observed.series, observed.log_y.T, strict=True):
            if age == ALL_AGES:
                continue
            rows = np.flatnonzero(np.isfinite(column))
            if self._structure.plus_group[str(name)] and age == stock.fleet(str(name)).ages[-1]:
                # The population's own plus group counts as one cohort in the first year.
                rows = rows[(rows == 0) & (age == stock.ages[-1])]
            seen.update((stock.years[0] + rows - age).tolist())
        return seen

    def _first_year(self, position: int, seen: set[int]) -> Normal | None:
        stock, rough = self._structure.stock, float(self._path[0, position])
        name = f"first_log_n[age {stock.ages[position]}]"
        if stock.years[0] - stock.ages[position] not in seen and name not in self._config.fixed:
            self._builder.without_data.append(name)
            return Normal(ca.SX(rough), UNSEEN_VARIANCE)
        if self._config.first_year == "flat" and name not in self._config.fixed:
            return None
        return Normal(self._builder.parameter(Parameter(name, rough)), NO_NOISE)

    def _recruits(self, process: Recruits, seen: set[int]) -> tuple[Normal | None, Normal]:
        """The laws of the first state, in the first year and in the following ones."""
        log_sd = Parameter(
            "log_sd_recruits",
            math.log(spread(self._path[:, 0], 0.2, 1.5)),
            LOG_SD_FLOOR,
            at_lower="recruitment has no noise; fix it",
        )
        variance = ca.exp(2 * self._builder.parameter(log_sd))
        following = Normal(process.following, variance)
        if self._config.recruitment not in ("constant", "ar1") and self._spawned is None:
            return self._first_year(0, seen), following
        if self._config.first_year == "flat":
            return None, following
        # These are all linear in last year's state, so they have a stationary distribution.
        slope = ca.jacobian(process.following, self._x[0])
        mean = ca.substitute(process.following, self._x[0], 0) / (1 - slope)
        return Normal(mean, variance / (1 - slope**2)), following

    def _free_recruits(self, seen: set[int]) -> tuple[Normal | None, Normal]:
        """A parameter for each year. Cohorts not yet seen have the others' mean and variance."""
        stock, builder, estimated = self._structure.stock, self._builder, {}
        for year, rough in zip(stock.years, self._path[:, 0].tolist(), strict=True):
            name = f"log_recruits[{year}]"
            if year - stock.ages[0] in seen or name in self._config.fixed:
                estimated[year] = builder.parameter(Parameter(name, rough))
            else:
                builder.without_data.append(name)
        if len(estimated) < 2:
            raise InputError("recruitment: 'free' needs two observed cohorts. Choose 'constant'.")
        values = ca.vertcat(*estimated.values())
        mean = ca.sum1(values) / len(estimated)
        variance = ca.sumsqr(values - mean) / (len(estimated) - 1)

        def law(is_year: ca.SX) -> Normal:
            unseen = 1 - ca.sum1(is_year)
            return Normal(ca.dot(values, is_year) + unseen * mean, NO_NOISE + unseen * variance)

        is_year = 1.0 * np.equal.outer([*stock.years, stock.years.stop], list(estimated))
        return law(ca.SX(is_year[0])), law(builder.input("recruiting_year", is_year[1:], ahead=0))
