"""The study's tables, from the records of the runs."""

from pathlib import Path

import numpy as np
import pandas as pd

QUANTITIES = {"fbar": "Fbar", "recruitment": "R", "ssb": "SSB"}
# Our names for the runs in the study's database, by their folder and file.
IN_DATABASE = {
    ("a4asca", "te-mohn.txt"): "a4a old",
    ("ASAP", "Mohn.txt"): "ASAP",
    ("SAM", "Mohn.txt"): "SAM",
    ("SAM_constantFSelectivity", "Mohn.txt"): "SAM constant",
    ("WHAM", "Mohn.txt"): "WHAM m4",
}


def published_rho(data: Path) -> pd.Series:
    """By stock, model and quantity. The database lacks the later a4a runs, and WHAM m1 to m3."""
    rho = {}
    for row in pd.read_csv(data / "study" / "db" / "Mohnrhodb.csv").itertuples():
        if model := IN_DATABASE.get((row.model, row.file)):
            rho[row.stock, model, row.metric] = row.rho
    for file in data.glob("study/*/a4asca/Mohn.txt"):
        values = pd.read_csv(file).iloc[0]
        for quantity, value in zip(("Fbar", "SSB", "R"), values, strict=True):
            rho[file.parents[1].name, "a4a", quantity] = value
    for file in data.glob("study/*/WHAM/model_compare.csv"):
        for model, row in pd.read_csv(file, index_col=0).iloc[:3].iterrows():
            for quantity in QUANTITIES.values():
                rho[file.parents[1].name, f"WHAM {model}", quantity] = row[f"rho_{quantity}"]
    return pd.Series(rho, name="published").rename_axis(["stock", "model", "quantity"])


def rho_table(records: list[dict], data: Path) -> pd.DataFrame:
    """Mohn's rho by stock, model and quantity. It is NaN where the run failed."""
    rows = [
        (run["stock"], run["model"], label, run.get("rho", {}).get(quantity, np.nan))
        for run in records
        for quantity, label in QUANTITIES.items()
    ]
    keys = ["stock", "model", "quantity"]
    return pd.DataFrame(rows, columns=[*keys, "rho"]).join(published_rho(data), on=keys)


def table_3(rho: pd.DataFrame) -> pd.DataFrame:
    """The mean and SD of rho over the stocks, and the number of stocks, beside the published."""
    groups = rho.groupby(["quantity", "model"])
    ours = groups["rho"].agg(mean="mean", sd="std", stocks="count")
    return ours.join(groups["published"].agg(published_mean="mean", published_sd="std"))


def long_table(records: list[dict], part: str) -> pd.DataFrame:
    """Every run's "ssb", or its "prediction"."""
    frames = [
        pd.DataFrame({"stock": run["stock"], "model": run["model"]} | run[part])
        for run in records
        if part in run
    ]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def prediction_errors(predictions: pd.DataFrame) -> pd.DataFrame:
    """The RMSE of the log indices by stock and model, on the cells that every model predicts."""
    errors = predictions.assign(error=predictions["observed"] - predictions["predicted"])
    cells = errors.pivot(index=["stock", "year", "fleet", "age"], columns="model", values="error")
    stocks = cells.groupby("stock")
    return stocks.apply(lambda own: (own.dropna(axis=1, how="all").dropna() ** 2).mean() ** 0.5)


def failures(records: list[dict]) -> pd.DataFrame:
    rows = [(run["stock"], run["model"], text) for run in records for text in run["failures"]]
    return pd.DataFrame(rows, columns=["stock", "model", "failure"])
