from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

import kalmansam as ks
from kalmansam.analysis.drawable import drawable_cov
from kalmansam.data.stock import TABLES
from tests.cases import Case, fitted
from tests.small import small_fit, small_stock, with_fleets

SCENARIOS = {"status_quo": {"fscale": 1}, "fbar_0.2": {"fbar": 0.2}, "catch_40000": {"catch": 4e4}}
WAYS = [{}, {"centre": "median"}, {"n_draws": 501, "seed": 1}]


def against_r_sam(scenario, **options):
    """Relative differences, by quantity, year, and median, low and high."""
    peer = Case("ns-cod").table("forecast").set_index("scenario").loc[scenario]
    years = {"recruitment_years": range(2006, 2016), "biology_years": range(2011, 2016)}
    ahead = ks.project(fitted("ns-cod"), 3, **SCENARIOS[scenario], **years, **options)
    ratios = [
        ahead.intervals(name, last_year=True).to_numpy()[:, :3] / peer.filter(like=name).to_numpy()
        for name in ("ssb", "fbar", "catch")
    ]
    return np.abs(np.array(ratios) - 1)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_forecasts_are_r_sams(scenario):
    simulated = against_r_sam(scenario, n_draws=10_000, seed=0)
    assert simulated[:, :, 0].max() < 0.02
    assert simulated.max() < 0.05
    assert against_r_sam(scenario)[:, :, 0].max() < 0.05


@pytest.mark.parametrize("recruitment", ["random_walk", "ar1"])
def test_with_no_target_it_is_the_fit_with_empty_years_added(recruitment):
    fit, stock, years = small_fit(recruitment=recruitment), small_stock(), range(2000, 2024)
    stock = replace(stock, **{name: getattr(stock, name).reindex(years).ffill() for name in TABLES})
    stock = with_fleets(stock, spring=stock.fleet("spring").observations.reindex(years))
    longer, ahead = ks.SAM(stock, fit.model.config).smooth(fit.params), ks.project(fit, 3)
    for name in ("ssb", "fbar", "recruitment", "catch", "landings", "tsb", "numbers"):
        expected = longer.intervals(name).loc[2021:]
        assert_allclose(ahead.intervals(name), expected, rtol=1e-3)
        assert ahead.intervals(name).index.equals(expected.index)


def test_catch_and_survivors_follow_baranov_with_averaged_biology():
    stock, ahead = small_stock(), ks.project(small_fit(), 2, fbar=0.3, biology_years=[2001, 2003])
    n, f = ahead.numbers.loc[2021], ahead.fishing_mortality.loc[2021]
    z = f + stock.natural_mortality.loc[2002]  # the tables change linearly
    caught = n * f / z * (1 - np.exp(-z)) * stock.catch_weight.loc[2002]
    assert f.loc[2:4].mean() == pytest.approx(0.3)
    assert ahead.catch.at[2021, "estimate"] == pytest.approx(caught.sum())
    assert ahead.landings.at[2021, "estimate"] == pytest.approx(caught @ [0.3, 0.8, 1, 1, 1])
    assert_allclose(ahead.numbers.loc[2022, 2:4], (n * np.exp(-z)).loc[1:3])


@pytest.mark.parametrize("way", WAYS)
def test_each_kind_of_target_is_met(way):
    fit = small_fit()
    catch, ssb = fit.catch["estimate"].iloc[-1], fit.ssb["estimate"].iloc[-1]
    targets = {
        "catch": {2020: catch / 2},
        "fscale": [0.5, *[None] * 5],
        "landings": {2022: catch / 3},
        "ssb": {2023: ssb, 2024: 0.95 * ssb},  # half of next year's F acts before spawning
        "fbar": {2025: 0.1},
    }
    ahead = ks.project(fit, 6, **targets, **way)
    assert ahead.intervals("catch", last_year=True).at[2020, "estimate"] == pytest.approx(catch / 2)
    assert ahead.fbar.at[2021, "estimate"] == pytest.approx(fit.fbar.at[2020, "estimate"] / 2, 0.02)
    assert ahead.landings.at[2022, "estimate"] == pytest.approx(catch / 3)
    assert_allclose(ahead.ssb.loc[2024:2025, "estimate"], [ssb, 0.95 * ssb], rtol=1e-6)
    assert ahead.fbar.at[2025, "estimate"] == pytest.approx(0.1)
    assert ahead.fbar.at[2026, "estimate"] == pytest.approx(0.1, rel=0.03)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", ["fscale", "fbar", "catch", "landings"])
def test_zero_is_an_ordinary_target(kind, way):
    ahead = ks.project(small_fit(), 3, **{kind: [0, 0, 0.2]}, **way)
    for table in (ahead.catch, ahead.landings, ahead.fbar, ahead.fishing_mortality):
        assert (table.loc[:2022] == 0).all(axis=None)
        assert (table.loc[2023] > 0).all()
    assert np.isfinite(ahead.ssb).all(axis=None)
    assert ahead.mvar[2021] == pytest.approx(ahead.ssb.at[2021, "log_sd"] ** 2)


