"""Parameters that are the entries of S, a symmetric root of a correlation matrix.

S and its positive semi-definite twin give the same matrix. But where two eigenvalues of S are equal
and opposite, one direction of change is lost, and a search can stall there. The twin has no such
places.
"""

from itertools import groupby

import numpy as np

from kalmansam.description import Description

FOLDED = -0.02  # an optimum at a singular matrix has an eigenvalue that hovers round zero


def unfolded(model: Description, theta: np.ndarray) -> np.ndarray:
    """θ, with every root that has a clearly negative eigenvalue replaced by its twin."""
    theta = theta.copy()
    for root, members in groupby(range(len(theta)), lambda i: model.parameters[i].root_of):
        own = list(members)
        if root:
            theta[own] = _twin(theta[own])
    return theta


def _twin(entries: np.ndarray) -> np.ndarray:
    size = round((1 + (1 + 8 * len(entries)) ** 0.5) / 2)
    above, root = np.triu_indices(size, 1), np.eye(size)
    root[above] = root.T[above] = entries
    if np.linalg.eigvalsh(root)[0] > FOLDED:
        return entries
    square = root @ root
    for _ in range(200):  # rescale the square until its positive root has a unit diagonal
        values, vectors = np.linalg.eigh(square)
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        if np.abs(np.diag(root) - 1).max() < 1e-10:
            break
        square /= np.outer(np.diag(root), np.diag(root))
    return root[above]
