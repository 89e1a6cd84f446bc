"""The market model's tables and the calendar, by the checklist's worked values."""

from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from member_sdk import InvalidRequest
from member_sdk.venues.oboe import Security, TradingCalendar
from tests.oboe.samples import utc

H1, H2, EOD, NEXT = "60_minutes", "120_minutes", "end_of_day", "end_of_next_day"


def irish(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Europe/Dublin"))


def predict(security, value, at="2018-05-08 10:00", **terms):
    return security.predict(quantity=1, price=value, traded_at=irish(at), **terms)


@pytest.mark.parametrize(
    ("adt", "value", "deferral"),
    [
        (2_000_000, "449999.9999", "none"), (2_000_000, 450_000, H1), (2_000_000, "749999.9999", H1),
        (2_000_000, 750_000, H2), (2_000_000, "999999.9999", H2), (2_000_000, 1_000_000, EOD),
        (49_999, 25_000, NEXT), (50_000, 25_000, H1), (100_000, 50_000, EOD), (100_001, 50_000, H1),
        ("100000.50", 50_000, H1), (500_000, 120_000, EOD), (500_001, 120_000, H1), (1_000_000, 225_000, EOD),
        (1_000_001, 225_000, "none"), (5_000_000, 1_000_000, EOD), (5_000_001, 1_000_000, "none"),
        (25_000_000, 5_000_000, EOD), (25_000_001, 5_000_000, H1), (50_000_000, 12_000_000, EOD),
        (50_000_001, 12_000_000, H1), (100_000_000, 25_000_000, EOD), (100_000_001, 25_000_000, H2),
        (None, 9_999_999, "none"), (None, 10_000_000, H1), (None, 49_999_999, H1), (None, 50_000_000, EOD),
    ],
)  # fmt: skip
def test_oboe_44_the_deferral_follows_the_value_and_the_adt(adt, value, deferral):
    security = Security(adt=adt) if adt else Security(kind="ETF")
    assert predict(security, value).deferral == deferral
    for terms in ({"capacity": "AOTC"}, {"flags": "ACTX"}, {"flags": ["NODEF"]}):
        assert predict(security, value, **terms).deferral == "none"


@pytest.mark.parametrize(
    ("adt", "thousands", "large_in_scale"),
    [
        (0, (7.5, 15, 25), 15), (49_999, (7.5, 15, 25), 15), (50_000, (15, 30, 50), 30), (100_000, (15, 30, 50), 60),
        (500_000, (30, 80, 120), 100), (1_000_000, (75, 150, 225), 200), (5_000_000, (450, 750, 1000), 300),
        (25_000_000, (2500, 4000, 5000), 400), (50_000_000, (5000, 10_000, 12_000), 500),
        (100_000_000, (7000, 15_000, 25_000), 650), (100_000_001, (10_000, 20_000, 35_000), 650),
    ],
)  # fmt: skip
def test_a_deferral_band_holds_its_upper_bound_and_a_large_in_scale_band_its_lower(adt, thousands, large_in_scale):
    security = Security(adt=adt)
    assert tuple(size / 1000 for size in security.deferral_thresholds.values()) == thousands
    assert security.large_in_scale == large_in_scale * 1000


def test_the_value_is_exact_where_floats_fall_short():
    assert 0.0024 * 3_125_000 < 7_500
    prediction = Security(adt=40_000).predict(quantity=3_125_000, price=0.0024, traded_at=irish("2018-05-08 10:00"))
    assert prediction.deferral == H1


@pytest.mark.parametrize(
    ("security", "value", "waivers"),
    [
        ({"adt": 50_000}, "29999.9999", {"NLIQ", "PRIC"}),
        ({"adt": 50_000}, 30_000, {"NLIQ", "PRIC", "LIS"}),
        ({"adt": 50_000, "nliq_suspended": True}, 1, {"PRIC"}),
        ({"adt": 50_000, "liquid": False}, 1, {"OILQ", "PRIC"}),
        ({"kind": "etf"}, 999_999, {"NLIQ", "PRIC"}),
        ({"kind": "etf"}, Decimal(1_000_000), {"NLIQ", "PRIC", "LIS"}),
    ],
)
def test_oboe_38_the_waivers_follow_liquidity_and_size(security, value, waivers):
    assert Security(**security).waivers(quantity=1, price=value) == waivers


@pytest.mark.parametrize(
    ("value", "executed", "deferral", "published"),
    [
        (450_000, "2018-05-08 09:59", H1, "2018-05-08 09:59"),
        (750_000, "2018-05-08 15:15", H2, "2018-05-08 16:15"),
        (750_000, "2018-05-08 15:16", H2, None),
        (1_000_000, "2018-03-14 10:00", EOD, "2018-03-14 17:15"),
        (1_000_000, "2018-05-08 10:00", EOD, "2018-05-08 16:15"),
        (1_000_000, "2018-12-24 10:00", EOD, "2018-12-24 13:15"),
        (1_000_000, "2018-05-08 15:14:59", EOD, "2018-05-08 16:15"),
        (1_000_000, "2018-05-08 16:00", "next_noon", "2018-05-09 10:55"),
        (1_000_000, "2018-12-24 12:00", "next_noon", "2018-12-27 11:55"),
        (1_000_000, "2018-05-12 10:00", "next_noon", "2018-05-14 10:55"),
    ],
)
def test_oboe_45_publication_runs_from_execution_on_irish_time(value, executed, deferral, published):
    prediction = predict(Security(adt=2_000_000), value, executed)
    assert (prediction.deferral, prediction.publish_at) == (deferral, published and utc(published))


def test_oboe_45_a_delay_that_has_elapsed_is_no_deferral():
    security, executed = Security(adt=2_000_000), "2018-05-08 09:59"
    assert predict(security, 450_000, executed, reported_at=irish("2018-05-08 10:00")).deferral == H1
    assert predict(security, 450_000, executed, reported_at=irish("2018-05-08 12:00")).deferral == "none"


def test_the_end_of_the_next_day_crosses_the_weekend_and_the_clock_change():
    assert predict(Security(adt=40_000), 25_000, "2018-03-23 10:00").publish_at == utc("2018-03-26 16:15")


def test_oboe_26_and_43_hours_and_t_plus_2():
    calendar = TradingCalendar()
    assert calendar.opens_at(date(2018, 5, 8)) == utc("2018-05-08 05:30")
    assert calendar.closes_at(date(2022, 12, 30)) == utc("2022-12-30 13:15")
    assert calendar.amendable_until(date(2018, 5, 10)) == utc("2018-05-14 16:15")
    assert calendar.amendable_until(utc("2018-05-09 23:30")) == utc("2018-05-14 16:15")  # Thursday, in Dublin
    with pytest.raises(InvalidRequest, match="not a trading day"):
        calendar.closes_at(date(2018, 12, 25))


@pytest.mark.parametrize(
    ("year", "holidays"),
    [
        (2018, "01-01 03-30 04-02 05-07 06-04 12-25 12-26"),
        (2021, "01-01 04-02 04-05 05-03 12-27 12-28"),
        (2025, "01-01 04-18 04-21 05-01 05-05 12-25 12-26"),
    ],
)
def test_dublins_holidays(year, holidays):
    days = map(date.fromordinal, range(date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal()))
    closed = [day for day in days if day.weekday() < 5 and not TradingCalendar().is_trading_day(day)]
    assert " ".join(f"{day:%m-%d}" for day in closed) == holidays


def test_the_exchanges_own_calendar_overrides_the_rules():
    calendar = TradingCalendar(holidays=[date(2018, 3, 2)], half_days=[date(2018, 3, 5)], full_days=[date(2018, 5, 7)])
    security = Security(adt=40_000, calendar=calendar)
    assert predict(security, 25_000, "2018-03-01 10:00").publish_at == utc("2018-03-05 13:15")
    assert calendar.is_trading_day(date(2018, 5, 7))


@pytest.mark.parametrize("data", [{}, {"adt": -1}, {"adt": float("nan")}, {"adt": 1, "kind": "bond"}])
def test_bad_reference_data_is_refused_by_name(data):
    with pytest.raises(InvalidRequest, match=r"adt|kind"):
        Security(**data)
