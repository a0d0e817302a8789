"""A run is one model on one stock: a fit, its peels and a prediction. Each is saved as it ends."""

import json
import time
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from tqdm import tqdm

import kalmansam as ks
from examples.model_comparison.settings import WHAM_MODELS, StudyStock

MODELS = {
    "SAM": lambda stock: stock.sam(),
    "SAM constant": lambda stock: stock.sam(constant_selectivity=True),
    **{f"WHAM {m}": lambda stock, m=m: stock.wham(m) for m in WHAM_MODELS},
    "ASAP": lambda stock: stock.asap(),
    "a4a": lambda stock: stock.a4a(),
    "a4a old": lambda stock: stock.a4a("table3"),
}


def run(stock: StudyStock, model: str, peels: int | None = None) -> dict:
    """`failures` lists each fit that failed. `peels` is the study's number by default."""
    record = {"stock": stock.name, "model": model, "failures": []}
    began = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # `failures` says the same
        try:
            _fill(record, stock, model, peels or (5 if model == "ASAP" else 7))
        except (ks.InputError, ks.NumericalError) as error:
            record["failures"].append(str(error))
    return record | {"seconds": time.process_time() - began}


def _fill(record: dict, stock: StudyStock, model: str, peels: int) -> None:
    began = time.process_time()
    res = MODELS[model](stock).fit()
    record["ssb"] = res.ssb.reset_index().to_dict("list")
    record |= {"aic": res.aic, "fit_seconds": time.process_time() - began}
    base = res
    if model == "a4a" and (simpler := stock.a4a("peels")).param_names != res.model.param_names:
        base = simpler.fit()
    for fit in {res, base}:
        if not fit.converged:
            record["failures"].append(f"all years: {fit.mle_retvals['message']}")

    retro = ks.retro(base, peels, by_fleet=model.startswith("SAM"), n_jobs=1, progress=False)
    record["rho"] = retro.mohn.to_dict()
    failed = retro.status.loc[~retro.status["converged"], "message"]
    record["failures"] += [f"peel {peel}: {message}" for peel, message in failed.items()]

    prediction = ks.predict_surveys(res, years=3)
    record["prediction"] = prediction.table.to_dict("list")
    if not prediction.converged:
        record["failures"].append("the fit without the last three survey years did not converge")


def _run_and_save(stock: StudyStock, model: str, peels: int | None, path: Path) -> None:
    unfinished = path.with_suffix(".part")
    unfinished.write_text(json.dumps(run(stock, model, peels), default=np.generic.item))
    unfinished.replace(path)


def run_all(
    stocks: Sequence[StudyStock],
    models: Sequence[str],
    folder: Path,
    *,
    peels: int | None = None,
    n_jobs: int = 1,
) -> list[dict]:
    """The record of every run. Those already in `folder` are not run again."""
    folder.mkdir(parents=True, exist_ok=True)
    suffix = f"-{peels}-peels" if peels else ""
    paths = {
        (stock, model): folder / f"{stock.name}-{model.replace(' ', '-')}{suffix}.json"
        for stock in stocks
        for model in models
    }
    left = [delayed(_run_and_save)(*key, peels, p) for key, p in paths.items() if not p.exists()]
    finished = Parallel(n_jobs, return_as="generator_unordered")(left)
    for _ in tqdm(finished, "runs", len(paths), initial=len(paths) - len(left), unit="run"):
        pass
    return [json.loads(path.read_text()) for path in paths.values()]
