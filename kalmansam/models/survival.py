"""How SAM's numbers at age move from year to year: recruits, and the survivors of each age."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

from kalmansam.models import correlation, population
from kalmansam.models.assessment import Year
from kalmansam.models.builder import Builder, log_sd
from kalmansam.models.groups import Cell
from kalmansam.models.recruitment import Recruits, recruits
from kalmansam.models.start import Guess, spread
from kalmansam.models.states import NO_NOISE, Block, Normal, along
from kalmansam.models.structure import Structure

# The mean of a log-scale noise, in variances, that makes the prediction this measure of N.
NOISE_MEANS = {"median": 0.0, "mean": -0.5, "mode": 1.0}


class Numbers:
    """The log N states and, in Aldrin's form, the deviations of natural mortality.

    SAM adds a year's survival noise after the catch is taken. Aldrin et al. make it part of that
    year's mortality. It is then a state, and the numbers that survive have no noise of their own.
    """

    def __init__(
        self,
        structure: Structure,
        builder: Builder,
        rough: Guess,
        known: Mapping[str, ca.SX],
        log_f: Mapping[str, tuple[list[int], ca.SX]],
        f_states: tuple[ca.SX, np.ndarray],
    ) -> None:
        """`f_states` are the symbols in `log_f`, and their first guess."""
        self._structure, self._builder = structure, builder
        ages, self._form = structure.stock.ages, structure.config.survival_noise
        self._log_n, self._path = ca.SX.sym("log_n", len(ages)), rough.log_n.copy()
        # The two ages that enter a plus group share its deviation.
        count = 0 if self._form == "numbers" else len(ages) - structure.has_plus_group
        self._deviation = ca.SX.sym("m_deviation", count)
        self._f_states = f_states
        realised = None
        if count:
            deviation = self._deviation[[min(i, count - 1) for i in range(len(ages))], 0]
            given = known["natural_mortality"]
            realised = (
                given * ca.exp(deviation) if self._form == "log_mortality" else given + deviation
            )
            if self._form != "catch":
                known = {**known, "natural_mortality": realised}
        self.year = Year(self._log_n, log_f, known, realised_m=realised)
        self._recruit_sd = spread(np.diff(rough.log_n[:, 0]), 0.2, 1.5)
        self._recruits: Recruits = recruits(structure, builder, self.year, self.on_start_path)
        if (spawned := self._recruits.from_spawners) is not None:
            self._path[:, 0] -= self.on_start_path(spawned)[:, 0]
            log_n = ca.vertcat(self._log_n[0] + spawned, self._log_n[1:])
            self.year = Year(log_n, log_f, known, realised_m=realised)

    def on_start_path(self, expression: ca.SX) -> np.ndarray:
        """With a row per year."""
        x = ca.vertcat(self._log_n, self._f_states[0], self._deviation)
        path = np.hstack([self._path, self._f_states[1], self._no_deviation])
        return along(path, x, self._builder, expression)

    @property
    def _no_deviation(self) -> np.ndarray:
        return np.zeros((len(self._path), self._deviation.shape[0]))

    def blocks(self) -> tuple[Block, list[Block]]:
        """The log N states, and any others that they need."""
        structure, config, ages = (
            self._structure,
            self._structure.config,
            self._structure.stock.ages,
        )
        sd, others = self._sd(), list(self._recruits.memory)
        recruit = _shifted(self._recruits.following, sd[0], config.recruitment_predicts)
        alive = population.survive(self.year.log_n, self.year.realised_z, structure.has_plus_group)
        if self._form == "numbers":
            alive, cov = _shifted(alive, sd[1:], config.survival_predicts), self._cov(sd[1:])
        else:
            cov = NO_NOISE * ca.SX.eye(len(ages) - 1)
            others.append(self._deviations(sd))
        names = [f"log_n[age {age}]" for age in ages]
        if self._recruits.from_spawners is not None:
            names[0] = "recruit_deviation"
        following = Normal(ca.vertcat(recruit, alive), ca.diagcat(sd[0] ** 2, cov))
        return Block(names, self._log_n, None, following, self._path), others

    def _sd(self) -> ca.SX:
        every: list[Cell] = [("", age) for age in self._structure.stock.ages]
        survival_sd = 0.4 if self._form == "log_mortality" else 0.2
        log_sds = self._builder.coupled(
            "log_sd_n",
            self._structure.n_sd,
            every,
            lambda name, members: log_sd(
                name, self._recruit_sd if members == every[:1] else survival_sd, "n_sd"
            ),
        )
        return ca.exp(ca.vertcat(*(log_sds[cell] for cell in every)))

    def _cov(self, sd: ca.SX) -> ca.SX:
        kind = self._structure.config.survival_correlation
        between = self._builder.correlation("atanh_rho_survival", kind, sd.shape[0], 0.2)
        return correlation.covariance(sd, between)

    def _deviations(self, sd_by_age: ca.SX) -> Block:
        """An age's deviation has the SD of the age that its survivors reach."""
        ages, count = self._structure.stock.ages, self._deviation.shape[0]
        sd = sd_by_age[[min(i + 1, len(ages) - 1) for i in range(count)]]
        if self._form == "log_mortality":
            mean = -(sd**2) / 2  # so that the given M is the mean
        else:
            mean = -_shifted(ca.SX.zeros(count), sd, self._structure.config.survival_predicts)
        law = Normal(mean, self._cov(sd))
        names = [f"m_deviation[age {age}]" for age in ages[:count]]
        return Block(names, self._deviation, law, law, self._no_deviation)


def _shifted(prediction: ca.SX, sd: ca.SX, measure: str) -> ca.SX:
    return prediction + NOISE_MEANS[measure] * sd**2
