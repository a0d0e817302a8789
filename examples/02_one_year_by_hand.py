# %% [markdown]
# # 2. One year by hand
#
# A filter repeats two steps. It *predicts* next year's state from this year's, and *updates* that
# prediction with next year's data. Here we take both steps in filterpy, with SAM's equations
# written out in NumPy, and get just what kalmansam's unscented filter gets.

# %%
import matplotlib.pyplot as plt
import numpy as np
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter
from scipy.linalg import block_diag, toeplitz

import kalmansam as ks

stock = ks.example_stock("herring")
res = ks.SAM(stock, engine="ukf", alpha=0.5, beta=2, kappa=0).fit()
p, year = res.params, 2000

# %% [markdown]
# The state is log N at ages 0 to 8, then log F at ages 0 to 7. Age 8 shares the F of age 7.
# Recruitment and F are random walks, and the survivors of the last two ages form a plus group.


# %%
def unpack(x, year):
    log_n, f = x[:9], np.exp(np.append(x[9:], x[-1]))
    return log_n, f, f + stock.natural_mortality.loc[year].to_numpy()


def transition(x, dt):
    log_n, _, z = unpack(x, year - 1)
    alive = log_n - z
    return np.concatenate([log_n[:1], alive[:-2], [np.logaddexp(*alive[-2:])], x[9:]])


def observation(x):
    log_n, f, z = unpack(x, year)
    log_catch = log_n + np.log(f / z * (1 - np.exp(-z)))
    acoustic = (log_n - stock.fleet("acoustic").time * z)[1:] + catchability("acoustic")
    trawl = (log_n - stock.fleet("trawl").time * z)[:2] + catchability("trawl")
    return np.concatenate([log_catch, acoustic, trawl])


def catchability(survey):
    log_q = p.filter(like=f"log_q[{survey}").to_numpy()
    return np.append(log_q, log_q[-1])  # the last two ages share one


def variances(block, counts):
    return np.repeat(np.exp(2 * p.filter(like=block).to_numpy()), counts)


f_correlation = toeplitz(np.tanh(p["atanh_rho_f[catch]"]) ** np.arange(8))
Q = block_diag(np.diag(variances("log_sd_n", [1, 8])), variances("log_sd_f", 1) * f_correlation)
R = np.diag(variances("log_sd_obs", [9, 8, 2]))

# %% [markdown]
# Start from last year's filtered state, predict, and update.

# %%
points = MerweScaledSigmaPoints(17, alpha=0.5, beta=2, kappa=0)
ukf = UnscentedKalmanFilter(17, 19, 1, observation, transition, points)
t = stock.years.index(year)
ukf.x, ukf.P, ukf.Q = res.filtered_state[:, t - 1], res.filtered_state_cov[:, :, t - 1], Q

ukf.predict()
ukf.sigmas_f = points.sigma_points(ukf.x, ukf.P)  # so that they include the process noise
predicted = ukf.x.copy(), np.sqrt(np.diag(ukf.P))
ukf.update(res.model.endog[t], R)
updated = ukf.x.copy(), np.sqrt(np.diag(ukf.P))

print("largest difference in the state:", np.abs(ukf.x - res.filtered_state[:, t]).max())
print("this year's log-likelihood:", ukf.log_likelihood, "and", res.llf_obs[t])
assert np.allclose(ukf.x, res.filtered_state[:, t], rtol=0, atol=1e-8)
assert np.allclose(ukf.P, res.filtered_state_cov[:, :, t], rtol=0, atol=1e-8)

# %% [markdown]
# The update moves each age towards its data and narrows it. Recruits gain most, because their
# prediction, a random walk, said least.

# %%
_, ax = plt.subplots(layout="constrained")
for shift, label, (mean, sd) in ((-0.1, "predicted", predicted), (0.1, "updated", updated)):
    change = (mean - predicted[0])[:9]
    ax.errorbar(np.arange(9) + shift, change, 2 * sd[:9], fmt="o", capsize=3, label=label)
ax.set(xlabel="Age", ylabel="log N less its prediction, ± 2 SD", title=f"One update: {year}")
ax.legend()
plt.show()
