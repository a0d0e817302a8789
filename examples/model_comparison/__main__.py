"""Rerun the comparison of SAM, WHAM, ASAP and a4a by Miller et al.

    python -m examples.model_comparison ../shared --out comparison --n-jobs 2

Run it again after an interruption and it goes on where it stopped. It exits with status 3 if any
fit failed, after writing everything else.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from examples.model_comparison import tables
from examples.model_comparison.figures import figures
from examples.model_comparison.runs import MODELS, run_all
from examples.model_comparison.settings import StudyStock, stock_names


def arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m examples.model_comparison", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds stocks/study and study")
    parser.add_argument("--out", type=Path, default=Path("comparison"))
    parser.add_argument("--stocks", nargs="+", metavar="NAME", help="by default all 13")
    parser.add_argument("--models", nargs="+", choices=list(MODELS), default=list(MODELS))
    parser.add_argument("--peels", type=int, help="by default 7, and 5 for ASAP")
    parser.add_argument("--n-jobs", type=int, default=1, help="processes, or -1 for all cores")
    options = parser.parse_args(argv)
    if not (known := stock_names(options.data)):
        parser.error(f"{options.data} has no study/wham_settings.csv")
    options.stocks = options.stocks or known
    if unknown := set(options.stocks) - set(known):
        parser.error(f"there is no stock {min(unknown)}. Choose from {', '.join(known)}")
    if options.n_jobs == 0 or (options.peels is not None and options.peels < 1):
        parser.error("--n-jobs cannot be 0, and --peels must be 1 or more")
    return options


def write(records: list[dict], data: Path, out: Path) -> None:
    rho, ssb = tables.rho_table(records, data), tables.long_table(records, "ssb")
    table_3 = tables.table_3(rho)
    table_3.to_csv(out / "table3.csv")
    rho.to_csv(out / "rho.csv", index=False)
    ssb.to_csv(out / "ssb.csv", index=False)
    print("Table 3. Mohn's rho over the stocks", table_3.round(2).to_string(), sep="\n")
    if len(predictions := tables.long_table(records, "prediction")):
        predictions.to_csv(out / "predictions.csv", index=False)
        errors = tables.prediction_errors(predictions)
        errors.loc["mean"] = errors.mean()
        errors.to_csv(out / "prediction_rmse.csv")
        print("\nRMSE of the last three years' log indices", errors.round(2).to_string(), sep="\n")
    for number, figure in figures(rho, ssb).items():
        figure.savefig(out / f"figure{number}.png", dpi=110)


def main(argv: Sequence[str] | None = None) -> int:
    options = arguments(argv)
    stocks = [StudyStock(options.data, name) for name in options.stocks]
    records = run_all(
        stocks, options.models, options.out / "runs", peels=options.peels, n_jobs=options.n_jobs
    )
    write(records, options.data, options.out)
    failures = tables.failures(records)
    failures.to_csv(options.out / "failures.csv", index=False)
    seconds = sum(run["seconds"] for run in records)
    print(
        f"\n{len(records)} runs in {seconds:.0f} s of CPU time. Fits that failed: {len(failures)}"
    )
    for stock, model, failure in failures.to_numpy():
        print(f"  {stock}, {model}, {failure}")
    return 3 if len(failures) else 0


if __name__ == "__main__":
    sys.exit(main())
