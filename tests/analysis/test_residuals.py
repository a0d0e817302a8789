import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from benchmarks.residual_tests import CORRELATED, drawn_stocks
from kalmansam.analysis.residuals import STATISTICS, fleet_tests, rejections
from tests.cases import fitted
from tests.user_models import linear_model


def long(grid):
    frame = pd.DataFrame(grid).rename_axis(index="year", columns="age")
    return frame.stack().dropna().rename("residual").reset_index()


def test_each_test_has_its_size_on_white_noise_with_gaps():
    rng = np.random.default_rng(0)
    grids = np.where(rng.random((200, 25, 5)) < 0.1, np.nan, rng.standard_normal((200, 25, 5)))
    p = pd.DataFrame([fleet_tests(long(grid)) for grid in grids]).filter(like="_p")
    assert p.shape[1] == 6
    assert (p < 0.05).mean().between(0.004, 0.096).all()  # three binomial SDs


@pytest.mark.parametrize(
    "test, spoil",
    [
        ("bias", lambda z: z[1:, 1:] + 0.4),
        ("variance", lambda z: z[1:, 1:] * 1.3),
        ("normality", lambda z: (z[1:, 1:] > 0) * 2.0 - 1),
        ("time", lambda z: (z[1:, 1:] + z[:-1, 1:]) / 2**0.5),
        ("age", lambda z: (z[1:, 1:] + z[1:, :-1]) / 2**0.5),
        ("cohort", lambda z: (z[1:, 1:] + z[:-1, :-1]) / 2**0.5),
    ],
)
def test_each_fault_trips_its_own_test_alone(test, spoil):
    grid = spoil(np.random.default_rng(4).standard_normal((41, 9)))
    assert rejections(pd.DataFrame([fleet_tests(long(grid))], ["a"]), 0.001) == [("a", test)]


def test_a_gap_in_the_years_makes_no_pair():
    grid = np.random.default_rng(0).standard_normal((30, 3))
    grid[::2] = np.nan
    row = fleet_tests(long(grid))
    assert np.isnan(row["time_p"]) and np.isnan(row["cohort_p"]) and row["n"] == 45
    kept = grid[1::2]
    assert row["age_r"] == pytest.approx(np.corrcoef(kept[:, :2].flat, kept[:, 1:].flat)[0, 1])


def test_holm_steps_down_and_stops():
    tests = pd.DataFrame(np.nan, ["a"], [f"{test}_p" for test in STATISTICS])
    tests[["bias_p", "time_p", "age_p", "cohort_p"]] = 0.012, 0.016, 0.03, 0.04
    assert rejections(tests) == [("a", "bias"), ("a", "time")]


def test_ignored_correlation_is_found_and_modelled_correlation_is_not(whiting, whiting_fit):
    wrong, right = ks.residual_tests(ks.SAM(whiting).fit()), ks.residual_tests(whiting_fit)
    assert list(wrong.index) == whiting.fleet_names
    assert (wrong["age_p"][1:] < 1e-4).all() and not rejections(right)
    assert right["n"].sum() == whiting_fit.n_observations - whiting_fit.model.k_states


def test_an_aggregated_index_has_no_neighbours_in_age():
    res = fitted("mackerel")
    index = next(fleet.name for fleet in res.model.stock.fleets if fleet.kind == "index")
    row = ks.residual_tests(res).loc[index]
    assert row[["age_p", "cohort_p"]].isna().all() and row["n"] >= 5


def test_residuals_of_a_true_model_are_standard_and_independent(whiting_fit):
    p, process = [], []
    for seed, stock in enumerate(drawn_stocks(whiting_fit, 20, seed=0)):
        res = ks.SAM(stock, CORRELATED).smooth(whiting_fit.params)
        p.append(ks.residual_tests(res).filter(like="_p"))
        drawn = ks.process_residuals(res, seed=seed)
        process.append(drawn.pivot(index="year", columns="state", values="residual"))
    assert 0.02 < (pd.concat(p) < 0.05).mean(axis=None) < 0.085
    z = np.array(process)
    assert abs(z.mean()) < 0.03 and abs(z.std() - 1) < 0.03
    assert abs((z[:, 1:] * z[:, :-1]).mean()) < 0.03 > abs((z[..., 1:] * z[..., :-1]).mean())


def test_process_residuals_average_to_the_smoothed_steps(whiting_fit):
    draws = [ks.process_residuals(whiting_fit, seed=seed) for seed in range(60)]
    recruits = pd.concat(draws).query("state == 'log_n[age 0]'").groupby("year")["residual"].mean()
    steps = np.log(whiting_fit.recruitment["estimate"]).diff().dropna()
    assert list(recruits.index) == list(steps.index)
    assert_allclose(recruits, steps / np.exp(whiting_fit.params["log_sd_n[age 0]"]), atol=0.35)
    assert draws[0].equals(ks.process_residuals(whiting_fit, seed=0))


def test_a_users_model_has_process_residuals_in_any_units():
    model = linear_model()
    res = model.smooth(dict(zip(model.param_names, [0.9, -9.0, 0.0, 0.0], strict=True)))
    table = ks.process_residuals(res, seed=0)
    assert len(table) == 3 * 11 and 0.6 < table["residual"].std() < 1.4
    assert [ax.get_title("left") for ax in ks.plot.process_residuals(res).axes] == ["a", "b", "c"]


def test_bad_arguments_are_named(whiting, whiting_fit):
    for function in (ks.residual_tests, ks.process_residuals):
        with pytest.raises(ks.InputError, match="not SAM"):
            function(ks.SAM(whiting))
    with pytest.raises(ks.InputError, match="seed"):
        ks.process_residuals(whiting_fit, seed=-1)
