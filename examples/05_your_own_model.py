# %% [markdown]
# # 5. Your own model
#
# The engines know nothing of fish. Give `NonlinearModel` a transition, an observation and two
# covariances, and it does the rest. A surplus-production model has one state, the biomass B:
#
#     log B[t+1] = log B + r (1 − B / K) − catch[t] / B + noise
#     log index[t] = log q + log B + error
#
# This is Schaefer's model on the log scale, where no guess of B can leave a negative stock.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import kalmansam as ks


class SurplusProduction(ks.NonlinearModel):
    state_names = ["log_biomass"]
    start_states = [6.5]
    parameters = {
        "log_r": -1.0,
        "log_k": 7.0,
        "log_q": -4.0,
        "log_sd_b": (-2.5, -7, None),  # start and bounds; -7 stands for no noise
        "log_sd_index": (-2.0, -7, None),
    }

    def transition(self, x, p, u):
        biomass = np.exp(x[0])
        growth = np.exp(p["log_r"]) * (1 - biomass / np.exp(p["log_k"]))
        return [x[0] + growth - u["catch"] / biomass]

    def observation(self, x, p, u):
        return [p["log_q"] + x[0]]

    def state_cov(self, p, u):
        return np.exp(2 * p["log_sd_b"])

    def obs_cov(self, p, u):
        return np.exp(2 * p["log_sd_index"])


# %% [markdown]
# The model can draw its own test data: a fishery that grows, overshoots, and is cut back. Two
# surveys were cancelled.

# %%
years = pd.RangeIndex(1970, 2020)
catch = pd.DataFrame(
    {"catch": np.interp(years, [1970, 1988, 1994, 1999, 2019], [10, 100, 90, 20, 50])}, years
)
truth = {"log_r": -0.9, "log_k": 7.0, "log_q": -4.2, "log_sd_b": -2.5, "log_sd_index": -3.0}
empty = SurplusProduction(pd.Series(np.nan, years, name="log_index"), catch)
index = empty.simulate(truth, len(years), initial_state=[7.0], keep_gaps=False, rng=1)
index.loc[[1985, 2004]] = np.nan

res = SurplusProduction(index, catch).fit()
print(res.summary())
assert res.converged

# %% [markdown]
# Every engine works, as do statsmodels' residual tests and forecasts. Years are labels.

# %%
for engine in ("laplace", "iuks", "ekf", "ukf"):
    other = SurplusProduction(index, catch, engine).fit()
    print(f"{engine:8} r = {np.exp(other.params['log_r']):.3f}")
print(ks.laplace_check(res, n_draws=1000, seed=1))
res.plot_diagnostics()

forecast = res.get_forecast(
    8, exog=pd.DataFrame({"catch": 100.0}, range(2020, 2028))
).summary_frame()
smoothed = res.get_prediction(information_set="smoothed", signal_only=True).summary_frame()
_, ax = plt.subplots(layout="constrained")
ax.plot(index, "k.", label="observed")
for table, label in ((smoothed, "smoothed"), (forecast, "forecast at a catch of 100")):
    ax.plot(table["mean"], label=label)
    ax.fill_between(table.index, table["mean_ci_lower"], table["mean_ci_upper"], alpha=0.25)
ax.set(xlabel="Year", ylabel="log index")
ax.legend()
plt.show()
