"""From a Config to R SAM's model.cfg."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from kalmansam.data.output import write_files
from kalmansam.data.stock import ALL_AGES, Stock
from kalmansam.errors import InputError
from kalmansam.models import config_codes as codes
from kalmansam.models.config import Config
from kalmansam.models.groups import Group
from kalmansam.models.structure import Structure

Rows = Sequence[Sequence[Any]]
Entries = Iterator[tuple[str, str, Rows]]  # name, remark, values

OURS_ALONE = (
    "fixed",
    "bounds",
    "survival_noise",
    "survival_correlation",
    "unbiased_catch",
    "unbiased_f",
)


def write_config(config: Config, stock: Stock, path: str | Path) -> None:
    """Write a commented ``model.cfg`` that R SAM and `read_config` read as the same model.

    Every default is written out. A file that is already at `path` is replaced.

    Raises
    ------
    InputError
        If the configuration does not suit the stock, or has options that the format cannot hold.
        Nothing is written then.
    """
    text = config_text(config, stock)
    write_files(Path(path).parent, {Path(path).name: text})


def config_text(config: Config, stock: Stock) -> str:
    """What `write_config` writes."""
    if not isinstance(config, Config) or not isinstance(stock, Stock):
        raise InputError(
            "write_config: expected SAM's Config and then a Stock, not "
            f"{type(config).__name__} and {type(stock).__name__}."
        )
    structure = Structure(stock, config)
    if lost := list(_lost(structure)):
        raise InputError(
            f"model.cfg cannot hold {', '.join(lost)}. Leave that out with `config.replace`, or "
            "keep the whole model with `res.save`."
        )
    writer = _Writer(structure)
    lines = [
        *_remark(f"The configuration of a SAM model of {stock.name}."),
        *_remark(f"A matrix has a column for each age, and {codes.LEGEND} {writer.legend}."),
        *_remark("Equal keys share a parameter. Number them 0, 1, 2, ..., and write -1 for none."),
    ]
    parts = writer.population(), writer.fishing(), writer.observations(), writer.errors()
    for name, remark, rows in (entry for part in parts for entry in part):
        values = [" ".join(f"{value:>3}" for value in row) for row in rows if len(row)]
        lines += ["", f"${name}", *_remark(remark), *values]
    return "\n".join(lines) + "\n"


def _remark(text: str) -> list[str]:
    return textwrap.wrap(" ".join(text.split()), 100, initial_indent="# ", subsequent_indent="# ")


def _lost(structure: Structure) -> Iterator[str]:
    """The options in use that R SAM lacks."""
    errors, f_kinds = structure.errors, list(structure.f_correlation.values())
    yield from (f"`{name}`" for name in OURS_ALONE if name in structure.config.changed())
    unused = [
        fleet
        for fleet in structure.stock.fleets
        if (fleet.variances is not None and fleet.name not in errors.sampling_variances)
        or (fleet.correlations is not None and fleet.name not in errors.sampling_correlations)
    ]
    faults = {
        "`time_correlation`": errors.time_correlated,
        "`correlation` 'compound_symmetry'": "compound_symmetry" in errors.correlation.values(),
        "`f_correlation` 'constant_selectivity'": "constant_selectivity" in f_kinds,
        "`f_correlation` 'separable' with several catch fleets": (
            "separable" in f_kinds and len(f_kinds) > 1
        ),
        "`heavy_tails_f` by fleet": len(set(structure.heavy_tails_f.values())) > 1,
        "`extra_sd` for an aggregated index or a fleet with sampling variances": any(
            age == ALL_AGES or fleet in errors.sampling_variances
            for members in errors.extra_sd.values()
            for fleet, _, age in members
        ),
        "an `observation_model` that leaves sampling errors unused": unused,
    }
    yield from (name for name, found in faults.items() if found)


def _code(meanings: Mapping[Any, str], meaning: str) -> Any:
    code = {value: key for key, value in meanings.items()}[meaning]
    return f'"{code}"' if isinstance(code, str) else code


def _choices(meanings: Mapping[Any, str]) -> str:
    return ", ".join(f"{code} {name.replace('_', ' ')}" for code, name in meanings.items()) + "."


class _Writer:
    """Gives the entries, topic by topic."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.stock, self.config = structure, structure.stock, structure.config
        # R SAM counts tags as a last fleet.
        self.rows: list[Any] = [*self.stock.fleet_names, *[None] * (self.stock.tags is not None)]
        self.legend = ", ".join(f"{i} {name or 'tags'}" for i, name in enumerate(self.rows, 1))

    def _keys(
        self, groups: Iterable[Group], owners: Sequence[Any] | None = None, width: int | None = None
    ) -> list[list[int]]:
        ages = self.stock.ages[:width]
        keys = {  # an aggregated index keeps its keys in the first column
            (owner, max(age, ages[0])): key
            for key, group in enumerate(groups)
            for owner, age in group.cells
        }
        owners = self.rows if owners is None else owners
        return [[keys.get((owner, age), -1) for age in ages] for owner in owners]

    def _by_fleet(self, values: Mapping[str, Any], otherwise: Any) -> Rows:
        return [[values.get(name, otherwise) for name in self.rows]]

    def population(self) -> Entries:
        structure, config, ages = self.structure, self.config, self.stock.ages
        plus = {name: int(flag) for name, flag in structure.plus_group.items()}
        measures = config.recruitment_predicts, config.survival_predicts
        yield "minAge", "The youngest age.", [[ages[0]]]
        yield "maxAge", "The oldest age.", [[ages[-1]]]
        remark = "For each fleet, 1 if its last age includes all older fish."
        yield "maxAgePlusGroup", remark, self._by_fleet(plus, 0)
        remark = "The SDs of the noise in log N: recruitment, then survival to each age."
        yield "keyVarLogN", remark, self._keys(structure.n_sd, [""])
        remark = "Recruitment: " + _choices(codes.RECRUITMENT)
        yield "stockRecruitmentModelCode", remark, [[_code(codes.RECRUITMENT, config.recruitment)]]
        remark = "For constant recruitment, the last year of each period but the last."
        yield "constRecBreaks", remark, [config.recruitment_breaks]
        remark = "What is predicted of recruits, and of older fish: " + _choices(codes.MEASURE)
        yield "logNMeanAssumption", remark, [[_code(codes.MEASURE, m) for m in measures]]
        remark = "For each age, the share of heavy tails in the noise of log N."
        yield "fracMixN", remark, [structure.heavy_tails_n]

    def fishing(self) -> Entries:
        structure, fbar = self.structure, self.structure.fbar_ages
        kinds = [_code(codes.F_CORRELATION, kind) for kind in structure.f_correlation.values()]
        fished = Group(tuple((name, a) for name, ages in structure.fished.items() for a in ages))
        yield "fbarRange", "The first and last age of Fbar.", [[fbar[0], fbar[-1]]]
        remark = "The states of log F. A catch fleet's age with -1 is not fished."
        yield "keyLogFsta", remark, self._keys(structure.f_states)
        remark = "For each catch fleet, how F changes across ages: " + _choices(codes.F_CORRELATION)
        yield "corFlag", remark, [kinds]
        remark = "The SDs of the increments of log F. A separable F does not use them."
        yield "keyVarF", remark, self._keys(structure.f_sd or [fished])
        remark = "The share of heavy tails in the increments of log F."
        yield "fracMixF", remark, [[max(structure.heavy_tails_f.values())]]

    def observations(self) -> Entries:
        structure = self.structure
        types = {name: _code(codes.INDEX, kind) for name, kind in structure.index_type.items()}
        scaled = sorted({year for group in structure.catch_scaling for year, _ in group.cells})
        remark = "Catchabilities. An aggregated index has its key in the first column."
        yield "keyLogFpar", remark, self._keys(structure.catchability)
        remark = "Powers, where an index is not proportional to abundance."
        yield "keyQpow", remark, self._keys(structure.catchability_power)
        remark = "What each aggregated index measures: " + _choices(codes.INDEX)
        yield "keyBiomassTreat", remark, self._by_fleet(types, -1)
        yield "noScaledYears", "The number of years with a scaled catch.", [[len(scaled)]]
        yield "keyScaledYears", "Those years.", [scaled]
        remark = "The factors from reported to true catch, with a row for each of those years."
        yield "keyParScaledYA", remark, self._keys(structure.catch_scaling, scaled)

    def errors(self) -> Entries:
        errors, observed = self.structure.errors, self.structure.observed
        known = tuple((name, age) for name in errors.known_variance for age in observed[name])
        first, *others = errors.sd or [Group(())]  # R SAM wants a key even where it is not used
        sds = self._keys([Group(first.cells + known), *others])
        yield "keyVarObs", "The SDs of the observation errors.", sds
        remark = "For each fleet, 1 if its weights are its variances, and 0 if they are relative."
        yield "fixVarToWeight", remark, self._by_fleet(dict.fromkeys(errors.known_variance, 1), 0)
        kinds = {
            name: _code(codes.CORRELATION, "irar" if kind == "ar1" else kind)
            for name, kind in errors.correlation.items()
        }
        remark = "Each fleet's correlation across ages: ID none, AR on a lattice, US unstructured."
        yield "obsCorStruct", remark, self._by_fleet(kinds, '"ID"')
        remark = "For AR, the distances, with a column for each pair of neighbouring ages."
        yield "keyCorObs", remark, self._keys(errors.distances, width=-1)
        compositions = dict.fromkeys(errors.logistic_normal, '"ALN"')
        remark = "Each fleet's errors: " + _choices(codes.LIKELIHOOD)
        yield "obsLikelihoodFlag", remark, self._by_fleet(compositions, '"LN"')
        remark = "For each fleet, the share of heavy tails in its errors."
        yield "fracMixObs", remark, self._by_fleet(errors.heavy_tails, 0)
        remark = "Powers, where a variance follows the predicted observation."
        yield "predVarObsLink", remark, self._keys(errors.link)
        extra = [
            [self.rows.index(fleet) + 1, year, age, key]
            for key, members in enumerate(errors.extra_sd.values())
            for fleet, year, age in members
        ]
        yield "keyXtraSd", "Observations with a factor on their SD: fleet, year, age, key.", extra
