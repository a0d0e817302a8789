"""files/format-1.zip is `everything()`, as the first release saved it. Never rewrite it."""

import json
import zipfile
from dataclasses import fields, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import kalmansam as ks
from kalmansam.statespace.saving import file_bytes
from tests.small import small_fit, small_stock, table

FIXTURE = Path(__file__).parent / "files" / "format-1.zip"
QUANTITIES = ["ssb", "fbar", "recruitment", "catch", "landings", "tsb", "numbers"]


@cache
def everything():
    """A fit that uses every field of Stock and Fleet, and every kind of value in a Config."""
    catch, spring, autumn = small_stock().fleets
    spring = replace(spring, variances=table(0.06), correlations=0.8 * np.eye(4) + 0.2)
    index = ks.Fleet("eggs, ø", table(1, ages=[-1]), kind="index")
    years = np.arange(2005, 2015)
    tags = pd.DataFrame(
        {"release_year": years, "recapture_year": years + 1, "year_class": years - 2}
    )
    stock = replace(
        small_stock(),
        fleets=[catch, spring, autumn, index],
        tags=tags.assign(scanned=1e4, released=1e4, recaptured=0),
        predicted_catch={2020: (1, 0.1)},
    )
    config = ks.Config(
        fbar_ages=(2, 4),
        correlation={"catch": "irar"},
        distances={"catch": {"young": (1, 2), "old": (3, 4)}},
        catch_scaling={2010: "shared"},
        fixed={"log_sd_n[ages 2-5]": -2.0},
        bounds={"atanh_rho_f[catch]": (None, 3)},
    )
    model = ks.SAM(stock, config)
    params = dict.fromkeys(model.param_names, -1.0) | dict(
        small_fit().params.filter(model.param_names)
    )
    drawn = ks.simulate_stock(model, params, seed=1).stock
    return ks.SAM(drawn, config).fit_constrained({"log_q[spring, age 1]": -2.0})


def assert_same_tables(a, b):
    for name in QUANTITIES:
        pd.testing.assert_frame_equal(a.intervals(name), b.intervals(name), check_exact=True)
    pd.testing.assert_frame_equal(a.osa_residuals(), b.osa_residuals(), rtol=1e-6, atol=1e-6)
    assert a.cov_params().equals(b.cov_params())
    assert str(a.summary()) == str(b.summary())


def reloaded(fit, folder):
    fit.save(folder / "fit.zip")
    return ks.load(folder / "fit.zip")


def test_everything_comes_back(tmp_path):
    fit = everything()
    again = reloaded(fit, tmp_path)
    assert_same_tables(fit, again)
    assert again.model.config == fit.model.config
    assert again.fixed_params == fit.fixed_params
    ours, theirs = fit.model.stock, again.model.stock
    for a, b in [(ours, theirs), *zip(ours.fleets, theirs.fleets, strict=True)]:
        for name in {entry.name for entry in fields(a)} - {"fleets"}:
            assert repr(getattr(a, name)) == repr(getattr(b, name))
    assert file_bytes(again) == (tmp_path / "fit.zip").read_bytes()


@pytest.mark.parametrize("model", ["SAM", "XSAM", "WHAM", "ASAP", "A4A"])
def test_every_model_reloads_and_can_be_analysed(model, tmp_path):
    fit = small_fit(model)
    again = reloaded(fit, tmp_path)
    assert type(again.model) is type(fit.model)
    assert_same_tables(fit, again)
    assert_allclose(ks.project(again, catch=1000).ssb, ks.project(fit, catch=1000).ssb)
    retro = ks.retro(again, 1)
    assert_allclose(retro.mohn, ks.retro(fit, 1).mohn, atol=1e-6)
    assert retro.mohn.abs().max() < 0.6
    assert ks.compare({"fit": fit, "again": again})["delta_aicc"].max() < 1e-6
    drawn = type(fit.model)(ks.simulate_stock(again, new_states=False, seed=1).stock)
    assert 0.1 < np.nanstd(drawn.endog - fit.model.endog) < 0.8


def test_engine_options_come_back(tmp_path):
    mean = small_fit().states.smoothed.iloc[0]
    model = ks.SAM(small_stock(), engine="ukf", alpha=0.4, prior=(mean, 0.5))
    fit = model.smooth(small_fit().params, cov_type="none")
    again = reloaded(fit, tmp_path)
    assert (again.engine, again.llf, again.cov_type) == ("ukf", fit.llf, "none")


