"""Small stocks for the tests of reading and writing, and a comparison that misses no field."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd
from pandas.testing import assert_frame_equal

import kalmansam as ks

YEARS, AGES = range(2001, 2007), range(1, 5)


def table(seed, low, high, years=YEARS, ages=AGES):
    values = np.random.default_rng(seed).uniform(low, high, (len(years), len(ages)))
    return pd.DataFrame(values.round(2), years, ages)


def small():
    catch, survey = table(1, 50, 5000), table(2, 1, 90, YEARS[1:], AGES[:3])
    catch.loc[2003, 2] = survey.loc[2004, 3] = np.nan
    return ks.Stock(
        [
            ks.Fleet("catch", catch, kind="catch"),
            ks.Fleet("Göta Q1", survey, time=0.125),
            ks.Fleet("larvae", table(3, 5, 9, ages=[-1]), kind="index", time=0.5),
        ],
        stock_weight=table(4, 0.1, 3),
        natural_mortality=table(5, 0.1, 0.5),
        maturity=table(6, 0, 1),
        catch_weight=table(7, 0.1, 3),
    )


def rich():
    """With every optional field."""
    stock = small()
    catch, survey, index = stock.fleets
    correlation = 0.5 ** np.abs(np.subtract.outer(AGES, AGES))
    tags = {"release_year": [2001, 2002, 2004], "recapture_year": [2003, 2006, 2005]}
    tags |= {"year_class": [1999, 2001, 2000], "scanned": 1e5, "released": 900, "recaptured": 2}
    return replace(
        stock,
        fleets=[
            replace(catch, name="trawl", variances=table(8, 0.05, 1), correlations=correlation),
            ks.Fleet("nets, inshore", table(9, 5, 500, ages=AGES[1:]), kind="catch"),
            replace(survey, variances=table(10, 0.05, 1)),
            replace(index, variances=table(11, 0.05, 1, ages=[-1])),
        ],
        f_before_spawning=table(12, 0, 1),
        m_before_spawning=table(13, 0, 1),
        landed_fraction=table(14, 0, 1),
        landing_weight=table(15, 0.1, 3),
        discard_weight=table(16, 0.1, 3),
        tags=pd.DataFrame(tags),
        predicted_catch={2002: (10.5, 0.1), 2006: (12.0, 0.2)},
        simulated=True,
    )


def assert_same(one, other):
    """Two stocks, or any of their parts, are equal to the last digit."""
    if isinstance(one, ks.Stock | ks.Fleet):
        skipped = ("source",) if isinstance(one, ks.Fleet) else ("sources", "name")
        for name in (field.name for field in fields(one) if field.name not in skipped):
            assert_same(getattr(one, name), getattr(other, name))
    elif isinstance(one, pd.DataFrame):
        assert_frame_equal(one, other, check_exact=True)
    elif isinstance(one, dict):
        assert_same(tuple(one.items()), tuple(other.items()))
    elif isinstance(one, tuple):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    else:
        assert one == other
