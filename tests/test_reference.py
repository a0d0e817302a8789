"""The core cases against R SAM 0.12, from default starts.

Where R SAM stopped short of the optimum, ours must be at least as high, and the estimates differ.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from tests.cases import CORE, Case, fitted

WITH_RESIDUALS = [
    *["ns-cod", "ns-herring-2014", "ns-whiting-model1", "ns-whiting-model4"],
    *["ns-turbot-model2", "study-GOMcod"],
]


@pytest.mark.parametrize("name", CORE)
def test_laplace_equals_r_sam(name):
    case, res = Case(name), fitted(name, "laplace")
    facts, peer = case.json("fit"), case.table("summary")
    assert res.converged
    assert (res.df_model, res.n_observations) == (facts["n_params"], facts["n_obs"])
    if case.stopped_short:
        assert -res.llf < facts["nll"] + 0.01
        return
    assert -res.llf == pytest.approx(facts["nll"], abs=0.001, rel=0)
    for quantity in ("ssb", "fbar", "recruitment", "catch", "tsb"):
        ours, theirs = res.intervals(quantity), peer.dropna(subset=quantity)
        assert list(ours.index) == list(theirs["year"])
        assert_allclose(ours["estimate"], theirs[quantity], rtol=0.001)
        assert_allclose(ours["log_sd"], theirs[f"{quantity}_log_sd"], rtol=0.02)


@pytest.mark.parametrize("name", CORE)
def test_default_engine_is_close_to_r_sam(name):
    case, res = Case(name), fitted(name)
    peer = case.table("summary").set_index("year")
    assert res.converged
    for quantity in ("ssb", "fbar"):
        gap = (
            np.log(res.intervals(quantity)["estimate"] / peer[quantity])
            / peer[f"{quantity}_log_sd"]
        )
        assert gap.abs().max(skipna=False) < (0.5 if case.stopped_short else 0.35)


@pytest.mark.parametrize("name", WITH_RESIDUALS)
def test_residuals_follow_r_sams(name):
    assert Case(name).residual_correlation(fitted(name)) >= 0.97


def test_defaults_are_r_sams():
    case = Case("ns-cod-default")
    res = ks.SAM(case.stock, engine="laplace").fit()
    assert -res.llf == pytest.approx(case.json("fit")["nll"], abs=0.001, rel=0)
    assert_allclose(res.fbar["estimate"], case.table("summary")["fbar"], rtol=0.001)
