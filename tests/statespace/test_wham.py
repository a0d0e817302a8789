"""WHAM against the published fits of Miller et al., and its options."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from examples.model_comparison.settings import WHAM_MODELS, between, with_tables
from kalmansam.filters.iterated import ModeEngine
from tests.cases import STUDY_STOCKS
from tests.study import published_table, published_wham_aic, published_wham_params, study_stock

SMALL = "WhiteHake"


@cache
def small_fit(model):
    return study_stock(SMALL).wham(model).fit()


@pytest.fixture(scope="module")
def short(whiting):
    return between(whiting, 1995, 2014)


@pytest.mark.parametrize("name", [*STUDY_STOCKS, "USAtlHerring"])
def test_the_likelihood_at_the_published_estimates_gives_the_published_aic(name):
    stock = study_stock(name)
    for label in WHAM_MODELS:
        model = stock.wham(label)
        params = published_wham_params(stock, label, model.param_names)
        aic = 2 * len(params) - 2 * model.loglike(params)
        assert aic == pytest.approx(published_wham_aic(stock, label), abs=0.06)


@pytest.mark.parametrize("label", WHAM_MODELS)
def test_a_fit_from_default_starts_has_the_published_estimates_and_errors(label):
    stock, res = study_stock(SMALL), small_fit(label)
    table = published_table(stock, "WHAM", f"{label}_tab1.csv")
    assert res.converged
    assert res.aic == pytest.approx(published_wham_aic(stock, label), abs=0.06)
    assert_allclose(res.ssb["estimate"], table["SSB"], rtol=1e-3)
    assert_allclose(res.fbar["estimate"], table["Fbar"], rtol=1e-3)
    assert_allclose(res.ssb["log_sd"], np.log(table["High.1"] / table["SSB"]) / 1.96, rtol=0.01)


def test_withheld_surveys_are_predicted_as_published():
    stock, res = study_stock(SMALL), small_fit("m4")
    theirs = published_table(stock, "WHAM", "m4_tab2.csv")
    theirs["fleet"] = [res.model.stock.fleet_names[number] for number in theirs["fleet"]]
    both = ks.predict_surveys(res).table.merge(theirs, on=["year", "fleet", "age"])
    assert len(both) > 40
    assert_allclose(both["predicted"], both["pred"], atol=1e-3)
    assert_allclose(both["se"], both["predSd"], rtol=0.01)


def test_aic_is_compared_only_within_one_kind_of_composition():
    table = ks.compare({"m2": small_fit("m2"), "m4": small_fit("m4")})
    assert table["aic"].idxmin() == "m4"
    with pytest.raises(ks.InputError, match="multinomial.*logistic-normal"):
        ks.compare({"m3": small_fit("m3"), "m4": small_fit("m4")})


def test_rolling_survival_forward_changes_the_search_but_not_its_answer():
    point = small_fit("m2")._point
    model = point.engine.model
    plain = ModeEngine(model, exact=True).evaluate(point.theta, point.states + 1e-3)
    assert type(point.engine) is not ModeEngine
    assert point.value == pytest.approx(plain.value, abs=1e-7, rel=0)
    assert_allclose(point.states, plain.states, atol=1e-8)


def test_exact_survival_starts_where_straight_steps_only_creep():
    model = study_stock("Pollock").wham("m2")
    start = dict(zip(model.param_names, model.start_params, strict=True))
    start |= {name: np.log(0.7) for name in start if name.startswith("log_sd_ages")}
    assert np.isfinite(model.loglike(start))


def test_logistic_normal_ages_are_gaussian_so_the_filters_fit_them(short):
    res = ks.WHAM(short).fit()
    assert res.engine == "ieks"
    for engine in ("laplace", "ekf", "iuks"):
        assert ks.WHAM(short, engine=engine).loglike(res.params) == pytest.approx(res.llf, abs=3)
    with pytest.raises(ks.InputError, match="cannot represent multinomial ages"):
        ks.WHAM(short, ks.WHAMConfig(compositions="multinomial"), "ieks")


@pytest.mark.parametrize(
    ("curve", "youngest"), [("ricker", 0), ("beverton_holt", 1), ("ricker", 3)]
)
def test_recruits_without_noise_lie_on_the_curve_of_their_parents(short, curve, youngest):
    stock = ks.trim(short, ages=(youngest, None))
    model = ks.WHAM(stock, ks.WHAMConfig(recruitment=curve))
    params = pd.Series(model.start_params, model.param_names)
    params[f"log_sd_n[age {youngest}]"] = -6
    res = model.smooth(params, cov_type="none")
    a, b = np.exp(params[["log_recruit_a", "log_recruit_b"]])
    ssb = res.ssb["estimate"].shift(youngest)
    expected = a * ssb * np.exp(-b * ssb) if curve == "ricker" else a * ssb / (1 + b * ssb)
    assert_allclose(res.recruitment["estimate"][3:], expected[3:], rtol=2e-3)
    first = np.exp(params[f"log_n[1995, age {youngest}]"])
    assert res.recruitment["estimate"].iloc[0] == pytest.approx(first, rel=1e-4)


def simulated_catches(res, count):
    """Each draw's catch numbers, and the errors in the logs of their yearly weights."""
    weight = res.model.stock.catch_weight.loc[res.catch.index]
    draws = [ks.simulate_stock(res, new_states=False, seed=seed) for seed in range(count)]
    catches = [draw.stock.fleet("catch").observations for draw in draws]
    totals = [np.log((c * weight).sum(axis=1) / res.catch["estimate"]) for c in catches]
    return catches, np.ravel(totals)


