"""Whether one SAM model is a special case of another, read from their configurations."""

from collections.abc import Sequence
from dataclasses import fields

from kalmansam.models.groups import Group
from kalmansam.models.structure import Structure
from kalmansam.statespace.assessment_results import AssessmentResults
from kalmansam.statespace.sam import SAM
from kalmansam.statespace.saving import as_json

COUPLINGS = ("f_sd", "n_sd", "catchability", "observation_sd")
UNDERSTOOD = (*COUPLINGS, "correlation", "distances", "f_correlation", "fixed", "fbar_ages")
LATTICES = ("ar1", "irar")


def is_nested(small: AssessmentResults, large: AssessmentResults) -> bool:
    """True only where that is certain: they differ in couplings, correlations or fixed values."""
    a, b = small.model, large.model
    if type(a) is not type(b) or not same_engine(small, large):
        return False
    if a.stock is not b.stock and as_json(a.stock, type(a)) != as_json(b.stock, type(b)):
        return False
    if a.fbar_ages != b.fbar_ages and any(fleet.kind == "index" for fleet in a.stock.fleets):
        return False  # an index may measure Fbar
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
    texts = {as_json(vars(f.model._choice) | {"name": f.engine}, type(f.model)) for f in (a, b)}
    return len(texts) == 1


def _is_simpler(a: Structure, b: Structure) -> bool:
    if not all(_is_coarser(getattr(a, name), getattr(b, name)) for name in COUPLINGS):
        return False
    for fleet, kind in a.f_correlation.items():
        other = b.f_correlation[fleet]
        if kind != other and not (kind == "independent" and other in ("ar1", "compound_symmetry")):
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
