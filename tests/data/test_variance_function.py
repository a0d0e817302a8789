import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import kalmansam as ks
from tests.cases import shared

YEARS, AGES = range(2000, 2012), range(3, 10)
SAMPLES = {year: 20 + 5 * i for i, year in enumerate(YEARS)}
N = np.array(list(SAMPLES.values()))[:, None]


@pytest.fixture
def estimates():
    return pd.DataFrame(np.random.default_rng(1).lognormal(5, 2, (12, 7)), YEARS, AGES)


def test_fit_is_the_least_squares_line(estimates):
    noise = np.random.default_rng(2).lognormal(0, 0.5, estimates.shape)
    variances = (3 / N * estimates**1.5 * noise).loc[2004:]
    found = ks.VarianceFunction.fit(estimates, variances, samples=SAMPLES)
    x, y = np.log(estimates.loc[2004:]), np.log(variances * N[4:])
    line = sm.OLS(y.to_numpy().ravel(), sm.add_constant(x.to_numpy().ravel())).fit()
    assert_allclose([np.log(found.alpha), found.beta], line.params)
    assert_allclose([found.beta_se, found.r_squared], [line.bse[1], line.rsquared])
    assert found.samples == N[4:].mean()


@pytest.mark.parametrize(
    ("position", "file", "papers_beta"),
    [(0, "varCommercial.txt", 1.47), (1, "varSurvey1.txt", 1.40), (3, "varSurvey3.txt", 1.47)],
)
def test_the_herring_variances_are_such_a_function(position, file, papers_beta):
    """They were made by a later fit of it. A 1 stands where there is no observation."""
    fleet = ks.read_stock(shared("stocks", "nss-herring")).fleets[position]
    given = np.loadtxt(
        shared("stocks", "nss-herring", file), skiprows=1, usecols=range(1, len(fleet.ages) + 1)
    )
    given = pd.DataFrame(given, fleet.years, fleet.ages).replace(1.0, np.nan)
    found = ks.VarianceFunction.fit(fleet.observations, given.loc[2015:], log_scale=True)
    assert_allclose(found.fill(fleet).variances.where(given.notna()), given, rtol=1e-4)
    assert found.beta == pytest.approx(papers_beta, abs=0.15)


def test_years_without_a_sample_size_take_the_mean(estimates):
    function = ks.VarianceFunction(3.0, 1.5, samples=40)
    found = function.predict(estimates, samples=pd.Series({2000: 10, 2001: np.nan}))
    assert_allclose(found.loc[2000], 3 / 10 * estimates.loc[2000] ** 1.5)
    assert_allclose(found.loc[2001:], 3 / 40 * estimates.loc[2001:] ** 1.5)


def test_fill_keeps_known_variances_and_converts_them_to_the_log_scale(estimates):
    estimates.loc[2003, 5] = 0
    fleet, known = ks.Fleet("survey", estimates), (0.2 * estimates.loc[2010:]) ** 2
    function = ks.VarianceFunction(0.5, 1.5)
    filled = function.fill(fleet, known).variances
    assert_allclose(filled.loc[2010:], np.log(1.04))
    assert_allclose(filled.loc[:2009], np.log(1 + 0.5 * fleet.observations.loc[:2009] ** -0.5))
    assert np.isnan(filled.loc[2003, 5]) and fleet.variances is None
    assert_allclose(function.fill(fleet, known, log_scale=True).variances.loc[2010:], known)


def test_each_way_of_rescaling_keeps_the_relative_errors(estimates):
    function, scaled = ks.VarianceFunction(3.0, 1.4, samples=30), estimates / 1000
    rse = function.predict(estimates, samples=SAMPLES) ** 0.5 / estimates
    for rescaled in (
        function.rescale(0.001),
        function.rescale(scaled=scaled, original=estimates.loc[2008:]),
        function.rescale(scaled=scaled, rse=rse.loc[2008:], samples=SAMPLES),
    ):
        assert_allclose(rescaled.predict(scaled, samples=SAMPLES) ** 0.5 / scaled, rse)


FUNCTION = ks.VarianceFunction(1.0, 1.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: ks.VarianceFunction(0, 1.5), "alpha: expected a positive"),
        (lambda e: ks.VarianceFunction(1, np.nan), "beta: expected a finite"),
        (lambda e: ks.VarianceFunction.fit(e, e.iloc[:1, :2]), "at least three"),
        (lambda e: ks.VarianceFunction.fit(e, -e), "year 2000, age 3"),
        (lambda e: ks.VarianceFunction.fit(e, e.reset_index(drop=True)), "by year and age"),
        (lambda e: ks.VarianceFunction.fit(e, e.to_numpy()), "expected a DataFrame"),
        (lambda e: ks.VarianceFunction.fit(e, e, samples={1990: 5}), "none of the years"),
        (lambda e: ks.VarianceFunction.fit(e, e, samples={2000: 0}), r"samples\[2000\]"),
        (lambda e: FUNCTION.predict(e, samples=20), "already includes"),
        (lambda e: FUNCTION.fill(e), "expected a Fleet"),
        (lambda e: FUNCTION.rescale(2.0, scaled=e), "give `factor`, or"),
        (lambda e: FUNCTION.rescale(scaled=e), "give `factor`, or"),
        (lambda e: FUNCTION.rescale(-1), "factor: expected a positive"),
        (lambda e: FUNCTION.rescale(scaled=e.loc[:2003], original=e.loc[2004:]), "in common"),
        (lambda e: ks.VarianceFunction(1, 2).rescale(scaled=e, rse=e), "any units"),
    ],
)
def test_bad_input_is_refused(estimates, call, message):
    with pytest.raises(ks.InputError, match=message):
        call(estimates)
