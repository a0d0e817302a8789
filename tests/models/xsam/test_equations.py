"""XSAM's likelihood against the paper's equations, written out with exact survival."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import kalmansam as ks
from tests.oracles import finite_differences

YEARS, AGES = range(2001, 2007), range(1, 5)
T, A, M, TIME, FLAT_FROM = len(YEARS), len(AGES), 0.2, 0.5, 3
WEIGHT = np.array([0.1, 0.4, 0.8, 1.3])
TAC, TAC_SD = 150.0, 0.1


def table(values, years=YEARS):
    return pd.DataFrame(np.broadcast_to(values, (len(years), A)), years, AGES)


RNG = np.random.default_rng(4)
CATCH = table([60, 130, 90, 80] * RNG.lognormal(0, 0.3, (T - 1, A)), YEARS[:-1])
INDEX = table([9, 6, 3, 3] * RNG.lognormal(0, 0.3, (T, A)))
VARIANCES = table(RNG.uniform(0.5, 2, (T - 1, A)), YEARS[:-1])
CORRELATION = 0.4 ** np.abs(np.subtract.outer(AGES, AGES))
STOCK = ks.Stock(
    [
        ks.Fleet("catch", CATCH, kind="catch", variances=VARIANCES, correlations=CORRELATION),
        ks.Fleet("survey", INDEX, time=TIME),
    ],
    stock_weight=table(WEIGHT),
    catch_weight=table(WEIGHT, YEARS[:-1]),
    maturity=table(1.0),
    natural_mortality=table(M),
    predicted_catch={2006: (TAC, TAC_SD)},
)


class Paper:
    """The latent variables are standard normals, with a row for each point to be evaluated."""

    def __init__(self, config, params):
        self.config, self.params = config, params

    def values(self, start):
        return self.params[self.params.index.str.startswith(start)].to_numpy()

    def noise(self, name, z):
        return np.exp(self.values(f"log_sd_{name}[")) * z if getattr(self.config, name) else 0 * z

    def process(self, kind, z, sd, rho, mean, first):
        if kind == "constant":
            return mean + 0 * z
        if kind == "random_walk":
            return first + np.cumsum(sd * z, axis=1) - sd * z[:, :1]
        path = [sd * z[:, 0] / np.sqrt(1 - rho**2)]
        for t in range(1, T):
            path.append(rho * path[-1] + sd * z[:, t])
        return mean + np.stack(path, axis=1)

    def level(self, name, z):
        sd, rho = np.exp(self.values(f"log_sd_{name}[")), np.tanh(self.values(f"atanh_rho_{name}"))
        mean, first = self.values(f"{name}_mean"), self.values(f"first_{name}")
        return self.process(getattr(self.config, name), z, sd, rho, mean, first)

    def log_recruits(self, z):
        kind = self.config.recruitment
        if kind == "free":
            return self.values("log_recruits[")[:, None] + 0 * z
        sd, mean = np.exp(self.values("log_sd_recruits")), self.values("mean_log_recruits")
        rho = np.tanh(self.values("atanh_rho_recruits").sum())
        first = self.values("first_log_n[age 1]")
        return self.process("ar1" if kind == "constant" else kind, z, sd, rho, mean, first)

    def population(self, z):
        u = self.level("selectivity", z[..., :2])
        u = np.concatenate([u, *[-u.sum(axis=2, keepdims=True)] * 2], axis=2)
        effort = self.level("effort", z[..., 2:3]) + self.noise("effort_noise", z[..., 3:4])
        f = np.exp(u + effort + self.noise("f_noise", z[..., 4:8]))
        n = np.zeros_like(f)
        n[:, 0, 1:] = np.exp(self.values("first_log_n")[-3:])
        n[:, :, :1] = np.exp(self.log_recruits(z[..., 8:]))
        for t in range(T - 1):
            alive = n[:, t] * np.exp(-f[:, t] - M)
            n[:, t + 1, 1:] = alive[:, :-1]
            n[:, t + 1, -1] += alive[:, -1]
        return n, f

    def joint(self, points):
        """The negative log-density of data and latent variables, less the latter's constant."""
        n, f = self.population(points.reshape(len(points), T, -1))
        catch = n * f / (f + M) * (1 - np.exp(-f - M))
        index = np.exp(self.values("log_q")[[0, 1, 2, 2]]) * n * np.exp(-TIME * (f + M))
        catch_scale, index_variance = np.exp(2 * self.values("log_sd_obs"))
        total = (points**2).sum(axis=1) / 2
        for t in range(T):
            total += normal(np.log(INDEX.to_numpy()[t] / index[:, t]), index_variance * np.eye(A))
        for t in range(T - 1):
            sd = np.sqrt(catch_scale * VARIANCES.to_numpy()[t])
            cov = np.outer(sd, sd) * CORRELATION
            total += normal(np.log(CATCH.to_numpy()[t] / catch[:, t]), cov)
        masses = WEIGHT * CATCH.to_numpy()[-1]
        sampling = np.log(1 + (np.outer(masses, masses) * np.expm1(cov)).sum() / masses.sum() ** 2)
        gap = np.log(TAC / (catch[:, -1] @ WEIGHT))
        return total + normal(gap[:, None], np.array([[sampling + TAC_SD**2]]))

    def gradient(self, point):
        return self.joint(point + 1e-20j * np.eye(len(point))).imag / 1e-20

    def laplace(self):
        found = minimize(lambda z: self.joint(z[None])[0], np.zeros(9 * T), jac=self.gradient)
        hessian = finite_differences(self.gradient, found.x)
        n, f = self.population(found.x.reshape(1, T, -1))
        return -found.fun - np.linalg.slogdet(hessian)[1] / 2, n[0], f[0]


def normal(errors, cov):
    squares = (errors @ np.linalg.inv(cov) * errors).sum(axis=1)
    return (squares + np.linalg.slogdet(2 * np.pi * cov)[1]) / 2


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"effort_noise": True, "recruitment": "ar1"},
        {"selectivity": "random_walk", "effort": "random_walk", "recruitment": "random_walk"},
        {"selectivity": "constant", "f_noise": False, "recruitment": "free"},
        {"effort": "constant", "effort_noise": True},
    ],
    ids=str,
)
def test_the_likelihood_and_the_history_are_the_papers(options):
    config = ks.XSAMConfig(flat_from=FLAT_FROM, **options)
    model = ks.XSAM(STOCK, config, "laplace")
    moves = np.random.default_rng(1).normal(0, 0.1, len(model.param_names))
    params = pd.Series(model.start_params + moves, model.param_names)
    llf, n, f = Paper(config, params).laplace()
    res = model.smooth(params, cov_type="none")
    # The stand-in for a variance of zero accounts for the tolerances.
    assert res.llf == pytest.approx(llf, abs=2e-3)
    np.testing.assert_allclose(res.numbers, n, rtol=2e-4)
    np.testing.assert_allclose(res.fishing_mortality, f, rtol=2e-4)
