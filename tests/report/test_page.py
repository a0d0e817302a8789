import base64
import re
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
import pytest

import kalmansam as ks
from kalmansam.report import markup, page, plot, verdict

MARKUP = '<script>alert("x")</script>&amp;'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data + "|"

    def values(self, attribute):
        return [attrs[attribute] for _, attrs in self.tags if attribute in attrs]


@pytest.fixture(scope="module")
def misfit(whiting):
    """It ignores the correlation in the data, and its names are markup."""
    fleets = [whiting.fleets[0], replace(whiting.fleets[1], name=MARKUP), whiting.fleets[2]]
    return ks.SAM(replace(whiting, fleets=fleets, name=MARKUP)).fit()


@pytest.fixture(scope="module")
def report(misfit, tmp_path_factory):
    return Page(ks.write_report(misfit, tmp_path_factory.mktemp("report") / "a.html", peels=2))


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setattr(markup, "png", lambda figure, dpi: b"")


def test_the_verdict_comes_first_and_names_what_is_wrong(report):
    assert report.values("id")[:2] == ["verdict", "estimates"]
    opening = report.text[: report.text.index("Estimates with")]
    assert "The fit converged." in opening and "The residuals fail" in opening
    assert re.search(r"IBTS-Q3: [^:]*correlated between ages", opening)
    assert "over 2 peels" in opening and "agrees with the Laplace" in opening


def test_it_holds_the_estimates_and_mohns_rho(report, misfit):
    ssb = "|".join(f"{value:.0f}" for value in misfit.ssb.iloc[-1, :3])
    assert f"|2014|{ssb}|" in report.text
    assert f"{ks.retro(misfit, 2).mohn['ssb']:+.2f} for SSB" in report.text


def test_it_needs_no_other_file(report):
    pictures = [source.removeprefix("data:image/png;base64,") for source in report.values("src")]
    assert len(pictures) == 15 and all(base64.b64decode(p)[1:4] == b"PNG" for p in pictures)
    assert report.values("href") == [f"#{name}" for name in report.values("id")]


def test_names_stay_text(report):
    assert "script" not in [tag for tag, _ in report.tags]
    assert f"SAM: {MARKUP}" in report.text and f"log_q[{MARKUP}, age 1]" in report.text
    assert f"Observed and fitted: {MARKUP}." in report.values("alt")


def test_a_failed_part_loses_no_other(whiting_fit, tmp_path, monkeypatch, no_drawing):
    def broken(*_):
        raise ks.NumericalError("no mode <here>")

    for owner, name in ((page, "retro"), (page, "laplace_check"), (plot, "selectivity")):
        monkeypatch.setattr(owner, name, broken)
    with pytest.warns(UserWarning, match="The report lacks one part") as caught:
        report = Page(ks.write_report(whiting_fit, tmp_path / "a.html"))
    assert len(caught) == 3 and len(report.values("src")) == 13
    assert "Retrospective: this part failed.| NumericalError: no mode <here>" in report.text
    assert "The residuals pass." in report.text


@pytest.mark.filterwarnings("ignore:The fit did not converge")
def test_a_failed_fit_is_said_first(whiting, tmp_path, no_drawing):
    report = Page(ks.write_report(ks.SAM(whiting).fit(maxiter=1), tmp_path / "a.html"))
    assert next(c for c in report.values("class") if "finding" in c) == "finding bad"
    assert "Do not use these estimates." in report.text and "part failed" not in report.text


def test_a_diverged_filter_is_no_converged_fit(whiting_fit, monkeypatch):
    monkeypatch.setattr(whiting_fit, "diverged_in", 1990)
    assert verdict.convergence(whiting_fit)[:2] == ("bad", "The filter diverged in 1990.")


def test_a_model_without_process_noise_has_no_pictures_of_it(whiting, tmp_path, no_drawing):
    res = ks.A4A(whiting).fit()
    report = Page(ks.write_report(res, tmp_path / "a.html", peels=0, laplace=False))
    assert (ks.process_residuals(res)["year"] == 2014).all()  # recruits that no fleet has seen
    assert "Process residuals" not in report.text
    assert "One-step-ahead residuals." in report.values("alt") and "part failed" not in report.text


def test_failed_peels_and_a_large_rho_are_flagged(whiting_fit, monkeypatch):
    retro = ks.retro(whiting_fit, 2)
    assert verdict.retrospective(retro).grade == "good"
    assert verdict.retrospective(replace(retro, fits={1: retro.fits[1]})).headline.startswith(
        "1 of 2"
    )
    assert verdict.retrospective(replace(retro, fits={})).grade == "bad"
    monkeypatch.setattr(type(retro), "mohn", pd.Series({"recruitment": 0, "ssb": 0, "fbar": -0.3}))
    assert verdict.retrospective(retro).grade == "doubtful"


def test_bad_arguments_write_nothing(whiting_fit, tmp_path):
    for results, name, options, message in [
        (whiting_fit, "cn.dat", {}, "html file"),
        (whiting_fit, "a.html", {"peels": -1}, "peels"),
        (whiting_fit.model, "a.html", {}, "not SAM"),
    ]:
        with pytest.raises(ks.InputError, match=message):
            ks.write_report(results, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
