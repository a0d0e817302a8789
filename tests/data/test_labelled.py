"""CSV tables, workbooks and DataFrames."""

import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook, load_workbook
from pandas.testing import assert_frame_equal

import kalmansam as ks
from tests.cases import shared
from tests.data.stocks import AGES, YEARS, assert_same, rich

BIOLOGY = ("catch_weight", "stock_weight", "natural_mortality", "maturity")
TIMES = {"Göta Q1": 0.125, "larvae": 0.5}


def build(stock, change=lambda table: table, **more):
    catch, survey, index = (fleet.observations for fleet in stock.fleets)
    biology = {quantity: change(getattr(stock, quantity)) for quantity in BIOLOGY}
    surveys = {"Göta Q1": change(survey), "larvae": index[-1]}
    return ks.stock_from_tables(change(catch), surveys, **{"times": TIMES} | biology | more)


def long_table(stock):
    tables = {fleet.name: fleet.observations for fleet in stock.fleets}
    tables |= {quantity: getattr(stock, quantity) for quantity in BIOLOGY}
    stacked = {name: table.reset_index().melt("year") for name, table in tables.items()}
    return pd.concat(stacked, names=["fleet"]).reset_index(0).replace({"age": {-1: np.nan}})


SHAPES = {
    "as they are": lambda t: t,
    "shuffled": lambda t: t.iloc[::-1, ::-1],
    "unnamed axes": lambda t: t.rename_axis(index=None, columns=None),
    "a year column": lambda t: t.rename_axis("Year").reset_index().iloc[::-1],
    "text": lambda t: t.rename(index=str, columns=lambda a: "4+" if a == 4 else f"Age {a}"),
    "R's names": lambda t: t.rename(columns=lambda a: "X4." if a == 4 else f"X{a}"),
    "float labels": lambda t: t.rename(index=float, columns=float),
    "transposed": lambda t: t.T,
    "transposed, unnamed": lambda t: t.T.rename_axis(index=None, columns=None),
    "nullable": lambda t: t.astype("Float64"),
    "long": lambda t: t.reset_index().melt("year"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", SHAPES)
def test_dataframes_go_by_label(stock, shape):
    assert_same(build(stock, SHAPES[shape]), stock)


def test_biology_by_age_by_year_or_constant(stock):
    by_age, by_year = pd.Series([0, 0.5, 1, 1], AGES), pd.Series(np.arange(6) / 10, YEARS)
    built = build(stock, maturity=by_age, natural_mortality=0.2, m_before_spawning=by_year)
    assert (built.maturity == by_age).all(axis=None)
    assert (built.natural_mortality == 0.2).all(axis=None)
    assert (by_year == built.m_before_spawning.T).all(axis=None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.reset_index(drop=True), "its rows have no labels"),
        (lambda t: t.rename(columns={3: "Agee 3"}), "'Agee 3', is not labelled with an age"),
        (lambda t: t.rename(columns={4: "Age 3"}), "age 3 of catch is given twice"),
        (lambda t: t.drop(columns=2), "no column for age 2"),
        (lambda t: t.rename(columns={2: "2+"}), "age 2 is marked as a plus group"),
        (lambda t: t.rename(index={2003: 2002}), "year 2002, age 1 of catch is given twice"),
        (lambda t: t.rename(index={2003: "2003*"}), r"line 4: '2003\*' is not a year"),
        (lambda t: t.astype(object).mask(t > 0, "many") if 1 in t else t, "no rows|not a number"),
        (lambda t: t.to_numpy(), "expected a DataFrame"),
    ],
)
def test_a_table_that_needs_guessing_is_refused(stock, change, message):
    with pytest.raises(ks.InputError, match=message):
        build(stock, change)


def test_times_are_never_assumed_or_ignored(stock):
    with pytest.raises(ks.InputError, match="'larvae' is taken to be a survey, but has no time"):
        build(stock, times={"Göta Q1": 0.125})
    with pytest.raises(ks.InputError, match=r"times\['Q3'\]"):
        build(stock, times=TIMES | {"Q3": 0.6})


