import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import kalmansam as ks
from tests.small import small_fit, small_stock

Q = "log_q[spring, age 2]"


def test_jittered_starts_differ_and_reach_the_same_peak():
    found = ks.jitter(small_fit(), 3, seed=1)
    assert found.status["converged"].all()
    assert found.status["llf"].nunique() == 3
    assert found.status["llf_gain"].abs().max() < 1e-4
    assert found.status["ssb_change"].max() < 1e-3
    assert found.best is small_fit()


def test_jitter_finds_a_higher_peak():
    with pytest.warns(ConvergenceWarning):
        short = ks.SAM(small_stock()).fit(maxiter=1)
    with pytest.warns(ConvergenceWarning) as caught:
        found = ks.jitter(short, 1, seed=1)
    assert "doubtful fit" in str(caught[0].message)
    assert "not at the highest peak" in str(caught[1].message)
    assert found.best.llf == pytest.approx(small_fit().llf, abs=1e-4)


def test_the_profile_interval_ends_where_the_deviance_is_the_chi_squared_quantile():
    fit = small_fit()
    found = ks.profile(fit, Q)
    assert found.status["deviance"].min() == pytest.approx(0, abs=1e-4)
    for end in found.interval():
        held = fit.model.fit_constrained({Q: end})
        assert 2 * (fit.llf - held.llf) == pytest.approx(3.841, abs=0.02)
    assert np.isnan(found.interval(0.999999)).all()


def test_a_profile_goes_on_past_a_value_with_no_likelihood():
    name = "log_sd_obs[catch, ages 1-5]"
    with pytest.warns(ConvergenceWarning, match="1 of 2 refits failed"):
        found = ks.profile(small_fit(), name, [-2.0, 800.0])
    assert list(found.fits) == [-2.0]


def test_bad_arguments_are_refused():
    with pytest.raises(ks.InputError, match="Did you mean"):
        ks.profile(small_fit(), "log_q[spring]")
    with pytest.raises(ks.InputError, match="finite number"):
        ks.profile(small_fit(), Q, [np.nan])
    with pytest.raises(ks.InputError, match="sd: expected a positive"):
        ks.jitter(small_fit(), sd=0)
    with pytest.raises(ks.InputError, match="seed"):
        ks.jitter(small_fit(), seed=-1)
