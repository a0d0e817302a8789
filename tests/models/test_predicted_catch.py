from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

import kalmansam as ks
from kalmansam.models.predicted_catch import log_variance_of_sum


def test_the_variance_of_a_sum_of_lognormals_is_that_of_draws():
    shares, sd = np.array([0.1, 0.6, 0.3]), np.array([0.6, 0.2, 0.3])
    cov = np.outer(sd, sd) * (0.5 + 0.5 * np.eye(3))
    totals = np.exp(np.random.default_rng(0).multivariate_normal(-(sd**2) / 2, cov, 10**6)) @ shares
    found = float(log_variance_of_sum(shares, ca.DM(cov)))
    assert found == pytest.approx(np.log1p(totals.var() / totals.mean() ** 2), rel=0.01)


def test_a_prediction_pulls_sams_last_f_and_narrows_it(whiting, whiting_fit):
    usual, config = whiting_fit.catch["estimate"].iloc[-1], whiting_fit.model.config
    low, high = (
        ks.SAM(replace(whiting, predicted_catch={2014: (k * usual, 0.02)}), config)
        .fit()
        .fbar.iloc[-1]
        for k in (0.7, 1.4)
    )
    assert high["estimate"] > 1.1 * low["estimate"]
    assert max(low["log_sd"], high["log_sd"]) < whiting_fit.fbar["log_sd"].iloc[-1]


def test_a_prediction_for_another_year_is_not_dropped_in_silence(whiting):
    with pytest.warns(ks.InputWarning, match="the last year is 2014"):
        model = ks.XSAM(replace(whiting, predicted_catch={2015: (1e4, 0.1)}))
    assert model.endog.shape == ks.XSAM(whiting).endog.shape


def test_catch_at_age_supersedes_a_prediction(whiting):
    fleets = [replace(f, observations=f.observations.loc[:2013]) for f in whiting.fleets]
    with pytest.warns(ks.InputWarning, match="2013, has catch at age"):
        model = ks.XSAM(replace(whiting, fleets=fleets, predicted_catch={2013: (1e4, 0.1)}))
    assert model.endog.shape[1] == ks.XSAM(whiting).endog.shape[1]
