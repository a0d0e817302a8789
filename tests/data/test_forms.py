"""Files as people and spreadsheets save them give the same stock, or a message with the cause."""

import re

import numpy as np
import pytest

import kalmansam as ks
from kalmansam.data.notation import Notation
from tests.data.stocks import assert_same
from tests.lowestoft import edit


def numeric_lines(change):
    return lambda text: re.sub(r"(?m)^[-0-9][-0-9. ]*$", lambda line: change(line[0]), text)


def german(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text)


EVERYWHERE = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "a stray byte": lambda text: b"# \xb5\n" + text.encode(),
    "decomposed accents": lambda text: text.replace("ö", "o\u0308"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no final newline": str.rstrip,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "a title": lambda text: "Catch at age, by year (2015 update)\n" + text,
    "comments": lambda text: f"# it's \"new\n{text}# plot(x, 1)\n",
}
LOWESTOFT = {
    "commas": numeric_lines(lambda line: line.replace(" ", ",")),
    "padded commas": lambda text: numeric_lines(lambda x: x.replace(" ", ","))(text).replace(
        "\n", ",,\n"
    ),
    "semicolons": numeric_lines(lambda line: german(line).replace(" ", ";")),
    "decimal commas": numeric_lines(german),
    "tabs and spaces": numeric_lines(lambda line: line.replace(" ", "  \t") + "\t\t"),
    "remarks after values": numeric_lines(lambda line: f"{line} # 2 more"),
    "4+": lambda text: text.replace("\n1 4\n", "\n1 4+\n"),
    "scientific": lambda text: re.sub(r"\d+\.\d+", lambda x: f"{float(x[0]):.8E}", text),
}
LABELLED = {
    "semicolons": lambda text: german(text.replace(",", ";")),
    "tabs": lambda text: text.replace(",", "\t"),
    "tabs and decimal commas": lambda text: german(text.replace(",", "\t")),
    "a separator for Excel": lambda text: "sep=;\n" + text.replace(",", ";"),
    "capitals": lambda text: re.sub(r"^.*", lambda line: line[0].upper(), text),
    "quotes": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "padding": lambda text: text.replace(",", " , "),
    "empty columns": lambda text: re.sub(r"(?m)^.+", r",\g<0>,,", text),
    "rows of separators": lambda text: text.replace("\n", "\n,,,\n"),
    "Age 1": lambda text: re.sub(r"^.*", lambda line: re.sub(r"\d", r"Age \g<0>", line[0]), text),
    "4+": lambda text: text.replace(",4\n", ",4+\n", 1) if ",3,4\n" in text else text,
    "newest first": lambda text: "\n".join(
        [
            text.split("\n")[0],
            *sorted(text.splitlines()[1:], key=lambda line: "larvae" in line or -int(line[:4])),
        ]
    ),
    "columns reversed": lambda text: "\n".join(
        ",".join(x.split(",")[::-1]) for x in text.splitlines()
    ),
    "R's row names": lambda text: "\n".join(
        f'"{i or ""}",{x}' for i, x in enumerate(text.splitlines())
    ),
}


def rewrite(path, change):
    for file in path.iterdir() if path.is_dir() else [path]:
        content = change(file.read_text("utf-8"))
        file.write_bytes(content if isinstance(content, bytes) else content.encode())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", EVERYWHERE | LOWESTOFT)
def test_lowestoft_forms(stock, files, form):
    rewrite(files, (EVERYWHERE | LOWESTOFT)[form])
    assert_same(ks.read_stock(files), stock)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("format", "name"), [("csv", "tables"), ("long", "long.csv")])
@pytest.mark.parametrize("form", EVERYWHERE | LABELLED)
def test_labelled_forms(stock, tmp_path, form, format, name):
    ks.write_stock(stock, tmp_path / name, format=format)
    rewrite(tmp_path / name, (EVERYWHERE | LABELLED)[form])
    assert_same(ks.read_stock(tmp_path / name), stock)


@pytest.mark.parametrize(
    ("cells", "semicolons", "value"),
    [
        (["1.234", "5"], False, 1.234),
        (["1,234", "5"], False, None),
        (["1,234", "0.5"], False, None),
        (["1,234", "0,5"], False, 1.234),
        (["1,234", "2,345.5"], False, 1234),
        (["1,234", "5"], True, 1.234),
        (["1.234", "5"], True, None),
        (["1.234", "0,5"], True, None),
        (["1.234", "0.5"], True, 1.234),
        (["1.234", "2.345,5"], True, 1234),
        (["1\xa0234,5"], True, 1234.5),
        (["24,28", "0.125"], False, 24.28),
        (["1.234", "0.5", "0,5"], False, None),
        (["1.234.567"], False, 1234567),
        (["1,2,3"], False, None),
        (["25%"], False, 0.25),
        (["1e999"], False, None),
        (["1_000"], False, None),
    ],
)
def test_a_doubtful_mark_is_read_only_where_the_file_settles_it(cells, semicolons, value):
    assert Notation(cells, semicolons).number(cells[0]) == value


def prefix(path, lines, labels):
    for number, label in zip(lines, labels, strict=True):
        edit(path, number, lambda words, label=label: [str(label), *words])


def test_a_leading_column_of_years_is_no_age(stock, files):
    prefix(files / "cn.dat", range(6, 12), range(2001, 2007))
    prefix(files / "survey.dat", range(7, 12), range(2002, 2007))
    assert_same(ks.read_stock(files), stock)


