# %% [markdown]
# # 1. A first assessment
#
# Nobody can count the fish in the sea. We see catches by age, and surveys that are proportional to
# abundance. SAM treats the numbers N and the fishing mortality F at each age as hidden states, and
# a Kalman smoother finds them.
#
# Each lesson is a script. VS Code, Spyder and Jupyter (with Jupytext) also open it as a notebook.

# %%
import kalmansam as ks

stock = ks.example_stock("whiting")  # simulated; ks.read_stock(folder) reads your own
print(stock)
ks.plot.coverage(stock).show()

# %% [markdown]
# The configuration names the choices. Here Fbar averages ages 2 to 6, and each fleet's errors are
# correlated between neighbouring ages. Start values come from the data.

# %%
config = ks.Config(fbar_ages=(2, 6), correlation="ar1")
res = ks.SAM(stock, config).fit()
print(res.summary())
ks.plot.summary(res).show()

# %% [markdown]
# The smoother uses all the data for every year. The filter uses only the past, so it shows what an
# assessor would have believed at the time, and which fleet changed that belief.

# %%
print(res.filtered("ssb").tail(3))
print(res.fleet_updates("ssb").tail(3))
ks.plot.filtered(res).show()

# %% [markdown]
# Before trusting a fit, look at its residuals, and check it against the Laplace approximation that
# R SAM uses. Then look ahead.

# %%
print(ks.residual_tests(res).round(2))
print(ks.laplace_check(res))
ahead = ks.project(res, years=3, fbar=0.2)
print(ahead.ssb)
ks.plot.projection(ahead).show()
