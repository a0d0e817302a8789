"""Plots of a stock, its fit, and every analysis of it.

Each function returns its Figure. Without `ax=` that is a new one, which pyplot does not hold: call
its `savefig` or `show`, or leave it as the last line of a notebook's cell. To draw into your own
figure, pass an Axes, or as many as the plot has panels.
"""

from kalmansam.report.plot.ahead import projection, status
from kalmansam.report.plot.diagnostics import process_residuals, qq, residuals
from kalmansam.report.plot.ellipses import correlation, residual_correlation
from kalmansam.report.plot.engines import filtered, laplace_check
from kalmansam.report.plot.estimates import at_age, selectivity, stock_recruitment, summary
from kalmansam.report.plot.observations import coverage, fitted
from kalmansam.report.plot.refits import jitter, leave_one_out, profile, retro, survey_prediction
from kalmansam.report.plot.truth import recovery, self_test

__all__ = [
    "at_age",
    "correlation",
    "coverage",
    "filtered",
    "fitted",
    "jitter",
    "laplace_check",
    "leave_one_out",
    "process_residuals",
    "profile",
    "projection",
    "qq",
    "recovery",
    "residual_correlation",
    "residuals",
    "retro",
    "selectivity",
    "self_test",
    "status",
    "stock_recruitment",
    "summary",
    "survey_prediction",
]
