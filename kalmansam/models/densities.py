"""Errors that no Gaussian filter can represent: heavy tails, and variances that follow the states.

With heavy tails, each Cholesky-whitened error is a mixture of a standard normal and a t₃.
"""

import math
from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from kalmansam.description import Density
from kalmansam.models.builder import Builder
from kalmansam.models.states import Block, Normal

Fractions = Sequence[float] | float  # of t₃ in the mixture: for each error, or one for all
HALF_LOG_2PI = math.log(2 * math.pi) / 2


def negative_log_density(error: ca.SX, cov: ca.SX, fractions: Fractions) -> ca.SX:
    """Of a vector of errors."""
    root = ca.chol(ca.sparsify(cov)).T
    whitened = ca.vertsplit(ca.solve(root, error))
    total = ca.sum1(ca.log(ca.diag(root)))
    for z, fraction in zip(whitened, np.broadcast_to(fractions, len(whitened)), strict=True):
        normal = z**2 / 2 + HALF_LOG_2PI
        t3 = 2 / (math.pi * math.sqrt(3) * (1 + z**2 / 3) ** 2)
        total += -ca.log((1 - fraction) * ca.exp(-normal) + fraction * t3) if fraction else normal
    return total


def _draw(fractions: Fractions) -> Callable[..., np.ndarray]:
    def draw(
        mean: np.ndarray, cov: np.ndarray, _theta: object, _u: object, rng: np.random.Generator
    ) -> np.ndarray:
        heavy = rng.random(mean.shape) < fractions
        z = np.where(heavy, rng.standard_t(3, mean.shape), rng.standard_normal(mean.shape))
        return mean + (np.linalg.cholesky(cov) @ z[..., None])[..., 0]

    return draw


def heavy_tailed_steps(law: Normal, states: range, size: int, fractions: Fractions) -> Density:
    """The transition of some of a model's `size` states."""
    following = ca.SX.sym("following", size)
    value = negative_log_density(following[list(states)] - law.mean, law.cov, fractions)
    return Density("heavy tails", value, states=states, following=following, draw=_draw(fractions))


def fleet_density(
    what: str,
    fleet: str,
    series: range,
    law: Normal,
    fraction: float,
    gaps: np.ndarray,
    builder: Builder,
) -> tuple[Density, list[Block]]:
    """One fleet's observations. `gaps` marks, by year and series, those missing within its years.

    Such a density has no closed form without the missing entries, so their errors become states,
    as in R SAM. The states are standard normal, and the density takes that back when it uses one.
    """
    observed, present = ca.SX.sym("observed", len(series)), ca.SX.sym("present", len(series))
    error, active = present * (observed - law.mean), ca.mmax(present)
    blocks, taken_back = [], ca.SX(0)
    if count := int(gaps.sum(axis=1).max()):
        latent = ca.SX.sym("missing", count)
        turn = builder.input(f"gaps[{fleet}]", 1.0 * gaps * gaps.cumsum(axis=1), ahead=0)
        for k, state in enumerate(ca.vertsplit(latent), start=1):
            error += (turn == k) * state
            taken_back += ca.sum1(turn == k) * (state**2 / 2 + HALF_LOG_2PI)
        active = ca.fmax(active, ca.mmax(turn) > 0)
        names = [f"missing_error[{fleet}, {k}]" for k in range(1, count + 1)]
        unit = Normal(ca.SX.zeros(count), 1.0)
        blocks.append(Block(names, latent, unit, unit, np.zeros((len(gaps), count))))
    value = active * negative_log_density(error, law.cov, fraction) - taken_back
    draw = _draw(fraction) if fraction else None
    return Density(what, value, series, observed, present, draw=draw), blocks
