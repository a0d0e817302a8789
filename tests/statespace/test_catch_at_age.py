"""What WHAM, ASAP and a4a must all do: take any stock, and serve every analysis."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from examples.model_comparison.settings import between, with_tables

MODELS = ["WHAM", "ASAP", "A4A"]


@pytest.fixture(scope="module")
def short(whiting):
    """Its first survey runs a year past the catch."""
    return between(whiting, 1997, 2014)


@pytest.fixture(scope="module", params=MODELS)
def res(request, short):
    return getattr(ks, request.param)(short, None).fit()


def test_the_defaults_find_the_stock_that_sam_finds(res, whiting_fit):
    assert res.converged
    ratio = res.ssb["estimate"] / whiting_fit.ssb["estimate"].loc[1997:]
    assert np.abs(np.log(ratio)).mean() < 0.25
    assert_allclose(res.fishing_mortality.loc[2014], res.fishing_mortality.loc[2013])


def test_residuals_keep_their_fleets_and_ages(res, short):
    table = res.osa_residuals()
    own = table[table["fleet"] == "IBTS-Q1"].pivot(index="year", columns="age", values="observed")
    assert_allclose(np.exp(own), short.fleet("IBTS-Q1").observations)
    assert 0.5 < table["residual"].std() < 1.2


def test_a_projection_has_the_last_selectivity_and_uncertain_average_recruits(res):
    ahead = ks.project(res, years=3, fbar=0.3)
    assert_allclose(ahead.fbar["estimate"], 0.3)
    log_r = np.log(res.recruitment["estimate"])
    assert_allclose(np.log(ahead.recruitment["estimate"]), log_r.mean(), atol=0.1)
    assert (ahead.recruitment["log_sd"] / log_r.std()).between(0.7, 2).all()
    assert (
        ahead.ssb["estimate"].iloc[-1] < ks.project(res, years=3, fbar=0).ssb["estimate"].iloc[-1]
    )


def test_peels_equal_fits_to_the_shorter_data(res, short):
    peel = ks.retro(res, 1, by_fleet=False).fits[1]
    fresh = type(res.model)(between(short, 1997, 2013), peel.model.config).fit(cov_type="none")
    assert_allclose(peel.ssb["estimate"], fresh.ssb["estimate"], rtol=2e-3)


def test_a_saved_fit_comes_back(res, tmp_path):
    res.save(tmp_path / "fit.zip")
    back = ks.load(tmp_path / "fit.zip")
    assert type(back.model) is type(res.model)
    pd.testing.assert_frame_equal(back.ssb, res.ssb, rtol=1e-8)


def test_a_simulated_stock_is_recovered(res):
    simulated = ks.simulate_stock(res, new_states=False, seed=1)
    again = type(res.model)(simulated.stock).fit()
    errors = np.log(again.ssb["estimate"] / simulated.truth("ssb")) / again.ssb["log_sd"]
    assert np.abs(errors).max() < 4


def test_its_aic_is_not_set_beside_one_of_other_data(res, short):
    if isinstance(res.model, ks.A4A):
        other = ks.WHAM(short).fit(cov_type="none")
    else:
        other = ks.SAM(short).fit(cov_type="none")
    with pytest.raises(ks.InputError, match="different data"):
        ks.compare({"ours": res, "other": other})


def test_two_half_fleets_an_index_and_a_gap_in_the_catch(res, short):
    catch = short.fleet("catch").observations.copy()
    catch.loc[2005] = np.nan
    rng = np.random.default_rng(1)
    north = catch * rng.beta(20, 20, catch.shape)
    halves = [
        ks.Fleet("north", north, kind="catch"),
        ks.Fleet("south", catch - north, kind="catch"),
    ]
    noise = rng.lognormal(0, 0.2, len(short.years))
    index = ks.Fleet("eggs", (res.tsb["estimate"] * noise / 50).to_frame(-1), kind="index")
    stock = replace(short, fleets=[*halves, *short.fleets[1:], index])
    config = res.model.config.replace(index_type={"eggs": "tsb"})
    split = type(res.model)(stock, config).fit(cov_type="none")
    assert split.converged
    assert np.abs(np.log(split.ssb["estimate"] / res.ssb["estimate"])).mean() < 0.1
    assert np.exp(split.params.filter(like="log_q[eggs").item()) == pytest.approx(0.02, rel=0.15)


@pytest.mark.parametrize("name", MODELS)
def test_what_they_cannot_use_is_not_passed_over(name, short):
    model = getattr(ks, name)
    with pytest.raises(ks.InputError, match="cannot use a predicted catch"):
        model(replace(short, predicted_catch={2014: (1000.0, 0.1)}))
    with pytest.raises(ks.InputError, match="first year is made of parameters"):
        model(short, prior=(10, 1)).fit()
    survey = short.fleets[1]
    weighted = replace(survey, variances=0 * survey.observations + 0.1)
    with pytest.warns(ks.InputWarning, match="sampling errors, which this model does not use"):
        model(replace(short, fleets=[short.fleets[0], weighted]))


@pytest.mark.parametrize("name", MODELS)
def test_a_survey_without_data_is_left_out(name, short):
    empty = with_tables(short, {"IBTS-Q3": np.nan * short.fleet("IBTS-Q3").observations})
    assert not any("IBTS-Q3" in label for label in getattr(ks, name)(empty).param_names)
