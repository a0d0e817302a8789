"""Data that a Stock accepts, but that a person should look at again."""

from collections.abc import Iterable, Iterator
from itertools import combinations, groupby

import numpy as np
import pandas as pd

from kalmansam.data.grid import span
from kalmansam.data.stock import Fleet, Stock

JUMP = 100  # how far most of a fleet's values may move from one year to the next
WEIGHT_JUMP = 8  # how far a weight may lie from the median of its age
_CODES = (99, 999, 9999, 99999, 999999)


def runs(labels: Iterable[int]) -> str:
    """Years or ages as text, such as "1978-1979, 1990"."""
    groups = groupby(enumerate(sorted(labels)), key=lambda pair: pair[1] - pair[0])
    return ", ".join(span([label for _, label in group]) for _, group in groups)


def missing_cells(fleet: Fleet) -> list[str]:
    """The years without any observation, then the other gaps by age."""
    gaps = fleet.observations.isna()
    whole = gaps.all(axis=1)
    found = [f"all of {runs(gaps.index[whole])}"] if whole.any() else []
    rest = gaps[~whole]
    return found + [
        f"age {age} in {runs(rest.index[rest[age]])}" for age in rest if rest[age].any()
    ]


def suspicions(stock: Stock) -> list[str]:
    """Signs of a slip: mixed units, copied rows, codes taken for values, swapped files."""
    with np.errstate(all="ignore"):
        found = [f"{fleet.name}: {text}" for fleet in stock.fleets for text in _of_fleet(fleet)]
        found += [*_of_biology(stock), *_of_weights(stock)]
    for one, other in combinations(stock.fleets, 2):
        if one.observations.equals(other.observations):
            found.append(f"{one.name} and {other.name} have the same values. Is one a copy?")
    caught = {year for fleet in stock.catch_fleets for year in fleet.years}
    if uncaught := set(stock.years[:-1]) - caught:
        found.append(f"surveys reach {runs(uncaught)}, for which there is no catch.")
    return found


def _cells(mask: pd.DataFrame) -> str:
    places = [f"{mask.index[i]} at age {mask.columns[j]}" for i, j in np.argwhere(mask.to_numpy())]
    more = f" and {len(places) - 4} more" if len(places) > 4 else ""
    return ", ".join(places[:4]).replace(" at age -1", "") + more


def _of_fleet(fleet: Fleet) -> Iterator[str]:
    table = fleet.observations.dropna(how="all")
    if len(table) < 3:
        yield f"it has observations in only {len(table)} years."
        return
    if empty := [age for age in table if table[age].isna().all()]:
        yield f"there is no observation at age {runs(empty)}."
    logs = np.log(table)
    if (steps := logs.diff().median(axis=1).abs() > np.log(JUMP)).any() and table.shape[1] > 2:
        yield f"most values change over {JUMP}-fold in {runs(table.index[steps])}. Other units?"
    same = (table.fillna(0).diff() == 0).all(axis=1) & (table.count(axis=1) > 2)
    if same.any():
        yield f"the row before is repeated in {runs(table.index[same])}."
    codes = table.isin(_CODES)
    if (
        codes.sum(axis=None) > max(2, table.size / 100)
        or codes[table.count(axis=1) > 1].all(axis=1).any()
    ):
        yield f"a value such as 999, in {_cells(codes)}, may be a code for missing. Write NA."
    if table.shape[1] > 3:
        last, others = table.iloc[:, -1], table.iloc[:, :-1].sum(axis=1)
        if ((last / others - 1).abs() < 0.002).mean() > 0.9:
            yield f"age {fleet.ages[-1]} equals the sum of the others. Is it a column of totals?"
        sums = table.sum(axis=1)
        if any(((sums / whole - 1).abs() < 0.02).all() for whole in (1, 100)):
            yield "every year has the same total. Are these proportions, and not numbers?"
    if fleet.kind == "survey" and fleet.time in (0, 1) and len(fleet.ages) > 1:
        yield f"its time is {fleet.time:g}, that is {'31 December' if fleet.time else '1 January'}."


def _of_biology(stock: Stock) -> Iterator[str]:
    maturity, mortality = stock.maturity, stock.natural_mortality
    if (none := maturity.sum(axis=1) == 0).any():
        yield f"maturity: no fish are mature in {runs(maturity.index[none])}."
    elif maturity.iloc[:, -1].mean() < max(0.5, maturity.mean().max() - 0.2):
        yield "maturity: the oldest fish are not mostly mature. Is it the right file?"
    if (odd := (mortality > 3) | (mortality == 0)).any(axis=None):
        yield f"natural_mortality: it is 0, or above 3, in {_cells(odd)}."
    elif mortality.iloc[:, -1].mean() > 3 * mortality.iloc[:, 0].mean():
        yield "natural_mortality: it rises steeply with age. Is it the right file?"


def _of_weights(stock: Stock) -> Iterator[str]:
    caught = pd.concat([f.observations for f in stock.catch_fleets]).groupby(level=0).sum() > 0
    for quantity, counted in (("stock_weight", stock.maturity > 0), ("catch_weight", caught)):
        table = getattr(stock, quantity)
        if (zero := (table == 0) & counted.reindex_like(table).eq(True)).any(axis=None):
            yield f"{quantity}: fish that count weigh nothing in {_cells(zero)}."
        logs = np.log(table.where(table > 0))
        if (odd := (logs - logs.median()).abs() > np.log(WEIGHT_JUMP)).any(axis=None):
            yield f"{quantity}: over {WEIGHT_JUMP}-fold from its age's median in {_cells(odd)}."
        if logs.iloc[:, -1].median() < logs.iloc[:, 0].median():
            yield f"{quantity}: the oldest fish are lighter than the youngest."
    ratio = (stock.catch_weight / stock.stock_weight).replace([0, np.inf], np.nan).stack().dropna()
    if len(ratio) and not 0.2 < ratio.median() < 5:
        yield f"catch weights are {ratio.median():.3g} times the stock weights. Other units?"
