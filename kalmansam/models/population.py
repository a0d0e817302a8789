"""The equations of an age-structured population. Every argument is a vector by age."""

import casadi as ca


def survive(log_n: ca.SX, z: ca.SX, plus_group: bool) -> ca.SX:
    """Next year's log numbers at every age but the first."""
    alive = log_n - z
    oldest = ca.log(ca.exp(alive[-2]) + ca.exp(alive[-1])) if plus_group else alive[-2]
    return ca.vertcat(alive[:-2, 0], oldest)


def log_catch(log_n: ca.SX, log_f: ca.SX, z: ca.SX) -> ca.SX:
    """Baranov's catch equation."""
    return log_n + log_f + ca.log(-ca.expm1(-z) / z)


def log_alive(log_n: ca.SX, z: ca.SX, time: float) -> ca.SX:
    """The numbers left when a fraction of the year has passed."""
    return log_n - time * z


def log_total(log_n: ca.SX, weight: ca.SX | float = 1.0) -> ca.SX:
    """The log of a weighted sum over ages."""
    return ca.log(ca.sum1(ca.exp(log_n) * weight))


def log_ssb(log_n: ca.SX, before_spawning: ca.SX, maturity: ca.SX, weight: ca.SX) -> ca.SX:
    """Spawning stock biomass, given the mortality that acts before spawning."""
    return log_total(log_n - before_spawning, maturity * weight)
