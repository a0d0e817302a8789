import numpy as np
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from tests.small import small_fit, small_stock, with_fleets


def test_leaving_a_fleet_out_is_a_fit_without_it():
    found = ks.leave_one_out(small_fit(correlation="ar1"))
    assert list(found.fits) == ["spring", "autumn"]
    for name, fit in found.fits.items():
        direct = ks.SAM(with_fleets(small_stock(), **{name: None}), fit.model.config).fit()
        assert fit.llf == pytest.approx(direct.llf, abs=1e-4)
        assert list(fit.params.index) == list(direct.params.index)
        assert_allclose(found.table("ssb")[name].dropna(), direct.ssb["estimate"], rtol=1e-3)


def test_only_surveys_can_be_left_out_and_not_the_last():
    with pytest.raises(ks.InputError, match="expected some of the surveys"):
        ks.leave_one_out(small_fit(), ["catch"])
    with pytest.raises(ks.InputError, match="one survey"):
        ks.leave_one_out(ks.SAM(with_fleets(small_stock(), autumn=None)).fit())


def test_predictions_follow_the_survey_equation():
    found = ks.predict_surveys(small_fit(), 3)
    table, fit, stock = found.table, found.fit, small_stock()
    assert table.groupby("fleet").size().to_dict() == {"autumn": 3, "spring": 12}
    assert fit.n_observations == small_fit().n_observations - 15
    row = table.set_index(["year", "fleet", "age"]).loc[2019, "spring", 2]
    z = fit.fishing_mortality.at[2019, 2] + stock.natural_mortality.at[2019, 2]
    expected = fit.params["log_q[spring, age 2]"] + np.log(fit.numbers.at[2019, 2]) - 0.2 * z
    assert row["predicted"] == pytest.approx(expected)
    assert row["observed"] == np.log(stock.fleet("spring").observations.at[2019, 2])
    noise = np.exp(fit.params["log_sd_obs[spring, ages 1-4]"])
    assert row["sd"] == pytest.approx(np.hypot(row["se"], noise))


def test_the_prediction_error_is_the_filters_when_parameters_are_known():
    known = small_fit().model.fit_constrained(dict(small_fit().params))
    table = ks.predict_surveys(known, [2020]).table
    first = known.osa_residuals().query("year == 2020").iloc[0]
    assert_allclose(
        table.loc[0, ["predicted", "sd"]].astype(float),
        first[["predicted", "sd"]].astype(float),
        rtol=0.01,
    )


def test_withheld_values_do_not_reach_the_prediction():
    spring = small_stock().fleet("spring").observations.copy()
    spring.loc[2019:] *= 1.5
    other = ks.SAM(with_fleets(small_stock(), spring=spring), small_fit().model.config).fit()
    a, b = (ks.predict_surveys(fit, 2).table for fit in (small_fit(), other))
    assert_allclose(a["predicted"], b["predicted"], atol=1e-3)
    assert_allclose(b["observed"] - a["observed"], np.log(1.5))


def test_a_logistic_normal_survey_is_predicted_in_log_numbers():
    plain = ks.predict_surveys(small_fit(), 2).table
    table = ks.predict_surveys(small_fit(likelihood="logistic_normal"), 2).table
    assert_allclose(table["observed"], plain["observed"])
    assert_allclose(table["predicted"], plain["predicted"], atol=0.25)
    assert_allclose(table["sd"], plain["sd"], rtol=0.4)


def test_years_without_data_are_refused():
    with pytest.raises(ks.InputError, match="no observations"):
        ks.predict_surveys(small_fit(), 2, fleets=["autumn"])
