import time

import pytest

from member_sdk.desk import CeesegSandbox, CeesegTrader

ISIN = "AT0000652011"


def until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.005)


@pytest.fixture
def venue():
    with CeesegSandbox() as venue:
        yield venue


@pytest.fixture
def trader(venue, tmp_path):
    with CeesegTrader(venue.config(journal=tmp_path / "journal.db")) as trader:
        yield trader


@pytest.fixture
def order(trader):
    return trader.buy(ISIN, 100, price="44.00", id="resting")
