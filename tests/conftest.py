import pytest

import kalmansam as ks
from tests.lowestoft import write_folder


@pytest.fixture(scope="session")
def whiting():
    return ks.example_stock("whiting")


@pytest.fixture(scope="session")
def herring():
    return ks.example_stock("herring")


@pytest.fixture(scope="session")
def whiting_fit(whiting):
    """Shared between tests, which must not change it."""
    return ks.SAM(whiting, ks.Config(fbar_ages=(2, 6), correlation="ar1")).fit()


@pytest.fixture
def folder(whiting, tmp_path):
    """The simulated whiting as Lowestoft files, which a test may damage."""
    return write_folder(whiting, tmp_path / "stock")
