"""Whether one SAM model is a special case of another, read from their configurations."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from kalmansam.data.stock import TABLES
from kalmansam.models.groups import Group
from kalmansam.models.structure import Structure
from kalmansam.statespace.assessment_results import AssessmentResults
from kalmansam.statespace.sam import SAM

COUPLINGS = ("f_sd", "n_sd", "catchability", "observation_sd")
UNDERSTOOD = (*COUPLINGS, "correlation", "distances", "f_correlation", "fixed", "fbar_ages")
LATTICES = ("ar1", "irar")


def is_nested(small: AssessmentResults, large: AssessmentResults) -> bool:
    """True only where that is certain: they differ in couplings, correlations or fixed values."""
    a, b = small.model, large.model
    if type(a) is not type(b) or not same_engine(small, large):
        return False
    if not all(getattr(a.stock, name).equals(getattr(b.stock, name)) for name in TABLES):
        return False
    if [(f.name, f.time) for f in a.stock.fleets] != [(f.name, f.time) for f in b.stock.fleets]:
        return False
    if any(
        n not in small.fixed_params or small.params[n] != large.params[n]
        for n in large.fixed_params
    ):
        return False
    differing = {
        entry.name
        for entry in fields(a.config)
        if getattr(a.config, entry.name) != getattr(b.config, entry.name)
    }
    if differing <= {"fixed", "fbar_ages"}:
        return True
    return (
        isinstance(a, SAM)
        and differing <= set(UNDERSTOOD)
        and _is_simpler(Structure(a.stock, a.config), Structure(b.stock, b.config))
    )


def same_engine(a: AssessmentResults, b: AssessmentResults) -> bool:
    """With the same options, such as a prior."""

    def options(fit: AssessmentResults) -> list[Any]:
        choice = fit.model._choice
        prior = [np.asarray(part).tolist() for part in (() if choice.prior is None else choice.prior)]
        return list((vars(choice) | {"name": fit.engine, "prior": prior}).values())

    return options(a) == options(b)


def _is_simpler(a: Structure, b: Structure) -> bool:
    if not all(_is_coarser(getattr(a, name), getattr(b, name)) for name in COUPLINGS):
        return False
    if any(kind not in ("independent", b.f_correlation[n]) for n, kind in a.f_correlation.items()):
        return False
    for fleet, kind in a.correlation.items():
        other = b.correlation[fleet]
        lattices = kind in LATTICES and other in LATTICES
        if not (lattices or kind in ("independent", other) or other == "unstructured"):
            return False
    return _is_coarser(a.distances, b.distances)


def _is_coarser(coarse: Sequence[Group], fine: Sequence[Group]) -> bool:
    """Whether cells that share a group in `fine` do in `coarse`, or are all absent from it."""
    group_of = {cell: i for i, group in enumerate(coarse) for cell in group.cells}
    return all(len({group_of.get(cell) for cell in group.cells}) == 1 for group in fine)
