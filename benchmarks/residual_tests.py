"""How often each residual test rejects at 5%: python -m benchmarks.residual_tests [STOCKS]

Stocks are drawn from SAM's fit to the example whiting, whose errors are correlated between ages.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import kalmansam as ks
from kalmansam.analysis.residuals import STATISTICS, rejections

CORRELATED = ks.Config(correlation="ar1")


def drawn_stocks(truth, count: int, seed: int):
    rng = np.random.default_rng(seed)
    return (ks.simulate_stock(truth, seed=rng).stock for _ in range(count))


def rejected(results) -> dict[str, float]:
    """The share of fleets that fail each test, and whether the report would flag the table."""
    tests = ks.residual_tests(results)
    shares = {test: (tests[f"{test}_p"] < 0.05).mean() for test in STATISTICS}
    return shares | {"any, by Holm": bool(rejections(tests))}


def main() -> None:
    warnings.simplefilter("ignore")
    truth = ks.SAM(ks.example_stock("whiting"), CORRELATED).fit()
    rows = []
    for stock in drawn_stocks(truth, int(sys.argv[1]) if sys.argv[1:] else 200, seed=1):
        model = ks.SAM(stock, CORRELATED)
        fits = {
            "true parameters": model.smooth(truth.params),
            "true model, estimated": model.fit(truth.params, cov_type="none"),
            "independence wrongly assumed": ks.SAM(stock).fit(cov_type="none"),
        }
        rows += [{"case": name, **rejected(fit)} for name, fit in fits.items()]
    print((100 * pd.DataFrame(rows).groupby("case", sort=False).mean()).round(1).to_string())


if __name__ == "__main__":
    main()
