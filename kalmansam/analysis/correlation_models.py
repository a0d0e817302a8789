"""The five observation models of Berg and Nielsen, with similar lattice distances coupled."""

import warnings
from collections.abc import Mapping
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from kalmansam.analysis.batch import run_batch
from kalmansam.analysis.refit import Change, Outcome, refit
from kalmansam.data.stock import Stock
from kalmansam.models.config import Config
from kalmansam.models.groups import Group, from_keys
from kalmansam.models.structure import Structure
from kalmansam.statespace.assessment_results import AssessmentResults
from kalmansam.statespace.sam import SAM

MODELS = {  # the correlation of the catches, and that of the surveys
    "independent": ("independent", "independent"),
    "ar1": ("ar1", "ar1"),
    "irar": ("irar", "irar"),
    "mixed": ("unstructured", "irar"),
    "unstructured": ("unstructured", "unstructured"),
}
REPLACED = ("log_distance[", "corr_root[", "atanh_rho_obs[")
PARAMETER_PRICE = 2.0  # in AIC


def correlation_models(
    stock: Stock,
    config: Config | None = None,
    *,
    engine: str | None = None,
    couple: bool = True,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> dict[str, AssessmentResults]:
    """Fit SAM with each of Berg and Nielsen's five correlation structures, ready for `compare`.

    Parameters
    ----------
    stock : Stock
    config : Config, optional
        What the models have in common. Its correlations between observations are replaced,
        except those that a fleet brings from its sampling.
    engine : str, optional
    couple : bool
        Whether lattice distances with similar estimates are made equal, where that lowers AICc.
        Each fit's `model.config.distances` shows the choice.
    n_jobs, progress
        As in `retro`.

    Returns
    -------
    dict of results
        Models 1 to 5 are named "independent", "ar1", "irar", "mixed" (unstructured catches and
        "irar" surveys) and "unstructured". One that cannot be fitted is left out, with a warning.
    """
    given = SAM(stock, config, engine).config
    common = given.replace(
        correlation="independent",
        distances={},
        fixed={k: v for k, v in given.fixed.items() if not k.startswith(REPLACED)},
        bounds={k: v for k, v in given.bounds.items() if not k.startswith(REPLACED)},
    )
    first, *others = MODELS
    fits = {first: SAM(stock, common, engine).fit()}
    outcomes = run_batch(partial(_fit, fits[first], couple), others, "model", n_jobs, progress)
    for name, outcome in zip(others, outcomes, strict=True):
        if not outcome.converged:
            warnings.warn(f"Model {name!r}: {outcome.message}", ConvergenceWarning, stacklevel=2)
        if outcome.results:
            fits[name] = outcome.results
    return fits


def _fit(independent: AssessmentResults, couple: bool, name: str) -> Outcome:
    stock, config = independent.model.stock, independent.model.config
    catch, survey = MODELS[name]
    structure = Structure(stock, config)
    correlation = {
        fleet: catch if stock.fleet(fleet).kind == "catch" else survey
        for fleet, ages in structure.observed.items()
        if len(ages) > 1 and fleet not in structure.errors.sampling_correlations
    }
    free = refit(independent, Change(options={"correlation": correlation}), intervals=True)
    if not couple or free.results is None:
        return free
    distances, start = _coupled_distances(free.results)
    if not distances:
        return free
    coupled = refit(
        free.results, Change(options={"distances": distances}, start=start), intervals=True
    )
    better = coupled.results is not None and coupled.results.aicc < free.results.aicc
    return coupled if better and coupled.converged >= free.converged else free


def _name(group: Group) -> str:
    return f"log_distance[{group.label(step=1)}]"


def _coupled_distances(free: AssessmentResults) -> tuple[Mapping[str, Any], dict[str, float]]:
    """`distances` for a configuration, or nothing if all differ; and where its fit may start."""
    stock = free.model.stock
    structure = Structure(stock, free.model.config)
    groups = structure.distances
    candidates = [
        group
        for group in groups
        for fleet in [str(group.cells[0][0])]
        if _name(group) in free.params
        and (structure.correlation[fleet] == "irar" or stock.fleet(fleet).kind != "catch")
    ]
    clusters = cluster(*_fisher_z(free, [_name(group) for group in candidates]))
    if len(clusters) == len(candidates):
        return {}, {}
    merged = [[candidates[i] for i in members] for members in clusters]
    merged += [[group] for group in groups if group not in candidates]
    number = {cell: i for i, parts in enumerate(merged) for part in parts for cell in part.cells}
    keys: dict[Any, dict[int, int]] = {}
    for fleet, age in (cell for group in groups for cell in group.cells):
        keys.setdefault(fleet, {})[age] = number[fleet, age]
    distances = from_keys(keys)
    start = {k: v for k, v in free.params.items() if not k.startswith("log_distance[")}
    for group in Structure(stock, free.model.config.replace(distances=distances)).distances:
        parts = merged[number[group.cells[0]]]
        if _name(parts[0]) in free.params:
            start[_name(group)] = np.median([free.params[_name(part)] for part in parts])
    return distances, start


def _fisher_z(free: AssessmentResults, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The correlation across each distance, as atanh, with its covariance.

    A long distance has a huge standard error, and would seem equal to any other. On this scale it
    does not. An estimate on a bound gets the variance of a sample correlation.
    """
    distance = np.exp(free.params[names].to_numpy())
    rho = 0.5**distance
    slope = np.log(0.5) * distance * rho / (1 - rho**2)
    cov = np.nan_to_num(free.cov_params().loc[names, names].to_numpy()) * np.outer(slope, slope)
    return np.arctanh(rho), cov + np.diag((np.diag(cov) == 0) / len(free.model.years))


def cluster(estimate: np.ndarray, cov: np.ndarray) -> list[list[int]]:
    """Merge the closest estimates, while their Wald statistic is less than a parameter's price.

    Each merger is an exact observation that a difference is zero, and so a Kalman update.
    """
    clusters = [[i] for i in range(len(estimate))]
    unit = np.eye(len(estimate))
    while len(clusters) > 1:
        pairs = list(combinations(clusters, 2))
        contrasts = np.array([unit[a[0]] - unit[b[0]] for a, b in pairs])
        gaps, variances = contrasts @ estimate, (contrasts @ cov * contrasts).sum(axis=1)
        best = int(np.argmin(gaps**2 / variances))
        if gaps[best] ** 2 / variances[best] >= PARAMETER_PRICE:
            break
        gain = cov @ contrasts[best] / variances[best]
        estimate, cov = estimate - gain * gaps[best], cov - np.outer(gain, gain) * variances[best]
        a, b = pairs[best]
        a.extend(b)
        clusters.remove(b)
    return clusters
