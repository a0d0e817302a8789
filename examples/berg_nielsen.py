"""Berg and Nielsen (2016) rerun on later editions of its four North Sea stocks.

    python examples/berg_nielsen.py [--data ../shared] [--out kalmansam-output/paper]

Prints and writes Tables 1 and 2, and draws Figures 2 to 5 and those of the supplement.
The data folder holds stocks/ns-STOCK with the input, and reference/ns-STOCK-modelN with each
model's model.cfg and a case.json that lists the surveys to keep.
"""

import argparse
import json
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import kalmansam as ks

STOCKS = ("herring", "whiting", "haddock", "turbot")
MODELS = (1, 2, 3, 4, 5)
PAIR = (1, 4)  # independent errors, and the paper's final model


def fit_models(data: Path, name: str, args: argparse.Namespace) -> dict:
    """The five models by number, with the supplement's couplings or with automatic ones."""
    folder = data / "stocks" / f"ns-{name}"
    cases = {number: data / "reference" / f"ns-{name}-model{number}" for number in args.models}
    stock = ks.read_stock(folder)
    if positions := json.loads((cases[1] / "case.json").read_text()).get("surveys"):
        stock = ks.read_stock(folder, [stock.fleet_names[position] for position in positions])
    configs = {number: ks.read_config(case / "model.cfg", stock) for number, case in cases.items()}
    if args.automatic:
        fits = ks.correlation_models(stock, configs[1], engine=args.engine)
        order = ["independent", "ar1", "irar", "mixed", "unstructured"]
        return {order.index(model) + 1: fit for model, fit in fits.items()}
    return {number: ks.SAM(stock, config, args.engine).fit() for number, config in configs.items()}


def stock_status(ahead: dict) -> dict[str, float]:
    """The numbers behind Figure 5, and the change from Model 1 to 4 in the last year ahead."""
    first, final = ahead.values()
    row = {}
    for when, position in (("last year", 0), ("3 years on", -1)):
        row |= {f"mvar {when}, {model}": one.mvar.iloc[position] for model, one in ahead.items()}
    for name in ("ssb", "fbar"):
        ratio = final.intervals(name)["estimate"] / first.intervals(name)["estimate"]
        row[f"{name} change, %"] = 100 * (ratio.iloc[-1] - 1)
    return row


def residual_correlations(pair: dict) -> dict[str, float]:
    """Of neighbouring ages in the catch, and how many fleets show some at 5%."""
    row = {}
    for model, fit in pair.items():
        tests = ks.residual_tests(fit)
        row[f"catch r, {model}"] = tests["age_r"].iloc[0]
        row[f"fleets with p < 0.05, {model}"] = int((tests["age_p"] < 0.05).sum())
    return row | {"fleets": tests["age_p"].count()}


def tables(fits: dict, pairs: dict, ahead: dict) -> dict[str, pd.DataFrame]:
    both = pd.concat({name: ks.compare(models) for name, models in fits.items()}, names=["stock"])
    by_stock = {
        "status": {name: stock_status(two) for name, two in ahead.items()},
        "residuals": {name: residual_correlations(two) for name, two in pairs.items()},
    }
    return {
        "table1": both[["nll", "n_params", "aicc", "delta_aicc", "converged"]],
        "table2": both.xs(4, level="model").filter(like="_ratio"),
        **{k: pd.DataFrame.from_dict(v, "index").rename_axis("stock") for k, v in by_stock.items()},
    }


def rows_by_stock(draw, things: dict, panels, size: tuple[float, float]) -> Figure:
    """A row for each stock. `panels` says how many panels a stock has."""
    columns = max(panels(thing) for thing in things.values())
    figure = Figure((columns * size[0], len(things) * size[1]), layout="constrained")
    rows = figure.subfigures(len(things), squeeze=False)[:, 0]
    for row, (name, thing) in zip(rows, things.items(), strict=True):
        row.suptitle(name.capitalize(), x=0.01, ha="left", weight="bold")
        draw(thing, ax=[row.add_subplot(1, columns, i + 1) for i in range(panels(thing))])
    return figure


