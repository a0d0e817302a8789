import os
import subprocess
import sys

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from kalmansam.cli import main
from tests.cases import fitted, shared
from tests.lowestoft import edit


def fit(path, out, *more):
    return main(["fit", str(path), "--out", str(out), "--no-report", *more])


def test_prints_the_summary_and_writes_the_tables(whiting, tmp_path, capsys):
    assert fit("example:whiting", tmp_path, "--engine", "laplace") == 0
    assert "whiting (simulated)" in capsys.readouterr().out
    res, summary = ks.SAM(whiting, engine="laplace").fit(), pd.read_csv(tmp_path / "summary.csv")
    assert list(summary)[:4] == ["year", "ssb", "ssb_low", "ssb_high"]
    assert_allclose(summary["fbar_high"], res.fbar["high"])
    assert_allclose(pd.read_csv(tmp_path / "params.csv")["se"], res.bse)
    assert len(pd.read_csv(tmp_path / "residuals.csv")) == res.n_observations
    assert_allclose(ks.load(tmp_path / "fit.zip").ssb, res.ssb)


def test_a_real_stock_takes_the_configuration_beside_it(tmp_path):
    assert fit(shared("stocks", "study", "GOMcod"), tmp_path) == 0
    ssb = pd.read_csv(tmp_path / "summary.csv")["ssb"]
    assert_allclose(ssb, fitted("study-GOMcod").ssb["estimate"], rtol=1e-6)


def test_bad_input_exits_2_without_a_traceback(folder, tmp_path):
    edit(folder / "cn.dat", 8, "1 2 3")
    command = [sys.executable, "-m", "kalmansam", "fit", folder, "--out", tmp_path / "run"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and not (tmp_path / "run").exists()
    assert done.stderr.startswith("error: ") and done.stderr.count("\n") == 1
    assert "cn.dat, line 8" in done.stderr


def test_writes_its_files_when_nobody_reads_the_summary(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    arguments = ["fit", "example:whiting", "--no-report", "--out", tmp_path]
    with os.fdopen(writing) as pipe:
        command = [sys.executable, "-m", "kalmansam", *arguments]
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "summary.csv").exists()


@pytest.mark.filterwarnings("ignore:The fit did not converge")
def test_no_convergence_exits_3_and_still_writes(tmp_path, monkeypatch):
    whole = ks.SAM.fit
    monkeypatch.setattr(ks.SAM, "fit", lambda model, **options: whole(model, maxiter=1))
    assert fit("example:herring", tmp_path) == 3
    assert len(pd.read_csv(tmp_path / "summary.csv")) == 45


def test_a_fleets_name_is_no_formula_in_a_spreadsheet(folder, tmp_path):
    edit(folder / "survey.dat", 3, "=SUM(A1)")
    assert fit(folder, tmp_path / "run") == 0
    assert "'=SUM(A1)" in set(pd.read_csv(tmp_path / "run" / "residuals.csv")["fleet"])


def test_writes_a_report_and_a_later_run_without_one_marks_it_outdated(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr("kalmansam.report.markup.png", lambda figure, dpi: b"")
    assert main(["fit", "example:herring", "--out", str(tmp_path), "--peels", "2"]) == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "herring (simulated)" in page and "over 2 peels" in page and "failed" not in page
    assert fit("example:whiting", tmp_path) == 0
    assert not (tmp_path / "report.html").exists()
    assert (tmp_path / "report-outdated.html").read_text(encoding="utf-8") == page
    assert "report-outdated.html" in capsys.readouterr().out


def test_a_failed_run_leaves_the_earlier_report_alone(tmp_path):
    (tmp_path / "report.html").write_text("earlier")
    assert fit("example:cod", tmp_path) == 2
    assert main(["fit", "example:whiting", "--out", str(tmp_path), "--peels", "-1"]) == 2
    assert [file.name for file in tmp_path.iterdir()] == ["report.html"]


def test_no_report_does_not_import_matplotlib(tmp_path):
    code = (
        "import sys; from kalmansam.cli import main; status = main(sys.argv[1:]); "
        "sys.exit(status or 'matplotlib' in sys.modules)"
    )
    arguments = ["fit", "example:whiting", "--no-report", "--out", tmp_path]
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert done.returncode == 0 and (tmp_path / "summary.csv").exists()


def test_will_not_write_among_the_input(folder, capsys):
    assert fit(folder, folder) == 2
    assert "holds the input" in capsys.readouterr().err
