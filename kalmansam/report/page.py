"""The HTML report of a fit."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kalmansam.analysis.arguments import count
from kalmansam.analysis.laplace import laplace_check
from kalmansam.analysis.residuals import NOISELESS, STATISTICS, rejections, residual_tests
from kalmansam.analysis.retrospective import FEWEST_YEARS, retro
from kalmansam.data.output import write_files
from kalmansam.data.stock import span
from kalmansam.errors import InputError
from kalmansam.report import markup, plot, verdict
from kalmansam.report.markup import finding, folded, table, tag
from kalmansam.report.plot.fits import MAIN, axis_name, fleets_of
from kalmansam.report.tables import parameter_table
from kalmansam.report.verdict import Finding
from kalmansam.statespace.assessment_results import AssessmentResults

LAST_YEARS = 10


def write_report(
    results: AssessmentResults, path: str | Path, *, peels: int = 5, laplace: bool = True
) -> Path:
    """Write one HTML file that needs no other: the verdict, estimates, figures and checks.

    A part that fails gives a warning, the page says so in its place, and the rest is written.

    Parameters
    ----------
    results : results of a stock assessment
    path : str or Path
    peels : int
        For the retrospective analysis. 0 leaves it out.
    laplace : bool
        Whether to run `laplace_check`.

    Returns
    -------
    Path
    """
    if not isinstance(path, str | Path) or Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"path: expected the name of an .html file, not {path!r}.")
    path = Path(path)
    write_files(path.parent, {path.name: report_html(results, peels, laplace)})
    return path


def report_html(results: AssessmentResults, peels: int = 5, laplace: bool = True) -> str:
    if not isinstance(results, AssessmentResults):
        raise InputError(
            f"write_report: expected the results of a stock assessment, as `fit()` gives, not "
            f"{type(results).__name__}."
        )
    checks = {
        "Residuals": partial(_residuals, results),
        "Retrospective": partial(_retrospective, results, count(peels, "peels", 0)),
        "Laplace check": partial(_laplace, results, laplace),
    }
    findings, sections = [verdict.convergence(results)], {}
    for heading, check in checks.items():
        found, content = _guarded(heading, check)
        findings.append(found)
        sections[heading] = finding(*found) + content
    notes = "".join(tag("li", note) for note in results.notes if note not in findings[0].detail)
    opening = "".join(finding(*found) for found in findings)
    return markup.page(
        *_titles(results),
        {
            "Verdict": opening + (f"<h3>Notes</h3><ul>{notes}</ul>" if notes else ""),
            "Estimates": _estimates(results),
            "Fit to the data": _fit_to_data(results),
            **sections,
            "Model": _model(results),
        },
    )


def _guarded(what: str, make: Callable[[], tuple[Finding, str]]) -> tuple[Finding, str]:
    """One part of the page, or the reason that it is missing."""
    try:
        return make()
    except Exception as error:  # whatever the cause, the other parts are worth having
        reason = f"{type(error).__name__}: {error}"
        warnings.warn(f"The report lacks one part ({what}). {reason}", stacklevel=2)
        return Finding("bad", f"{what}: this part failed.", reason), ""


def _figure(draw: Callable[..., Any], caption: str, *arguments: Any, **options: Any) -> str:
    def make() -> tuple[Finding, str]:
        return Finding("good", ""), markup.picture(draw(*arguments, **options), caption)

    found, content = _guarded(f"plot.{draw.__name__}", make)
    return content or finding(*found)


def _titles(results: AssessmentResults) -> tuple[str, str]:
    stock = results.model.stock
    title = f"{type(results.model).__name__}: {stock.name}{' (simulated)' * stock.simulated}"
    return title, (
        f"{span(stock.years)}, ages {span(stock.ages)}. {results.n_observations} observations, "
        f"{results.df_model} parameters. Engine {results.engine}: log-likelihood "
        f"{results.llf:.2f}, AICc {results.aicc:.2f}. Made by kalmansam."
    )


def _has_process_noise(results: AssessmentResults) -> bool:
    """In most years: a model without any still gives some to recruits that no data reach."""
    return bool(np.median(results.filter_results.state_cov.max(axis=(0, 1))) > NOISELESS**2)


def _estimates(results: AssessmentResults) -> str:
    parts = {axis_name(name, results): results.intervals(name) for name in (*MAIN, "catch")}
    columns = [part[["estimate", "low", "high"]] for part in parts.values()]
    names = [name for title in parts for name in (title, "low", "high")]
    history = pd.concat(columns, axis=1).set_axis(names, axis=1).rename_axis("Year").reset_index()
    filtering = "Estimates from the data up to each year, and how far each fleet moved them."
    return "".join(
        [
            _figure(plot.summary, "Estimates with 95% intervals.", results),
            table(history[-LAST_YEARS:]),
            folded("All years", table(history)),
            _figure(plot.at_age, "Fishing mortality at age.", results),
            _figure(plot.selectivity, "Selectivity, a line for each year.", results),
            _figure(plot.stock_recruitment, "Stock and recruitment.", results),
            "" if results._has_hindsight else _figure(plot.filtered, filtering, results),
        ]
    )


def _fit_to_data(results: AssessmentResults) -> str:
    parts = [_figure(plot.coverage, "The data. Within a fleet, age rises upwards.", results)]
    parts += [
        _figure(plot.fitted, f"Observed and fitted: {fleet}.", results, fleet)
        for fleet in fleets_of(results, None)
    ]
    if np.triu(results.filter_results.obs_cov.T, 1).any():
        caption = "The model's correlations between observation errors at different ages."
        parts.append(_figure(plot.correlation, caption, results))
    return "".join(parts)


def _residuals(results: AssessmentResults) -> tuple[Finding, str]:
    tests = residual_tests(results)
    shown = tests[["n"]].reset_index()
    for test, statistic in STATISTICS.items():
        shown[f"{test}: {statistic.rpartition('_')[2]} (p)"] = [
            "" if pd.isna(p) else f"{size:.2f} ({f'{p:.3f}' if p >= 0.001 else '<0.001'})"
            for size, p in zip(tests[statistic], tests[f"{test}_p"], strict=True)
        ]
    marked = [
        (tests.index.get_loc(fleet), 2 + list(STATISTICS).index(test))
        for fleet, test in rejections(tests)
    ]
    explanation = (
        "If the model is right, the one-step-ahead residuals are independent standard normals. "
        "Bold cells are rejected by Holm's method, at 5% for the table as a whole."
    )
    found = verdict.residuals(tests)
    if results.model._description.densities:
        caveat = "The residuals are those of a Gaussian approximation to this model."
        found = found._replace(detail=f"{found.detail} {caveat}")
    return found, "".join(
        [
            table(shown, marked),
            tag("p", explanation, "small"),
            _figure(plot.residuals, "One-step-ahead residuals.", results),
            _figure(plot.qq, "QQ plots, with 95% bands.", results),
            _figure(plot.residual_correlation, "Correlations of the residuals.", results),
            _figure(plot.process_residuals, "Process residuals of one draw.", results, seed=0)
            if _has_process_noise(results)
            else "",
        ]
    )


def _retrospective(results: AssessmentResults, peels: int) -> tuple[Finding, str]:
    peels = min(peels, len(results.model.years) - FEWEST_YEARS)
    if peels < 1 or not results.converged:
        why = "" if results.converged else "The fit did not converge."
        return Finding("plain", "No retrospective analysis was run.", why), ""
    done = retro(results, peels)
    rows = done.differences().join(done.status["converged"])
    if len(done.fits) < peels:
        rows["message"] = done.status["message"].where(~done.status["converged"])
    explanation = "Each peel's last estimate, relative to the full fit's, less one."
    return verdict.retrospective(done), "".join(
        [
            _figure(plot.retro, "The fit, and fits without the last years of data.", done),
            table(rows.reset_index()),
            tag("p", explanation, "small"),
        ]
    )


def _laplace(results: AssessmentResults, wanted: bool) -> tuple[Finding, str]:
    if results.engine == "laplace":
        return Finding("plain", "No Laplace check is needed.", "The engine is 'laplace'."), ""
    if not wanted or not results.converged:
        why = "" if results.converged else "The fit did not converge."
        return Finding("plain", "No Laplace check was run.", why), ""
    check = laplace_check(results)
    caption = (
        "This fit less the Laplace approximation, which is what R SAM computes. Their "
        f"log-likelihoods differ by {check.llf_difference:.2f}."
    )
    return verdict.laplace(check), _figure(plot.laplace_check, caption, check)


def _model(results: AssessmentResults) -> str:
    return table(parameter_table(results)) + folded(
        "Configuration", tag("pre", repr(results.model.config))
    )
