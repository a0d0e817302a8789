"""A table of catch options: what each choice of fishing in one year would bring."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from kalmansam.analysis.arguments import check_results, count
from kalmansam.analysis.projection import MAX_YEARS, Projection, Projector, Years
from kalmansam.analysis.targets import Target, Unreachable, read_targets
from kalmansam.errors import InputError
from kalmansam.statespace.assessment_results import AssessmentResults

USUAL = {f"F x {factor:g}": {"fscale": factor} for factor in (0, 0.5, 0.75, 1, 1.25, 1.5)}
COLUMNS = ["fbar", "catch", "landings", "ssb", "next_ssb", "next_ssb_low", "next_ssb_high"]


def catch_options(
    results: AssessmentResults,
    options: Mapping[Any, Mapping[str, float]] | None = None,
    *,
    year: int | None = None,
    interim: Mapping[str, Any] | None = None,
    ssb_limit: float | None = None,
    recruitment_years: Years = None,
    biology_years: Years = None,
    n_draws: int | None = None,
    seed: Any = None,
    centre: str | None = None,
) -> pd.DataFrame:
    """Project several choices for one year. In a simulation they all meet the same draws.

    Parameters
    ----------
    results : results of an assessment
    options : dict of name to target, optional
        Such as ``{"closure": {"fbar": 0}, "last TAC": {"catch": 40_000}}``, with the targets of
        `project`. By default, multiples of the last Fbar from 0 to 1.5.
    year : int, optional
        The year of the advice. By default the first after the data.
    interim : dict, optional
        Targets for the years before it, such as ``{"catch": {2015: 52_000}}``.
    ssb_limit : float, optional
        Adds the column risk, the probability that next year's SSB is below this.
    recruitment_years, biology_years, n_draws, seed, centre
        As in `project`.

    Returns
    -------
    DataFrame
        A row for each option: that year's fbar, catch, landings and ssb; next_ssb with its limits;
        ssb_change, as a fraction; and a note. An option that cannot be reached has only its note.
    """
    check_results(results, "catch_options")
    last = results.model.years[-1]
    year = last + 1 if year is None else count(year, "year", last + 1, last + MAX_YEARS - 1)
    options = USUAL if options is None else options
    if not isinstance(options, Mapping) or not options:
        raise InputError("options: expected a dict such as {'closure': {'fbar': 0}}.")
    if not isinstance(interim, Mapping | None):
        raise InputError(f"interim: expected a dict such as {{'fscale': 1}}, not {interim!r}.")
    before = read_targets(interim or {}, range(last + 1, year))
    if interim and not before:
        raise InputError(f"interim: no year lies between {last} and {year}. Name {last} in a dict.")
    chosen = {name: _one_target(name, option, year) for name, option in options.items()}
    settings = recruitment_years, biology_years, n_draws, seed, centre
    projector = Projector(results, year + 1 - last, *settings)
    projector.run(before)  # an interim target that cannot be reached is an error
    rows = []
    for target in chosen.values():
        try:
            rows.append(_row(projector.run(before | target), year, ssb_limit))
        except Unreachable as error:
            rows.append({"note": str(error)})
    columns = [*COLUMNS, "ssb_change", *["risk"] * (ssb_limit is not None), "note"]
    return pd.DataFrame(rows, pd.Index(list(options), name="option"), columns)


def _one_target(name: Any, option: Any, year: int) -> dict[int, Target]:
    targets = read_targets(option, range(year, year + 1)) if isinstance(option, Mapping) else {}
    if list(targets) != [year]:
        raise InputError(f"options[{name!r}]: expected one target, such as {{'fbar': 0.2}}.")
    return targets


def _row(projection: Projection, year: int, ssb_limit: float | None) -> dict[str, Any]:
    values = [projection.intervals(name).at[year, "estimate"] for name in COLUMNS[:4]]
    values += projection.ssb.loc[year + 1, ["estimate", "low", "high"]].tolist()
    row = dict(zip(COLUMNS, values, strict=True))
    if ssb_limit is not None:
        row["risk"] = projection.risk(ssb_limit)[year + 1]
    return row | {"ssb_change": row["next_ssb"] / row["ssb"] - 1, "note": ""}
