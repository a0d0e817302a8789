# %% [markdown]
# # 3. Five engines, and a case where the EKF fails
#
# The Kalman filter needs straight lines, and SAM's equations curve. The engines differ in where
# they draw the line.
#
# | Engine | The line |
# |---|---|
# | `ekf` | the tangent at each year's prediction |
# | `ukf` | a regression over sigma points around that prediction |
# | `ieks` | the tangent at the smoothed state, drawn again until nothing moves |
# | `iuks` | the regression around the smoothed state, likewise |
# | `laplace` | as `ieks`, but the likelihood also counts the curvature |

# %%
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import pandas as pd

import kalmansam as ks

stock = ks.example_stock("herring")
fits = {
    name: ks.SAM(stock, engine=name).fit() for name in ("laplace", "ieks", "iuks", "ekf", "ukf")
}
ks.plot.summary(fits, ["ssb", "fbar"]).show()
print(pd.DataFrame({name: ks.laplace_check(res).largest for name, res in fits.items()}).round(2))

# %% [markdown]
# On a well-behaved stock they agree to within their standard errors. All five only approximate the
# likelihood, and importance sampling shows how well.

# %%
exact = ks.importance_loglike(fits["ekf"], n_draws=2000, seed=1)
print(exact)
print(exact.errors.round(2))

# %% [markdown]
# ## Where one pass is not enough
#
# Let the surveys start late, so that for decades there are only catches. A catch tells us N times
# F, not either one. The EKF must draw its tangent at a guess of F, and a tangent drawn at the wrong
# place makes it sure of the wrong answer. It never goes back. The iterated smoother does: once
# later catches show how large each cohort was, it draws the early tangents again.
#
# Here the filter's first guess of F is a tenth of the truth.

# %%
late = [replace(fleet, observations=fleet.observations.loc[2003:]) for fleet in stock.fleets[1:]]
sparse = replace(stock, fleets=[stock.fleets[0], *late])
first = fits["laplace"].states.smoothed.iloc[0].to_numpy() + ([2.3] * 9 + [-2.3] * 8)
prior, params = (first, 2.0**2), fits["laplace"].params

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", ks.DivergenceWarning)
    runs = {
        e: ks.SAM(sparse, engine=e, prior=prior).smooth(params, cov_type="none")
        for e in ("ieks", "ekf")
    }
print(*(warning.message for warning in caught), sep="\n")
assert runs["ekf"].diverged_in is not None

_, axes = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
for ax, quantity, label in zip(axes, ("ssb", "fbar"), ("SSB", "Fbar"), strict=True):
    ax.plot(fits["laplace"].intervals(quantity)["estimate"], "k:", label="with all surveys")
    for name, res in runs.items():
        ax.plot(res.intervals(quantity)["estimate"], label=name)
    ax.set(xlabel="Year", ylabel=label, yscale="log")
axes[0].legend()
plt.show()

# %% [markdown]
# Both had the same prior, data and parameters. The same happens to real North Sea herring, whose
# catches begin decades before its surveys. That is why `ieks` is the default.
