import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from openpyxl import load_workbook

import kalmansam as ks
from tests.data.stocks import assert_same, rich


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def renamed(stock, name):
    return replace(stock, fleets=[*stock.fleets[:2], replace(stock.fleets[2], name=name)])


def test_a_long_table_refuses_what_it_cannot_hold(tmp_path):
    with pytest.raises(ks.InputError, match="correlations and tags and predicted_catch"):
        ks.write_stock(rich(), tmp_path / "stock.csv")
    assert not contents(tmp_path)


def test_files_are_replaced_only_on_request_and_none_is_left_stale(stock, tmp_path):
    ks.write_stock(replace(stock, tags=rich().tags), tmp_path)
    before = contents(tmp_path)
    with pytest.raises(ks.InputError, match="would be replaced"):
        ks.write_stock(stock, tmp_path)
    with pytest.raises(ks.InputError, match="tags.csv, which would be read with this stock"):
        ks.write_stock(stock, tmp_path, overwrite=True)
    assert contents(tmp_path) == before
    (tmp_path / "tags.csv").unlink()
    ks.write_stock(shorter := ks.trim(stock, years=(2002, None)), tmp_path, overwrite=True)
    assert_same(ks.read_stock(tmp_path), shorter)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_earlier_files_whole(stock, tmp_path, monkeypatch, failure):
    ks.write_stock(stock, tmp_path)
    before, write = contents(tmp_path), Path.write_bytes

    def failing(path, content):
        write(path, content[:10] if "survey" in path.name else content)
        if "survey" in path.name:
            raise failure

    monkeypatch.setattr(Path, "write_bytes", failing)
    with pytest.raises((KeyboardInterrupt, ks.InputError)):
        ks.write_stock(ks.trim(stock, years=(2002, None)), tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_a_file_that_cannot_be_replaced_leaves_no_mix_of_two_runs(stock, tmp_path, monkeypatch):
    ks.write_stock(stock, tmp_path)
    (tmp_path / "cw.dat").unlink()
    before, rename = contents(tmp_path), Path.replace

    def locked(path, target):
        if target.name == "survey.dat":
            raise PermissionError(13, "Permission denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(ks.InputError, match="Permission denied"):
        ks.write_stock(ks.trim(stock, years=(2002, None)), tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_a_name_that_would_change_is_refused(stock, tmp_path):
    with pytest.raises(ks.InputError, match="another name"):
        ks.write_stock(renamed(stock, "#2"), tmp_path)


def test_a_name_is_no_formula_in_a_workbook(stock, tmp_path):
    ks.write_stock(renamed(stock, "=1+1"), tmp_path / "stock.xlsx")
    cell = list(load_workbook(tmp_path / "stock.xlsx")["surveys"].rows)[-1][1]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_format_must_suit_its_path(stock, tmp_path):
    with pytest.raises(ks.InputError, match="does not suit"):
        ks.write_stock(stock, tmp_path / "stock.xlsx", format="csv")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_sam_reads_the_lowestoft_files(stock, tmp_path):
    ks.write_stock(stock, tmp_path)
    script = """if (!requireNamespace("stockassessment", quietly = TRUE)) quit(status = 9)
        read <- stockassessment::read.ices; surveys <- read("survey.dat")
        cat(format(c(t(read("cn.dat")), t(surveys[[1]]), surveys[[2]]), digits = 15))"""
    done = subprocess.run(["Rscript", "-e", script], cwd=tmp_path, capture_output=True, text=True)
    if done.returncode == 9:
        pytest.skip("R SAM is not installed")
    ours = np.concatenate([fleet.observations.to_numpy().ravel() for fleet in stock.fleets])
    np.testing.assert_allclose(np.array(done.stdout.replace("NA", "nan").split(), float), ours)