def test_totals_are_left_out_with_a_notice(stock):
    def with_totals(table):
        table = table.assign(Total=table.sum(axis=1))
        return pd.concat([table, table.sum().to_frame("Total").T])

    with pytest.warns(ks.InputWarning, match="(?i)total.* not used"):
        assert_same(build(stock, with_totals), stock)


def test_a_surveys_own_plus_group_is_pointed_out(stock):
    with pytest.warns(ks.InputWarning, match="plus_group={'Göta Q1': True}"):
        build(stock, lambda t: t if 4 in t else t.rename(columns={3: "3+"}))


def test_a_long_table(stock):
    table = long_table(stock)
    assert_same(ks.stock_from_long(table, times=TIMES), stock)
    assert_same(ks.stock_from_long(table.set_index(["fleet", "year", "age"]), times=TIMES), stock)
    rest = table[table["fleet"] != "maturity"]
    assert_same(ks.stock_from_long(rest, times=TIMES, maturity=stock.maturity), stock)
    with pytest.raises(ks.InputError, match="nothing labelled 'maturity'"):
        ks.stock_from_long(rest, times=TIMES)
    with pytest.raises(ks.InputError, match="maturity is also given"):
        ks.stock_from_long(table, times=TIMES, maturity=1)


def test_a_misspelt_table_becomes_no_fleet(stock):
    table = long_table(stock)
    extra = table[table["fleet"] == "catch_weight"].assign(fleet="catch wieght")
    with pytest.raises(ks.InputError, match="'catch wieght' is none of the tables"):
        ks.stock_from_long(pd.concat([table, extra]), times=TIMES)


def test_a_fleet_spelt_in_two_ways_does_not_become_two(stock):
    table = long_table(stock)
    table.loc[(table["fleet"] == "larvae") & (table["year"] == 2004), "fleet"] = "Larvae."
    with pytest.raises(ks.InputError, match="'Larvae.' is spelt 'larvae' above"):
        ks.stock_from_long(table, times=TIMES)


def test_a_folder_as_a_person_would_make_it(stock, tmp_path):
    catch, survey, index = (fleet.observations for fleet in stock.fleets)
    catch.to_csv(tmp_path / "Catch at age.csv", index_label="")
    (survey * 2).assign(effort=2, time=0.125).to_csv(tmp_path / "survey_Göta Q1.csv")
    index.set_axis(["SSB (t)"], axis=1).assign(time=0.5).to_csv(tmp_path / "survey_larvae.csv")
    stock.catch_weight.T.to_csv(tmp_path / "catch_weights.csv", sep=";", decimal=",")
    stock.stock_weight.to_csv(tmp_path / "WEST.txt", sep=" ", index_label=False)
    stock.natural_mortality.to_excel(tmp_path / "M.xlsx")
    (tmp_path / "maturity.csv").write_text("Age,Maturity\n1,0\n2,50%\n3,1\n4+,1\n")
    maturity = pd.DataFrame([[0, 0.5, 1, 1]] * 6, YEARS, AGES)
    assert_same(ks.read_stock(tmp_path), replace(stock, maturity=maturity))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2003,1,2,3", "line 4: this row has 4 cells"),
        ("2003,1,2,3,4,5", "line 4: this row has 6 cells"),
        ('2003,1,"2,3,4', "line 4: a quotation mark is not closed"),
        (",1,2,3,4", "line 4: '' is not a year"),
        ("2003,1,=1+1,3,4", "line 4: column '2', '=1\\+1', is not a number"),
        ("2003,1,#DIV/0!,3,4", "line 4: column '2', '#DIV/0!', is not a number"),
        ("2003,1,,3,4", r"line 4 \(stock_weight\): year 2003, age 2 is missing"),
    ],
)
def test_a_bad_row_is_named(stock, files, row, message):
    lines = stock.stock_weight.to_csv().splitlines()
    (files / "sw.dat").write_text("\n".join([*lines[:3], row, *lines[4:]]))
    with pytest.raises(ks.InputError, match=message):
        ks.read_stock(files)


