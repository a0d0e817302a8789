"""The reference cases beyond the core, against R SAM 0.12, from default starts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from tests.cases import CORE, HARD, shared
from tests.models.option_cases import GAUSSIAN, NOT_GAUSSIAN, OptionCase, fitted

pytestmark = pytest.mark.filterwarnings("ignore::kalmansam.InputWarning")

SEVERAL_OPTIMA = "study-USAtlHerring"


def test_every_reference_case_is_listed():
    names = [folder.name for folder in shared("reference").iterdir()]
    assert sorted(names) == sorted(CORE + HARD + GAUSSIAN + NOT_GAUSSIAN)


@pytest.mark.parametrize("name", [n for n in GAUSSIAN + NOT_GAUSSIAN if n != SEVERAL_OPTIMA])
def test_laplace_equals_r_sam(name):
    case, res = OptionCase(name), fitted(name, "laplace")
    facts, peer = case.json("fit"), case.table("summary")
    assert res.converged
    assert (res.df_model, res.n_observations) == (facts["n_params"], facts["n_obs"])
    rounded = name.endswith("hockey-stick")  # one year's SSB lies in the corner that we round
    assert -res.llf == pytest.approx(facts["nll"], abs=0.01 if rounded else 0.001, rel=0)
    for quantity in ("ssb", "fbar", "recruitment"):
        ours = res.intervals(quantity)
        assert_allclose(ours["estimate"], peer[quantity], rtol=0.005 if rounded else 0.001)
        assert_allclose(ours["log_sd"], peer[f"{quantity}_log_sd"], rtol=0.1 if rounded else 0.02)


def test_heavy_tails_find_a_higher_optimum_than_r_sam_and_agree_at_its_own():
    """Either 1967's or 1968's oldest catches are outliers, and each choice is an optimum."""
    case, res = OptionCase(SEVERAL_OPTIMA), fitted(SEVERAL_OPTIMA, "laplace")
    nll, estimates = case.json("fit")["nll"], case.table("params").set_index("block")["estimate"]
    assert res.converged and -res.llf < nll
    order = ["logFpar", "logSdLogObs", "transfIRARdist", "logSdLogN", "logSdLogFsta", "itrans_rho"]
    states, engine = case.table("states").to_numpy()[:, 1:], res.model._engine
    point = engine.evaluate(estimates[order].to_numpy(), states)
    assert point.value == pytest.approx(nll, abs=1e-4, rel=0)
    assert_allclose(point.gradient, 0, atol=1e-3)
    assert_allclose(point.states, states, atol=1e-5)


@pytest.mark.parametrize("name", GAUSSIAN)
def test_default_engine_is_close_to_r_sam(name):
    res, peer = fitted(name), OptionCase(name).table("summary").set_index("year")
    assert res.converged and res.engine == "ieks"
    for quantity in ("ssb", "fbar"):
        gap = np.log(res.intervals(quantity)["estimate"] / peer[quantity])
        assert (gap.abs() / peer[f"{quantity}_log_sd"]).max(skipna=False) < 0.35


@pytest.mark.parametrize("name", NOT_GAUSSIAN)
def test_a_gaussian_engine_refuses_and_names_laplace(name):
    case = OptionCase(name)
    assert ks.SAM(case.stock, case.config).engine == "laplace"
    for engine in ("ieks", "ekf", "ukf", "iuks"):
        with pytest.raises(ks.InputError, match=f"'{engine}' cannot represent .*'laplace'"):
            ks.SAM(case.stock, case.config, engine)


def test_no_density_dependence_is_reported_as_a_bound():
    assert "no density dependence" in fitted("ns-cod-ricker").at_bounds["log_recruit_b"]
