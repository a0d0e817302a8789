"""Sampling covariances, compositions, heavy tails and tags, against formulas written out here."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import kalmansam as ks
from kalmansam.filters.simulation import draw
from kalmansam.models.logistic_normal import Composition
from kalmansam.models.recaptures import log_gamma


def with_fleet(stock, name, **changes):
    return replace(
        stock, fleets=[replace(f, **changes) if f.name == name else f for f in stock.fleets]
    )


def correlation(year):
    return 0.3 + (year % 5) / 10 + (0.7 - (year % 5) / 10) * np.eye(3)


@pytest.fixture(scope="module")
def sampled(small):
    survey = small.fleet("acoustic")
    values = np.random.default_rng(0).uniform(0.02, 0.2, survey.observations.shape)
    variances = pd.DataFrame(values, survey.years, survey.ages)
    matrices = {year: correlation(year) for year in survey.years}
    return with_fleet(small, "acoustic", variances=variances, correlations=matrices)


@pytest.mark.parametrize(
    ("model", "scale"), [(0, "estimated"), (1, "estimated"), (2, "estimated"), (2, "fixed")]
)
def test_xsams_observation_models(sampled, model, scale):
    groups = {"acoustic": [1, (2, 3)]} if scale == "estimated" else {}
    config = ks.Config(
        observation_model={"acoustic": model},
        sampling_scale={"acoustic": scale},
        observation_sd=groups,
    )
    res = ks.SAM(sampled, config).fit(cov_type="none")
    factors = np.exp(res.params.filter(like="log_sd_obs[acoustic").to_numpy())
    assert res.converged and len(factors) == (2 if groups else 0)
    for year in (1993, 2011):
        sd = factors[[0, 1, 1]] if groups else np.ones(3)
        if model:
            sd = sd * np.sqrt(sampled.fleet("acoustic").variances.loc[year].to_numpy())
        expected = np.outer(sd, sd) * (correlation(year) if model == 2 else np.eye(3))
        assert_allclose(res.filter_results.obs_cov[5:8, 5:8, year - 1990], expected)


def test_sampling_errors_follow_a_shortened_fleet(sampled):
    fleet = sampled.fleet("acoustic")
    short = replace(fleet, observations=fleet.observations.loc[:2005, 2:])
    assert short.variances.equals(fleet.variances.loc[:2005, 2:])
    assert max(short.correlations) == 2005 and list(short.correlations[2005]) == [2, 3]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"variances": pd.DataFrame(0.1, range(1991, 2014), [1, 2, 3])}, "1990, age 1 is missing"),
        ({"variances": pd.DataFrame(0.0, range(1990, 2014), [1, 2, 3])}, "1990, age 1 is 0"),
        ({"correlations": {1990: np.eye(3)}}, "no matrix for 1991"),
        ({"correlations": np.eye(4)}, "a square of numbers for ages 1-3"),
        ({"correlations": 2 * np.eye(3)}, "ones on its diagonal"),
        ({"correlations": np.ones((3, 3))}, "not positive definite"),
    ],
)
def test_faults_in_sampling_errors(small, changes, message):
    with pytest.raises(ks.InputError, match=f"fleet 'acoustic', .*{message}"):
        with_fleet(small, "acoustic", **changes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observation_model": 1}, "'catch' has no sampling variances"),
        ({"correlation": "ar1"}, "both correlation and sampling correlations"),
        ({"likelihood": "logistic_normal"}, "both likelihood='logistic_normal' and sampling"),
        ({"time_correlation": {"trawl": "ar1"}, "heavy_tails_obs": 0.1}, "both time_correlation"),
        ({"extra_sd": [("catch", 2000), ("catch", 2000, 1)]}, "2000, age 1 is in two groups"),
        ({"extra_sd": [("trawl", 2000, 4)]}, "has ages 0-1"),
        ({"extra_sd": ("catch", 2000)}, "expected a list such as"),
        ({"catch_scaling": {2050: "shared"}}, "2050 is outside the data's years, 1990-2013"),
        ({"heavy_tails_n": 1.5}, "a fraction between 0 and 1"),
        ({"recruitment_breaks": [2000]}, "set recruitment='constant' first"),
        ({"f_correlation": "separable", "unbiased_f": True}, "no increments for unbiased_f"),
        ({"catchability_power": {"catch": "shared"}}, "cannot apply to 'catch'"),
    ],
)
def test_options_that_would_be_ignored_are_refused(sampled, options, message):
    with pytest.raises(ks.InputError, match=message):
        ks.SAM(sampled, ks.Config(**options))


def test_a_composition_with_gaps_has_the_density_of_the_ages_observed(small):
    table = small.fleet("acoustic").observations.copy()
    table.loc[1995, 3] = table.loc[1996, 1] = table.loc[1997] = np.nan
    stock = with_fleet(small, "acoustic", observations=table)
    model = ks.SAM(stock, ks.Config(likelihood={"acoustic": "logistic_normal"}))
    plain, params = ks.SAM(stock), pd.Series(model.start_params, model.param_names)
    assert_allclose(model._assessment.to_log_observations(model.endog), plain.endog)
    path, inputs = model._description.start_path, model._description.inputs
    theta = params[plain.param_names].to_numpy()
    expected = plain._engine.equations.observation.mean(path, theta, plain._description.inputs)
    equation, at = model._engine.equations.observation, (path, params.to_numpy(), inputs)
    ratio_sd, total_sd = np.exp(
        params[["log_sd_obs[acoustic, ages 1-3]", "log_sd_total[acoustic]"]]
    )
    # Without the last age, the one ratio left is a difference of two independent log-ratios.
    for row, own, sd in ((5, [5, 6], ratio_sd * 2**0.5), (6, [6, 7], ratio_sd)):
        y, mean = plain.endog[row, own], expected[row, own]
        direct = stats.norm.logpdf(np.diff(y - mean), 0, sd).item()
        direct += stats.norm.logpdf(special.logsumexp(y), special.logsumexp(mean), total_sd)
        law = equation.mean(*at)[row, own], equation.cov(*at)[row][np.ix_(own, own)]
        assert stats.multivariate_normal.logpdf(model.endog[row, own], *law) == pytest.approx(
            direct
        )


def test_the_way_back_from_a_composition_takes_draws_and_later_years():
    logs = np.random.default_rng(0).normal(size=(6, 4))
    draws = np.repeat(Composition(logs).y[:, None], 3, axis=1)
    assert_allclose(Composition(logs[:4]).log_numbers(draws)[:, 2], logs)


def test_heavy_tails_are_drawn_from_the_mixture(small):
    model = ks.SAM(small, ks.Config(heavy_tails_n={0: 0.5}))
    d, transition = model._description, model._engine.equations.transition
    at = np.tile(d.start_path[0], (40_000, 1)), d.start, d.inputs[0]
    errors = draw(transition, *at, np.random.default_rng(0)) - transition.mean(*at)
    z = errors / np.sqrt(np.diag(transition.cov(at[0][:1], *at[1:])[0]))
    mixture = stats.kstest(z[:, 0], lambda v: (stats.norm.cdf(v) + stats.t.cdf(v, 3)) / 2)
    assert mixture.pvalue > 0.01 and stats.kstest(z[:, 1], "norm").pvalue > 0.01
    assert stats.kstest(z[:, 0], "norm").pvalue < 1e-6


def test_log_gamma():
    z = np.geomspace(1e-6, 1e9, 50)
    assert_allclose(log_gamma(ca.DM(z)).full()[:, 0], special.gammaln(z), rtol=1e-12, atol=1e-10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ReleaseY R\n1 2", "line 1: expected one column 'recapture_year'"),
        ("{}\n2000 2001 1998.5 50 10 1", "line 2: years and types must be whole numbers"),
        (
            "{}\n2000 2001 1998 50 10 1\n2000 1999 1998 50 10 1",
            "line 3: a recapture cannot precede",
        ),
        ("{}\n2000 2001 1998 0 10 1", "line 2: the numbers released and scanned must be positive"),
        ("{}\n2000 2001 1998 50 10 NA", "line 2: every value must be a number"),
    ],
)
def test_faults_in_a_file_of_tags(tmp_path, text, message):
    (tmp_path / "tag.dat").write_text(text.format("ReleaseY RecaptureY Yearclass Nscan R r"))
    with pytest.raises(ks.InputError, match=message):
        ks.read_tags(tmp_path / "tag.dat")
