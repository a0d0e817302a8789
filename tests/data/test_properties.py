"""Writing then reading is the identity, and no damage gives anything but an InputError."""

import contextlib
import io
import shutil
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import kalmansam as ks
from kalmansam.data.stock import TABLES
from tests.data.asap3 import asap3_text
from tests.data.stocks import assert_same, rich, small

pytestmark = pytest.mark.filterwarnings("ignore::kalmansam.InputWarning")
PATHS = {"lowestoft": "folder", "csv": "folder", "long": "stock.csv", "xlsx": "stock.xlsx"}


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        phases=[Phase.generate],  # shrinking a stock takes minutes
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


NAMES = st.sampled_from(
    ["IBTS-Q1", "3NO", "2015", "=SUM(A1)", "a, b; c", 'the "old" one', "Øresund (50%)", "no.#2"]
    + ["maturity", "NA", "catch 2", "1 2", "year", "x|y", "-1", "1.234"]
)
POSITIVE = st.floats(1e-300, 1e300) | st.integers(1, 3000).map(float) | st.just(1.234)


@st.composite
def stocks(draw, long=False):
    first, youngest = draw(st.integers(1800, 2100)), draw(st.integers(0, 3))
    years = range(first, first + draw(st.integers(1, 5)))
    ages = range(youngest, youngest + draw(st.integers(1, 4)))

    def table(elements, years=years, ages=ages):
        return pd.DataFrame(
            draw(arrays(float, (len(years), len(ages)), elements=elements)), years, ages
        )

    def some(labels):
        start = draw(st.integers(0, len(labels) - 1))
        return labels[start : draw(st.integers(start + 1, len(labels)))]

    names = draw(st.lists(NAMES, min_size=2, max_size=4, unique=True))
    fleets = []
    for i, name in enumerate(names):
        kinds = ["catch"] if i == 0 else ["survey", "index"] + ["catch"] * (i > 1)
        kind = draw(st.sampled_from(kinds))
        grid = (years, ages) if i == 0 else (some(years), [-1] if kind == "index" else some(ages))
        observations = table(POSITIVE | st.just(np.nan), *grid)
        fleet = ks.Fleet(name, observations, kind=kind)
        if kind != "catch":
            fleet = replace(fleet, time=draw(st.floats(0, 1)))
        if observations.notna().any(axis=None) and draw(st.booleans()):
            fleet = replace(fleet, variances=table(POSITIVE, *grid))
            if not long and draw(st.booleans()):
                lags = np.abs(np.subtract.outer(grid[1], grid[1]))
                fleet = replace(fleet, correlations=draw(st.floats(-0.9, 0.9)) ** lags)
        fleets.append(fleet)
    biology = {
        q: table(POSITIVE if q.endswith(("weight", "mortality")) else st.floats(0, 1))
        for q in TABLES
    }
    return ks.Stock(fleets, simulated=draw(st.booleans()), **biology)


@pytest.mark.parametrize("format", PATHS)
@seeded(20)
@given(data=st.data())
def test_writing_then_reading_is_the_identity(format, data):
    stock = data.draw(stocks(long=format == "long"))
    with tempfile.TemporaryDirectory() as folder:
        ks.write_stock(stock, path := Path(folder, PATHS[format]), format=format)
        assert_same(ks.read_stock(path), stock)


@seeded(15)
@given(stocks(long=True))
def test_a_stocks_own_tables_give_it_back(stock):
    surveys = [fleet for fleet in stock.fleets if fleet.kind != "catch"]
    built = ks.stock_from_tables(
        {fleet.name: fleet.observations for fleet in stock.catch_fleets},
        {fleet.name: fleet.observations for fleet in surveys},
        times={fleet.name: fleet.time for fleet in surveys},
        variances={f.name: f.variances for f in stock.fleets if f.variances is not None},
        **{quantity: getattr(stock, quantity) for quantity in TABLES},
    )
    assert_same(built, replace(stock, simulated=False))


JUNK = st.binary(max_size=3) | st.sampled_from(
    [
        b"\n",
        b" ",
        b",",
        b";",
        b'"',
        b"#",
        b"-",
        b".",
        b"\t",
        b"0",
        b"9",
        b"-1",
        b"NA",
        b"1e999",
        b"1e308",
    ]
    + [
        b"999999999",
        b"9" * 30,
        b"all",
        b"+",
        b"\xff\xfe",
        b"year",
        b"age",
        b"fleet",
        b"$",
        b"<",
        b"%",
    ]
)


@st.composite
def damaged(draw, content):
    for _ in range(draw(st.integers(1, 3))):
        lines = content.split(b"\n")
        # Most faults that matter are in a header.
        at = draw(st.integers(0, min(8, len(lines) - 1)) | st.integers(0, len(lines) - 1))
        kind = draw(st.sampled_from(["splice"] * 4 + ["drop", "repeat", "cut"]))
        if kind == "splice":
            start = draw(st.integers(0, len(lines[at])))
            lines[at] = (
                lines[at][:start] + draw(JUNK) + lines[at][start + draw(st.integers(0, 6)) :]
            )
        else:
            lines[at:] = {"drop": lines[at + 1 :], "repeat": [lines[at], *lines[at:]], "cut": []}[
                kind
            ]
        content = b"\n".join(lines)
    return content


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    root = tmp_path_factory.mktemp("originals")
    for format, name in PATHS.items():
        ks.write_stock(small() if format == "long" else rich(), root / format / name, format=format)
    shutil.copytree(root / "lowestoft", root / "index")
    listed = [
        "title",
        "1",
        "******",
        *(f"{n}.dat" for n in ["cn_00001", "cw", "sw", "nm", "mo", "pf", "pm", "cn_00002"]),
    ]
    (root / "index" / "folder" / "index.txt").write_text("\n".join(listed))
    (root / "asap3").mkdir()
    (root / "asap3" / "stock.dat").write_text(asap3_text())
    return root


@contextlib.contextmanager
def holding(file, content):
    before = file.read_bytes()
    file.write_bytes(content)
    try:
        with contextlib.suppress(ks.InputError):
            yield
    finally:
        file.write_bytes(before)


@pytest.mark.parametrize(
    "path",
    [
        "lowestoft/folder",
        "csv/folder",
        "long/stock.csv",
        "asap3/stock.dat",
        "index/folder/index.txt",
    ],
)
@seeded(40)
@given(data=st.data())
def test_a_damaged_file_gives_a_stock_or_an_input_error(originals, path, data):
    path = originals / path
    file = data.draw(st.sampled_from(sorted(path.iterdir()))) if path.is_dir() else path
    with holding(file, data.draw(damaged(file.read_bytes()))):
        assert isinstance(ks.read_stock(path), ks.Stock)


@seeded(25)
@given(data=st.data())
def test_so_does_a_damaged_workbook(originals, data):
    path = originals / "xlsx" / "stock.xlsx"
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
        victim = data.draw(st.sampled_from([n for n in old.namelist() if "docProps" not in n]))
        for name in old.namelist():
            content = old.read(name).replace(b"</v>", b"\n</v>")
            new.writestr(name, data.draw(damaged(content)) if name == victim else content)
    with holding(path, buffer.getvalue()[: data.draw(st.sampled_from([None] * 9 + [300]))]):
        assert isinstance(ks.read_stock(path), ks.Stock)
