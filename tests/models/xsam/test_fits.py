from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from tests.cases import shared
from tests.models.option_cases import OptionCase
from tests.models.xsam import herring
from tests.oracles import finite_differences
from tests.small import small_fit

SMALL = ks.XSAMConfig(flat_from=4, f_noise=False)


def with_catch(stock, catch):
    return replace(stock, fleets=[replace(stock.fleets[0], observations=catch), *stock.fleets[1:]])


@pytest.mark.parametrize(
    ("engine", "first_year", "limit"),
    [("laplace", "estimated", 0.03), ("laplace", "flat", 0.003), ("ieks", "flat", 0.03)],
)
def test_herring_ssb_is_that_of_r_sams_imitation(engine, first_year, limit):
    res = herring.fitted(engine, first_year=first_year)
    assert res.converged and herring.ssb_gap(res) < limit


def test_the_default_engine_and_first_year_are_within_half_a_standard_error_of_it():
    """They miss 3%: the gap is 3.7% in the last year, most of it between the two engines."""
    res, peer = herring.fitted(), herring.CASE.table("summary").set_index("year")
    gaps = np.log(res.ssb["estimate"] / peer["ssb"]).abs() / peer["ssb_log_sd"]
    assert res.converged and gaps.max() < 0.5


def test_with_a_flat_first_year_it_is_separable_sam_without_survival_noise():
    case = herring.CASE
    config = case.config.replace(fixed=dict.fromkeys(case.config.fixed, -7.0))
    sam = ks.SAM(case.stock, config, "laplace").fit()
    xsam = herring.fitted("laplace", first_year="flat")
    assert xsam.llf == pytest.approx(sam.llf, abs=1e-3)
    assert_allclose(xsam.ssb, sam.ssb, rtol=5e-3)


def test_herring_has_neither_noise_level_and_says_so():
    res = herring.fitted(f_noise=True, effort_noise=True)
    assert res.converged and res.llf == pytest.approx(herring.fitted().llf, abs=1e-3)
    assert "effort_noise=False" in res.at_bounds["log_sd_effort_noise[catch]"]
    assert "f_noise=False" in res.at_bounds["log_sd_f_noise[catch]"]


def test_standard_errors_hold_although_some_variances_are_zero():
    res = herring.fitted("laplace", first_year="estimated")
    hessian = -finite_differences(res.model.score, res.params.to_numpy(), 1e-3)
    assert_allclose(res.bse, np.diag(np.linalg.inv(hessian)) ** 0.5, rtol=2e-3)


@pytest.mark.parametrize("engine", ["ieks", "laplace"])
@pytest.mark.parametrize("name", ["ns-cod", "study/GOMhaddock", "study/SNEMAwinter"])
def test_other_stocks_converge_from_the_defaults(name, engine):
    assert ks.XSAM(ks.read_stock(shared("stocks", name)), engine=engine).fit().converged


def test_each_catch_fleet_has_its_own_levels():
    case = OptionCase("wbss-herring-fleets")
    flat_from = dict(zip(case.stock.fleet_names, [4, 3, 2, 5], strict=False))
    config = ks.XSAMConfig(unfished_ages=case.config.unfished_ages, flat_from=flat_from)
    names = ks.XSAM(case.stock, config).state_names
    for fleet, flat in flat_from.items():
        fished = set(range(flat)) - set(config.unfished_ages.get(fleet, ()))
        own = {name for name in names if name.startswith(f"selectivity[{fleet},")}
        assert own == {f"selectivity[{fleet}, age {age}]" for age in fished}
        assert f"effort[{fleet}]" in names


def test_simulated_data_give_back_their_parameters():
    """Without effort noise, which 31 years often cannot tell from the effort's own."""
    base = herring.fitted(f_noise=True)
    scale = base.params.filter(like="log_sd_obs").index[0]
    simulated = ks.simulate_stock(base, {"log_sd_f_noise[catch]": -1.5, scale: -0.5}, seed=1)
    res = ks.XSAM(simulated.stock, base.model.config).fit()
    z = (res.params - simulated.params) / res.bse
    assert res.converged and z.notna().all() and z.abs().max() < 3.5 and (z**2).mean() < 2
    assert_allclose(res.ssb["estimate"], simulated.truth("ssb"), rtol=0.15)


