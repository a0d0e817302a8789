from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import kalmansam as ks
from kalmansam.analysis import retrospective
from kalmansam.data.stock import CATCH_TABLES
from tests.cases import Case, fitted
from tests.small import small_fit, small_stock, with_fleets

WITH_RHO = ["ns-cod", "ns-herring-2014", "ns-turbot-model2", "ns-whiting-model1", "study-GOMcod"]


def cut(stock, **last):
    return with_fleets(stock, **{n: stock.fleet(n).observations.loc[:y] for n, y in last.items()})


@pytest.mark.parametrize("name", WITH_RHO)
@pytest.mark.parametrize(("engine", "tolerance"), [("laplace", 0.005), ("ieks", 0.05)])
def test_mohns_rho_is_r_sams(name, engine, tolerance):
    retro = ks.retro(fitted(name, engine), peels=5)
    assert len(retro.fits) == 5
    assert dict(retro.mohn) == pytest.approx(Case(name).json("fit")["mohn_5_peels"], abs=tolerance)


@pytest.mark.parametrize(
    ("by_fleet", "last"),
    [
        (True, {"catch": 2017, "spring": 2018, "autumn": 2016}),
        (False, {"catch": 2018, "spring": 2018}),
    ],
)
def test_a_peel_is_a_fit_to_the_shorter_data(by_fleet, last):
    retro = ks.retro(small_fit(), 2, by_fleet=by_fleet, intervals=True)
    direct = ks.SAM(cut(small_stock(), **last), small_fit().model.config).fit()
    assert_allclose(retro.fits[2].ssb, direct.ssb, rtol=1e-3)
    ratio = direct.fbar["estimate"] / small_fit().fbar["estimate"]
    assert retro.differences().at[2, "fbar"] == pytest.approx(ratio[2018] - 1, abs=1e-3)
    assert retro.differences(lag=1).at[2, "fbar"] == pytest.approx(ratio[2017] - 1, abs=1e-3)
    assert retro.table("ssb")[2].last_valid_index() == 2018


def test_a_peel_keeps_every_setting():
    config = ks.Config(fixed={"log_sd_n[ages 2-5]": -2.0}, bounds={"atanh_rho_f[catch]": (2, 3)})
    model = ks.SAM(small_stock(), config, "laplace")
    peel = ks.retro(model.fit_constrained({"log_q[spring, age 1]": -1.9}), 1).fits[1]
    assert peel.engine == "laplace"
    assert dict(peel.params[peel.fixed_params]) == config.fixed | {"log_q[spring, age 1]": -1.9}
    assert 2 <= peel.params["atanh_rho_f[catch]"] <= 3


def test_the_default_ages_of_fbar_do_not_move_with_the_data():
    weight = small_stock().catch_weight.copy()
    weight.loc[2019, 1] = 300
    stock = replace(small_stock(), catch_weight=weight)
    fit = ks.SAM(stock).fit()
    peel = ks.retro(fit, 2).fits[2]
    assert ks.SAM(peel.model.stock).fbar_ages != fit.model.fbar_ages
    assert peel.model.fbar_ages == fit.model.fbar_ages


def test_parameters_that_lose_their_data_are_dropped():
    stock = with_fleets(small_stock(), autumn=small_stock().fleet("autumn").observations.loc[2016:])
    scaling = {2017: {"shared": 1}, 2018: {"shared": 1}, 2019: "shared"}
    config = ks.Config(
        catch_scaling=scaling,
        observation_sd={"autumn": {"s": range(1, 4)}, "spring": {"s": range(1, 5)}},
    )
    held = "log_catch_scale[2017, age 1; 2018, age 1]"
    fit = ks.SAM(stock, config).fit_constrained({held: 0.1})
    fits = ks.retro(fit, 3).fits
    assert fits[2].params[held] == 0.1
    gone = set(fit.params.index) - set(fits[3].params.index)
    assert gone == {n for n in fit.params.index if n.startswith(("log_catch", "log_q[autumn"))}


def test_a_failed_peel_is_flagged_and_the_rest_go_on(monkeypatch):
    whole, peeled = ks.retro(small_fit(), 3), retrospective._peeled

    def failing(stock, years, by_fleet):
        if years == 2:
            raise ks.NumericalError("no mode")
        return peeled(stock, years, by_fleet)

    monkeypatch.setattr(retrospective, "_peeled", failing)
    with pytest.warns(ConvergenceWarning, match="1 of 3 refits failed.*peel 2: no mode"):
        retro = ks.retro(small_fit(), 3)
    assert list(retro.status["converged"]) == [True, False, True]
    assert_allclose(retro.mohn, whole.differences().loc[[1, 3]].mean())
    assert np.isnan(retro.differences().loc[2]).all()


@pytest.mark.parametrize("peels", [0, -1, 2.5, True, 19, "5"])
def test_bad_peels_are_refused(peels):
    with pytest.raises(ks.InputError, match="peels: expected a whole number from 1 to 18"):
        ks.retro(small_fit(), peels)


def test_a_model_is_not_a_fit():
    with pytest.raises(ks.InputError, match=r"ks.SAM\(stock\).fit\(\)"):
        ks.retro(ks.SAM(small_stock()))


def test_empty_last_rows_are_not_peels():
    padded = {f.name: f.observations.reindex(range(f.years[0], 2021)) for f in small_stock().fleets}
    tables = {name: getattr(small_stock(), name) for name in CATCH_TABLES}
    tables = {name: t.reindex(range(2000, 2021), method="ffill") for name, t in tables.items()}
    stock = with_fleets(replace(small_stock(), **tables), **padded)
    fit = ks.SAM(stock, small_fit().model.config).fit()
    assert_allclose(ks.retro(fit, 2).mohn, ks.retro(small_fit(), 2).mohn, atol=1e-3)


def test_later_edits_of_the_stock_do_not_reach_a_fit():
    stock = replace(small_stock())
    fit = ks.SAM(stock, small_fit().model.config).fit()
    stock.natural_mortality.loc[:, :] *= 2
    assert_allclose(ks.retro(fit, 2).mohn, ks.retro(small_fit(), 2).mohn, atol=1e-6)


def test_a_fixed_spline_coefficient_is_not_carried_to_other_years():
    free = small_fit("A4A")
    name = next(name for name in free.params.index if "year" in name)
    fit = free.model.fit_constrained({name: free.params[name]})
    with pytest.warns(ConvergenceWarning, match="means something else over other years"):
        assert not ks.retro(fit, 1).fits


def test_recruits_that_only_hold_a_place_have_no_rho():
    spring = small_stock().fleet("spring").observations.loc[:, 2:]
    retro = ks.retro(ks.A4A(with_fleets(small_stock(), spring=spring)).fit(), 2)
    assert retro.mohn.isna().tolist() == [True, False, False]
    assert retro.differences(lag=1).notna().all(axis=None)
