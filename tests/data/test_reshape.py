from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from tests.data.stocks import assert_same, rich, table
from tests.lowestoft import edit

pytestmark = pytest.mark.filterwarnings("ignore::kalmansam.InputWarning")


def caught(stock):
    return sum(f.observations.reindex(columns=stock.ages).fillna(0) for f in stock.catch_fleets)


def test_trim_cuts_everything_that_has_years_or_ages():
    whole = rich()
    with pytest.warns(ks.InputWarning, match="2 of 3 rows of tags"):
        stock = ks.trim(whole, years=(2002, 2005), ages=(2, None))
    assert (stock.years, stock.ages) == (range(2002, 2006), range(2, 5))
    trawl = stock.fleet("trawl")
    assert_allclose(trawl.observations, whole.fleets[0].observations.loc[2002:2005, 2:])
    assert_allclose(trawl.variances, whole.fleets[0].variances.loc[2002:2005, 2:])
    assert list(trawl.correlations) == [2002, 2003, 2004, 2005]
    assert trawl.correlations[2004].loc[2, 4] == 0.25
    assert stock.tags["release_year"].tolist() == [2004]
    assert list(stock.predicted_catch) == [2002]
    assert stock.fleet("larvae").years == stock.years and stock.simulated


def test_trim_one_fleet(stock):
    cut = ks.trim(stock, fleet="Göta Q1", years=(None, 2004), ages=(2, 2))
    assert cut.fleets[1].observations.shape == (3, 1)
    assert_same(replace(cut, fleets=stock.fleets), stock)


def test_trim_says_what_it_loses(stock):
    with pytest.warns(ks.InputWarning, match="'Göta Q1' .* so it is dropped"):
        assert ks.trim(stock, years=(2001, 2001)).fleet_names == ["catch", "larvae"]
    with pytest.warns(ks.InputWarning, match="no plus group"):
        ks.trim(stock, ages=(1, 3))


@pytest.mark.parametrize(
    "years", [(2005, 2002), (1900, 1950), range(2002, 2004), 2003, (2002.5, 2004)]
)
def test_trim_refuses_bad_years(stock, years):
    with pytest.raises(ks.InputError, match="years"):
        ks.trim(stock, years=years)


@pytest.mark.parametrize("given", [False, True])
def test_a_plus_group_keeps_every_total(given):
    whole = rich()
    in_sea = table(20, 1, 1000) if given else caught(whole)
    stock = ks.collapse_ages(whole, 2, numbers=in_sea if given else None)
    merged = in_sea[[1, 2]].copy()
    merged[2] = in_sea.loc[:, 2:].sum(axis=1)

    def totals(s, n):
        catch, spawners = caught(s), n * s.stock_weight * s.maturity
        landings = catch * s.landed_fraction * s.landing_weight
        discards = catch * (1 - s.landed_fraction) * s.discard_weight
        parts = [catch, catch * s.catch_weight, landings, discards, n * s.stock_weight, spawners]
        parts += [n * s.natural_mortality, spawners * s.f_before_spawning]
        return [part.sum(axis=1) for part in parts]

    assert stock.ages == range(1, 3)
    assert_allclose(totals(stock, merged), totals(whole, in_sea))
    assert_same(stock.tags, whole.tags)
    assert stock.predicted_catch == whole.predicted_catch


def test_a_year_without_catch_is_weighted_as_the_nearest(stock):
    catch = replace(stock.fleets[0], observations=stock.fleets[0].observations.loc[:2005])
    merged = ks.collapse_ages(replace(stock, fleets=[catch, *stock.fleets[1:]]), 3)
    expected = np.average(
        stock.stock_weight.loc[2006, 3:], weights=catch.observations.loc[2005, 3:]
    )
    assert merged.stock_weight.loc[2006, 3] == pytest.approx(expected)


def test_a_survey_is_summed_only_if_it_covers_the_plus_group(stock):
    with pytest.warns(ks.InputWarning, match="keeps only its ages below 3"):
        assert ks.collapse_ages(stock, 3).fleets[1].ages == range(1, 3)
    full = ks.Fleet("full", table(21, 1, 9), time=0.5)
    summed = ks.collapse_ages(replace(stock, fleets=[stock.fleets[0], full]), 3).fleets[1]
    assert_allclose(summed.observations[3], full.observations[3] + full.observations[4])


def test_the_sampling_errors_of_a_sum_agree_with_simulation():
    whole = rich()
    trawl = replace(whole.fleets[0], variances=whole.fleets[0].variances / 1000)
    merged = ks.collapse_ages(replace(whole, fleets=[trawl, *whole.fleets[1:]]), 2).fleets[0]
    sd = np.sqrt(trawl.variances.loc[2004].to_numpy())
    cov = trawl.correlations[2004] * np.outer(sd, sd)
    errors = np.random.default_rng(0).multivariate_normal(np.zeros(4), cov, 100_000)
    draws = trawl.observations.loc[2004].to_numpy() * np.exp(errors)
    logs = np.log([draws[:, 0], draws[:, 1:].sum(axis=1)])
    assert_allclose(merged.variances.loc[2004], logs.var(axis=1), rtol=0.02)
    assert_allclose(merged.correlations[2004], np.corrcoef(logs), atol=0.01)


def test_correlations_without_variances_are_refused_not_dropped():
    whole = rich()
    stock = replace(whole, fleets=[replace(whole.fleets[0], variances=None), *whole.fleets[1:]])
    with pytest.raises(ks.InputError, match="correlations but no variances"):
        ks.collapse_ages(stock, 3)


def test_reading_can_cut_files_that_disagree(stock, files):
    edit(files / "survey.dat", 4, "1999 2003")
    with pytest.raises(ks.InputError, match="Add the missing years"):
        ks.read_stock(files)
    read = ks.read_stock(files, years=(2001, None), plus_group=3)
    assert read.fleets[1].years == range(2001, 2004)
    assert_same(read.maturity, ks.collapse_ages(stock, 3).maturity)
