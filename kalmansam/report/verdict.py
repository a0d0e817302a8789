"""What a report says first: whether the fit can be trusted."""

from typing import NamedTuple

import pandas as pd

from kalmansam.analysis.laplace import CLOSE, FAR, LaplaceCheck
from kalmansam.analysis.residuals import STATISTICS, rejections
from kalmansam.analysis.retrospective import Retro
from kalmansam.statespace.assessment_results import AssessmentResults

LARGE_RHO = 0.2
FAULTS = {
    "bias": "biased, mean",
    "variance": "wrong variance, SD",
    "normality": "not normal, W",
    "time": "correlated in time, r",
    "age": "correlated between ages, r",
    "cohort": "correlated along cohorts, r",
}


class Finding(NamedTuple):
    grade: str  # "good", "doubtful", "bad" or "plain"
    headline: str
    detail: str = ""


def convergence(results: AssessmentResults) -> Finding:
    if not results.converged:
        detail = f"Do not use these estimates. {results.mle_retvals['message']}"
        return Finding("bad", "The fit did not converge.", detail)
    if results.diverged_in is not None:
        detail = "Do not use these estimates. See the notes."
        return Finding("bad", f"The filter diverged in {results.diverged_in}.", detail)
    if results._vague_years:
        return Finding("doubtful", "The fit converged, but SSB is very vague.", "See the notes.")
    if count := len(results.at_bounds):
        which = "1 parameter" if count == 1 else f"{count} parameters"
        return Finding("doubtful", f"The fit converged, with {which} on a bound.", "See the notes.")
    return Finding("good", "The fit converged.")


def residuals(tests: pd.DataFrame) -> Finding:
    done = int(tests.filter(regex="_p$").count().sum())
    if not done:
        return Finding("doubtful", "There are too few residuals to test.")
    if not (rejected := rejections(tests)):
        return Finding("good", "The residuals pass.", f"None of the {done} tests rejects them.")
    faults: dict[str, list[str]] = {}
    for fleet, test in rejected:
        size = tests.at[fleet, STATISTICS[test]]
        faults.setdefault(fleet, []).append(f"{FAULTS[test]} = {size:.2f}")
    detail = " ".join(f"{fleet}: {'; '.join(own)}." for fleet, own in faults.items())
    return Finding("doubtful", f"The residuals fail {len(rejected)} of {done} tests.", detail)


def retrospective(retro: Retro) -> Finding:
    peels, failed = len(retro.status), len(retro.status) - len(retro.fits)
    if not retro.fits:
        return Finding("bad", "Every retrospective peel failed.", retro.status["message"].iloc[0])
    rho = retro.mohn
    detail = (
        f"Mohn's rho over {peels - failed} peel{'s' * (peels - failed > 1)} is {rho['ssb']:+.2f} "
        f"for SSB, {rho['fbar']:+.2f} for Fbar and {rho['recruitment']:+.2f} for recruitment."
    )
    if failed:
        return Finding("doubtful", f"{failed} of {peels} retrospective peels failed.", detail)
    if not rho[["ssb", "fbar"]].abs().max() <= LARGE_RHO:
        headline = f"The retrospective bias of SSB or Fbar is over {LARGE_RHO:.0%}."
        return Finding("doubtful", headline, detail)
    headline = f"The retrospective bias of SSB and Fbar is within {LARGE_RHO:.0%}."
    return Finding("good", headline, detail)


def laplace(check: LaplaceCheck) -> Finding:
    size = check.max_difference_in_se if check.converged else CLOSE
    grade = "good" if size < CLOSE else "doubtful" if size < FAR else "bad"
    headline, _, detail = check.verdict.partition(": ")
    return Finding(grade, f"{headline}:", detail)
