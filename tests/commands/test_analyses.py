"""The commands compare, retro and forecast."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from kalmansam.cli import main
from tests.lowestoft import write_folder
from tests.small import small_fit, small_stock


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    """The current folder has the small stock's files, and a saved fit where `fit` puts it."""
    monkeypatch.chdir(tmp_path)
    write_folder(small_stock(), tmp_path / "stock")
    small_fit().save(SAVED)


SAVED = "kalmansam-output/fit.zip"


def output(name, index):
    return pd.read_csv(f"kalmansam-output/{name}.csv", index_col=index)


def test_retro(capsys):
    assert main(["retro", SAVED, "--peels", "2"]) == 0
    retro = ks.retro(small_fit(), 2)
    assert f"{retro.mohn['ssb']:#.3g}"[:5] in capsys.readouterr().out
    assert_allclose(output("mohn", "quantity")["mohn"], retro.mohn, atol=1e-3)
    histories = output("retro", ["peel", "year"])
    assert_allclose(histories.loc[2, "ssb"], retro.fits[2].ssb["estimate"], rtol=1e-3)
    assert (histories["ssb_low"] < histories["ssb"]).all()


def test_compare_fits_the_five_models(capsys):
    assert main(["compare", "stock"]) == 0
    table = output("compare", "model")
    assert len(table) == 5
    assert f"Lowest AICc: {table['aicc'].idxmin()}" in capsys.readouterr().out
    assert ks.load("kalmansam-output/best.zip").aicc == pytest.approx(table["aicc"].min())


def test_compare_takes_configurations_or_saved_fits():
    fits = {"=a": small_fit(), "b": small_fit(correlation="ar1")}
    for name, fit in fits.items():
        fit.save(f"{name}.zip")
        ks.write_config(fit.model.config, small_stock(), f"{name}.cfg")
    for files in (["=a.zip", "b.zip"], ["stock", "=a.cfg", "b.cfg"]):
        assert main(["compare", *files]) == 0
        table = output("compare", "model")
        assert table.index[0] == f"'{files[-2]}"  # or a spreadsheet would run it
        assert_allclose(table["aicc"], ks.compare(fits)["aicc"], atol=0.01)


def test_forecast():
    targets = ["--catch", "2020=900", "2021=0", "--fbar", "2022=0.2", "--ssb-limit", "3e4"]
    years = ["--recruitment-years", "2010-2019", "--biology-years", "3", "--draws", "200"]
    assert main(["forecast", SAVED, "--years", "2", *targets, *years]) == 0
    options = {"recruitment_years": range(2010, 2020), "biology_years": 3, "n_draws": 200}
    catch = {2020: 900, 2021: 0}
    ahead = ks.project(small_fit(), 2, catch=catch, fbar={2022: 0.2}, seed=0, **options)
    table = output("forecast", "year")
    assert_allclose(table[["ssb", "ssb_low", "ssb_high"]], ahead.ssb.iloc[:, :3])
    assert_allclose(table["risk"], ahead.risk(3e4))
    assert output("catch_options", "option").at["F x 0", "ssb"] == table.at[2021, "ssb"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["forecast", SAVED, "--catch", "1e12"], "cannot be reached"),
        (["forecast", SAVED, "--fbar", "0.1", "2022=0.2"], "a year of its own"),
        (["forecast", SAVED, "--engine", "ekf"], "already fitted"),
        (["retro", "stock", "--peels", "0"], "peels"),
        (["retro", "absent.zip"], "no such file"),
        (["compare", SAVED], "two or more"),
        (["compare", "stock", SAVED], "saved fits only"),
        (["compare", "stock", "--model", "wham"], "fit and save each"),
    ],
)
def test_bad_input_writes_nothing(words, message, capsys, tmp_path):
    assert main(words) == 2
    assert message in capsys.readouterr().err
    assert [file.name for file in (tmp_path / "kalmansam-output").iterdir()] == ["fit.zip"]


@pytest.mark.filterwarnings("ignore::kalmansam.DivergenceWarning")
@pytest.mark.parametrize("command", [["forecast"], ["retro", "--peels", "1"]])
def test_a_diverged_filter_sets_the_exit_status(command, monkeypatch):
    monkeypatch.setattr("kalmansam.statespace.results.DIVERGED", 0.0)
    assert main([*command, "stock", "--engine", "ekf"]) == 3


def test_another_model_says_that_it_ignores_model_cfg_and_takes_fbar_ages(capsys):
    ks.write_config(ks.Config(), small_stock(), "stock/model.cfg")
    assert main(["fit", "stock", "--model", "a4a", "--fbar-ages", "1-2", "--no-report"]) == 0
    assert "model.cfg is for SAM" in capsys.readouterr().err
    assert ks.load(SAVED).model.fbar_ages == range(1, 3)


def test_no_config_and_files_after_an_option(capsys):
    for name, kind in {"stock/model.cfg": "ar1", "b.cfg": "independent"}.items():
        ks.write_config(ks.Config(correlation=kind), small_stock(), name)
    assert main(["compare", "stock", "--engine", "laplace", "stock/model.cfg", "b.cfg"]) == 0
    assert main(["fit", "stock", "--no-config", "--survey", "spring", "--no-report"]) == 0
    assert "earlier runs, and perhaps of other fits: best.zip" in capsys.readouterr().out
