"""Retrospective analysis: what the assessment would have said in earlier years."""

from functools import partial

import numpy as np
import pandas as pd

from kalmansam.analysis.arguments import check_results, count
from kalmansam.analysis.refit import Change, Refits, run_refits, with_last_years
from kalmansam.data.stock import TABLES, Stock, last_observed
from kalmansam.filters.tape import Tape
from kalmansam.statespace.assessment_results import AssessmentResults

QUANTITIES = ("recruitment", "ssb", "fbar")
FEWEST_YEARS = 3


class Retro(Refits):
    """What `retro` returns. Its `fits` and `status` go by the number of years peeled."""

    def differences(self, lag: int = 0) -> pd.DataFrame:
        """Each peel's last estimate, relative to the full fit's estimate for that year, less one.

        Recruitment is NaN where it is a parameter that no data bear on. A lag then helps.

        Parameters
        ----------
        lag : int
            Compare this many years before each peel's last. Where the last year has a survey but
            no catch, it is usual to judge Fbar with a lag of 1.
        """
        lag = count(lag, "lag", 0, len(self.base.model.years) - len(self.status) - 1)
        full, rows = _log_estimates(self.base), {}
        for peel, fit in self.fits.items():
            year = fit.model.years[-1] - lag
            own = _log_estimates(fit)[fit.model.years.index(year)]
            rows[peel] = np.expm1(own - full[self.base.model.years.index(year)])
            if year in fit.model._assessment.unknown_recruits:
                rows[peel][QUANTITIES.index("recruitment")] = np.nan
        return pd.DataFrame(rows, QUANTITIES, dtype=float).T.reindex(self.status.index)

    @property
    def mohn(self) -> pd.Series:
        """Mohn's rho of recruitment, SSB and Fbar: the mean of `differences`."""
        return self.differences().mean().rename("mohn")


def retro(
    results: AssessmentResults,
    peels: int = 5,
    *,
    by_fleet: bool = True,
    intervals: bool = False,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Retro:
    """Fit again without the last year of data, without the last two, and so on.

    Parameters
    ----------
    results : results of an assessment
    peels : int
    by_fleet : bool
        True peels each fleet from its own last year with data. False peels the stock's last
        years, so a fleet that ended earlier stays whole.
    intervals : bool
        Whether the peels get standard errors, which takes longer.
    n_jobs : int, optional
        The number of processes, or -1 for all. By default, what `joblib.parallel_config` says.
    progress : bool, optional
        Whether to show a progress bar. By default it shows in a terminal or a notebook.

    Returns
    -------
    Retro
        With `mohn`, `differences()`, `table(quantity)`, `fits` and `status`. A peel that fails
        gives a warning, and is left out of Mohn's rho.
    """
    check_results(results, "retro")
    peels = count(peels, "peels", 1, len(results.model.years) - FEWEST_YEARS)
    changes = {n: Change(partial(_peeled, years=n, by_fleet=by_fleet)) for n in range(1, peels + 1)}
    return Retro(results, *run_refits(results, changes, "peel", intervals, n_jobs, progress))


def _log_estimates(fit: AssessmentResults) -> np.ndarray:
    """Years by `QUANTITIES`, without the cost of their standard errors."""
    model = fit.model._description
    tape = Tape([model.x, model.theta, model.u], [model.outputs[name] for name in QUANTITIES])
    return np.hstack(tape(fit._smoothed, fit.params.to_numpy(), model.inputs))[:, :, 0]


def _peeled(stock: Stock, years: int, by_fleet: bool) -> Stock:
    last = {fleet.name: last_observed(fleet) - years for fleet in stock.fleets}
    if not by_fleet:
        last = dict.fromkeys(last, max(last.values()))
    shorter = with_last_years(stock, last)
    for name in TABLES:  # a peel's forecast must not know later biology
        table = getattr(stock, name)  # its years stay, since a configuration may name them
        values = table.to_numpy(copy=True)
        values[shorter.years.stop - table.index[0] :] = np.nan
        vars(shorter)[name] = pd.DataFrame(values, table.index, table.columns, copy=False)
    return shorter
