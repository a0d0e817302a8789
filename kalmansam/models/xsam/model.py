"""XSAM as a description: log N, which has no survival noise, and the levels of log F."""

from kalmansam.data.stock import Stock
from kalmansam.models.assessment import Assessment, biology
from kalmansam.models.builder import Builder
from kalmansam.models.groups import for_fleets
from kalmansam.models.observations import Observations
from kalmansam.models.sam import assemble
from kalmansam.models.start import guess
from kalmansam.models.structure import Structure
from kalmansam.models.xsam.cohorts import Cohorts
from kalmansam.models.xsam.config import XSAMConfig, shared_with_sam
from kalmansam.models.xsam.fishing import FleetFishing, free_selectivities


def describe_xsam(stock: Stock, config: XSAMConfig) -> Assessment:
    """The states are log N, each fleet's levels of log F, and then any that an option adds."""
    structure, rough = Structure(stock, shared_with_sam(config)), guess(stock)
    builder, fishing, log_f = Builder(len(stock.years)), [], {}
    flat_from = for_fleets("flat_from", config.flat_from, list(structure.fished), None)
    for name, ages in structure.fished.items():
        at = [age - stock.ages[0] for age in ages]
        free = free_selectivities(stock.fleet(name), ages, flat_from[name])
        fleet = FleetFishing(name, ages, free, rough.log_f[name][:, at], config, builder)
        fishing += fleet.blocks
        log_f[name] = at, fleet.log_f
    known = biology(stock, builder)
    cohorts = Cohorts(structure, config, builder, rough.log_n, known, log_f, fishing)
    observed = Observations(structure, builder, cohorts.year, cohorts.on_start_path)
    blocks = [*cohorts.blocks(observed), *fishing, *cohorts.memory]
    return assemble(structure, builder, cohorts.year, blocks, observed)
