"""Errors correlated over the years, and survival noise correlated across ages."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

import kalmansam as ks

OPTIONS = {
    "atanh_rho_time[acoustic]": {"time_correlation": {"acoustic": "ar1"}, "correlation": "ar1"},
    "atanh_rho_survival": {"survival_correlation": "ar1"},
}


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("engine", ["ieks", "laplace"])
def test_no_correlation_is_the_plain_model(small, name, engine):
    config = ks.Config(**OPTIONS[name], fixed={name: 0.0})
    plain = ks.SAM(small, ks.Config(correlation=config.correlation), engine).fit()
    res = ks.SAM(small, config, engine).fit()
    assert res.llf == pytest.approx(plain.llf, abs=1e-4, rel=0)
    assert_allclose(res.ssb, plain.ssb, rtol=1e-3)


def recovered(stock, name, rho, replicates, known_q=False):
    """Estimates of the correlation and their standard errors, on stocks simulated with it."""
    config = ks.Config(**OPTIONS[name])
    base, rows = ks.SAM(stock, config).fit(), []
    if known_q:
        config = config.replace(fixed=base.params.filter(like="log_q").to_dict())
    for seed in range(replicates):
        simulated = ks.simulate_stock(base, {name: np.arctanh(rho)}, seed=seed)
        res = ks.SAM(simulated.stock, config).fit()
        rows.append((res.converged, res.params[name], res.bse[name]))
    return pd.DataFrame(rows, columns=["converged", "estimate", "se"])


@pytest.mark.parametrize("name", OPTIONS)
def test_the_correlation_is_recovered(herring, name):
    """Estimating q takes each age's mean out of the errors, which biases an AR(1) downwards."""
    fits = recovered(herring, name, 0.6, 3, known_q=True)
    assert fits["converged"].all()
    assert ((fits["estimate"] - np.arctanh(0.6)).abs() < 3 * fits["se"]).all()
    assert np.tanh(fits["estimate"]).mean() == pytest.approx(0.6, abs=0.15)


def test_errors_have_the_stated_covariance_over_years_and_ages(small):
    name = "atanh_rho_time[acoustic]"
    model = ks.SAM(small, ks.Config(**OPTIONS[name]))
    values = {name: np.arctanh(0.6), "log_sd_obs[acoustic, ages 1-3]": np.log(0.4)}
    values["log_distance[acoustic, ages 1-3]"] = 0.0
    res = model.smooth(dict(zip(model.param_names, model.start_params, strict=True)) | values)
    system, own = res._point.linear_system(), list(model._assessment.error_states)
    block, cov = np.ix_(own, own), 0.4**2 * toeplitz([1, 0.5, 0.25])
    step, noise = system.transition.slope[3][block], system.transition.cov[3][block]
    assert_allclose(system.prior.cov[block], cov)
    assert_allclose(step @ cov @ step.T + noise, cov)
    assert_allclose(step @ cov, 0.6 * cov)
    assert_allclose(res.observation_correlation("acoustic"), cov / 0.4**2, atol=1e-5)
