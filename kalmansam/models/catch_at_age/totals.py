"""A fleet's data as a lognormal total and an age composition.

The columns of y are log numbers at age all the same, as in SAM, so that residuals, predictions and
simulations keep their ages. Let T be the log total, k the observed shares of it, and e = y − h.
Adding one number to every age's prediction leaves the log-ratios as they are, and h adds the one
that makes kᵀe = T − T̂. It is of second order in the misfit. With a variance σ² for the total, and
independent errors of variances D behind the log-ratios, e then has the covariance

    σ² 11ᵀ + (I − 1kᵀ) D (I − 1kᵀ)ᵀ.

For logistic-normal ages this is the exact likelihood. For multinomial ages, with D = 1 / counts,
it is the working model of a Density.
"""

from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from kalmansam.data.stock import Fleet
from kalmansam.errors import InputError, notice
from kalmansam.models import population
from kalmansam.models.builder import log_sd
from kalmansam.models.catch_at_age.cohorts import Cohorts, Observed, normal_misfit

COMMON = 0.3  # a share of a fleet's numbers


@dataclass(frozen=True)
class Sampling:
    """How one fleet's data come about."""

    total_sd: float
    sample_size: float | None  # of a multinomial; None is logistic-normal
    skip_missing: bool  # whether an age without a value was not sampled, rather than not found
    least_ages: int  # a multinomial with fewer positive ages is left out


