# %% [markdown]
# # 4. What correlated errors do to residuals
#
# A survey that has a good year catches more of every age. If the model takes the ages for
# independent witnesses, it counts one piece of luck several times. The example whiting has such
# errors, so we can see what ignoring them does.

# %%
import kalmansam as ks

stock = ks.example_stock("whiting")
fits = {kind: ks.SAM(stock, ks.Config(correlation=kind)).fit() for kind in ("independent", "ar1")}

# %% [markdown]
# A one-step-ahead residual compares an observation with its prediction from everything before it,
# the younger ages of the same year included. Under the right model, residuals are independent
# standard normals. Under the wrong one, whole columns of bubbles share a colour, and neighbouring
# ages make narrow ellipses.

# %%
for kind, res in fits.items():
    print(kind)
    print(ks.residual_tests(res)[["sd", "age_r", "age_p"]].round(3))
    figure = ks.plot.residuals(res, "IBTS-Q1")
    figure.suptitle(f"Errors taken as {kind}")
    figure.show()
ks.plot.residual_correlation(fits["independent"]).show()

# %% [markdown]
# AIC agrees with the eye. The cost of the wrong model is more than ugly residuals: it takes shared
# errors for real changes in the stock and counts them several times, so its intervals are too
# narrow.

# %%
print(ks.compare(fits)[["nll", "n_params", "aic"]])
for kind, res in fits.items():
    print(f"{kind}: SD of log SSB in the last year {res.ssb['log_sd'].iloc[-1]:.3f}")
ks.plot.summary(fits, ["ssb", "fbar"]).show()
