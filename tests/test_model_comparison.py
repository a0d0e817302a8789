"""The study script, on one small stock."""

import json

import pandas as pd
import pytest

import kalmansam as ks
from examples.model_comparison import runs
from examples.model_comparison.__main__ import main
from tests.cases import shared


def study(out, *options):
    return main([str(shared()), "--out", str(out), "--stocks", "GBwinter", *options])


def test_one_stock_gives_the_published_rho_and_is_not_run_twice(tmp_path, monkeypatch):
    models = ["--models", "SAM", "SAM constant", "WHAM m2", "WHAM m4", "ASAP", "a4a"]
    assert study(tmp_path, *models) == 0
    rho = pd.read_csv(tmp_path / "rho.csv")
    assert len(rho) == 18
    assert (rho["rho"] - rho["published"]).abs().max(skipna=False) < 0.01
    assert pd.read_csv(tmp_path / "prediction_rmse.csv", index_col=0).gt(0).all(axis=None)
    assert len(list(tmp_path.glob("figure[1-5].png"))) == 5

    record = json.loads((tmp_path / "runs" / "GBwinter-SAM.json").read_text())
    (tmp_path / "runs" / "GBwinter-SAM.json").unlink()
    asked = []
    monkeypatch.setattr(runs, "run", lambda stock, model, peels: asked.append(model) or record)
    assert study(tmp_path, *models) == 0
    assert asked == ["SAM"]


def test_a_fit_that_fails_is_reported_and_the_rest_go_on(tmp_path, monkeypatch, capsys):
    def broken(stock):
        raise ks.NumericalError("The fit cannot start.")

    monkeypatch.setitem(runs.MODELS, "ASAP", broken)
    assert study(tmp_path, "--models", "ASAP", "SAM", "--peels", "1") == 3
    assert "GBwinter, ASAP, The fit cannot start." in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "table3.csv", index_col=["quantity", "model"])
    assert table.loc["SSB", "stocks"].to_dict() == {"ASAP": 0, "SAM": 1}


def test_an_unknown_stock_is_named(tmp_path, capsys):
    with pytest.raises(SystemExit):
        study(tmp_path, "--stocks", "Kraken")
    assert "there is no stock Kraken" in capsys.readouterr().err
