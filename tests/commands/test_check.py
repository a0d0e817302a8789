import re
from dataclasses import replace

import pandas as pd
import pytest

import kalmansam as ks
from kalmansam.cli import main
from kalmansam.data.review import suspicions
from tests.cases import shared
from tests.lowestoft import edit


@pytest.fixture
def check(capsys):
    """Runs the command, and gives what it printed with runs of spaces made single."""

    def check(path, *more, status=0):
        assert main(["check", str(path), *more]) == status
        return re.sub(" +", " ", "".join(capsys.readouterr()))

    return check


def test_every_real_folder_passes(check):
    folders = {file.parent for file in shared("stocks").rglob("*") if file.is_file()}
    folders.remove(shared("stocks", "asap3"))
    assert len(folders) >= 25
    for path in [*sorted(folders), *shared("stocks", "asap3").iterdir()]:
        assert "Ready to fit" in check(path)


def test_shows_files_fleets_gaps_and_doubts(folder, check):
    edit(folder / "survey.dat", 8, "1 NA 0 -1 NA NA")
    edit(folder / "cn.dat", 7, lambda words: [*words[:2], "0", *words[3:]])
    edit(folder / "cw.dat", 9, lambda words: [str(1000 * float(word)) for word in words])
    (folder / "notes.txt").write_text("to do")
    before = {file: file.read_bytes() for file in folder.iterdir()}
    shown = check(folder)
    assert "IBTS-Q1 survey 1983-2014 1-5 0.125 155 5 survey.dat" in shown
    assert "maturity 1978-2014 0-8 0 to 1 mo.dat" in shown
    assert "f_before_spawning not given, so 0" in shown
    assert "catch: age 2 in 1979\n IBTS-Q1: all of 1984" in shown
    assert "not used\n notes.txt" in shown
    assert "catch_weight: over 8-fold from its age's median in 1981" in shown
    assert before == {file: file.read_bytes() for file in folder.iterdir()}


def test_a_bad_configuration_fails_after_the_data_are_shown(folder, check):
    (folder / "model.cfg").write_text("$minAge\n3\n")
    shown = check(folder, status=2)
    assert "IBTS-Q3" in shown and "model.cfg, line 2" in shown


def test_cuts(folder, check):
    for path in (folder, "example:whiting"):
        shown = check(path, "--keep-years", "1990:", "--keep-ages", "1-8", "--plus-group", "7")
        assert "years 1990-2014, ages 1-7" in shown


def test_says_whether_variances_and_tags_are_used(check):
    mackerel, herring = shared("stocks", "mackerel"), shared("stocks", "nss-herring")
    assert "tag.dat (to use it: --file tags=tag.dat)" in check(mackerel)
    assert "tags tag.dat used: 1361 of 1361 rows" in check(mackerel, "--file", "tags=tag.dat")
    named = ["--file", "variances:catch=varCommercial.txt"]
    shown = check(herring, *named)
    assert "variances of catch varCommercial.txt used, as relative" in shown
    assert "varSurvey1.txt (to use it" in shown
    assert "varCommercial.txt not used by this model" in check(herring, *named, "--model", "asap")


def with_survey(stock, change):
    survey = replace(stock.fleets[1], observations=change(stock.fleets[1].observations))
    return replace(stock, fleets=[stock.fleets[0], survey])


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda s: replace(s, catch_weight=s.catch_weight * 1000), "times the stock weights"),
        (lambda s: replace(s, maturity=s.maturity * 0 + 0.2), "not mostly mature"),
        (lambda s: replace(s, natural_mortality=s.stock_weight), "rises steeply"),
        (lambda s: replace(s, stock_weight=s.natural_mortality), "lighter than the youngest"),
        (lambda s: replace(s, fleets=[*s.fleets, replace(s.fleets[1], name="b")]), "a copy"),
        (lambda s: with_survey(s, lambda t: t.div(t.sum(axis=1), axis=0)), "proportions"),
        (lambda s: with_survey(s, lambda t: t.mul(1 + 1e4 * (t.index > 2000), axis=0)), "2001"),
        (lambda s: with_survey(s, lambda t: t.mask(t < t.quantile(0.1), 999)), "code for missing"),
        (lambda s: with_survey(s, lambda t: t.join(t.sum(axis=1).rename(6))), "column of totals"),
        (lambda s: with_survey(s, lambda t: t.drop(1990).reindex(t.index).ffill()), "repeated"),
    ],
)
def test_slips_are_suspicious(whiting, slip, message):
    assert not suspicions(whiting)
    assert message in " ".join(suspicions(slip(whiting)))


@pytest.mark.parametrize("format", ["lowestoft", "csv"])
def test_init_writes_a_stock_that_fits_as_the_example_does(whiting, tmp_path, check, format):
    folder, out = tmp_path / "new", tmp_path / "run"
    assert main(["init", str(folder), "--format", format]) == 0
    assert "new (simulated)" in check(folder)
    assert main(["fit", str(folder), "--out", str(out), "--no-report"]) == 0
    expected = ks.SAM(whiting, ks.Config(fbar_ages=(2, 6))).fit().fbar["estimate"]
    assert pd.read_csv(out / "summary.csv")["fbar"].tolist() == pytest.approx(expected.tolist())


def test_init_replaces_nothing(tmp_path, capsys):
    (tmp_path / "model.cfg").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert "already holds model.cfg" in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
