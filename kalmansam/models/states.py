"""A model's state as a stack of blocks, each with noise that is independent of the others'."""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kalmansam.description import ZERO_SD, Prior
from kalmansam.models.builder import Builder

NO_NOISE = ZERO_SD**2


@dataclass(frozen=True, eq=False)
class Normal:
    """`variance` is a covariance matrix, a vector of variances, or one variance for all."""

    mean: ca.SX
    variance: ca.SX | float

    @property
    def cov(self) -> ca.SX:
        variance = ca.SX(self.variance)
        if variance.shape[1] > 1:
            return variance
        return ca.diag(ca.SX.ones(self.mean.shape[0]) * variance)


@dataclass(frozen=True, eq=False)
class Block:
    """Some states, and how they start and move."""

    names: list[str]
    x: ca.SX
    first: Normal | None  # in the first year; None is flat
    following: Normal  # next year, given this year's states
    path: np.ndarray  # the first guess, with a row per year


def stack(normals: Sequence[Normal]) -> tuple[ca.SX, ca.SX]:
    """The joint mean and covariance."""
    return ca.vertcat(*(n.mean for n in normals)), ca.diagcat(*(n.cov for n in normals))


def prior(blocks: Sequence[Block]) -> Prior | None:
    """The first year's distribution of all states, or None if it is wholly flat."""
    if all(block.first is None for block in blocks):
        return None
    flat = np.flatnonzero([block.first is None for block in blocks for _ in block.names])
    firsts = [block.first or Normal(ca.SX.zeros(len(block.names)), 1.0) for block in blocks]
    return Prior(*stack(firsts), flat.tolist())


def along(path: np.ndarray, x: ca.SX, builder: Builder, expression: ca.SX) -> np.ndarray:
    """An expression in each year of a path of `x`, with the parameters at their starts."""
    function = ca.Function("start", [x, builder.theta, builder.u], [expression]).map(len(path))
    return np.array(function(path.T, builder.start, builder.inputs.T)).T
