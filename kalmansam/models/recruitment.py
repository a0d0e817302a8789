"""Stock-recruit curves: log recruitment from log spawning stock biomass."""

import casadi as ca


def ricker(log_ssb: ca.SX, log_a: ca.SX, log_b: ca.SX) -> ca.SX:
    """R = a S exp(−b S)."""
    return log_a + log_ssb - ca.exp(log_b + log_ssb)


def beverton_holt(log_ssb: ca.SX, log_a: ca.SX, log_b: ca.SX) -> ca.SX:
    """R = a S / (1 + b S)."""
    return log_a + log_ssb - ca.log1p(ca.exp(log_b + log_ssb))


def hockey_stick(log_ssb: ca.SX, log_level: ca.SX, log_break: ca.SX) -> ca.SX:
    """R = level · min(S / break, 1)."""
    return log_level + ca.fmin(log_ssb - log_break, 0)
