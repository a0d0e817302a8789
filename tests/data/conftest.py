import pytest

from tests.data.stocks import small
from tests.lowestoft import write_folder


@pytest.fixture(scope="session")
def stock():
    return small()


@pytest.fixture
def files(stock, tmp_path):
    """The small stock as Lowestoft files, which a test may damage."""
    return write_folder(stock, tmp_path / "small")
