"""The deferral tables of the market model, at their edges."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest

from member_sdk.sandbox.oboe import Instrument
from member_sdk.sandbox.oboe._deferral import deferred_until
from member_sdk.sandbox.oboe._trades import Terms

# For a trade at 10:00 Irish summer time on Tuesday 8 May 2018.
HOUR, TWO_HOURS, CLOSE, NEXT_CLOSE = "05-08 10:00", "05-08 11:00", "05-08 16:15", "05-09 16:15"


def publication(turnover, price, *, quantity=1, at="05-08 09:00", now=None, etf=False, **terms):
    def moment(text):
        return datetime.fromisoformat(f"2018-{text}").replace(tzinfo=UTC)

    names = dict.fromkeys(("isin", "market", "entering_firm", "executing_firm", "trader", "counterparty"), "")
    amounts = {"price": Decimal(price), "quantity": Decimal(quantity), "traded_at": moment(at), "capacity": "DEAL"}
    names["side"] = "buy"
    instrument = Instrument("", "", Decimal(1), turnover, etf=etf)
    due = deferred_until(Terms(**names | amounts | terms), instrument, moment(now or at))
    return due and f"{due:%m-%d %H:%M}"


@pytest.mark.parametrize(
    ("turnover", "value", "expected"),
    [
        (2_000_000, "449999.9999", None),
        (2_000_000, 450_000, HOUR),
        (2_000_000, "749999.9999", HOUR),
        (2_000_000, 750_000, TWO_HOURS),
        (2_000_000, 1_000_000, CLOSE),
        (49_999, 25_000, NEXT_CLOSE),
        (50_000, 25_000, HOUR),
        (100_000, 50_000, CLOSE),
        (100_001, 50_000, HOUR),
        (500_000, 120_000, CLOSE),
        (500_001, 120_000, HOUR),
        (1_000_000, 225_000, CLOSE),
        (1_000_001, 225_000, None),
        (5_000_000, 1_000_000, CLOSE),
        (5_000_001, 1_000_000, None),
        (25_000_000, 5_000_000, CLOSE),
        (25_000_001, 5_000_000, HOUR),
        (50_000_000, 12_000_000, CLOSE),
        (50_000_001, 12_000_000, HOUR),
        (100_000_000, 25_000_000, CLOSE),
        (100_000_001, 25_000_000, TWO_HOURS),
    ],
)
def test_a_shares_delay_follows_its_turnover_and_the_trades_value(turnover, value, expected):
    assert publication(turnover, value) == expected


@pytest.mark.parametrize(
    ("value", "expected"), [(9_999_999, None), (10_000_000, HOUR), (49_999_999, HOUR), (50_000_000, CLOSE)]
)
def test_an_etfs_delay_follows_the_value_alone(value, expected):
    assert publication(40_000, value, etf=True) == expected


def test_the_value_is_exact():
    assert publication(40_000, "0.0024", quantity=3_125_000) == HOUR


@pytest.mark.parametrize("terms", [{"capacity": "AOTC"}, {"flags": {"ACTX"}}, {"flags": {"NODEF"}}])
def test_only_own_account_trades_that_do_not_opt_out_are_deferred(terms):
    assert publication(2_000_000, 1_000_000, **terms) is None


def test_the_delay_runs_from_execution_and_may_be_over_already():
    assert publication(2_000_000, 450_000, at="05-08 08:59", now="05-08 09:00") == "05-08 09:59"
    assert publication(2_000_000, 450_000, at="05-08 08:59", now="05-08 11:00") is None


@pytest.mark.parametrize(
    ("turnover", "at", "expected"),
    [
        (2_000_000, "03-14 10:00", "03-14 17:15"),
        (2_000_000, "12-24 10:00", "12-24 13:15"),
        (2_000_000, "05-08 15:00", "05-09 10:55"),
        (40_000, "03-23 10:00", "03-26 16:15"),
        (40_000, "03-29 10:00", "04-03 16:15"),
    ],
)
def test_the_end_of_the_day_is_dublins(turnover, at, expected):
    assert publication(turnover, 1_000_000, at=at) == expected
