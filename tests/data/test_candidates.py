"""Nothing in a folder, a workbook or a table is dropped or taken for something else in silence."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import kalmansam as ks
from tests.small import small_stock, with_fleets

pytestmark = pytest.mark.filterwarnings("error::kalmansam.InputWarning")


@pytest.fixture
def tables(tmp_path):
    """A folder of labelled tables, with a file for each survey."""
    ks.write_stock(small_stock(), tmp_path, format="csv")
    (tmp_path / "surveys.csv").unlink()
    for fleet in small_stock().fleets[1:]:
        fleet.observations.assign(time=fleet.time).to_csv(tmp_path / f"survey_{fleet.name}.csv")
    return tmp_path


def as_workbook(path):
    pd.read_csv(path).to_excel(path.with_suffix(".xlsx"), index=False)
    path.unlink()


def test_fleets_may_come_in_different_formats(tables):
    (tables / "catch_numbers.csv").unlink()
    for number in (1, 2):
        (number * small_stock().fleets[0].observations).to_csv(tables / f"cn_0000{number}.csv")
    as_workbook(tables / "cn_00002.csv")
    as_workbook(tables / "survey_spring.csv")
    assert ks.read_stock(tables).fleet_names == ["catch 1", "catch 2", "autumn", "spring"]


@pytest.mark.parametrize("name", ["M.csv", "natural_mortality.xlsx", "nm.ods"])
def test_a_file_that_gives_way_is_named(tables, name):
    (tables / name).write_text("other values")
    with pytest.warns(ks.InputWarning, match=f"natural_mortality.csv is read in place of {name}"):
        ks.read_stock(tables)


def test_a_workbook_that_cannot_be_read_is_not_skipped(tables):
    (tables / "f_before_spawning.csv").rename(tables / "pf.xls")
    with pytest.raises(ks.InputError, match="pf.xls: this kind of workbook"):
        ks.read_stock(tables)


def test_surveys_are_in_alphabetical_order_and_a_written_config_knows_its_own(tables):
    (tables / "survey_spring.csv").rename(tables / "survey_Spring.csv")
    stock = ks.read_stock(tables)
    assert stock.fleet_names == ["catch", "autumn", "Spring"]
    autumn = replace(stock.fleets[1], observations=stock.fleets[2].observations)
    stock = replace(stock, fleets=[stock.fleets[0], autumn, stock.fleets[2]])
    ks.write_config(ks.Config(correlation={"autumn": "ar1"}), stock, tables / "model.cfg")
    swapped = replace(stock, fleets=[stock.fleets[i] for i in (0, 2, 1)])
    with pytest.raises(ks.InputError, match=r"the rows are for \['catch', 'autumn', 'Spring'\]"):
        ks.read_config(tables / "model.cfg", swapped)


def test_a_file_of_cvs_is_not_taken_for_a_survey_in_silence(tables):
    (tables / "survey_autumn.csv").rename(tables / "survey_cv.csv")
    with pytest.warns(ks.InputWarning, match="'survey_cv' is read as a survey"):
        ks.read_stock(tables)


def test_a_hidden_sheet_is_skipped(tmp_path):
    ks.write_stock(small_stock(), path := tmp_path / "stock.xlsx")
    book = load_workbook(path)
    book.copy_worksheet(book["surveys"]).sheet_state = "hidden"
    book.save(path)
    with pytest.warns(ks.InputWarning, match="are hidden"):
        assert ks.read_stock(path).fleet_names == small_stock().fleet_names


@pytest.mark.parametrize("name", ["Catch rate IBTS", "catch_sd", "catch total", "discard_wt"])
def test_a_name_that_suits_no_fleet_is_refused(name):
    rows = {"year": 2000, "fleet": ["catch", name], "age": 1, "value": 1.0, "time": 0.5}
    with pytest.raises(ks.InputError, match="does not sound like a fleet"):
        ks.stock_from_long(pd.DataFrame(rows))


def test_columns_that_are_only_counted_are_not_ages():
    with pytest.raises(ks.InputError, match="columns are only counted"):
        ks.stock_from_tables(pd.DataFrame(np.ones((5, 3)), range(2000, 2005)), {})


def test_points_that_may_mark_thousands_give_a_warning(tmp_path):
    catch = small_stock().fleets[0].observations.round()
    ks.write_stock(
        with_fleets(small_stock(), catch=catch.where(catch < 1e3, catch / 1e3)), tmp_path
    )
    with pytest.warns(ks.InputWarning, match="remove any that mark thousands"):
        ks.read_stock(tmp_path)


def test_a_plus_mark_in_a_tuning_file_is_noticed(tmp_path):
    ks.write_stock(small_stock(), tmp_path)
    file = tmp_path / "survey.dat"
    file.write_text(file.read_text().replace("\n1 4\n", "\n1 4+\n"))
    with pytest.warns(ks.InputWarning, match="age 4 is marked as a plus group"):
        ks.read_stock(tmp_path)


def test_a_first_survey_may_be_named_by_numbers(tmp_path):
    catch, spring, _ = small_stock().fleets
    ks.write_stock(replace(small_stock(), fleets=[catch, replace(spring, name="1 2")]), tmp_path)
    assert ks.read_stock(tmp_path).fleet_names == ["catch", "1 2"]


@pytest.mark.parametrize(
    "call",
    [
        lambda folder: ks.read_stock(folder, files="mo.dat"),
        lambda folder: ks.read_config(small_stock(), folder),
        lambda folder: ks.read_config(folder / "model.cfg", folder),
        lambda folder: ks.trim(folder, fleet="catch"),
        lambda folder: ks.collapse_ages(folder, 5),
        lambda _: ks.stock_from_tables(small_stock().fleets[0].observations, {}, times=0.1),
        lambda folder: ks.laplace_check(folder),
    ],
)
def test_an_argument_of_the_wrong_type_is_an_input_error(tables, call):
    with pytest.raises(ks.InputError, match="expected|takes"):
        call(tables)


def test_a_year_of_zero_catches_gives_a_warning():
    catch = small_stock().fleets[0].observations.copy()
    catch.loc[2005] = 0
    with pytest.warns(ks.InputWarning, match=r"zero at every age in \[2005\]"):
        ks.Fleet("catch", catch, kind="catch")
