import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import kalmansam as ks
from tests.small import small_fit, small_stock, truth


def catch_errors(simulated):
    n, f = (simulated.truth(name).unstack() for name in ("numbers", "fishing_mortality"))
    z = f + simulated.stock.natural_mortality
    caught = simulated.stock.fleet("catch").observations
    return np.log(caught / (n * f / z * (1 - np.exp(-z)))).dropna()


def test_draws_have_the_stated_variances_and_correlations():
    model = ks.SAM(small_stock(), ks.Config(correlation={"catch": "ar1"}))
    params = truth(small_fit().model) | {"log_distance[catch, ages 1-5]": 0.0}
    draws = [ks.simulate_stock(model, params, seed=seed) for seed in range(40)]
    errors = pd.concat(map(catch_errors, draws))
    assert_allclose(errors.mean(), 0, atol=0.02)
    assert_allclose(errors.std(), 0.15, rtol=0.1)
    assert_allclose(errors.corr()[1], 0.5 ** np.arange(5), atol=0.1)
    steps = pd.concat(draw.states.diff() for draw in draws)
    assert steps["log_n[age 1]"].std() == pytest.approx(0.4, rel=0.1)
    assert steps.filter(like="log_f").corr().iloc[0, 1] == pytest.approx(0.7, abs=0.06)


def test_a_simulated_stock_has_the_gaps_of_the_real_one_and_a_seed_repeats_it():
    a, b, c = (ks.SAM(ks.simulate_stock(small_fit(), seed=seed).stock) for seed in (1, 1, 2))
    assert a.stock.simulated
    assert np.array_equal(np.isnan(a.endog), np.isnan(small_fit().model.endog))
    assert np.array_equal(a.endog, b.endog, equal_nan=True)
    assert not (a.endog == c.endog).any()


@pytest.mark.parametrize(
    "options", [{}, {"time_correlation": "ar1"}, {"likelihood": "logistic_normal"}]
)
def test_the_history_can_be_kept_while_the_errors_are_new(options):
    fit = small_fit(**options)
    draws = [ks.simulate_stock(fit, new_states=False, seed=seed) for seed in (1, 2)]
    assert_allclose(draws[0].truth("ssb"), fit.ssb["estimate"])
    first, second = (catch_errors(draw).to_numpy().ravel() for draw in draws)
    assert 0.05 < first.std() < 0.25
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.4


def test_tags_and_a_predicted_catch_are_drawn_too():
    years = np.arange(2005, 2015)
    tags = pd.DataFrame(
        {"release_year": years, "recapture_year": years + 1, "year_class": years - 2}
    )
    tags = tags.assign(scanned=1e6, released=1e4, recaptured=0)
    stock = replace(small_stock(), tags=tags, predicted_catch={2019: (1, 0.1), 2020: (1, 0.01)})
    model = ks.SAM(stock)
    params = truth(small_fit().model) | {"logit_tag_survival[type 1]": 0, "tag_phi[type 1]": 5}
    drawn = ks.simulate_stock(model, params, seed=1)
    expected = 0.5 * 1e10 / (1000 * drawn.truth("numbers").unstack().loc[years, 2])
    assert_allclose(drawn.stock.tags["recaptured"], expected, rtol=0.25)
    assert list(drawn.stock.predicted_catch) == [2020]
    assert drawn.stock.predicted_catch[2020][0] == pytest.approx(drawn.truth("catch")[2020], 0.3)


def test_bad_sources_and_parameters_are_refused():
    model = small_fit().model
    with pytest.raises(ks.InputError, match="needs a finite value"):
        ks.simulate_stock(model, {"atanh_rho_f[catch]": 1})
    with pytest.raises(ks.InputError, match="no parameter 'rho'"):
        ks.simulate_stock(small_fit(), {"rho": 1})
    with pytest.raises(ks.InputError, match="Fit the model first"):
        ks.simulate_stock(model, truth(model), new_states=False)
    with pytest.raises(ks.InputError, match="expected a model"):
        ks.simulate_stock(small_stock())
    with pytest.raises(ks.NumericalError, match="died out"):
        ks.simulate_stock(small_fit(), {"log_sd_n[age 1]": 8}, seed=1)


def test_a_self_test_recovers_the_truth():
    test = ks.self_test(small_fit(), 10, seed=1)
    assert len(test.fits) == 10
    observation = test.params.filter(regex="log_q|log_sd_obs", axis=0)
    assert (observation["bias"].abs() < 1.5 * observation["mean_se"]).all()
    assert 0.8 < observation["coverage"].mean() < 1
    assert test.summary["bias"].abs().max() < 0.08
    assert test.summary["coverage"].between(0.8, 0.995).all()
    error = np.log(test.fits[3].ssb["estimate"] / test.simulated[3].truth("ssb"))
    assert_allclose(test.errors("ssb")[3], error)


def test_a_study_counts_the_choices_of_aicc():
    fits = {"plain": small_fit(), "ar1": small_fit(correlation="ar1")}
    close = {name: -1.0 for name in fits["ar1"].params.index if name.startswith("log_distance")}
    study = ks.simulation_study(fits, 2, params=close, seed=1)
    assert study.selected.to_numpy().tolist() == [[2, 0], [0, 2]]
    simulated = ks.simulate_stock(small_fit(), seed=np.random.SeedSequence(1).spawn(1)[0])
    fit = ks.SAM(simulated.stock).fit()
    errors = [fit.numbers / simulated.truth("numbers").unstack()]
    errors += [fit.fishing_mortality / simulated.truth("fishing_mortality").unstack()]
    rmse = sum(np.sqrt(np.mean(np.log(e.to_numpy()) ** 2)) for e in errors)
    assert study.status["rmse"].iloc[0] == pytest.approx(rmse, rel=1e-3)
    assert study.rmse.at["plain", "plain"] == study.status["rmse"].iloc[[0, 2]].mean()


def test_a_study_flags_stocks_that_cannot_be_simulated():
    fits = {"plain": small_fit(), "ar1": small_fit(correlation="ar1")}
    with pytest.warns(ConvergenceWarning, match="4 of 4 refits failed.*died out"):
        study = ks.simulation_study(fits, 1, params={"log_sd_n[age 1]": 8}, seed=1)
    assert (study.selected == 0).all(axis=None)
    assert study.rmse.isna().all(axis=None)


def test_the_example_prints_both_tables(capsys):
    script = runpy.run_path(Path(__file__).parents[2] / "examples" / "simulation_study.py")
    script["main"](["--quick"])
    printed = capsys.readouterr().out
    assert "AICc chose the true model 2 times in 2" in printed
    assert "RMSE" in printed
