"""XSAM on Norwegian spring-spawning herring, set up like R SAM's imitation of it."""

from functools import cache

import kalmansam as ks
from tests.models.option_cases import OptionCase

CASE = OptionCase("nss-herring-weights")


def config(**options):
    """The reference case's catchabilities, and its one scale factor for all sampling variances."""
    shared = {n: getattr(CASE.config, n) for n in ("fbar_ages", "catchability", "observation_sd")}
    return ks.XSAMConfig(**shared | {"f_noise": False} | options)


@cache
def fitted(engine="ieks", **options):
    """Shared between tests, which must not change it."""
    return ks.XSAM(CASE.stock, config(**options), engine).fit()


def ssb_gap(results):
    """The largest relative difference from R SAM."""
    return (
        (results.ssb["estimate"] / CASE.table("summary").set_index("year")["ssb"] - 1).abs().max()
    )
