"""Which part of the parameters' uncertainty a forecast can draw from a normal distribution."""

import casadi as ca
import numpy as np

from kalmansam.filters.tape import dependencies
from kalmansam.statespace.assessment_results import AssessmentResults

VAGUE = 3.0  # a standard error, in units of the parameter's scale, too wide to draw from
BENT = 0.5  # likewise, by the measure of `_bends`


def drawable_cov(results: AssessmentResults) -> np.ndarray:
    """The covariance of θ, given those parameters of the equations that a normal draw would wreck.

    A selectivity whose logit is 9 ± 300 is one for every purpose, but half its draws would be zero.
    Ricker's log b lies on a curved ridge with log a, as an autoregression's ρ does with its
    intercept, and wide draws leave the ridge.
    """
    model, cov = results.model._description, results._theta_cov
    used = dependencies(ca.vertcat(model.transition, *model.outputs.values()), model.theta)
    dynamic = np.setdiff1d(used, dependencies(model.outputs["fishing_mortality"], model.theta))
    while len(dynamic) and (bends := _bends(results, cov, dynamic)).max() > BENT:
        cov, dynamic = _given(cov, dynamic[bends.argmax()]), np.delete(dynamic, bends.argmax())
    for _ in used:
        widths = np.sqrt(np.maximum(np.diag(cov)[used], 0)) / model.scale[used]
        if not widths.max() > VAGUE:
            break
        cov = _given(cov, used[np.argmax(widths)])
    return cov


def _bends(results: AssessmentResults, cov: np.ndarray, among: np.ndarray) -> np.ndarray:
    """How far each parameter, two SEs away, takes next year's state from its tangent, in SDs."""
    point, transition = results._point, results.model._engine.equations.transition
    x, u = point.states[-1], results.model._description.inputs[-1]
    moves = 2 * np.diag(np.sqrt(np.maximum(np.nan_to_num(np.diag(cov)), 0)))[among]
    noise = transition.cov(x[None], point.theta, u)[0]
    with np.errstate(all="ignore"):
        up, here, down = (transition.value(x, point.theta + k * moves, u)[0] for k in (1, 0, -1))
        bend = np.abs((up + down) / 2 - here)[:, :, 0]
        return np.nan_to_num(bend / np.diag(point.state_cov[-1] + noise) ** 0.5, nan=np.inf).max(1)


def _given(cov: np.ndarray, i: int) -> np.ndarray:
    return cov - np.outer(cov[i], cov[i]) / cov[i, i]