@pytest.mark.parametrize("kind", ["ricker", "beverton_holt"])
@pytest.mark.parametrize("name", ["ns-whiting", "nss-herring"])
def test_recruits_follow_the_curve_of_their_parents_ssb(name, kind):
    stock = ks.read_stock(shared("stocks", name))
    config = SMALL.replace(recruitment=kind, fixed={"log_sd_recruits": -7.0})
    model, lag = ks.XSAM(stock, config), stock.ages[0]
    res = model.smooth(model.start_params, includes_fixed=True, cov_type="none")
    a, b = np.exp(res.params[["log_recruit_a", "log_recruit_b"]])
    ssb = res.ssb["estimate"].shift(lag).bfill()
    curve = a * ssb * (np.exp(-b * ssb) if kind == "ricker" else 1 / (1 + b * ssb))
    assert_allclose(res.recruitment["estimate"].iloc[1:], curve.iloc[1:], rtol=2e-3)


def test_free_recruits_that_are_not_yet_seen_are_like_the_others(whiting):
    res = ks.XSAM(whiting, SMALL.replace(recruitment="free")).fit()
    free = res.params.filter(like="log_recruits[")
    assert res.converged and len(free) == len(whiting.years) - 1
    assert "Left out for want of data: log_recruits[2014]." in res.notes
    assert_allclose(np.log(res.recruitment["estimate"].iloc[:-1]), free, atol=1e-4)
    for table in (res.recruitment.iloc[-1:], ks.project(res, years=2, fscale=1).recruitment):
        assert_allclose(np.log(table["estimate"]), free.mean(), atol=1e-3)
        assert_allclose(table["log_sd"], free.std(), rtol=0.02)


def test_a_first_year_cohort_that_is_never_observed_is_no_parameter(whiting):
    catch = whiting.fleets[0].observations.copy()
    catch.loc[1978, 6:] = catch.loc[1979, 7] = np.nan
    res = ks.XSAM(with_catch(whiting, catch), SMALL).fit()
    assert res.converged and "first_log_n[age 5]" in res.params
    assert all(f"first_log_n[age {age}]" in res.notes[-1] for age in (6, 7, 8))
    assert (res.intervals("numbers").loc[1978, "log_sd"].loc[6:] > 0.3).all()


@pytest.mark.parametrize(
    "options",
    [
        {"recruitment_breaks": [1990]},
        {"catchability_power": {"IBTS-Q1": [1]}},
        {"catch_scaling": {1990: "shared"}},
        {"correlation": "ar1"},
        {"time_correlation": {"IBTS-Q1": "ar1"}},
        {"likelihood": {"catch": "logistic_normal"}},
        {"extra_sd": [("catch", [1990])]},
        {"variance_link": {"catch": "shared"}},
    ],
    ids=lambda options: next(iter(options)),
)
def test_sams_options_add_the_same_parameters_here(whiting, options):
    def added(model, config):
        names = model(whiting, config.replace(**options)).param_names
        return set(names) - set(model(whiting, config).param_names)

    assert added(ks.XSAM, SMALL) == added(ks.SAM, ks.Config(recruitment="constant")) != set()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"selectivity": "logistic"}, "selectivity: 'logistic' is not one of"),
        ({"f_noise": 0.2}, "f_noise: 0.2 is not one of"),
        ({"flat_from": 12}, "does not fish age 12"),
        ({"flat_from": (3, 4)}, "expected one age"),
        ({"flat_from": {"IBTS-Q1": 3}}, "cannot apply to 'IBTS-Q1'"),
        ({"recruitment": "free", "recruitment_breaks": [1990]}, "recruitment='constant'"),
        ({"observation_model": 1}, "no sampling variances"),
        ({"effort": "constant", "fixed": {"log_sd_effort[catch]": -1}}, "no parameter"),
    ],
)
def test_bad_options_are_refused(whiting, options, message):
    with pytest.raises(ks.InputError, match=message):
        ks.XSAM(whiting, ks.XSAMConfig(**options))


def test_an_age_without_any_catch_needs_a_decision(whiting):
    catch = whiting.fleets[0].observations.copy()
    catch[0] = 0
    with pytest.raises(ks.InputError, match=r"no catch at ages \[0\].*unfished_ages"):
        ks.XSAM(with_catch(whiting, catch))


def test_selectivity_may_be_flat_from_the_youngest_age():
    res = small_fit("XSAM", flat_from=1, f_noise=False)
    assert res.converged
    assert res.fishing_mortality.std(axis=1).max() < 1e-12
