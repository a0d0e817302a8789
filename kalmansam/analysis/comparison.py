"""Model choice: Tables 1 and 2 of Berg and Nielsen, and likelihood-ratio tests."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from kalmansam.analysis.arguments import check_results
from kalmansam.analysis.nesting import is_nested, same_engine
from kalmansam.analysis.refit import SAME_LLF
from kalmansam.errors import InputError, InputWarning
from kalmansam.statespace.assessment_results import AssessmentResults

Fits = Mapping[Any, AssessmentResults]


def compare(
    fits: Fits, *, baseline: Any = None, nested: Mapping[Any, Any] | None = None
) -> pd.DataFrame:
    """Set fits to the same data side by side.

    Parameters
    ----------
    fits : dict of name to results
    baseline : name, optional
        The fit that the ratios are relative to. By default the first.
    nested : dict of name to name, optional
        For a model, a special case of it to test against. By default that is the largest model
        that differs only by coupled parameters, simpler correlations or fixed values.

    Returns
    -------
    DataFrame
        A row for each fit. nll, n_params, aic, aicc, delta_aicc and converged rank the models.
        tested_against, lr, df and p_value are the likelihood-ratio test. sd_f_ratio,
        sd_recruitment_ratio, sd_survival_ratio and rho_f_ratio compare the process errors with
        the baseline's, each as a mean over ages.

    Raises
    ------
    InputError
        If the likelihoods are not of the same data.
    """
    if not isinstance(fits, Mapping) or not fits:
        raise InputError("compare: expected a dict of fits by name, such as {'a': a, 'b': b}.")
    names, nested = list(fits), dict(nested or {})
    baseline = names[0] if baseline is None else baseline
    for name in (baseline, *nested, *nested.values()):
        if name not in names:
            raise InputError(f"compare: there is no fit {name!r}. The fits are {names}.")
    for name, fit in fits.items():
        check_results(fit, f"compare[{name!r}]")
    check_same_data(fits)
    table = pd.DataFrame(
        [(-fit.llf, fit.df_model, fit.aic, fit.aicc) for fit in fits.values()],
        columns=["nll", "n_params", "aic", "aicc"],
    )
    table["delta_aicc"] = table["aicc"] - table["aicc"].min()
    table["converged"] = [fit.converged for fit in fits.values()]
    tests = [_test(fits, name, nested.get(name)) for name in names]
    processes = pd.DataFrame([_process_errors(fit) for fit in fits.values()])
    ratios = processes / processes.iloc[names.index(baseline)].replace(0, np.nan)
    table = table.join(
        pd.DataFrame(tests, columns=["tested_against", "lr", "df", "p_value"], dtype=object)
    )
    table = table.astype({"lr": float, "df": "Int64", "p_value": float})
    return table.join(ratios.add_suffix("_ratio")).set_axis(
        pd.Index(names, name="model", tupleize_cols=False)
    )


def _observations(fit: AssessmentResults) -> np.ndarray:
    """Rows of year and value, sorted so that the fleets' names and order do not matter."""
    logs = fit.model._assessment.to_log_observations(fit.model.endog)
    rows, columns = np.nonzero(np.isfinite(fit.model.endog))
    found = np.column_stack([rows + fit.model.years[0], logs[rows, columns]])
    return found[np.lexsort(found.T[::-1])]


def _likelihood_of(fit: AssessmentResults) -> str:
    """Equal numbers may enter as a density, as a probability of counts, or with a penalty."""
    form = getattr(fit.model, "_likelihood_of", "log numbers at age")
    return form if fit.model.stock.tags is None else f"{form} and tags"


def check_same_data(fits: Fits) -> None:
    """Refuse likelihoods that cannot be compared, and warn of those that may be offset."""
    first, *others = fits
    for name in others:
        _check_pair(f"{first!r} and {name!r}", fits[first], fits[name])


def _check_pair(pair: str, a: AssessmentResults, b: AssessmentResults) -> None:
    ours, theirs = _observations(a), _observations(b)
    reason = None
    if len(ours) != len(theirs):
        reason = f"they model {len(ours)} and {len(theirs)} observations"
    elif len(unequal := np.flatnonzero(np.abs(ours - theirs).max(axis=1) > 1e-9)):
        reason = f"the values that they model differ, first in {ours[unequal[0], 0]:.0f}"
    elif _likelihood_of(a) != _likelihood_of(b):
        reason = f"one models {_likelihood_of(a)}, and the other {_likelihood_of(b)}"
    elif a.model.stock.tags is not None and not a.model.stock.tags.equals(b.model.stock.tags):
        reason = "their tags differ"
    if reason:
        raise InputError(
            f"{pair} are fits to different data: {reason}. Their likelihoods cannot be compared; "
            "use `retro` or `predict_surveys`."
        )
    flat = [len(fit.model._engine.model.flat_states) for fit in (a, b)]
    if a.engine != b.engine:
        reason = f"come from different engines, {a.engine!r} and {b.engine!r}"
    elif not same_engine(a, b):
        reason = "have different engine options"
    elif flat[0] != flat[1]:
        reason = f"have a flat prior on {flat[0]} and {flat[1]} first-year states"
    if reason:
        message = f"{pair} {reason}, which shifts their likelihoods. Trust only a large difference."
        warnings.warn(message, InputWarning, stacklevel=4)


def _test(fits: Fits, name: Any, against: Any) -> tuple[Any, float, Any, float]:
    large = fits[name]
    if against is None:
        smaller = [
            n for n, f in fits.items() if f.df_model < large.df_model and is_nested(f, large)
        ]
        if not smaller:
            return None, np.nan, None, np.nan
        against = max(smaller, key=lambda n: fits[n].df_model)
    df, gain = large.df_model - fits[against].df_model, large.llf - fits[against].llf
    if df <= 0:
        raise InputError(f"nested: {against!r} must have fewer parameters than {name!r}.")
    if gain < -SAME_LLF:
        warnings.warn(
            f"{name!r} fits worse than its special case {against!r}, so it is at a local optimum. "
            "Try `jitter`.",
            InputWarning,
            stacklevel=3,
        )
        return against, 2 * gain, df, np.nan
    return against, 2 * gain, df, float(chdtrc(df, max(2 * gain, 0)))


def _process_errors(fit: AssessmentResults) -> dict[str, float]:
    """NaN for what the model does not have: an SD that no parameter moves is only a floor."""
    model, theta = fit.model, fit.params.to_numpy()
    transition, u = model._engine.equations.transition, model._description.inputs[-2]
    cov, moved = (transition.cov(fit._smoothed[-2:-1], at, u)[0] for at in (theta, theta + 0.1))
    sd = np.sqrt(np.diag(cov))
    noisy = pd.Series(sd).where(np.diag(cov) != np.diag(moved))
    f = [i for i, name in enumerate(model.state_names) if name.startswith("log_f[")]
    neighbours = pd.Series(np.diag((cov / np.outer(sd, sd))[np.ix_(f, f)], 1))
    return {
        "sd_f": noisy[f].mean(),
        "sd_recruitment": noisy[0],
        "sd_survival": noisy[1 : len(model.stock.ages)].mean(),
        "rho_f": neighbours[neighbours != 0].mean(),
    }