@pytest.fixture
def book(stock, tmp_path):
    """A sheet for each table, under a title and away from the corner."""
    catch, survey, index = (fleet.observations for fleet in stock.fleets)
    tables = {"CANUM": catch, "Göta Q1": survey.assign(Time=0.125)}
    tables["survey larvae"] = index.set_axis(["index"], axis=1).assign(time=0.5)
    tables |= {quantity.replace("_", " ").title(): getattr(stock, quantity) for quantity in BIOLOGY}
    with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
        for name, table in tables.items():
            table.to_excel(writer, sheet_name=name, startrow=3, startcol=1)
            writer.sheets[name]["A1"] = "Table 2: by year and age"
    return tmp_path / "book.xlsx"


def change_book(path, change):
    change(workbook := load_workbook(path))
    workbook.save(path)


def test_a_workbook(stock, book):
    change_book(book, lambda workbook: workbook.create_sheet("Notes").append(["by A, 2007"]))
    with pytest.warns(ks.InputWarning, match=r"the sheets \['Notes'\] are not used"):
        assert_same(ks.read_stock(book), stock)


def test_a_sheet_can_be_named(stock, book):
    change_book(book, lambda workbook: setattr(workbook["Maturity"], "title", "ogive"))
    assert_same(ks.read_stock(book, files={"maturity": "ogive"}), stock)


def test_a_formula_without_a_saved_value_is_not_taken_as_missing(book):
    change_book(book, lambda workbook: workbook["CANUM"].cell(6, 4, "=1+1"))
    with pytest.raises(ks.InputError, match="sheet 'CANUM', line 6: .* never calculated"):
        ks.read_stock(book)


def test_a_long_table_in_a_workbook(stock, tmp_path):
    table = long_table(stock)
    table["time"] = table["fleet"].map(TIMES)
    table.to_excel(tmp_path / "long.xlsx", index=False)
    assert_same(ks.read_stock(tmp_path / "long.xlsx"), stock)


def test_workbooks_past_the_limits(book, tmp_path):
    with zipfile.ZipFile(book, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(30_000_001))
    with pytest.raises(ks.InputError, match="unpacked bytes is more than the limit"):
        ks.read_stock(book)
    (far := Workbook()).active["XFD1048576"] = 1
    far.save(tmp_path / "far.xlsx")
    with pytest.raises(ks.InputError, match="more than the limit"):
        ks.read_stock(tmp_path / "far.xlsx")


@pytest.mark.parametrize(("format", "name"), [("lowestoft", "a"), ("csv", "a"), ("xlsx", "a.xlsx")])
def test_every_optional_field_is_written_and_read(tmp_path, format, name):
    ks.write_stock(rich(), tmp_path / name, format=format)
    assert_same(ks.read_stock(tmp_path / name), rich())


def test_r_sams_variances_and_tags_are_read_only_when_named():
    folder = shared("stocks", "nss-herring")
    plain = ks.read_stock(folder)
    assert all(fleet.variances is None for fleet in plain.fleets)
    names = ["varCommercial.txt", "varSurvey1.txt", "varSurvey2.txt", "varSurvey3.txt"]
    keys = [f"variances:{fleet}" for fleet in plain.fleet_names]
    stock = ks.read_stock(folder, files=dict(zip(keys, names, strict=True)))
    for fleet, name in zip(stock.fleets, names, strict=True):
        np.testing.assert_allclose(fleet.variances, pd.read_csv(folder / name, sep=" "))
    with pytest.raises(ks.InputError, match="31 rows of 10 without labels"):
        ks.read_stock(folder, files={keys[0]: names[1]})
    folder = shared("stocks", "mackerel")
    assert ks.read_stock(folder).tags is None
    tags = ks.read_stock(folder, files={"tags": "tag.dat"}).tags
    assert_frame_equal(tags, ks.read_tags(folder / "tag.dat"))
