"""SAM as a description: log N and log F as states, and how they move from year to year."""

import casadi as ca
import numpy as np

from kalmansam.description import Description
from kalmansam.errors import InputError
from kalmansam.models import correlation, population
from kalmansam.models.assessment import Assessment, Year, biology
from kalmansam.models.builder import Builder, atanh_rho, log_sd
from kalmansam.models.groups import Cell
from kalmansam.models.observations import Observations
from kalmansam.models.start import guess, spread
from kalmansam.models.structure import Structure


def describe_sam(structure: Structure) -> Assessment:
    stock, ages = structure.stock, structure.stock.ages
    if stock.tags is not None or stock.predicted_catch:
        raise InputError("SAM cannot use `tags` or `predicted_catch`. Remove them from the stock.")
    builder = Builder(len(stock.years))
    log_n, log_f = ca.SX.sym("log_n", len(ages)), ca.SX.sym("log_f", len(structure.f_states))
    x = ca.vertcat(log_n, log_f)
    state_of = {cell: i for i, state in enumerate(structure.f_states) for cell in state.cells}
    by_fleet = {
        name: ([age - ages[0] for age in fished], log_f[[state_of[name, age] for age in fished]])
        for name, fished in structure.fished.items()
    }
    year = Year(log_n, by_fleet, biology(stock, builder))
    start_path = _start_path(structure)

    def on_start_path(expression: ca.SX) -> np.ndarray:
        function = ca.Function("start", [x, builder.u], [expression]).map(len(start_path))
        return np.array(function(start_path.T, builder.inputs.T)).T

    observations = Observations(structure, builder, year, on_start_path)
    survivors = population.survive(log_n, year.z, structure.has_plus_group)
    process_cov = ca.diagcat(
        _n_covariance(structure, builder, start_path), _f_covariance(structure, builder)
    )
    description = Description(
        x=x,
        theta=builder.theta,
        u=builder.u,
        transition=ca.vertcat(log_n[0], survivors, log_f),
        observation=observations.mean,
        process_cov=process_cov,
        observation_cov=observations.cov,
        parameters=builder.parameters(structure.config),
        y=observations.y,
        inputs=builder.inputs,
        inputs_ahead=builder.inputs_ahead,
        start_path=start_path,
        outputs=year.outputs([age - ages[0] for age in structure.fbar_ages]),
    )
    names = [f"log_n[age {age}]" for age in ages]
    names += [f"log_f[{state.label()}]" for state in structure.f_states]
    return Assessment(
        description,
        observations.series,
        names,
        structure.fbar_ages,
        builder.input_columns,
        builder.without_data,
    )


def _start_path(structure: Structure) -> np.ndarray:
    rough, youngest = guess(structure.stock), structure.stock.ages[0]
    log_f = [
        np.mean([rough.log_f[str(fleet)][:, age - youngest] for fleet, age in state.cells], axis=0)
        for state in structure.f_states
    ]
    return np.column_stack([rough.log_n, *log_f])


def _n_covariance(structure: Structure, builder: Builder, start_path: np.ndarray) -> ca.SX:
    every: list[Cell] = [("", age) for age in structure.stock.ages]
    recruit_sd = spread(np.diff(start_path[:, 0]), 0.2, 1.5)
    log_sds = builder.coupled(
        "log_sd_n",
        structure.n_sd,
        every,
        lambda name, members: log_sd(name, recruit_sd if members == every[:1] else 0.2, "n_sd"),
    )
    return ca.diag(ca.exp(2 * ca.vertcat(*(log_sds[cell] for cell in every))))


def _f_covariance(structure: Structure, builder: Builder) -> ca.SX:
    firsts = [min(state.cells) for state in structure.f_states]  # a state has its first age's SD
    log_sds = builder.coupled(
        "log_sd_f", structure.f_sd, firsts, lambda n, _: log_sd(n, 0.2, "f_sd")
    )
    blocks = []
    for fleet, kind in structure.f_correlation.items():
        sd = ca.exp(ca.vertcat(*(log_sds[cell] for cell in firsts if cell[0] == fleet)))
        size = sd.shape[0]
        between = ca.SX.eye(size)
        if kind != "independent" and size > 1:
            least = -1.0 if kind == "ar1" else -1 / (size - 1)
            name, advice = f"atanh_rho_f[{fleet}]", ", so selectivity is constant"
            rho = ca.tanh(builder.parameter(atanh_rho(name, 0.75, least, advice)))
            if kind == "ar1":
                between = correlation.markov([rho] * (size - 1))
            else:
                between = correlation.compound_symmetry(rho, size)
        blocks.append(correlation.covariance(sd, between))
    return ca.diagcat(*blocks)
