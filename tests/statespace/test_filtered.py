from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks


def changed(stock, change):
    return replace(stock, fleets=[replace(f, observations=change(f)) for f in stock.fleets])


@pytest.mark.parametrize(("engine", "tolerance"), [("ekf", 1e-8), ("ieks", 0.02)])
def test_a_filtered_estimate_is_what_that_year_would_have_shown(
    whiting, whiting_fit, engine, tolerance
):
    config, params = whiting_fit.model.config, whiting_fit.params
    then = ks.SAM(changed(whiting, lambda f: f.observations.loc[:2000]), config, engine).smooth(
        params
    )
    now = ks.SAM(whiting, config, engine).smooth(params)
    for quantity in ("ssb", "fbar", "recruitment"):
        expected = then.intervals(quantity).loc[2000, "estimate"]
        assert now.filtered(quantity).loc[2000, "estimate"] == pytest.approx(
            expected, rel=tolerance
        )


def test_years_that_the_data_do_not_yet_determine_are_nan(whiting_fit):
    known = whiting_fit.filtered("ssb")["estimate"].notna()
    assert not known.loc[1978] and known.loc[1984:].all()


def test_fleet_updates_add_up_and_point_at_an_odd_survey(whiting, whiting_fit):
    def tripled(fleet):
        table = fleet.observations.copy()
        table.loc[2005] *= 3 if fleet.name == "IBTS-Q3" else 1
        return table

    res = ks.SAM(changed(whiting, tripled), engine="ekf").smooth(ks.SAM(whiting).fit().params)
    updates = res.fleet_updates("tsb")
    before = np.exp(res.states.predicted.iloc[:-1, :9].to_numpy()) * whiting.stock_weight
    assert_allclose(
        updates.sum(axis=1), np.log(res.filtered("tsb")["estimate"] / before.sum(axis=1)), atol=1e-8
    )
    assert updates.loc[1985:].stack().idxmax() == (2005, "IBTS-Q3")
    assert (updates.loc[:1990, "IBTS-Q3"] == 0).all()