def test_a_failed_fit_is_still_flagged(tmp_path):
    with pytest.warns(ConvergenceWarning):
        fit = ks.SAM(small_stock()).fit(maxiter=1)
    again = reloaded(fit, tmp_path)
    assert not again.converged
    assert again.notes == fit.notes


def test_a_file_of_format_1_opens():
    fit, fresh = ks.load(FIXTURE), everything()
    assert fit.converged
    assert fit.model.config == fresh.model.config
    assert_allclose(
        fit.ssb,
        ks.SAM(fit.model.stock, fit.model.config)
        .fit_constrained({"log_q[spring, age 1]": -2.0})
        .ssb,
        rtol=1e-3,
    )


def rewritten(folder, edit=None, header=None, content=None):
    """The fixture, with other documents or with its content edited in place."""
    with zipfile.ZipFile(FIXTURE) as archive:
        first, second = (json.loads(archive.read(name)) for name in archive.namelist())
    if edit:
        edit(dict(second["dict"]), dict(dict(second["dict"])["arguments"]["dict"]))
    with zipfile.ZipFile(folder / "edited.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("kalmansam.json", json.dumps(first | (header or {})))
        archive.writestr("fit.json", json.dumps(second) if content is None else content)
    return folder / "edited.zip"


def test_a_field_that_an_old_file_lacks_takes_its_default(tmp_path):
    def edit(_, arguments):
        del arguments["config"]["Config"]["recruitment"], arguments["stock"]["Stock"]["name"]

    assert ks.load(rewritten(tmp_path, edit)).model.stock.name == "stock"


def test_saved_tables_that_the_estimates_do_not_give_are_worked_out_anew(tmp_path):
    def edit(content, _):
        dict(content["tables"]["dict"])["ssb"][0]["array"][0][0] += 1

    assert_allclose(ks.load(rewritten(tmp_path, edit)).ssb, ks.load(FIXTURE).ssb, rtol=1e-5)


def double_mortality(_, arguments):
    arguments["stock"]["Stock"]["natural_mortality"]["table"][2][0][3] *= 2


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"header": {"format": 2}}, "format 2, which is newer.*Upgrade"),
        ({"header": {"format": "1"}}, "damaged"),
        ({"header": {"model": "nonlinear"}}, "not one of"),
        ({"edit": lambda _, a: a["config"]["Config"].update(novel=1)}, "'novel', from a newer"),
        ({"edit": lambda _, a: a["config"]["Config"].update(recruitment="x")}, "not one of"),
        ({"edit": lambda c, _: c["params"]["dict"].pop()}, "not those of its model"),
        ({"edit": double_mortality}, "Has it been edited"),
        ({"content": '{"Path": {}}'}, "no part of a saved fit"),
        ({"content": '{"dict": ['}, "damaged"),
        ({"content": "[" * 50_000}, "damaged"),
        ({"content": "[]," * 200_000}, "limit of 100,000 lists"),
        ({"content": "0," * 2_000_000}, "limit of 500,000 values"),
        ({"content": " " * 21_000_000}, "limit of 20,000,000 bytes"),
    ],
    ids=range(13),
)
def test_a_bad_file_is_refused(damage, message, tmp_path):
    with pytest.raises(ks.InputError, match=f"edited.zip: .*{message}"):
        ks.load(rewritten(tmp_path, **damage))


def test_a_truncated_or_corrupted_file_is_refused(tmp_path):
    whole, path = FIXTURE.read_bytes(), tmp_path / "fit.zip"
    for at in range(0, len(whole) - 200, 997):
        for data in (whole[:at], whole[: at + 200] + b"\xff\x00\xff" + whole[at + 203 :]):
            path.write_bytes(data)
            with pytest.raises(ks.InputError, match="fit.zip: "):
                ks.load(path)
    with pytest.raises(ks.InputError, match="no such file"):
        ks.load(tmp_path)


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    path, write = tmp_path / "fit.zip", Path.write_bytes
    path.write_bytes(b"earlier")

    def full_disk(self, data):
        write(self, data[:100])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full_disk)
    with pytest.raises(ks.InputError, match="No space left"):
        small_fit().save(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


def test_the_paths_of_the_input_are_not_saved(folder, tmp_path):
    ks.SAM(ks.read_stock(folder)).fit(cov_type="none").save(tmp_path / "fit.zip")
    with zipfile.ZipFile(tmp_path / "fit.zip") as archive:
        assert tmp_path.name not in archive.read("fit.json").decode()
