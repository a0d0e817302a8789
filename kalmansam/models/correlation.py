"""Correlation matrices between ages."""

from collections.abc import Sequence

import casadi as ca

NUGGET = 1e-6  # the smallest eigenvalue that an unstructured correlation matrix can have


def covariance(sd: ca.SX, correlation: ca.SX) -> ca.SX:
    return ca.diag(sd) @ correlation @ ca.diag(sd)


def compound_symmetry(rho: ca.SX, size: int) -> ca.SX:
    """One correlation for every pair."""
    return ca.SX.eye(size) + rho * (ca.SX.ones(size, size) - ca.SX.eye(size))


def markov(neighbours: Sequence[ca.SX]) -> ca.SX:
    """Given the correlations of neighbours, any other is the product of those between."""
    size = len(neighbours) + 1
    upper, column = ca.SX(size, size), ca.SX(1)
    upper[0, 0] = 1
    for j, rho in enumerate(neighbours, start=1):
        column = ca.vertcat(column * rho, 1)
        upper[: j + 1, j] = column
    return ca.triu2symm(upper)


def from_entries(entries: ca.SX, size: int) -> ca.SX:
    """A symmetric matrix with a unit diagonal. `entries` fill it below that, column by column."""
    below = ca.SX(ca.tril(ca.Sparsity.dense(size, size), False), entries)
    return ca.SX.eye(size) + below + below.T


def unstructured(entries: ca.SX, size: int) -> ca.SX:
    """Any correlation matrix, as S² rescaled, where S is symmetric with a unit diagonal.

    `entries` fill S below its diagonal, column by column. Unlike a triangular factor, S treats all
    ages alike, and a singular matrix, where real data often end, is an ordinary point.
    """
    below = ca.tril(ca.Sparsity.dense(size, size), False)
    root = from_entries(entries, size)
    square = root @ root
    scale = ca.sqrt((1 - NUGGET) / ca.diag(square))
    lower = ca.project(covariance(scale, square), below)
    return ca.SX.eye(size) + lower + lower.T
