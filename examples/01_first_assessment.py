# %% [markdown]
# # A first assessment

# %%
import kalmansam as ks

stock = ks.example_stock("whiting")
res = ks.SAM(stock, ks.Config(fbar_ages=(2, 6), correlation="ar1")).fit()
print(res.summary())
print(ks.laplace_check(res))
