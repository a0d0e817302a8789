from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from tests.cases import CORE
from tests.models.option_cases import GAUSSIAN, NOT_GAUSSIAN, OptionCase
from tests.models.r_peer import cod_with_extras, fit_in_r, has_r_sam

pytestmark = pytest.mark.filterwarnings("ignore::kalmansam.InputWarning")


def equations(stock, config):
    """The parameters' names, and every equation's value at one arbitrary point."""
    model = ks.SAM(stock, config)
    d = model._description
    parts = [d.transition, d.observation, d.process_cov, d.observation_cov, d.outputs["fbar"]]
    theta = d.start + np.linspace(0.1, 0.2, len(d.start))
    values = ca.Function("all", [d.x, d.theta, d.u], parts)(d.start_path[-3], theta, d.inputs[-3])
    names = model.param_names + model.state_names + [density.name for density in d.densities]
    return names, np.concatenate([value.full().ravel() for value in values])


def assert_reads_back(stock, config, path):
    ks.write_config(config, stock, path)
    again = ks.read_config(path, stock)
    (names, values), (names_again, values_again) = equations(stock, config), equations(stock, again)
    assert names == names_again
    assert_allclose(values, values_again, rtol=1e-12)
    return again


@pytest.mark.parametrize("name", CORE[:6] + ["ns-turbot-model4"] + GAUSSIAN + NOT_GAUSSIAN)
def test_a_reference_case_reads_back(name, tmp_path):
    case = OptionCase(name)
    config = case.config.replace(fixed={})
    again = assert_reads_back(case.stock, config, tmp_path / "model.cfg")
    for option in ("heavy_tails_f", "heavy_tails_n", "heavy_tails_obs", "extra_sd"):
        assert getattr(again, option) == getattr(config, option)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"f_states": {"catch": [(3, 4), 0, 1, 2]}, "correlation": "ar1"},
        {"unfished_ages": {"catch": 0}, "f_correlation": "parallel", "survival_predicts": "mode"},
        {"extra_sd": [("trawl", [2011, 2012]), [("catch", 2012, 1), ("acoustic", 2000, (2, 3))]]},
        {"catch_scaling": {2012: {"both": [0, 1]}, 2011: {"both": [1], "own": [2]}}},
    ],
)
def test_named_options_read_back(small, options, tmp_path):
    assert_reads_back(small, ks.Config(**options), tmp_path / "model.cfg")


def test_known_variances_read_back(small, tmp_path):
    fleets = [replace(f, variances=f.observations * 0 + 0.1) for f in small.fleets]
    for scale in ("fixed", {"acoustic": "fixed"}):
        config = ks.Config(sampling_scale=scale)
        assert_reads_back(replace(small, fleets=fleets), config, tmp_path / "model.cfg")
    with pytest.raises(ks.InputError, match=r"fixVarToWeight: \['acoustic'\] have no `variances`"):
        ks.read_config(tmp_path / "model.cfg", small)


@pytest.mark.parametrize(
    "options",
    [
        {"survival_noise": "catch"},
        {"survival_correlation": "ar1"},
        {"unbiased_catch": True},
        {"unbiased_f": True},
        {"time_correlation": {"trawl": "ar1"}},
        {"correlation": "compound_symmetry"},
        {"f_correlation": "constant_selectivity"},
        {"fixed": {"log_sd_n[age 0]": 0}},
        {"bounds": {"log_sd_n[age 0]": (-1, 0)}},
    ],
    ids=lambda options: next(iter(options)),
)
def test_what_the_format_cannot_hold_is_refused_by_name(small, options, tmp_path):
    path = tmp_path / "model.cfg"
    path.write_text("earlier")
    with pytest.raises(ks.InputError, match=f"cannot hold `{next(iter(options))}`"):
        ks.write_config(ks.Config(**options), small, path)
    assert path.read_text() == "earlier"


def test_swapped_arguments_are_refused(small, tmp_path):
    with pytest.raises(ks.InputError, match="Config and then a Stock"):
        ks.write_config(small, ks.Config(), tmp_path / "model.cfg")


def test_r_sam_fits_the_written_file_as_we_do(tmp_path):
    if not has_r_sam():
        pytest.skip("R's stockassessment is not installed")
    stock = cod_with_extras(tmp_path / "cod", gaps=True)
    config = ks.Config(
        f_correlation="parallel",
        recruitment="constant",
        recruitment_breaks=[1997],
        survival_predicts="mode",
        correlation={"catch": "ar1"},
    )
    facts, summary = fit_in_r(config, stock, tmp_path / "cod")
    res = ks.SAM(stock, config, "laplace").fit()
    assert -res.llf == pytest.approx(facts["nll"], abs=0.001, rel=0)
    assert_allclose(res.ssb["estimate"], summary["ssb"], rtol=0.001)