def ellipses(draw, pairs: dict, model: str) -> Figure:
    def fleets(fit) -> int:
        return sum(len(fleet.ages) > 1 for fleet in fit.model.stock.fleets)

    return rows_by_stock(draw, {name: two[model] for name, two in pairs.items()}, fleets, (3, 3.4))


def main_figures(pairs: dict, ahead: dict) -> dict[str, Figure]:
    def history(two, ax):
        ks.plot.projection(two, ["ssb", "fbar"], ax=ax)

    figure4 = Figure((7.5, 4.1), layout="constrained")
    for ax, (model, fit) in zip(figure4.subplots(1, 2), pairs["whiting"].items(), strict=True):
        ks.plot.residual_correlation(fit, "catch", ax=ax)
        ax.set_title(f"Whiting catch, {model}", loc="left")
    figure5 = Figure((11, 4.5 * ((len(ahead) + 1) // 2)), layout="constrained")
    for i, (name, two) in enumerate(ahead.items()):
        ax = figure5.add_subplot((len(ahead) + 1) // 2, 2, i + 1, title=name.capitalize())
        ks.plot.status(two, ax=ax)
    return {
        "figure2": rows_by_stock(history, ahead, lambda _: 2, (5, 2.8)),
        "figure3": ellipses(ks.plot.correlation, pairs, "Model 4"),
        "figure4": figure4,
        "figure5": figure5,
    }


def supplement_figures(pairs: dict):
    yield "supplement-f-at-age", ks.plot.at_age(pairs["whiting"])
    for model in pairs["whiting"]:
        figure = ellipses(ks.plot.residual_correlation, pairs, model)
        yield f"supplement-residual-correlation-model{model[-1]}", figure
    for name, two in pairs.items():
        yield f"supplement-{name}-catch", ks.plot.summary(two, "catch")
        for model, fit in two.items():
            yield f"supplement-{name}-residuals-model{model[-1]}", ks.plot.residuals(fit)
        for i, fleet in enumerate(fit.model.stock.fleet_names):
            yield f"supplement-{name}-fleet{i + 1}", ks.plot.fitted(two, fleet)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared")
    parser.add_argument("--out", type=Path, default=Path("kalmansam-output/paper"))
    parser.add_argument("--engine", help="ieks by default; laplace is what the paper used")
    parser.add_argument("--automatic", action="store_true", help="couple distances automatically")
    parser.add_argument("--quick", action="store_true", help="only whiting, Models 1 and 4")
    args = parser.parse_args(argv)
    if not (args.data / "stocks" / "ns-whiting").is_dir():
        parser.error(f"--data: {args.data} has no stocks/ns-whiting. See docs/paper.md.")
    args.models, names = (PAIR, ["whiting"]) if args.quick else (MODELS, STOCKS)

    fits = {name: fit_models(args.data, name, args) for name in names}
    pairs = {name: {f"Model {n}": models[n] for n in PAIR} for name, models in fits.items()}
    ahead = {name: {k: ks.project(fit, 3) for k, fit in two.items()} for name, two in pairs.items()}
    args.out.mkdir(parents=True, exist_ok=True)
    for name, table in tables(fits, pairs, ahead).items():
        print(f"\n{name}\n{table.to_string(float_format='{:.3f}'.format)}")
        table.to_csv(args.out / f"{name}.csv")
    for name, two in pairs.items():
        for note in two["Model 4"].notes:
            print(f"{name}, Model 4: {note}")
    for name, figure in main_figures(pairs, ahead).items():
        figure.savefig(args.out / f"{name}.png")
    for name, figure in () if args.quick else supplement_figures(pairs):
        figure.savefig(args.out / f"{name}.png")
    print(f"\nWritten to {args.out}")


if __name__ == "__main__":
    main()
