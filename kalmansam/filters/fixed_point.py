"""Iteration to a fixed point, sped up by Anderson's extrapolation."""

from collections import deque
from collections.abc import Callable

import numpy as np

from kalmansam.errors import NumericalError

MEMORY = 10
MAX_STEPS = 300


def fixed_point(
    step: Callable[[np.ndarray], np.ndarray], start: np.ndarray, weight: np.ndarray, limit: float
) -> np.ndarray:
    """The last argument given to `step`, which it moved by less than `limit`, in weighted units.

    `step` may raise LinAlgError where an extrapolation has gone too far.
    """
    moves: deque[np.ndarray] = deque(maxlen=MEMORY)
    outcomes: deque[np.ndarray] = deque(maxlen=MEMORY)
    here, best, safe, damping = start, np.inf, start, 1.0
    for _ in range(MAX_STEPS):
        try:
            outcome = step(here)
            move = (outcome - here) * weight
            size = float(np.abs(move).max())
        except np.linalg.LinAlgError:
            size = np.nan
        if size < limit:
            return here
        if not size < 3 * best:  # start again, with a short plain step from the best point
            if best == np.inf or damping < 0.01:
                break
            damping /= 2
            here, best = start + damping * (safe - start), 2 * best
            moves.clear(), outcomes.clear()  # type: ignore[func-returns-value]
            continue
        if size < best:
            best, start, safe = size, here, outcome
        moves.append(move)
        outcomes.append(here + damping * (outcome - here))
        here = outcomes[-1]
        if len(moves) > 1:
            changes = np.diff(moves, axis=0)
            mix = np.linalg.lstsq(changes @ changes.T, changes @ move, rcond=1e-14)[0]
            here = here - mix @ np.diff(outcomes, axis=0)
    raise NumericalError("the unscented smoother did not settle. Use engine='ieks'")
