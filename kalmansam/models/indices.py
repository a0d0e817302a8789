"""What an index that is aggregated over ages can measure."""

import casadi as ca

from kalmansam.models import population
from kalmansam.models.assessment import Year


def log_index(kind: str, year: Year, time: float, fbar_positions: list[int]) -> ca.SX:
    """Before catchability. `time` is the fraction of the year at which a survey takes place."""
    known = year.known
    match kind:
        case "ssb":
            return year.log_ssb
        case "catch" | "total_catch":
            return year.log_yield(known["catch_weight"])
        case "total_landings":
            return year.log_yield(year.landed_weight)
        case "exploitable_biomass":
            mid_year = population.log_alive(year.log_n, year.z, 0.5)
            return population.log_total(mid_year, known["catch_weight"] * year.f / ca.sum1(year.f))
        case "fbar":
            return year.log_fbar(fbar_positions)
    alive = population.log_alive(year.log_n, year.z, time)
    return population.log_total(alive, {"tsb": known["stock_weight"], "numbers": 1.0}[kind])
