"""a4a against the published fits of Miller et al., whose tables are medians of 500 draws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import kalmansam as ks
from examples.model_comparison.settings import between
from tests.study import forward, published_table, study_stock


@pytest.mark.parametrize("name", ["NScod", "CCGOMyt", "USAtlHerring", "ICEherring"])
def test_ssb_is_near_the_published_medians(name):
    stock = study_stock(name)
    res = stock.a4a().fit(cov_type="none")
    assert res.converged
    assert_allclose(res.ssb["estimate"], published_table(stock, "a4asca")["SSB"], rtol=0.03)


def test_a_separable_model_has_the_likelihood_of_plain_arithmetic(whiting):
    stock = between(whiting, 2000, 2013)
    config = ks.A4AConfig(
        fishing_mortality="C(pooled_age) + C(year)", catchability="1", observation_sd="1"
    )
    res = ks.A4A(stock, config).fit()
    log_f = np.log(res.fishing_mortality.to_numpy())
    assert np.linalg.matrix_rank(np.exp(log_f), 1e-9) == 1
    assert_allclose(log_f[:, -1], log_f[:, -2])
    n, z = forward(res, log_f)
    llf = 0
    for fleet in stock.fleets:
        if fleet.kind == "catch":
            mean = np.log(n / z * -np.expm1(-z)) + log_f
        else:
            mean = np.log(n) - fleet.time * z + res.params[f"log_q[{fleet.name}, Intercept]"]
        sd = np.exp(res.params[f"log_sd_obs[{fleet.name}, Intercept]"])
        llf += np.nansum(norm.logpdf(np.log(fleet.observations), mean[:, fleet.ages], sd))
    assert res.converged
    assert res.llf == pytest.approx(llf, abs=2e-3, rel=0)


def test_the_penalty_pulls_later_recruits_to_the_mean_of_their_period(whiting):
    stock = between(whiting, 1998, 2013)
    config = ks.A4AConfig(recruitment_cv=0.4, recruitment_mean="C(year > 2005)")
    res, free = ks.A4A(stock, config).fit(cov_type="none"), ks.A4A(stock)
    log_r = np.log(res.recruitment["estimate"].loc[1999:])
    means = log_r.groupby(log_r.index > 2005).transform("mean")
    penalty = norm.logpdf(log_r, means, np.sqrt(np.log(1.16))).sum()
    assert res.converged
    assert res.llf - free.loglike(res.params[free.param_names]) == pytest.approx(penalty, abs=1e-3)


def test_a_year_class_that_is_never_observed_is_uncertain_and_has_no_parameter(whiting):
    res = ks.A4A(between(whiting, 2000, 2014)).fit()  # 2014 has only a survey of ages 1 and up
    assert "log_n[2014, age 0]" in res.notes[-1]
    log_r = np.log(res.recruitment["estimate"])
    assert log_r[2014] == pytest.approx(log_r.loc[:2013].mean(), abs=1e-4)
    assert res.recruitment.loc[2014, "log_sd"] > log_r.std() / 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"recruitment_mean": "year"}, "acts through a penalty"),
        ({"fishing_mortality": {"IBTS-Q1": "1"}}, "cannot apply to 'IBTS-Q1'"),
        ({"catchability": "s(age, 0)"}, r"catchability\['IBTS-Q1'\].*whole number of functions"),
        ({"first_year": "log(age - 1)"}, "first_year.*not finite"),
        ({"catchability": "0 + I(0 * age)"}, "zero wherever there are data"),
    ],
)
def test_bad_submodels_are_refused(whiting, options, message):
    with pytest.raises(ks.InputError, match=message):
        ks.A4A(whiting, ks.A4AConfig(**options))
