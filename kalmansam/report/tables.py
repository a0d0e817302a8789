"""A fit as flat tables, for files."""

import pandas as pd

from kalmansam.statespace.assessment_results import HEADLINE, AssessmentResults


def summary_table(results: AssessmentResults) -> pd.DataFrame:
    """The columns year, ssb, ssb_low, ssb_high, and likewise for the other quantities."""
    parts = [
        results.intervals(name)[["estimate", "low", "high"]].set_axis(
            [name, f"{name}_low", f"{name}_high"], axis=1
        )
        for name in HEADLINE
    ]
    return pd.concat(parts, axis=1).rename_axis("year").reset_index()


def parameter_table(results: AssessmentResults) -> pd.DataFrame:
    """Estimates with standard errors, 95% intervals, and the reason where those are missing."""
    low, high = results.conf_int().to_numpy().T
    table = pd.DataFrame({"estimate": results.params, "se": results.bse, "low": low, "high": high})
    table["note"] = ""
    table.loc[results.at_bounds.index, "note"] = results.at_bounds
    table.loc[results.fixed_params, "note"] = "fixed"
    return table.rename_axis("parameter").reset_index()


def fit_tables(results: AssessmentResults) -> dict[str, pd.DataFrame]:
    """By file name."""
    return {
        "summary.csv": summary_table(results),
        "params.csv": parameter_table(results),
        "residuals.csv": results.osa_residuals(),
        "numbers.csv": results.intervals("numbers").reset_index(),
        "fishing_mortality.csv": results.intervals("fishing_mortality").reset_index(),
    }