@pytest.mark.parametrize("labels", [range(2006, 2000, -1), range(2000, 2006), range(1, 7)])
def test_other_years_or_row_numbers_are_refused(files, labels):
    prefix(files / "cn.dat", range(6, 12), labels)
    with pytest.raises(ks.InputError, match=r"cn\.dat, line 6: .* seems to hold years"):
        ks.read_stock(files)


def test_years_in_the_effort_column_divide_nothing(stock, files):
    for number, year in enumerate(range(2002, 2007), start=7):
        edit(files / "survey.dat", number, lambda words, year=year: [str(year), *words[1:]])
    with pytest.warns(ks.InputWarning, match="effort column holds years"):
        assert_same(ks.read_stock(files), stock)


def test_an_effort_of_minus_one_with_values_of_minus_one_is_missing(files):
    edit(files / "survey.dat", 8, "-1 -1 -1 -1")
    assert np.isnan(ks.read_stock(files).fleets[1].observations.loc[2003]).all()


def test_columns_past_the_declared_ages_are_dropped_with_a_notice(stock, files):
    for number in range(6, 12):
        edit(files / "cn.dat", number, lambda words: [*words, "7.5"])
    with pytest.warns(ks.InputWarning, match="The last 1 are dropped"):
        assert_same(ks.read_stock(files), stock)


def test_a_missing_line_of_ages_is_named(files):
    edit(files / "sw.dat", 4, "")
    with pytest.raises(ks.InputError, match="line 5: expected the first and last age"):
        ks.read_stock(files)


@pytest.mark.parametrize(
    "header",
    ["Year Age 1 Age 2 Age 3 Age 4+", "age 1 2 3 4", "year\\age 1 2 3 4", "Age\nYear 1 2 3 4"],
)
def test_headers_between_spaces(stock, files, header):
    (files / "sw.dat").write_text(f"{header}\n{stock.stock_weight.to_csv(sep=' ', header=False)}")
    assert_same(ks.read_stock(files), stock)


def test_units_and_footnotes_are_skipped_with_a_notice(stock, files):
    header, rows = stock.stock_weight.to_csv().split("\n", 1)
    (files / "sw.dat").write_text(
        f"{header}\n,kg,kg,kg,kg\n{rows}Source: report of 2007, table 3\n"
    )
    with pytest.warns(ks.InputWarning, match="taken as a remark"):
        assert_same(ks.read_stock(files), stock)


def test_a_damaged_first_survey_is_not_taken_for_a_title(files):
    lines = (files / "survey.dat").read_text("utf-8").splitlines()
    lines[3:11] = ["2002 2003", "1 0.1 0.1", "1 3", "1 5 5 5", "1 6 6 6"]
    (files / "survey.dat").write_text("\n".join(lines), "utf-8")
    with pytest.raises(ks.InputError, match="one above is damaged"):
        ks.read_stock(files)


def test_a_tuning_file_cut_short_is_noticed(files):
    lines = (files / "survey.dat").read_text("utf-8").splitlines()
    (files / "survey.dat").write_text("\n".join(lines[:11]), "utf-8")
    with pytest.warns(ks.InputWarning, match="promises 2 surveys, but it holds 1"):
        ks.read_stock(files)


def test_landed_numbers_become_fractions_but_percentages_are_refused(stock, files):
    header = "title\n1 2\n2001 2006\n1 4\n1\n"
    landed = stock.fleets[0].observations.fillna(0) * 0.75
    (files / "lf.dat").write_text(header + landed.to_csv(sep=" ", header=False, index=False))
    with pytest.warns(ks.InputWarning, match="landed numbers"):
        assert ks.read_stock(files).landed_fraction.loc[2001].tolist() == pytest.approx([0.75] * 4)
    (files / "lf.dat").write_text(header + "45 0 45 45\n" * 6)
    with pytest.raises(ks.InputError, match="fraction between 0 and 1"):
        ks.read_stock(files)


def test_an_index_supplies_the_optional_files_whose_names_do_not_tell(files):
    (files / "early.dat").write_text("title\n1 7\n2001 2006\n1 4\n3\n0.25\n")
    (files / "whg.idx").write_text(
        "title\n1\n******\ncn.dat\ncw.dat\nsw.dat\nnm.dat\nmo.dat\nearly.dat"
    )
    assert (ks.read_stock(files).f_before_spawning == 0.25).all(axis=None)


def test_total_landings_in_catch_dat_give_way_to_cn_dat(stock, files):
    (files / "catch.dat").write_text("title\n1 1\n2001 2006\n1 4\n5\n" + "900\n" * 6)
    assert_same(ks.read_stock(files), stock)
    (files / "cn.dat").unlink()
    with pytest.raises(ks.InputError, match="no catches at age"):
        ks.read_stock(files)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 " * 2_500_001, "5,000,000 bytes"),
        ("1\n" * 100_001, "lines is more than the limit"),
        ("1" * 20_001, "characters in a line is more than the limit"),
        (("1 " * 9000 + "\n") * 60, "cells is more than the limit"),
        ("t\n1 2\n1 1000000000\n1 4\n3\n1", "years is more than the limit"),
        ("year,1\n1990,1\n999999999,1", "years is more than the limit"),
        ("year,age,value\n1990,1,1\n1990,900,1", "ages is more than the limit"),
    ],
    ids=range(7),
)
def test_limits(files, content, message):
    (files / "sw.dat").write_text(content)
    with pytest.raises(ks.InputError, match=message):
        ks.read_stock(files)
