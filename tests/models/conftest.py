from dataclasses import replace

import pytest

import kalmansam as ks


@pytest.fixture(scope="session")
def small(herring):
    """The simulated herring's last 25 years and first five ages, for quick fits."""

    def cut(table):
        return table.loc[1990:, :4]

    catch = herring.fleets[0].observations
    pooled = cut(catch).copy()
    pooled[4] = catch.loc[1990:, 4:].sum(axis=1)
    fleets = [
        replace(herring.fleets[0], observations=pooled),
        *(replace(f, observations=f.observations.loc[1990:, :3]) for f in herring.fleets[1:]),
    ]
    names = ("stock_weight", "natural_mortality", "maturity", "catch_weight")
    shares = ("f_before_spawning", "m_before_spawning")
    return ks.Stock(fleets, **{name: cut(getattr(herring, name)) for name in (*names, *shares)})
