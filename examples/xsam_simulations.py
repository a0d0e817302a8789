"""The simulation experiments of Aanes: error structure (Figures 3 and 4), zeros and plus group.

    python examples/xsam_simulations.py [--replicates 50] [--jobs 1] [--out DIR] [--quick]

The herring-like population is simulated here in plain NumPy, so the truth owes nothing to the
package's equations. Each experiment prints a table and saves a figure.
"""

import argparse
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import kalmansam as ks

YEARS, SURVEY_YEARS, AGES = range(1, 29), range(9, 29), range(3, 101)
BURN_IN = 100  # years before the first, so that every age has been through the fishery
M, SURVEY_TIME = 0.15, 0.4


def by_age(*values):
    """From age 3. The last value holds for all older fish."""
    return pd.Series(values, AGES[: len(values)]).reindex(AGES).ffill()


WEIGHT = by_age(0.11, 0.17, 0.23, 0.27, 0.31, 0.33, 0.35, 0.36, 0.37, 0.39)
MATURITY = by_age(0.0, 0.3, 0.75, 0.95, 1.0)
SELECTIVITY = by_age(-1.7, -0.8, -0.2, 0.15, 0.35, 0.55, 0.75, 0.9)  # sums to zero up to age 10
CATCHABILITY = by_age(0.5, 0.85, 1.1, 1.25, 1.35, 1.6, 1.7, 1.85, 2.1) / 1000
EFFORT_MEAN, EFFORT_SLOPE, EFFORT_SD, F_NOISE_SD = -2.4, 0.8, 0.33, 0.2
RECRUIT_MEAN, RECRUIT_SD = 8.2, 1.05

# Relative errors near 10% for a large catch and 15% for a large index, and far more for small ones.
SAMPLING = {"catch": ks.VarianceFunction(0.4, 1.47), "survey": ks.VarianceFunction(0.08, 1.47)}
CONSTANT_SD = {"catch": 0.3, "survey": 0.5}  # in Appendix 4


@dataclass(frozen=True)
class Population:
    """Tables of years by ages."""

    n: pd.DataFrame
    f: pd.DataFrame

    @classmethod
    def draw(cls, rng):
        n, effort, rows = np.zeros(len(AGES)), EFFORT_MEAN, []
        for _ in range(BURN_IN + len(YEARS)):
            effort = rng.normal(EFFORT_MEAN + EFFORT_SLOPE * (effort - EFFORT_MEAN), EFFORT_SD)
            f = rng.lognormal(SELECTIVITY.to_numpy() + effort, F_NOISE_SD)
            n = np.append(rng.lognormal(RECRUIT_MEAN, RECRUIT_SD), n[:-1])
            rows.append((n, f))
            n = n * np.exp(-f - M)
        return cls(*(pd.DataFrame(t, YEARS, AGES) for t in np.swapaxes(rows[BURN_IN:], 0, 1)))

    def expected(self, oldest, plus_group):
        """Each fleet's observations without error, up to an age."""
        z = self.f + M
        catch = self.n * self.f / z * (1 - np.exp(-z))
        index = (CATCHABILITY * self.n * np.exp(-SURVEY_TIME * z)).loc[SURVEY_YEARS]
        tables = {"catch": catch, "survey": index}
        if plus_group:
            for table in tables.values():
                table[oldest] = table.loc[:, oldest:].sum(axis=1)
        return {name: table.loc[:, :oldest] for name, table in tables.items()}

    def truth(self, fbar_ages, oldest=AGES[-1]):
        ssb = (self.n * WEIGHT * MATURITY).loc[:, :oldest].sum(axis=1)
        return {"ssb": ssb, "fbar": self.f.loc[:, slice(*fbar_ages)].mean(axis=1)}


def as_fleet(name, table, **sampling):
    return ks.Fleet(name, table, kind=name, time=SURVEY_TIME * (name == "survey"), **sampling)


def as_stock(fleets):
    ages = fleets[0].ages

    def table(values):
        return pd.DataFrame(np.tile(values[list(ages)], (len(YEARS), 1)), YEARS, ages)

    return ks.Stock(
        fleets,
        stock_weight=table(WEIGHT),
        catch_weight=table(WEIGHT),
        maturity=table(MATURITY),
        natural_mortality=table(by_age(M)),
        name="herring",
        simulated=True,
    )


def configure(stock, fbar_ages, plus_group, **options):
    """The model that the population follows."""
    ages = stock.fleet("survey").ages
    flat = min(11, ages[-1])
    return ks.XSAMConfig(
        fbar_ages=fbar_ages,
        selectivity="constant",
        flat_from=10,
        plus_group=dict.fromkeys(stock.fleet_names, plus_group),
        catchability={"survey": [*range(3, flat), range(flat, ages.stop)]},
        **options,
    )


def sampled(expected, correlated, rng):
    """A stock whose errors follow the variance functions, with their true covariances attached."""
    fleets = []
    for name, table in expected.items():
        gaps = np.abs(np.subtract.outer(*[np.arange(table.shape[1])] * 2))
        correlation = np.eye(len(gaps))
        if correlated and name == "survey":  # a half for neighbours, and none ten years apart
            correlation = np.where(gaps == 0, 1, np.maximum(10 - gaps, 0) / 18)
        variances = SAMPLING[name].predict(table, log_scale=True)
        errors = rng.standard_normal(table.shape) @ np.linalg.cholesky(correlation).T
        observed = table * np.exp(errors * variances**0.5)
        fleets.append(as_fleet(name, observed, variances=variances, correlations=correlation))
    return as_stock(fleets)


def with_constant_errors(expected, rng):
    return {name: t * rng.lognormal(0, CONSTANT_SD[name], t.shape) for name, t in expected.items()}


