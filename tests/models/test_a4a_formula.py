"""a4a's formulas. The numbers are mgcv 1.8-41's least-squares fits of sin(x) on s(x, k=5)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from kalmansam.models.a4a.formula import Basis, Grid

MGCV = {
    "s(age, k=5)": "1.31872359 0.36590429 -0.32246695 -0.56893065 -0.39430837 -0.00273750 "
    "0.34101151 0.44838880 0.27822725 -0.08681406 -0.52789597 -0.97447667",
    "cr(age, 5)": "1.29816897 0.38190458 -0.31762269 -0.58506539 -0.37322611 0.03852009 "
    "0.34080360 0.39736445 0.24505234 -0.07095451 -0.49849726 -0.98182281",
}


def basis(text, years=range(2000, 2010), ages=range(1, 7)):
    return Basis.of(
        text, "test", Grid(years, ages, ages[-1]), np.ones((len(years), len(ages)), bool)
    )


@pytest.mark.parametrize("text", MGCV)
def test_the_splines_span_what_mgcvs_do(text):
    found = basis(text, [2000], range(1, 13))
    fitted = found.values[0] @ found.fitted(np.sin(np.arange(1, 13))[None])
    assert_allclose(fitted, np.array(MGCV[text].split(), float), atol=1e-7)


@pytest.mark.parametrize(
    ("text", "rank"),
    [
        ("1", 1),
        ("s(age, 20)", 6),
        ("C(pooled_age)", 5),
        ("s(age, 3) * s(year, n_years // 2)", 15),
        ("~ te(cr(age, 3), cr(year, 4)) + C(age)", 12 + 3),
        ("s(age, 3):C(year > 2004)", 5),
        ("s(year, 4):C(breaks(age, 1, 4))", 10),
        ("C(min(age, 3)) + year", 4),
    ],
)
def test_redundant_columns_go_and_the_rest_are_orthonormal(text, rank):
    columns = basis(text).values.reshape(60, -1)
    assert_allclose(columns.T @ columns / 60, np.eye(rank), atol=1e-10)


@pytest.mark.parametrize(
    "text",
    [
        "I(__import__('os').getcwd())",
        "I(age.__class__)",
        "I(age[0])",
        "I((lambda: 1)())",
        "I(9 ** 9 ** 9)",
        "Q('age')",
        "np.log(age)",
        "s(length, 3)",
        "s(age, 3",
        "age ~ year",
        "0",
        3,
    ],
)
def test_a_formula_cannot_run_other_code(text):
    with pytest.raises(ks.InputError, match="fishing_mortality: .*formula"):
        ks.A4AConfig(fishing_mortality=text)
