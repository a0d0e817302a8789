from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

import kalmansam as ks
from kalmansam.analysis.correlation_models import cluster
from kalmansam.analysis.nesting import is_nested
from tests.cases import Case, fitted
from tests.small import small_fit, small_stock, with_fleets


def test_table_1_and_table_2_follow_from_r_sams_fits():
    cases = {number: Case(f"ns-whiting-model{number}") for number in (1, 2)}
    table = ks.compare({number: fitted(case.name, "laplace") for number, case in cases.items()})
    peer, values = {}, {}
    for number, case in cases.items():
        peer[number] = nll, k, n = [case.json("fit")[key] for key in ("nll", "n_params", "n_obs")]
        aicc = 2 * nll + 2 * k + 2 * k * (k + 1) / (n - k - 1)
        assert list(table.loc[number, ["nll", "n_params", "aicc"]]) == pytest.approx(
            [nll, k, aicc], abs=0.01
        )
        by_block = case.table("params").groupby("block")["estimate"].agg(list)
        sd_f, rho = np.exp(by_block["logSdLogFsta"]), np.tanh(by_block["itrans_rho"])
        values[number] = np.concatenate([sd_f, np.exp(by_block["logSdLogN"]), rho])
    assert list(table.filter(like="_ratio").loc[2]) == pytest.approx(
        values[2] / values[1], rel=0.01
    )
    lr, df = 2 * (peer[1][0] - peer[2][0]), peer[2][1] - peer[1][1]
    assert list(table.loc[2, ["tested_against", "df"]]) == [1, df]
    assert table.at[2, "p_value"] == pytest.approx(chi2.sf(lr, df), rel=0.02, abs=0)
    assert pd.isna(table.at[1, "p_value"])


def unfitted(fixed=None, stock=None, **options):
    model = ks.SAM(stock or small_stock(), ks.Config(fixed=fixed or {}, **options))
    return model.smooth(model.start_params, includes_fixed=True)


RHO = "atanh_rho_f[catch]"
LATTICE = {"correlation": {"catch": "irar"}}


@pytest.mark.parametrize(
    ("small", "large", "nested"),
    [
        ({"correlation": "ar1"}, {"correlation": "irar"}, True),
        ({"correlation": "compound_symmetry"}, {"correlation": "unstructured"}, True),
        ({"correlation": "compound_symmetry"}, {"correlation": "irar"}, False),
        ({"correlation": {"spring": "ar1"}}, LATTICE, False),
        (LATTICE | {"distances": {"catch": [1, (2, 3, 4)]}}, LATTICE, True),
        (
            LATTICE | {"distances": {"catch": [1, (2, 3, 4)]}},
            LATTICE | {"distances": {"catch": [(1, 2), 3, 4]}},
            False,
        ),
        ({}, {"observation_sd": {"catch": "separate"}}, True),
        ({"f_correlation": "independent"}, {}, True),
        ({"f_correlation": "independent"}, {"f_correlation": "constant_selectivity"}, False),
        ({"fixed": {RHO: 1.0}}, {}, True),
        ({"fixed": {RHO: 1.0}}, {"fixed": {RHO: 2.0}, "correlation": "ar1"}, False),
        ({}, {"recruitment": "ricker"}, False),
    ],
)
def test_nesting(small, large, nested):
    assert is_nested(unfitted(**small), unfitted(**large)) == nested


def test_other_biology_is_comparable_but_not_nested():
    stock = replace(small_stock(), natural_mortality=2 * small_stock().natural_mortality)
    other = ks.SAM(stock, ks.Config(correlation="ar1")).fit()
    assert ks.compare({"a": small_fit(), "b": other})["p_value"].isna().all()


def test_a_test_can_be_asked_for():
    fits = {"constant": small_fit(recruitment="constant"), "ar1": small_fit(recruitment="ar1")}
    table = ks.compare(fits, baseline="ar1", nested={"ar1": "constant"})
    assert table.at["ar1", "lr"] == 2 * (fits["ar1"].llf - fits["constant"].llf)
    assert table.at["ar1", "sd_f_ratio"] == 1
    with pytest.raises(ks.InputError, match="fewer parameters"):
        ks.compare(fits, nested={"constant": "ar1"})
    with pytest.raises(ks.InputError, match="no fit 'ricker'"):
        ks.compare(fits, baseline="ricker")


def test_fits_to_different_data_are_refused():
    spring = small_stock().fleet("spring").observations.copy()
    spring.loc[2010, 2] *= 1.001
    for table, reason in ((spring, "differ, first in 2010"), (spring.loc[:2019], "229 and 225")):
        other = ks.SAM(with_fleets(small_stock(), spring=table)).fit()
        with pytest.raises(ks.InputError, match=f"different data.*{reason}"):
            ks.compare({"a": small_fit(), "b": other})


def test_likelihoods_of_another_kind_are_refused():
    wham, multinomial = small_fit("WHAM"), small_fit("WHAM", compositions="multinomial")
    for a, b in ((small_fit(), wham), (wham, multinomial), (multinomial, small_fit("ASAP"))):
        with pytest.raises(ks.InputError, match="different data: one models"):
            ks.compare({"a": a, "b": b})


def test_a_process_that_the_model_lacks_has_no_ratio():
    fits = {kind: small_fit("WHAM", random_effects=kind) for kind in ("all_ages", "recruitment")}
    ratios = ks.compare(fits).filter(like="_ratio").loc["recruitment"]
    assert list(ratios.dropna().index) == ["sd_recruitment_ratio"]


def test_a_change_of_variables_leaves_the_data_the_same():
    table = ks.compare({"a": small_fit(), "b": small_fit(likelihood="logistic_normal")})
    assert table["delta_aicc"].idxmin() == "a"


def test_another_engine_gives_a_warning():
    with pytest.warns(ks.InputWarning, match="different engines"):
        ks.compare({"a": small_fit(), "b": small_fit(engine="laplace")})


def test_similar_estimates_are_clustered():
    estimate = np.array([0.0, 1.0, 0.05, 1.1, 3.0])
    assert cluster(estimate, 0.01 * np.eye(5)) == [[0, 2], [1, 3], [4]]
    together = 0.01 * (0.999 + 0.001 * np.eye(5))  # errors that cancel in every difference
    assert len(cluster(estimate, together)) == 5


def test_the_five_models_find_the_simulated_correlation(whiting):
    config = ks.Config(fbar_ages=(2, 6), correlation="compound_symmetry")
    fits = ks.correlation_models(whiting, config)
    table = ks.compare(fits)
    assert list(table.index) == ["independent", "ar1", "irar", "mixed", "unstructured"]
    assert table["aicc"].idxmin() in ("ar1", "irar")
    base = table.at["independent", "n_params"]
    assert table.at["unstructured", "n_params"] == base + 36 + 10 + 15
    assert table.at["ar1", "n_params"] == base + 2  # the surveys were simulated with one distance
    assert table.at["irar", "n_params"] <= base + 5  # of 17 steps
    assert all(fit.model.fbar_ages == range(2, 7) for fit in fits.values())


def test_coupling_can_be_turned_off():
    fits = ks.correlation_models(small_stock(), couple=False)
    assert [fit.df_model - small_fit().df_model for fit in fits.values()] == [0, 3, 9, 15, 19]
