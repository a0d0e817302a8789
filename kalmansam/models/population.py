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


def log_catch_signed(log_n: ca.SX, log_f: ca.SX, z: ca.SX) -> ca.SX:
    """The same where Z may pass through zero. There a series keeps the derivatives exact."""
    small = ca.fabs(z) < 0.1
    series = -z / 2 + z**2 / 24 - z**4 / 2880 + z**6 / 181440 - z**8 / 9676800
    return ca.if_else(small, log_n + log_f + series, log_catch(log_n, log_f, z + small))


def log_alive(log_n: ca.SX, z: ca.SX, time: float) -> ca.SX:
    """The numbers left when a fraction of the year has passed."""
    return log_n - time * z


def log_total(log_n: ca.SX, weight: ca.SX | float = 1.0) -> ca.SX:
    """The log of a weighted sum over ages."""
    return ca.log(ca.sum1(ca.exp(log_n) * weight))


def log_ssb(log_n: ca.SX, before_spawning: ca.SX, maturity: ca.SX, weight: ca.SX) -> ca.SX:
    """Spawning stock biomass, given the mortality that acts before spawning."""
    return log_total(log_n - before_spawning, maturity * weight)
