"""Where the survival noise makes natural mortality negative, as Aldrin et al. warn."""

import casadi as ca
import numpy as np
import pandas as pd

from kalmansam.data.stock import cells
from kalmansam.errors import InputError
from kalmansam.models import population
from kalmansam.models.structure import Structure
from kalmansam.statespace.assessment_results import AssessmentResults
from kalmansam.statespace.sam import SAM


def negative_mortality(results: AssessmentResults) -> pd.DataFrame:
    """The years and ages in which the estimated natural mortality is below zero.

    The noise in survival is a deviation m from the given natural mortality M. Where M + m is
    negative, a cohort lost fewer fish than were caught from it: fish moved in, or the data or the
    model are at fault. ``Config(survival_noise="log_mortality")`` rules that out.

    Parameters
    ----------
    results : results of SAM
        With any `survival_noise`. In SAM's own form, the last year has no deviation yet.

    Returns
    -------
    DataFrame
        A row for each such year and age, and none if all is well. The columns are year, age,
        given (M), natural_mortality (M + m) and total_mortality (F + M + m).
    """
    if not isinstance(results, AssessmentResults) or not isinstance(results.model, SAM):
        raise InputError(
            "negative_mortality: expected results of SAM, as `SAM(stock).fit()` gives."
        )
    stock = results.model.stock
    given = cells(stock.natural_mortality, stock.years, stock.ages)
    deviation = _deviations(results)
    positive = results.model.config.survival_noise == "log_mortality"
    natural = given * np.exp(deviation) if positive else given + deviation
    columns = {
        "given": given,
        "natural_mortality": natural,
        "total_mortality": natural + results.fishing_mortality.to_numpy(),
    }
    rows, positions = np.nonzero(natural < 0)
    places = {"year": rows + stock.years[0], "age": positions + stock.ages[0]}
    return pd.DataFrame(
        places | {name: values[rows, positions] for name, values in columns.items()}
    )


def _deviations(results: AssessmentResults) -> np.ndarray:
    """Years by ages, with NaN where there is none. The ages that enter a plus group share one."""
    model, stock = results.model, results.model.stock
    plus_group = Structure(stock, model.config).has_plus_group
    if model.config.survival_noise != "numbers":
        own = [name.startswith("m_deviation") for name in model.state_names]
        found = results._point.states[:, own]
        return np.column_stack([found, found[:, -1]]) if plus_group else found
    numbers = results.numbers.to_numpy()
    z = results.fishing_mortality.to_numpy() + cells(
        stock.natural_mortality, stock.years, stock.ages
    )
    found = np.full(numbers.shape, np.nan)
    for t, log_n in enumerate(np.log(numbers[:-1])):
        expected = population.survive(ca.DM(log_n), ca.DM(z[t]), plus_group).full()[:, 0]
        found[t, :-1] = expected - np.log(numbers[t + 1, 1:])
    if plus_group:
        found[:, -1] = found[:, -2]
    return found
