import numpy as np
import pytest

import kalmansam as ks


def test_compares_with_a_laplace_fit_made_afresh(whiting, whiting_fit):
    check = ks.laplace_check(whiting_fit)
    laplace = ks.SAM(whiting, whiting_fit.model.config, "laplace").fit()
    in_se = np.log(whiting_fit.ssb["estimate"] / laplace.ssb["estimate"]) / laplace.ssb["log_sd"]
    assert check.llf_difference == pytest.approx(whiting_fit.llf - laplace.llf, abs=1e-5)
    assert check.largest["ssb"] == pytest.approx(in_se.abs().max(), rel=1e-2)
    assert check.largest["ssb"] <= check.max_difference_in_se < 0.5
    assert "agrees" in check.verdict


def test_keeps_parameters_that_were_fixed(whiting):
    res = ks.SAM(whiting).fit_constrained({"log_sd_n[age 0]": -0.5})
    assert ks.laplace_check(res).laplace.params["log_sd_n[age 0]"] == -0.5
