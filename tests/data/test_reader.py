import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from tests.cases import shared
from tests.lowestoft import edit


def test_reads_what_was_written(whiting, folder):
    stock = ks.read_stock(folder)
    assert stock.fleet_names == ["catch", "IBTS-Q1", "IBTS-Q3"]
    for ours, theirs in zip(stock.fleets, whiting.fleets, strict=True):
        pd.testing.assert_frame_equal(ours.observations, theirs.observations)
        assert ours.time == theirs.time
    pd.testing.assert_frame_equal(stock.maturity, whiting.maturity)
    assert ks.read_stock(folder, ["IBTS-Q3"]).fleet_names == ["catch", "IBTS-Q3"]


def test_effort_divides_and_values_at_or_below_zero_are_missing(folder):
    edit(folder / "survey.dat", 7, "4 10 0 -1 NA 2")
    row = ks.read_stock(folder).fleet("IBTS-Q1").observations.loc[1983]
    assert row.dropna().to_dict() == {1: 2.5, 5: 0.5}


@pytest.mark.parametrize(
    ("code", "rows", "in_1980"),
    [
        ("2", ["1 2 3 4 5 6 7 8 9"], range(1, 10)),
        ("3", ["0.2"], 0.2),
        ("5", map(str, range(37)), 2),
    ],
)
def test_short_formats_are_spread_over_years_and_ages(folder, code, rows, in_1980):
    (folder / "nm.dat").write_text("\n".join(["", "1 5", "1978 2014", "0 8", code, *rows]))
    assert_allclose(ks.read_stock(folder).natural_mortality.loc[1980], in_1980)


def test_index_file_goes_by_position_where_names_do_not_tell(whiting, folder):
    names = dict(zip(["cn", "cw", "sw", "nm", "mo"], "abcde", strict=True))
    for old, new in names.items():
        (folder / f"{old}.dat").rename(folder / f"{new}.txt")
    listed = ["******", *(rf"C:\work\{new.upper()}.txt" for new in names.values())]
    (folder / "whg.idx").write_text("\n".join(["title", "1", *listed]))
    pd.testing.assert_frame_equal(ks.read_stock(folder / "whg.idx").maturity, whiting.maturity)


def test_a_real_index_file_gives_the_same_as_its_folder():
    folder = shared("stocks", "ns-turbot")
    listed, found = ks.read_stock(folder / "index.txt"), ks.read_stock(folder)
    assert listed.fleet_names == found.fleet_names
    pd.testing.assert_frame_equal(listed.stock_weight, found.stock_weight)


@pytest.mark.parametrize(
    ("name", "line", "change", "message"),
    [
        ("cn.dat", 8, lambda words: words[:-1], r"cn\.dat, line 8: this row has 8 values"),
        ("cn.dat", 8, lambda words: ["x", *words[1:]], r"cn\.dat, line 8: value 1, 'x'"),
        ("survey.dat", 9, lambda words: [*words, "1"], r"survey\.dat, line 9: this row has 7"),
        ("survey.dat", 9, lambda words: ["0", *words[1:]], r"survey\.dat, line 9: .* effort of 0"),
        ("survey.dat", 5, "1 1 0.2 1.5", r"survey\.dat, line 5: .* between 0 and 1"),
        ("sw.dat", 3, "1979 2015", r"sw\.dat, line 3 .* covers 1979-2015"),
        ("nm.dat", 4, "1 9", r"nm\.dat, line 4 .* ages 1-9"),
        (
            "mo.dat",
            7,
            lambda words: [*words[:-1], "1.2"],
            r"mo\.dat, line 7 .* 1979, age 8 is 1\.2",
        ),
        ("cw.dat", 3, "1978 1999999999", r"cw\.dat, line 3: .* more than the limit"),
    ],
)
def test_faults_are_named_by_file_and_line(folder, name, line, change, message):
    edit(folder / name, line, change)
    with pytest.raises(ks.InputError, match=message):
        ks.read_stock(folder)


def test_missing_and_ambiguous_files(folder):
    (folder / "mo.dat").rename(folder / "ogive.dat")
    with pytest.raises(ks.InputError, match=r"no file of maturity\. Add mo\.dat"):
        ks.read_stock(folder)
    assert ks.read_stock(folder, files={"maturity": "ogive.dat"}).maturity.iloc[0, -1] == 1
    (folder / "canum.txt").write_text((folder / "cn.dat").read_text())
    with pytest.raises(ks.InputError, match=r"canum\.txt and cn\.dat could each be"):
        ks.read_stock(folder, files={"maturity": "ogive.dat"})
