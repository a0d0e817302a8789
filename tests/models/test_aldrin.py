import runpy
from dataclasses import replace
from pathlib import Path

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import kalmansam as ks
from kalmansam.data.stock import cells
from kalmansam.models.population import log_catch_signed
from tests.cases import Case

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "aldrin.py"))
TABLE_1 = [[0, 0, 0, 0], [0, 0, -0.01, -0.02], [0, -0.02, -0.04, -0.07], [-0.01, -0.04, -0.1, -0.2]]
TABLE_2 = [
    [0, 0.01, 0.02, 0.02],
    [0.03, 0.06, 0.09, 0.12],
    [0.06, 0.13, 0.22, 0.36],
    [0.11, 0.25, 0.46, 0.74],
]


def test_the_papers_tables():
    for ours, theirs in zip(EXAMPLE["tables"](), (TABLE_1, TABLE_2), strict=True):
        gap = (ours - np.array(theirs)).abs()
        assert gap[0.1].max() < 0.01 and gap.loc[:0.5].max(axis=None) < 0.01
        assert gap.max(axis=None) < 0.05


def test_the_example_refits_the_cod(capsys):
    case = Case("ns-cod")
    EXAMPLE["main"](case.folder.parents[1] / "stocks" / "ns-cod", case.folder / "model.cfg")
    lines = {line[:16].strip(): line[16:].split() for line in capsys.readouterr().out.splitlines()}
    assert all(lines[name][0] == "True" for name in EXAMPLE["CORRECTIONS"])
    assert float(lines["catch equation"][1]) == pytest.approx(-11.4, abs=1)  # the paper's AIC
    assert float(lines["unbiased catch"][3]) == pytest.approx(5, abs=1)  # and its change at age 1


@pytest.mark.parametrize("z", [-0.7, -0.1001, -1e-9, 0.0, 1e-5, 0.0999, 0.1001, 2.0])
def test_the_catch_and_its_slope_pass_through_zero_mortality(z):
    symbol = ca.SX.sym("z")
    catch = ca.exp(log_catch_signed(0, 0, symbol))
    for order in range(4):
        exact = quad(lambda t, k=order: (-t) ** k * np.exp(-z * t), 0, 1)[0]
        assert float(ca.Function("f", [symbol], [catch])(z)) == pytest.approx(exact, rel=1e-8)
        catch = ca.gradient(catch, symbol)


def direct_laplace(res):
    """Equation 5 with no extra states: m is whatever next year's numbers make it."""
    stock, p = res.model.stock, res.params
    years, n = len(stock.years), len(stock.ages)
    log_n, log_f = ca.SX.sym("n", years + 1, n), ca.SX.sym("f", years, n - 1)
    given = cells(stock.natural_mortality, stock.years, stock.ages)

    def normal(error, name):
        sd = np.exp(p[name])
        return ca.sum1(ca.vec((error / sd) ** 2 / 2 + np.log(sd * np.sqrt(2 * np.pi))))

    f = ca.exp(ca.horzcat(log_f, log_f[:, -1]))
    alive = ca.exp(log_n[:-1, :] - f - given)
    m = ca.log(ca.horzcat(alive[:, :-2], alive[:, -2] + alive[:, -1])) - log_n[1:, 1:]
    z = f + given + ca.horzcat(m, m[:, -1])
    total = normal(m, "log_sd_n[ages 1-4]") + normal(ca.diff(log_n[:, 0]), "log_sd_n[age 0]")
    drift = np.exp(2 * p["log_sd_f[catch, ages 0-4]"]) / 2
    total += normal(log_f[1:, :] - log_f[:-1, :] + drift, "log_sd_f[catch, ages 0-4]")
    for fleet in stock.fleets:
        (sd,) = p.filter(like=f"log_sd_obs[{fleet.name}").index
        if fleet.kind == "catch":
            mean = log_n[:-1, :] + ca.log(f / z * (1 - ca.exp(-z))) - np.exp(2 * p[sd]) / 2
        else:
            mean = (
                log_n[:-1, :] - fleet.time * (f + given) + p.filter(like=f"q[{fleet.name}").item()
            )
        for (year, age), value in fleet.observations.stack().dropna().items():
            total += normal(np.log(value) - mean[year - stock.years[0], age], sd)
    x = ca.veccat(log_n, log_f)
    newton = ca.Function("newton", [x], [total, *ca.hessian(total, x)])
    numbers, fishing = np.log(res.numbers.to_numpy()), np.log(res.fishing_mortality.to_numpy())
    at = np.append(np.vstack([numbers, numbers[-1]]).T, fishing[:, :-1].T)
    for _ in range(10):
        value, hessian, slope = (part.full() for part in newton(at))
        at -= np.linalg.solve(hessian, slope)[:, 0]
    llf = -value.item() - np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2
    return llf, np.exp(at[: (years + 1) * n].reshape(n, -1).T[:-1])


def test_the_three_corrections_equal_a_direct_calculation(small):
    config = ks.Config(
        survival_noise="catch",
        unbiased_catch=True,
        unbiased_f=True,
        f_correlation="independent",
        catchability={"acoustic": "shared", "trawl": "shared"},
    )
    res = ks.SAM(small, config, "laplace").fit()
    llf, numbers = direct_laplace(res)
    assert res.llf == pytest.approx(llf, abs=0.002, rel=0)  # the stand-in for no noise costs this
    assert_allclose(res.numbers, numbers, rtol=1e-4)


@pytest.fixture(scope="module")
def immigrated(small):
    """The cohort of 2001 doubles between ages 1 and 2, and the given M is low."""
    fleets = []
    for fleet in small.fleets:
        table = fleet.observations.copy()
        for age in (age for age in fleet.ages if age >= 2):
            table.loc[2001 + age, age] *= 3
        fleets.append(replace(fleet, observations=table))
    return replace(small, fleets=fleets, natural_mortality=small.natural_mortality * 0 + 0.1)


@pytest.mark.parametrize("form", ["numbers", "catch", "mortality"])
def test_negative_mortality_is_found_where_fish_appear(immigrated, form):
    res = ks.SAM(immigrated, ks.Config(survival_noise=form)).fit(cov_type="none")
    found = ks.negative_mortality(res).set_index(["year", "age"])
    assert found["natural_mortality"].idxmin() == (2002, 1)
    lost = np.log(res.numbers.loc[2002, 1] / res.numbers.loc[2003, 2])
    assert found.loc[(2002, 1), "total_mortality"] == pytest.approx(lost, abs=1e-3)


def test_the_lognormal_form_loses_at_least_the_catch(immigrated):
    res = ks.SAM(immigrated, ks.Config(survival_noise="log_mortality")).fit(cov_type="none")
    log_n, f = np.log(res.numbers.to_numpy()), res.fishing_mortality.to_numpy()
    assert (log_n[:-1, :-2] - log_n[1:, 1:-1] - f[:-1, :-2] > -1e-4).all()
    assert ks.negative_mortality(res).empty


def test_negative_mortality_needs_results(small):
    with pytest.raises(ks.InputError, match="expected results of SAM"):
        ks.negative_mortality(ks.SAM(small))