class TotalAndAges:
    """The observation equations of one fleet."""

    def __init__(
        self, cohorts: Cohorts, fleet: Fleet, ages: list[int], predicted: ca.SX, sampling: Sampling
    ) -> None:
        """`predicted` are the log numbers at `ages`, all of which count towards the total."""
        self._cohorts, self._name, self.sampling = cohorts, fleet.name, sampling
        self._predicted = predicted
        seen = cohorts.seen(fleet, ages)
        self._at = at = [ages.index(age) for age in seen]
        y = cohorts.log_data(fleet, seen)
        self._present = np.isfinite(y)
        self._has_data = self._present.any(axis=1)
        self._weight_columns, self._weight = self._weights(fleet, ages)
        numbers = np.nan_to_num(np.exp(y))
        weighed = numbers * self._weights_in(cohorts.builder.inputs)
        if (empty := self._has_data & (weighed.sum(axis=1) == 0)).any():
            year = cohorts.stock.years[np.argmax(empty)]
            raise InputError(f"catch_weight: the catch of {year} weighs nothing. Correct it.")
        self._proportions, shares = self._shares(numbers), self._shares(weighed)

        counted = np.ones((len(y), len(ages)))
        if sampling.skip_missing:
            counted[self._has_data] = 0
            counted[:, at] += self._present
        self._counted = self._input("counted", counted)
        self._log_total = population.log_total(predicted, self._counted * self._weight)
        log_total = np.log(np.where(self._has_data, weighed.sum(axis=1), 1))
        offset = log_total - np.nansum(shares * y, axis=1)
        self._input("present", 1.0 * self._present)
        k = self._input("shares", shares)
        gap = self._log_total - ca.dot(k, predicted[at]) - self._input("offset", offset)
        mean = predicted[at] + self._input("has_data", 1.0 * self._has_data, ahead=0) * gap
        self.observed = Observed([(fleet.name, age) for age in seen], y, mean, self._cov(k, y))

    def _input(self, what: str, values: np.ndarray, ahead: float | None = None) -> ca.SX:
        return self._cohorts.builder.input(f"{what}[{self._name}]", values, ahead)

    def _read(self, what: str, u: np.ndarray) -> np.ndarray:
        return u[self._cohorts.builder.input_columns[f"{what}[{self._name}]"]]

    def _weights(self, fleet: Fleet, ages: list[int]) -> tuple[np.ndarray | None, ca.SX]:
        """A catch is totalled in weight and a survey in numbers. Also, where u has the weights."""
        if fleet.kind != "catch":
            return None, ca.SX.ones(len(ages))
        at = self._cohorts.positions(ages)
        first = self._cohorts.builder.input_columns["catch_weight"].start
        return first + np.array(at)[self._at], self._cohorts.known["catch_weight"][at]

    def _weights_in(self, u: np.ndarray) -> np.ndarray | float:
        return 1.0 if self._weight_columns is None else u[..., self._weight_columns]

    def _shares(self, amounts: np.ndarray) -> np.ndarray:
        """Rows that add up to one. A year without data has the average."""
        shares = amounts / np.where(self._has_data, amounts.sum(axis=1), 1)[:, None]
        shares[~self._has_data] = shares[self._has_data].mean(axis=0)
        return shares

    def _cov(self, k: ca.SX, y: np.ndarray) -> ca.SX:
        variances, size = self._variances(y), k.shape[0]
        pulled = ca.repmat(variances * k, 1, size)
        common = self.sampling.total_sd**2 + ca.dot(k, variances * k)
        return common + ca.diag(variances) - pulled - pulled.T

    def _variances(self, y: np.ndarray) -> ca.SX:
        """D. In a logistic-normal the year's oldest age is the base of the ratios, and has none."""
        proportions, size = self._proportions, self.sampling.sample_size
        if size is not None:
            return self._input("noise", 1 / (size * np.where(proportions > 0, proportions, 1)))
        if self._present.sum(axis=1).max() < 2:
            return ca.SX.zeros(len(self._at))
        rows, base = range(len(proportions)), -1 - np.argmax(proportions[:, ::-1] > 0, axis=1)
        noisy = np.ones(proportions.shape)
        noisy[rows, base] = 0
        misfit = y - self._cohorts.on_start_path(self._predicted[self._at])
        ratios = (misfit - misfit[rows, base, None])[self._present & (noisy > 0)]
        start = min(max(np.sqrt(np.mean(ratios**2)), 0.3), 3.0)
        parameter = replace(
            log_sd(f"log_sd_ages[{self._name}]", start, ""),
            at_lower="these proportions are fitted exactly; fix it",
        )
        return ca.exp(2 * self._cohorts.builder.parameter(parameter)) * self._input("noise", noisy)

    def warn_of_gaps(self) -> None:
        """Zero and missing look alike in a Stock, but a common age is seldom zero for years."""
        usual = (self._proportions * self._present).sum(axis=0) / self._present.sum(axis=0)
        gaps = np.flatnonzero(self._has_data & (~self._present @ usual > COMMON))
        if len(gaps) >= 3:
            first = self._cohorts.stock.years[gaps[0]]
            notice(
                f"Fleet {self._name!r} lacks ages that are usually common in {len(gaps)} years, "
                f"first in {first}. They count as zero. If they were not sampled, set "
                "missing_ages='skip'; if they are true zeros, missing_ages='zero' says so."
            )

    @property
    def constant(self) -> np.ndarray:
        """The part of each year's log-likelihood that depends on the data alone."""
        proportions, size = self._proportions, self.sampling.sample_size
        if size is None:  # a density of proportions, and not of their log-ratios
            return -np.log(np.where(self._present, proportions, 1)).sum(axis=1)
        ways = gammaln(size + 1) - gammaln(size * proportions + 1).sum(axis=1)
        return ways * (self._present.sum(axis=1) >= self.sampling.least_ages)

    def multinomial(self, y: ca.SX, present: ca.SX) -> ca.SX:
        """One year's negative log-likelihood of the total and the counts, less `constant`."""
        numbers, count = present * ca.exp(y), ca.sum1(present)
        empty = count == 0
        error = ca.log(ca.dot(numbers, self._weight[self._at]) + empty) - self._log_total
        counts = self.sampling.sample_size * numbers / (ca.sum1(numbers) + empty)
        log_p = self._predicted[self._at] - population.log_total(self._predicted, self._counted)
        ages = -ca.dot(counts, log_p) * (count >= self.sampling.least_ages)
        return (1 - empty) * normal_misfit(error, self.sampling.total_sd) + ages

    def draw(
        self, mean: np.ndarray, errors: np.ndarray, u: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Rows of log numbers at age, from Gaussian `errors`. A count of zero gives -inf."""
        k, weight, size = self._read("shares", u), self._weights_in(u), self.sampling.sample_size
        if self._read("has_data", u).item():
            log_total = mean @ k + self._read("offset", u)
            sampled = self._read("counted", u)[self._at] if size else self._read("present", u)
        else:
            log_total, sampled = logsumexp(mean, axis=1, b=weight), np.ones(len(k))
        if size is None:
            numbers = softmax(mean + errors, axis=1)
        else:
            chances = softmax(np.where(sampled, mean, -np.inf), axis=1)
            numbers = rng.multinomial(max(round(size), 1), chances)
        with np.errstate(divide="ignore"):
            scale = log_total + errors @ k - np.log((numbers * weight * sampled).sum(axis=1))
            return np.log(numbers) + scale[:, None]
