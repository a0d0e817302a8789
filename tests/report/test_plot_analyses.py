from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import kalmansam as ks
from tests.report.test_plot import svg


def drawn(plot, *arguments, panels, **options):
    """The plot's own figure, rendered, once it has also drawn into axes that it was given."""
    given = Figure()
    assert plot(*arguments, ax=given.subplots(panels), **options) is given
    assert all(ax.get_xlabel() and ax.get_ylabel() and ax.has_data() for ax in given.axes)
    figure = plot(*arguments, **options)
    return figure.axes, svg(figure)


def test_retro_ends_each_peel_in_its_year_and_names_a_failed_one(whiting_fit):
    retro = ks.retro(whiting_fit, 2)
    axes, text = drawn(ks.plot.retro, replace(retro, fits={2: retro.fits[2]}), panels=3)
    assert_allclose(axes[0].lines[1].get_xydata()[-1], [2012, retro.table("ssb").at[2012, 2]])
    assert "Peel 1: failed" in text and f"{retro.differences().at[2, 'fbar']:+.3f}" in text
    with pytest.raises(ks.InputError, match="not Retro"):
        ks.plot.leave_one_out(retro)


def test_leave_one_out_and_jitter_draw_each_refit(whiting_fit):
    refits = ks.leave_one_out(whiting_fit)
    axes, text = drawn(ks.plot.leave_one_out, refits, "fbar", panels=1)
    assert_allclose(axes[0].lines[2].get_ydata(), refits.table("fbar")["IBTS-Q3"])
    assert "Without IBTS-Q3" in text
    assert "Run 2" in drawn(ks.plot.jitter, ks.jitter(whiting_fit, 2, seed=0), "ssb", panels=1)[1]


def test_survey_prediction_draws_observed_less_predicted(whiting_fit):
    prediction = ks.predict_surveys(whiting_fit)
    axes, _ = drawn(ks.plot.survey_prediction, prediction, panels=2)
    rows = prediction.table.query("fleet == 'IBTS-Q1' and year == 2014")
    assert_allclose(axes[0].lines[-1].get_ydata(), rows["observed"] - rows["predicted"])


def test_a_profile_follows_its_parabola_near_the_estimate(whiting_fit):
    name = "log_sd_obs[catch, ages 0-8]"
    values = whiting_fit.params[name] + whiting_fit.bse[name] * np.array([-1, 0, 1])
    (ax,), _ = drawn(ks.plot.profile, ks.profile(whiting_fit, name, values), panels=1)
    assert_allclose(ax.lines[0].get_ydata(), [1, 0, 1], atol=0.1)
    assert_allclose(ax.lines[1].get_ydata()[[0, -1]], 1)


def test_projections_continue_the_history_even_with_no_fishing(whiting_fit):
    ahead = {"closed": ks.project(whiting_fit, fbar=0), "open": ks.project(whiting_fit, fbar=0.3)}
    axes, _ = drawn(ks.plot.projection, ahead, since=2000, panels=4)
    past, closed, fished = (line.get_xydata() for line in axes[1].lines[:3])
    assert past[0, 0] == 2000 and (past[-1] == closed[0]).all()
    assert_allclose([closed[-1], fished[-1]], [[2017, 0], [2017, 0.3]], atol=1e-6)
    (ax,), text = drawn(ks.plot.status, ahead, panels=1)
    assert "closed, 2017: no ellipse" in text
    assert f"open, 2017: mvar {ahead['open'].mvar[2017]:.3f}" in text
    centre = np.log([0.3, ahead["open"].ssb.at[2017, "estimate"]])
    assert_allclose(ax.lines[-1].get_xydata()[0], centre, atol=1e-6)


def test_simulations_are_set_against_their_own_truth(whiting_fit):
    test = ks.self_test(whiting_fit, 2, seed=0)
    axes, _ = drawn(ks.plot.self_test, test, panels=4)
    assert_allclose(axes[0].lines[1].get_ydata(), test.errors("ssb")[2])
    assert_allclose(axes[3].lines[-1].get_xdata(), test.params["bias"])
    axes, _ = drawn(ks.plot.recovery, test.fits[1], test.simulated[1], panels=3)
    assert_allclose(axes[0].lines[0].get_xdata(), test.simulated[1].states.iloc[:, :9].stack())
    with pytest.raises(ks.InputError, match="not of a fit to"):
        ks.plot.recovery(test.fits[2], test.simulated[1])


def test_laplace_check_shows_the_largest_difference(whiting_fit):
    check = ks.laplace_check(whiting_fit)
    axes, _ = drawn(ks.plot.laplace_check, check, panels=2)
    shown = [*(line.get_ydata() for line in axes[0].lines), axes[1].lines[-1].get_xdata()]
    assert np.abs(np.concatenate(shown)).max() == check.max_difference_in_se


def test_the_fleets_bars_add_up_to_the_years_update(whiting_fit):
    bars = ks.plot.filtered(whiting_fit, "fbar").axes[1].containers
    heights = np.sum([fleet.datavalues for fleet in bars], axis=0)
    assert_allclose(heights, whiting_fit.fleet_updates("fbar").sum(axis=1))
