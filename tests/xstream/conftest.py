import pytest

from tests.faults.stage import stage  # noqa: F401
from tests.scripted import XSTREAM


@pytest.fixture
def venue():
    return XSTREAM
