"""SAM as a description: its states, how they move, and what is observed of them."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from kalmansam.description import Density, Description
from kalmansam.models.assessment import Assessment, Year, biology
from kalmansam.models.builder import Builder
from kalmansam.models.densities import heavy_tailed_steps
from kalmansam.models.fishing import Fishing
from kalmansam.models.observations import Observations
from kalmansam.models.recaptures import recaptures
from kalmansam.models.start import guess
from kalmansam.models.states import Block, prior, stack
from kalmansam.models.structure import Structure
from kalmansam.models.survival import Numbers


def describe_sam(structure: Structure) -> Assessment:
    """The states are log N, log F, and then any that an option adds."""
    stock = structure.stock
    builder, rough = Builder(len(stock.years)), guess(stock)
    fishing, known = Fishing(structure, rough), biology(stock, builder)
    f_states = fishing.x, fishing.path
    numbers = Numbers(structure, builder, rough, known, fishing.by_fleet, f_states)
    year = numbers.year
    observed = Observations(structure, builder, year, numbers.on_start_path)
    (log_n, added), log_f = numbers.blocks(), fishing.blocks(builder)
    blocks = [log_n, *log_f.values(), *added]
    tails = [structure.heavy_tails_n, *(structure.heavy_tails_f[fleet] for fleet in log_f)]
    steps = _steps([*blocks, *observed.blocks], tails)
    log_jacobian = np.eye(len(stock.years))[0] * fishing.log_jacobian
    return assemble(structure, builder, year, blocks, observed, steps, log_jacobian)


def assemble(
    structure: Structure,
    builder: Builder,
    year: Year,
    blocks: Sequence[Block],
    observed: Observations,
    densities: Sequence[Density] = (),
    log_jacobian: np.ndarray | float = 0.0,
) -> Assessment:
    """A population's states, with the observations' own states after them, and any tags."""
    stock, own = structure.stock, sum(len(block.names) for block in blocks)
    blocks = [*blocks, *observed.blocks]
    x, names = ca.vertcat(*(b.x for b in blocks)), [name for b in blocks for name in b.names]
    tags = recaptures(stock, builder, year, x)
    transition, process_cov = stack([block.following for block in blocks])
    description = Description(
        x=x,
        theta=builder.theta,
        u=builder.u,
        transition=transition,
        observation=observed.mean,
        process_cov=process_cov,
        observation_cov=observed.cov,
        parameters=builder.parameters(structure.config),
        y=observed.y,
        inputs=builder.inputs,
        inputs_ahead=builder.inputs_ahead,
        start_path=np.hstack([block.path for block in blocks]),
        prior=prior(blocks),
        outputs=year.outputs([age - stock.ages[0] for age in structure.fbar_ages]),
        densities=[*observed.densities, *densities, *([tags.density] if tags else [])],
        log_jacobian=log_jacobian,
    )
    return Assessment(
        description,
        observed.series,
        names,
        structure.fbar_ages,
        builder.input_columns,
        builder.without_data,
        error_cov=observed.error_cov,
        error_states=range(own, len(names)),
        to_log_observations=observed.to_log_observations,
        draw_tags=tags.draw if tags else None,
        tag_records=tags.count if tags else 0,
    )


def _steps(blocks: Sequence[Block], fractions: Sequence[Sequence[float] | float]) -> list[Density]:
    """The heavy-tailed transitions of the first blocks."""
    stops = np.cumsum([len(block.names) for block in blocks]).tolist()
    return [
        heavy_tailed_steps(block.following, range(stop - len(block.names), stop), stops[-1], share)
        for block, stop, share in zip(blocks, stops, fractions, strict=False)
        if np.any(share)
    ]
