"""The published results of Miller et al., in our parameters."""

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit

from examples.model_comparison.settings import StudyStock
from tests.cases import shared


def study_stock(name):
    return StudyStock(shared(), name)


def published_wham_aic(stock, model):
    return pd.read_csv(stock.published("WHAM", "model_compare.csv"), index_col=0)["AIC"][model]


def published_wham_params(stock, model, names):
    """`names` are those of our parameters."""
    report = pd.read_csv(stock.published("WHAM", f"{model}_sdreport_full.csv"), index_col=0)

    def theirs(*blocks):
        return np.concatenate([report["Estimate"][report.index == block] for block in blocks])

    blocks = {
        "mean_log_recruits": theirs("mean_rec_pars"),
        "log_q": np.log(1000) + log_expit(theirs("logit_q")),
        "log_f": np.cumsum(theirs("log_F1", "F_devs")),
        "log_n": theirs("log_N1_pars"),
        "log_sd_n": theirs("log_NAA_sigma", "log_R_sigma"),
        "log_sd_ages": theirs("catch_paa_pars", "index_paa_pars"),
    }
    found = {}
    for block, values in blocks.items():
        found |= zip([n for n in names if n.split("[")[0] == block], values, strict=True)

    # WHAM numbers these by age, then a50, then width, and lists them in the numbers' text order.
    ages = [n for n in names if n.startswith("log_selectivity")]
    ours = sorted(ages, key=lambda name: int(name[:-1].split()[-1]))
    ours += [n for block in ("a50", "width") for n in names if n.startswith(block)]
    listed = [ours[i - 1] for i in sorted(range(1, len(ours) + 1), key=str)]
    first = stock.wham(model).stock.ages[0]
    classes = len(blocks["log_n"])
    for name, logit in zip(listed, theirs("logit_selpars"), strict=True):
        if name in ages:
            found[name] = log_expit(logit)
        else:
            found[name] = classes * expit(logit) + (first - 1) * name.startswith("a50")
    return found


def published_table(stock, folder, file="tab1.csv"):
    return pd.read_csv(stock.published(folder, file)).rename(columns=str.strip)


def forward(res, log_f):
    """Numbers at age by plain cohort arithmetic, from a fit's first year and its recruits."""
    stock, numbers = res.model.stock, res.numbers.to_numpy().copy()
    z = np.exp(log_f) + stock.natural_mortality.loc[res.numbers.index].to_numpy()
    for t in range(len(numbers) - 1):
        alive = numbers[t] * np.exp(-z[t])
        numbers[t + 1, 1:] = alive[:-1]
        numbers[t + 1, -1] += alive[-1]
    return numbers, z
