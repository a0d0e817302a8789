import numpy as np
import pytest
from numpy.testing import assert_allclose

import kalmansam as ks
from tests.cases import shared
from tests.data.asap3 import asap3_text

pytestmark = pytest.mark.filterwarnings("ignore::kalmansam.InputWarning")


@pytest.fixture
def read(tmp_path):
    def read(**changes):
        (tmp_path / "stock.dat").write_text(asap3_text(**changes))
        return ks.read_stock(tmp_path / "stock.dat")

    return read


@pytest.mark.parametrize(
    ("file", "study"),
    [("ASAP_GOMCOD_", "GOMcod"), ("POLLOCK_ASAP", "Pollock"), ("SNEMAYT_ASAP", "SNEMAYT")],
)
def test_agrees_with_the_lowestoft_files_of_the_same_stock(file, study):
    """The study merged pollock's fleets, and filled in weights where nothing was caught."""
    ours = ks.read_stock(shared("stocks", "asap3", f"{file}.dat"))
    theirs = ks.read_stock(shared("stocks", "study", study))
    catch = sum(fleet.observations.fillna(0) for fleet in ours.catch_fleets)
    assert_allclose(catch, theirs.fleets[0].observations.fillna(0), rtol=1e-3)
    assert_allclose(ours.catch_weight[catch > 0], theirs.catch_weight[catch > 0])
    for one, other in zip(ours.fleets[len(ours.catch_fleets) :], theirs.fleets[1:], strict=True):
        assert_allclose(one.observations, other.observations, rtol=1e-6)
    for quantity in ("stock_weight", "natural_mortality", "maturity", "m_before_spawning"):
        assert_allclose(getattr(ours, quantity), getattr(theirs, quantity))


def test_catches_are_raised_to_their_totals_and_include_discards(read):
    stock = read()
    assert_allclose(stock.fleets[0].observations, [[30, 20, 5], [10, 20, 10], [8, 8, 8]])
    assert_allclose((stock.fleets[0].observations * stock.catch_weight).sum(axis=1), [80, 90, 56])
    assert stock.landed_fraction.loc[2001, 1] == pytest.approx(1 / 3)
    assert stock.stock_weight.loc[2001].tolist() == [0.8, 1.6, 3.2]


def test_indices(read):
    spring, cpue = read().fleets[1:]
    assert (spring.name, spring.time, cpue.name, cpue.time) == ("spring", 0.25, "cpue", 0.5)
    assert_allclose(spring.observations, [[30, 20], [np.nan, np.nan], [2, 6]])
    assert cpue.kind == "index" and cpue.observations[-1].tolist() == [7, 8, 9]


def test_indices_in_biomass_become_numbers(read):
    assert_allclose(read(units="1 1\n2 2\n1 1").fleets[1].observations.loc[2003], [8 / 7, 24 / 7])
    assert_allclose(read(units="1 1\n1 2\n1 1").fleets[1].observations.loc[2003], [2, 3])
    one_age = read(index_selectivity="-1 -1\n2 2\n1 2\n2 2").fleets[2]
    assert one_age.observations[2].tolist() == [3.5, 4, 4.5]


def test_fecundity_gives_asaps_ssb(read):
    stock = read(fecundity="1", maturity="0 30 90\n" * 3)
    assert (stock.stock_weight * stock.maturity).loc[2001].tolist() == [0, 30, 90]


def test_notices_say_what_is_not_kept(read):
    with pytest.warns(ks.InputWarning) as notices:
        assert read(used="1 0").fleet_names == ["catch", "spring"]
    text = " ".join(str(notice.message) for notice in notices)
    for part in ("selectivity, CVs", "fbar_ages=(2, 3)", "discards are added", "['cpue']"):
        assert part in text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"sizes": "1000000000 2001 3 1 1 2"},
            "line 2: 1,000,000,000 years is more than the limit",
        ),
        ({"mortality": "0.3 0.2 0.2\n" * 2}, "a value above it is missing"),
        ({"release": "0 0 0\n" * 4}, "one too many"),
        ({"mcmc": "0 0 1000"}, "the numbers end within"),
        ({"mcmc": "0 " * 10}, "expected the check value"),
    ],
)
def test_a_miscount_is_refused(read, changes, message):
    with pytest.raises(ks.InputError, match=message):
        read(**changes)