def test_without_fishing_only_natural_mortality_acts():
    numbers = ks.project(small_fit(), 2, catch=0).numbers
    assert numbers.at[2022, 3] == pytest.approx(numbers.at[2021, 2] * np.exp(-0.28))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"catch": 1e12}, "catch in 2021.*Fbar of 10.*lower"),
        ({"ssb": 1e12}, "no fishing, the SSB of 2022 is.*lower"),
        ({"ssb": 0}, "Fbar of 10.*higher"),
    ],
)
def test_an_unreachable_target_is_refused(target, message, way):
    with pytest.raises(ks.InputError, match=message):
        ks.project(small_fit(), 1, **target, **way)


def test_mvar_and_the_ellipse_are_the_papers():
    fit = small_fit()
    ahead = ks.project(fit, 3)
    sds = [fit.fbar.at[2020, "log_sd"], fit.ssb.at[2020, "log_sd"]]
    assert_allclose(np.sqrt(np.diag(ahead.status_cov(2020))), sds)
    cov = ahead.status_cov(2023).to_numpy()
    sums = [(np.diag(np.linalg.cholesky(c)) ** 2).sum() for c in (cov, cov[::-1, ::-1])]
    assert ahead.mvar[2023] == pytest.approx(max(sums))
    centre = np.log([ahead.fbar.at[2023, "estimate"], ahead.ssb.at[2023, "estimate"]])
    points = ahead.ellipse(2023).to_numpy() - centre
    assert_allclose((points @ np.linalg.inv(cov) * points).sum(axis=1), chi2.ppf(0.95, 2))


@pytest.mark.parametrize("model", ["SAM", "WHAM", "ASAP", "A4A"])
def test_simulation_agrees_with_propagation(model):
    fit = small_fit(model)
    exact = ks.project(fit, 3, fbar=0.3, centre="median")
    drawn = ks.project(fit, 3, fbar=0.3, n_draws=4000, seed=1)
    for name in ("ssb", "fbar", "catch", "recruitment"):
        a, b = exact.intervals(name), drawn.intervals(name)
        assert_allclose(a["estimate"], b["estimate"], rtol=0.04)
        assert_allclose(a["log_sd"], b["log_sd"], rtol=0.15)
    assert exact.fbar["log_sd"].min() > 0.03  # also where F is a parameter
    limit = exact.ssb.at[2022, "estimate"] * 0.8
    assert_allclose(exact.risk(limit), drawn.risk(limit), atol=0.04)


def test_recruits_are_resampled_from_the_chosen_years():
    fit = small_fit()
    pool = fit.recruitment["estimate"].loc[2018:]
    options = {"recruitment_years": 3, "n_draws": 100, "seed": 1}
    draws = ks.project(fit, 2, **options).draws("recruitment")
    assert_allclose(np.unique(draws), np.sort(pool))
    assert draws.equals(ks.project(fit, 2, **options).draws("recruitment"))
    assert not draws.equals(ks.project(fit, 2, **options | {"seed": 2}).draws("recruitment"))
    propagated = ks.project(fit, 2, recruitment_years=3).recruitment
    assert_allclose(propagated["estimate"], np.exp(np.log(pool).mean()))
    assert_allclose(propagated["log_sd"], np.log(pool).std(ddof=0))


def test_resampling_replaces_a_curve_at_age_zero(herring):
    fit = ks.SAM(herring, ks.Config(recruitment="ricker")).fit()
    ahead = ks.project(fit, 2, recruitment_years=[2000])
    assert_allclose(ahead.recruitment["estimate"], fit.recruitment.at[2000, "estimate"])


def test_a_parameter_that_is_all_but_undetermined_is_not_drawn():
    fit = small_fit(recruitment="ar1").model.smooth(small_fit(recruitment="ar1").params)
    vague, unused = map(fit.model.param_names.index, ["atanh_rho_recruits", "log_q[spring, age 1]"])
    cov = np.eye(len(fit.params))
    cov[vague, vague] = cov[unused, unused] = 1e4
    fit._theta_cov = cov
    assert_allclose(
        np.diag(drawable_cov(fit)), np.where(np.arange(len(cov)) == vague, 0, np.diag(cov))
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"years": 0}, "years: expected a whole number"),
        ({"fbar": 0.2, "catch": 100}, "2021 has two targets"),
        ({"fbar": [0.2, 0.2]}, "one for each of the years 2021-2023"),
        ({"fbar": {2030: 0.2}}, "2030 is not a year of the projection"),
        ({"fbar": -0.1}, "cannot be negative"),
        ({"fbar": np.nan}, "finite number"),
        ({"fbar": "0.2"}, "finite number"),
        ({"recruitment_years": (2005, 2015)}, r"range\(2005, 2016\)"),
        ({"recruitment_years": [1990]}, "within 2000-2020"),
        ({"recruitment_years": 2015}, "within 2000-2020"),
        ({"biology_years": 1}, "no catch_weight"),
        ({"seed": 1}, "Give n_draws"),
        ({"n_draws": 10**9}, "n_draws"),
        ({"n_draws": 10, "centre": "mode"}, "centre"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ks.InputError, match=message):
        ks.project(small_fit(), **arguments)


