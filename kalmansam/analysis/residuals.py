"""Tests of the one-step-ahead residuals, and the residuals of the process."""

import numpy as np
import pandas as pd
from scipy import stats

from kalmansam.analysis.arguments import seed_sequence
from kalmansam.description import ZERO_SD
from kalmansam.errors import InputError
from kalmansam.filters.linear import LinearSystem, times
from kalmansam.filters.simulation import normal_draws
from kalmansam.statespace.assessment_results import AssessmentResults
from kalmansam.statespace.results import NonlinearResults

FEWEST = 5  # residuals, or pairs of them, for a test
NEIGHBOURS = {"time": (1, 0), "age": (0, 1), "cohort": (1, 1)}  # steps in year and in age
# Each test's statistic. Its p-value is in the column named after the test.
STATISTICS = {"bias": "mean", "variance": "sd", "normality": "shapiro_w"} | {
    name: f"{name}_r" for name in NEIGHBOURS
}
NOISELESS = 3 * ZERO_SD


def residual_tests(results: AssessmentResults) -> pd.DataFrame:
    """Test whether each fleet's one-step-ahead residuals are independent standard normals.

    The first observations, which only locate the first state, are left out.

    Parameters
    ----------
    results : results of a stock assessment

    Returns
    -------
    DataFrame
        A row for each fleet, with the number of residuals `n`, and a statistic and a two-sided
        p-value for each test. A test with fewer than five residuals or pairs is NaN.

        ======================  ==========================================================
        mean, bias_p            t test of a zero mean
        sd, variance_p          chi-squared test of a unit variance
        shapiro_w, normality_p  Shapiro-Wilk test
        time_r, time_p          correlation with the same age in the next year
        age_r, age_p            correlation with the next age in the same year
        cohort_r, cohort_p      correlation with the next age in the next year
        ======================  ==========================================================

    Notes
    -----
    Estimation absorbs the mean, the variance and any modelled correlation between ages, so those
    tests reject a true model less often than their level says.
    """
    if not isinstance(results, AssessmentResults):
        raise InputError(
            f"residual_tests: expected the results of a stock assessment, as `fit()` gives, not "
            f"{type(results).__name__}."
        )
    residuals = results.osa_residuals(informative_only=True)
    fleets = pd.Index(dict.fromkeys(results._series_labels()["fleet"]), name="fleet")
    return pd.DataFrame([fleet_tests(residuals[residuals["fleet"] == f]) for f in fleets], fleets)


def fleet_tests(residuals: pd.DataFrame) -> dict[str, float]:
    """One row of `residual_tests`, from the columns year, age and residual."""
    values = residuals["residual"].to_numpy()
    n = len(values)
    found = dict.fromkeys(STATISTICS, (np.nan, np.nan))
    if n >= FEWEST:
        sd, squares = values.std(ddof=1), stats.chi2(n - 1)
        tails = squares.cdf((n - 1) * sd**2), squares.sf((n - 1) * sd**2)
        found["bias"] = values.mean(), stats.ttest_1samp(values, 0).pvalue
        found["variance"] = sd, 2 * min(tails)
        found["normality"] = tuple(stats.shapiro(values))
    for name, (years, ages) in NEIGHBOURS.items():
        shifted = residuals.assign(year=residuals["year"] - years, age=residuals["age"] - ages)
        pairs = residuals.merge(shifted, on=["year", "age"])
        if len(pairs) >= FEWEST:
            found[name] = tuple(stats.pearsonr(pairs["residual_x"], pairs["residual_y"]))
    row: dict[str, float] = {"n": n}
    for test, (statistic, p) in found.items():
        row |= {STATISTICS[test]: statistic, f"{test}_p": p}
    return row


def rejections(tests: pd.DataFrame, level: float = 0.05) -> list[tuple[str, str]]:
    """The fleets and tests that Holm's method rejects, with `level` for the table as a whole."""
    p = tests[[f"{test}_p" for test in STATISTICS]].set_axis(list(STATISTICS), axis=1)
    ranked = p.stack().dropna().sort_values()
    passes = ranked.to_numpy() * np.arange(len(ranked), 0, -1) < level
    rejected = set(ranked.index[np.logical_and.accumulate(passes)])
    return [(fleet, test) for fleet in p.index for test in p if (fleet, test) in rejected]


def process_residuals(
    results: NonlinearResults, *, seed: int | np.random.Generator | None = None
) -> pd.DataFrame:
    """The whitened process errors of one joint draw of all states, given the data.

    If the model is right they are independent standard normals. The errors of the smoothed
    states are not: they are too small, and correlated. A pattern that matters shows for any seed.

    Parameters
    ----------
    results : results of any model
    seed : int or Generator, optional

    Returns
    -------
    DataFrame
        The columns year, state and residual. A residual belongs to the step into its year, given
        the steps of the states above it. A state with no noise of its own has no row.
    """
    if not isinstance(results, NonlinearResults):
        raise InputError(
            f"process_residuals: expected results, as `fit()` gives, not {type(results).__name__}."
        )
    rng = np.random.default_rng(seed_sequence(seed))
    model, system = results.model, results._point.linear_system()
    errors = _posterior_errors(system, model.endog, rng)[:-1]
    root = np.linalg.cholesky(system.transition.cov[:-1])
    whitened = np.linalg.solve(root, errors[..., None])[..., 0]
    sd = root.diagonal(axis1=1, axis2=2)
    # A user's model has units of its own, in which a small SD can be a real one.
    least = NOISELESS if isinstance(results, AssessmentResults) else 0
    steps, states = np.nonzero((sd > least) & ~np.isclose(sd, ZERO_SD, rtol=1e-9, atol=0))
    names = np.array(model.state_names, dtype=object)
    return pd.DataFrame(
        {
            "year": steps + model.years[0] + 1,
            "state": names[states],
            "residual": whitened[steps, states],
        }
    )


def _posterior_errors(system: LinearSystem, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Process errors drawn given y, by Durbin and Koopman's simulation smoother.

    statsmodels' own takes Cholesky factors of the covariances, which can be singular here.
    """
    errors = normal_draws(system.transition.cov, len(y), rng)
    path = [normal_draws(system.prior.cov, 1, rng)[0]]
    for slope, error in zip(system.transition.slope[:-1], errors, strict=False):
        path.append(slope @ path[-1] + error)
    noise = normal_draws(system.observation.cov, len(y), rng)
    made_up = times(system.observation.slope, np.array(path)) + noise
    return errors + system.kalman(y - made_up).smooth().smoothed_state_disturbance.T