def test_a_simulation_has_the_errors_of_the_total_and_of_the_log_ratios():
    res = small_fit("m4")
    catches, errors = simulated_catches(res, 20)
    assert abs(errors.mean()) < 0.015
    assert errors.std() == pytest.approx(0.1, rel=0.1)
    ratios = np.log([catch[4] / catch[9] for catch in catches])
    sd = np.sqrt(np.nanmean(np.nanvar(ratios, axis=0, ddof=1)))
    assert sd == pytest.approx(np.exp(res.params["log_sd_ages[catch]"]), rel=0.1)


def test_a_multinomial_simulation_draws_whole_fish():
    catches, errors = simulated_catches(small_fit("m3"), 10)
    full = small_fit("m3").model.stock.fleet("catch").observations.notna().all(axis=1)
    counts = 100 * catches[0][full].div(catches[0][full].sum(axis=1), axis=0).fillna(0)
    assert_allclose(counts, counts.round(), atol=1e-8)
    assert errors.std() == pytest.approx(0.1, rel=0.15)


def test_ages_that_were_not_sampled_can_be_skipped(short):
    table = short.fleet("IBTS-Q3").observations.copy()
    table.loc[:2004, :1] = np.nan
    stock = with_tables(short, {"IBTS-Q3": table})
    with pytest.warns(ks.InputWarning, match="'IBTS-Q3' lacks ages .* 10 years, first in 1995"):
        zero = ks.WHAM(stock).fit(cov_type="none")
    skip = ks.WHAM(stock, ks.WHAMConfig(missing_ages="skip")).fit(cov_type="none")
    whole = ks.WHAM(short).fit(cov_type="none")
    errors = [np.abs(np.log(fit.numbers / whole.numbers)).mean(axis=None) for fit in (skip, zero)]
    assert errors[0] < 0.1 < errors[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"selectivity": "dome"}, "expected 'logistic', 'by_age' or"),
        ({"selectivity": {"IBTS": "logistic"}}, "cannot apply to 'IBTS'"),
        ({"selectivity": {"IBTS-Q1": (7, 8)}}, "fully selected ages must be among"),
        ({"selectivity": "logistic", "fleet_ages": {"IBTS-Q1": (1, 2)}}, "needs data at three"),
        ({"total_cv": 0}, "above zero"),
        ({"sample_size": 20}, "logistic-normal compositions have none"),
        ({"fleet_ages": {"catch": (0, 12)}}, "give ages within 0-8"),
        ({"survey_time": {"catch": 0.5}}, "cannot apply to 'catch'"),
        ({"survey_time": {"IBTS-Q1": 3}}, "a fraction of the year"),
        ({"index_type": {"IBTS-Q1": "tsb"}}, "cannot apply to 'IBTS-Q1'"),
    ],
)
def test_bad_options_are_refused(short, options, message):
    with pytest.raises(ks.InputError, match=message):
        ks.WHAM(short, ks.WHAMConfig(**options))


def test_a_catch_that_weighs_nothing_is_refused(short):
    weight = short.catch_weight.copy()
    weight.loc[2000] = 0
    with pytest.raises(ks.InputError, match="catch of 2000 weighs nothing"):
        ks.WHAM(replace(short, catch_weight=weight))
