"""ASAP against the published fits of Miller et al., and against its objective in plain NumPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammaln
from scipy.stats import norm

import kalmansam as ks
from tests.study import forward, published_table, study_stock


@pytest.fixture(scope="module")
def cod():
    return study_stock("NScod").asap().fit()


def test_estimates_and_errors_are_the_published_ones(cod):
    table = published_table(study_stock("NScod"), "ASAP")
    assert cod.converged
    for ours, theirs in ((cod.ssb, "SSB"), (cod.fbar, "Frep"), (cod.recruitment, "R")):
        assert_allclose(ours["estimate"], table[theirs], rtol=1e-3)
    assert_allclose(cod.ssb["log_sd"], np.log(table["High.1"] / table["SSB"]) / 1.96, rtol=0.03)


def test_mohns_rho_is_the_published_one():
    stock = study_stock("WhiteHake")
    rho = ks.retro(stock.asap().fit(cov_type="none"), 5, by_fleet=False).mohn
    assert_allclose(rho, pd.read_csv(stock.published("ASAP", "Mohn.txt")).iloc[0], atol=0.005)


def test_the_likelihood_is_that_of_exact_survival(cod):
    stock, params = cod.model.stock, cod.params
    f = cod.fishing_mortality.to_numpy()
    n, z = forward(cod, np.log(f))
    log_r = np.log(n[:, 0])
    llf = norm.logpdf(log_r, log_r.mean(), np.sqrt(np.log(1.25))).sum()
    for fleet in stock.fleets:
        seen, name = fleet.observations, fleet.name
        if fleet.kind == "catch":
            expected, weight, cv, size = n * f / z * -np.expm1(-z), stock.catch_weight, 0.1, 100
        else:
            curve = 1 / (
                1 + np.exp((params[f"a50[{name}]"] - stock.ages) / params[f"width[{name}]"])
            )
            alive = n * np.exp(-z * cod.model.config.survey_time[name])
            expected = np.exp(params[f"log_q[{name}]"]) * curve / curve[-1] * alive
            weight, cv, size = 1, 0.2, 50
        expected = pd.DataFrame(expected, stock.years, stock.ages).reindex_like(seen)
        totals = [np.log((x * weight).loc[seen.index].sum(axis=1)) for x in (seen, expected)]
        llf += norm.logpdf(*totals, np.sqrt(np.log1p(cv**2))).sum()
        p, chances = (x.div(x.sum(axis=1), axis=0).fillna(0) for x in (seen, expected))
        llf += (size * p * np.log(chances) - gammaln(size * p + 1)).sum(axis=None)
        llf += len(seen) * gammaln(size + 1)
    assert cod.llf == pytest.approx(llf, abs=2e-3, rel=0)


def test_without_the_penalty_recruitment_varies_more(cod):
    free = ks.ASAP(cod.model.stock, cod.model.config.replace(recruitment_cv=None)).fit(cod)
    assert free.converged
    assert np.log(free.recruitment["estimate"]).std() > np.log(cod.recruitment["estimate"]).std()
    with pytest.raises(ks.InputError, match="a penalty on recruitment of CV 0.5"):
        ks.compare({"penalised": cod, "free": free})
