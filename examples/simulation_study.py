"""The simulation study of Berg and Nielsen's supplement: can AICc tell Model 1 from Model 5?

    python examples/simulation_study.py [FOLDER MODEL.CFG] [--runs 20] [--jobs 2]

Both models are fitted to the stock, which by default is the simulated whiting. Stocks are then
drawn from each fit, with F increments correlated 0.5 between ages, and both are fitted to those.
"""

import argparse
import math

import kalmansam as ks

MODELS = {"Model 1": "independent", "Model 5": "unstructured"}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", help="the stock's files")
    parser.add_argument("config", nargs="?", help="a model.cfg with independent errors")
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--quick", action="store_true", help="one run")
    args = parser.parse_args(argv)

    stock = ks.read_stock(args.folder) if args.folder else ks.example_stock("whiting")
    config = ks.read_config(args.config, stock) if args.config else ks.Config()
    fits = {
        name: ks.SAM(stock, config.replace(correlation=kind)).fit() for name, kind in MODELS.items()
    }
    study = ks.simulation_study(
        fits,
        1 if args.quick else args.runs,
        params={f"atanh_rho_f[{stock.fleet_names[0]}]": math.atanh(0.5)},
        seed=args.seed,
        n_jobs=args.jobs,
    )
    print(study)
    counts = study.selected.to_numpy()
    print(f"\nAICc chose the true model {counts.trace()} times in {counts.sum()}.")


if __name__ == "__main__":
    main()
