"""One step of a trust-region search within bounds, and the secant update of its curvature."""

import numpy as np


def bounded_step(
    gradient: np.ndarray, curvature: np.ndarray, radius: float, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Roughly minimise the quadratic model over steps in [low, high] no longer than `radius`."""
    step = np.zeros(len(gradient))
    moving = ~(((low >= 0) & (gradient > 0)) | ((high <= 0) & (gradient < 0)) | (low == high))
    while moving.any():
        pull = (gradient + curvature @ np.where(moving, 0, step))[moving]
        step[moving] = _ball_step(pull, curvature[np.ix_(moving, moving)], radius)
        crossed = moving & ((step < low) | (step > high))
        if not crossed.any():
            break
        step = np.clip(step, low, high)
        moving &= ~crossed
    return step


def _ball_step(gradient: np.ndarray, curvature: np.ndarray, radius: float) -> np.ndarray:
    """Minimise a quadratic in a ball, by adding to its diagonal until the step fits."""
    values, vectors = np.linalg.eigh(curvature)
    along = vectors.T @ gradient
    values = values - min(values[0], 0) + 1e-10
    indefinite = values[0] <= 1e-10
    step = -along / values
    for _ in range(30):
        length = np.linalg.norm(step)
        if length <= 1.05 * radius:
            break
        values = values + (length / radius - 1) * length**2 / np.sum(step**2 / values)
        step = -along / values
    if indefinite and step @ step < radius**2 / 2:  # on a ridge: step off it
        step[0] = -np.copysign(np.sqrt(radius**2 - step[1:] @ step[1:]), along[0])
    return vectors @ step


def secant_update(curvature: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """BFGS, given the change in gradient over a step. A step that barely curves is passed over."""
    expected = curvature @ step
    predicted, seen = step @ expected, step @ change
    if predicted <= 1e-14 or seen < 0.1 * predicted:
        return curvature
    return curvature + np.outer(change, change) / seen - np.outer(expected, expected) / predicted