def error_structure(population, rng, correlated):
    """Each experiment yields its variants: a label, a stock, a configuration and the truth."""
    stock = sampled(population.expected(15, plus_group=True), correlated, rng)
    variants = {"equal variances": (0, "estimated"), "sampling variances": (1, "estimated")}
    if correlated:
        variants["and correlations"] = 2, "estimated"
    variants["and a known scale"] = 1 + correlated, "fixed"
    for label, (model, scale) in variants.items():
        config = configure(stock, (5, 14), True, observation_model=model, sampling_scale=scale)
        yield label, stock, config, population.truth((5, 14))


def zeros(population, rng):
    tables = with_constant_errors(population.expected(14, plus_group=False), rng)
    catch, index = tables["catch"], tables["survey"]
    low_catch, low_index = catch < np.quantile(catch, 0.02), index < np.quantile(index, 0.06)
    variants = {
        "complete data": (catch, index),
        "zeros omitted": (catch.mask(low_catch), index.mask(low_index)),
        "zero catches set to 0.001": (catch.mask(low_catch, 0.001), index.mask(low_index)),
    }
    for label, own in variants.items():
        stock = as_stock([as_fleet(*pair) for pair in zip(tables, own, strict=True)])
        yield label, stock, configure(stock, (5, 14), False), population.truth((5, 14), 14)


def plus_group(population, rng):
    truth = population.truth((5, 10))
    for oldest in (15, 11):
        tables = with_constant_errors(population.expected(oldest, plus_group=True), rng)
        stock = as_stock([as_fleet(name, table) for name, table in tables.items()])
        yield f"plus group {oldest}+", stock, configure(stock, (5, 10), True), truth
        catch, survey = (as_fleet(name, t.drop(columns=oldest)) for name, t in tables.items())
        catch = replace(catch, observations=catch.observations.reindex(columns=range(3, 19)))
        stock = as_stock([catch, survey])
        yield f"data to {oldest - 1}, model to 18", stock, configure(stock, (5, 10), False), truth


EXPERIMENTS = {
    "figure-3": ("Uncorrelated sampling errors", lambda p, rng: error_structure(p, rng, False)),
    "figure-4": ("Correlated sampling errors", lambda p, rng: error_structure(p, rng, True)),
    "figure-a4-1": ("Zeros in the data", zeros),
    "figure-a4-2": ("The plus group", plus_group),
}
STATISTICS = {
    "error": "Mean relative error",
    "rse": "Relative standard error",
    "coverage": "Coverage of ± 2 SD",
}


def replicate(experiment, seed):
    """One population and its data: a row for each variant, quantity and year."""
    rng, parts = np.random.default_rng(seed), []
    for label, stock, config, truth in EXPERIMENTS[experiment][1](Population.draw(rng), rng):
        with warnings.catch_warnings(record=True):  # a failed fit is counted instead
            res = ks.XSAM(stock, config).fit()
        for quantity, true in truth.items():
            table = res.intervals(quantity)
            scores = {
                "error": table["estimate"] / true - 1,
                "rse": table["log_sd"],
                "coverage": 1.0 * true.between(table["low"], table["high"]),
            }
            scores = pd.DataFrame(scores).rename_axis("year").reset_index()
            parts.append(scores.assign(variant=label, quantity=quantity, converged=res.converged))
    return pd.concat(parts)


def summarise(scores):
    """Means over the years and over the replicates that converged."""
    good = scores[scores["converged"]].assign(rmse=lambda rows: rows["error"] ** 2)
    table = good.groupby(["quantity", "variant"], sort=False)[[*STATISTICS, "rmse"]].mean()
    table["rmse"] **= 0.5
    table["fits"] = good.groupby(["quantity", "variant"]).size() // len(YEARS)
    return table.loc[["ssb", "fbar"]]


def plot(scores, title):
    figure, axes = plt.subplots(2, 3, figsize=(11, 6), sharex=True, layout="constrained")
    means = scores[scores["converged"]].groupby(["quantity", "variant", "year"]).mean()
    colours = ["black", "#D55E00", "#009E73", "#0072B2"]
    for row, (quantity, name) in zip(axes, {"ssb": "SSB", "fbar": "Fbar"}.items(), strict=True):
        for ax, (statistic, heading) in zip(row, STATISTICS.items(), strict=True):
            for label, colour in zip(scores["variant"].unique(), colours, strict=False):
                ax.plot(means.loc[(quantity, label), statistic], color=colour, label=label)
            ax.axhline(0.95 if statistic == "coverage" else 0, color="0.7", zorder=0)
            ax.set(title=f"{name}: {heading.lower().replace('sd', 'SD')}")
    figure.supxlabel("Year", fontsize="medium")
    figure.suptitle(title)
    axes[0, 1].legend(fontsize="small")
    return figure


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replicates", type=int, default=50)
    parser.add_argument("--quick", action="store_true", help="one replicate, to see that it runs")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--seed", type=int, default=2016)
    parser.add_argument("--out", type=Path, default=Path("xsam-simulations"))
    options = parser.parse_args(arguments)
    options.out.mkdir(parents=True, exist_ok=True)
    seeds = np.random.SeedSequence(options.seed).spawn(1 if options.quick else options.replicates)
    for experiment, (title, _) in EXPERIMENTS.items():
        scores = pd.concat(Parallel(options.jobs)(delayed(replicate)(experiment, s) for s in seeds))
        table = summarise(scores)
        print(f"\n{title} ({len(seeds)} replicates)\n{table.round(3).to_string()}", flush=True)
        table.to_csv(options.out / f"{experiment}.csv")
        figure = plot(scores, title)
        figure.savefig(options.out / f"{experiment}.png", dpi=110)
        plt.close(figure)


if __name__ == "__main__":
    main()