@pytest.mark.parametrize("way", WAYS)
def test_a_catch_option_is_a_projection(way):
    options = {"none": {"catch": 0}, "low": {"fbar": 0.1}, "greedy": {"catch": 1e12}}
    table = ks.catch_options(
        small_fit(), options, year=2022, interim={"fscale": 2}, ssb_limit=2e4, **way
    )
    ahead = ks.project(small_fit(), 3, fscale={2021: 2}, fbar={2022: 0.1}, **way)
    ssb = ahead.ssb["estimate"]
    expected = [
        ahead.catch.at[2022, "estimate"],
        ssb[2023],
        ssb[2023] / ssb[2022] - 1,
        ahead.risk(2e4)[2023],
    ]
    assert list(table.loc["low", ["catch", "next_ssb", "ssb_change", "risk"]]) == pytest.approx(
        expected
    )
    assert table.at["none", "next_ssb"] > table.at["low", "next_ssb"]
    assert table.loc["greedy"].dropna().index.tolist() == ["note"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"options": {"a": {"f": 0.2}}}, "no target 'f'"),
        ({"options": {"a": 0.2}}, "expected one target"),
        ({"interim": {"fbar": 0.2}}, "no year lies between"),
        ({"interim": {"catch": {2020: 1e12}}}, "cannot be reached"),
        ({"year": 2020}, "year: expected"),
    ],
)
def test_bad_catch_options_are_refused(arguments, message):
    with pytest.raises(ks.InputError, match=message):
        ks.catch_options(small_fit(), **arguments)


@pytest.mark.parametrize(
    ("name", "options"),
    [("ns-cod", {"f_correlation": "separable"}), ("ns-haddock-model1", {"recruitment": "ricker"})],
)
def test_draws_stay_on_a_curved_ridge(name, options):
    case = Case(name)
    fit = ks.SAM(case.stock, ks.Config(**options)).fit()
    drawn, propagated = (ks.project(fit, 3, fbar=0.2, **way) for way in (WAYS[2], WAYS[1]))
    for quantity in ("fbar", "recruitment", "ssb"):
        ratio = drawn.intervals(quantity)["log_sd"] / propagated.intervals(quantity)["log_sd"]
        assert ratio.between(0.7, 1.4).all()


def test_biology_of_later_years_is_used_and_a_peel_does_not_know_it():
    stock, plain = small_stock(), small_fit()
    weight = stock.stock_weight.reindex(range(2000, 2023), method="ffill")
    weight.loc[2022] *= 2
    fit = plain.apply(replace(stock, stock_weight=weight))
    ratio = ks.project(fit, 3).ssb["estimate"] / ks.project(plain, 3).ssb["estimate"]
    assert_allclose(ratio, [1, 2, 2])
    assert_allclose(ks.project(fit, biology_years=2).ssb, ks.project(plain, biology_years=2).ssb)

    peel = ks.retro(fit, 1).fits[1]
    ahead = ks.project(peel, 1)
    assert ahead.tsb.loc[2020, "estimate"] == pytest.approx(
        ahead.numbers.loc[2020] @ stock.stock_weight.loc[2019]
    )


def test_a_year_class_without_data_is_not_resampled():
    spring = small_stock().fleet("spring").observations.loc[:, 2:]
    fit = ks.A4A(with_fleets(small_stock(), spring=spring)).fit()
    with pytest.warns(ks.InputWarning, match=r"no data bear on \[2020\]"):
        ahead = ks.project(fit, 1, recruitment_years=2)
    assert_allclose(ahead.recruitment["estimate"], fit.recruitment.loc[2019, "estimate"])


@pytest.mark.filterwarnings("ignore:.*mostly zeros")
@pytest.mark.parametrize("name", ["maturity", "natural_mortality", "catch_weight"])
@pytest.mark.parametrize("averaged", [None, 3])
def test_a_row_of_zeros_that_holds_a_place_is_not_used(name, averaged):
    table = getattr(small_stock(), name)
    padded = table.reindex(range(2000, table.index[-1] + 2), fill_value=0.0)
    fit = small_fit().apply(replace(small_stock(), **{name: padded}))
    ahead, plain = (ks.project(f, biology_years=averaged) for f in (fit, small_fit()))
    assert_allclose(ahead.catch, plain.catch, rtol=1e-6)
    assert_allclose(ahead.ssb, plain.ssb, rtol=1e-6)
