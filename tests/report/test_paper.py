import runpy
from pathlib import Path

import pandas as pd
import pytest

from tests.cases import Case, shared

EXAMPLE = Path(__file__).parents[2] / "examples" / "berg_nielsen.py"


def test_the_rerun_gives_r_sams_likelihoods_and_the_papers_figures(tmp_path):
    main = runpy.run_path(str(EXAMPLE))["main"]
    main(["--quick", "--engine", "laplace", "--data", str(shared()), "--out", str(tmp_path)])
    peer = [Case(f"ns-whiting-model{number}").json("fit")["nll"] for number in (1, 4)]
    assert list(pd.read_csv(tmp_path / "table1.csv")["nll"]) == pytest.approx(peer, abs=0.01)
    assert pd.read_csv(tmp_path / "table2.csv")["sd_f_ratio"][0] == pytest.approx(0.54, abs=0.02)
    assert sorted(file.stem for file in tmp_path.glob("*.png")) == [f"figure{n}" for n in "2345"]


def test_the_supplement_has_a_figure_for_each_fleet_and_model(whiting_fit):
    pairs = {"whiting": {"Model 1": whiting_fit, "Model 4": whiting_fit}}
    figures = dict(runpy.run_path(str(EXAMPLE))["supplement_figures"](pairs))
    assert len(figures) == 9 and all(figure.axes[0].has_data() for figure in figures.values())
