"""Numbers, times and identifiers, from a user and from the wire."""

import decimal
import re
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from member_sdk.fix import values
from member_sdk.fix.identifiers import check_isin, check_lei
from tests.fix.reference import seeded, wire_text

price, quantity, timestamp = (
    TypeAdapter(kind).validate_python for kind in (values.Price, values.Quantity, values.Timestamp)
)
decimals = st.builds(
    lambda digits, power: Decimal(f"{digits}e{power}"), st.integers(-(10**20), 10**20), st.integers(-30, 9)
)
offsets = st.integers(-14 * 60, 14 * 60).map(lambda minutes: timezone(timedelta(minutes=minutes)))
moments = st.datetimes(datetime(2, 1, 1), datetime(9998, 1, 1), timezones=st.just(UTC) | offsets)  # noqa: DTZ001


@pytest.mark.parametrize(
    ("given", "wire"),
    [
        ("45.10", "45.10"),
        (" 45.10 ", "45.10"),
        (45.1, "45.1"),
        (0.1 + 0.2, "0.30000000000000004"),
        (0.00001, "0.00001"),
        (1e22, "10000000000000000000000"),
        (Decimal("1E+3"), "1000"),
        (Decimal("1.50E-7"), "0.000000150"),
        (2**63, "9223372036854775808"),
        (np.float64(45.1), "45.1"),
        (np.float32(45.1), "45.1"),
        (np.float64(1e-7), "0.0000001"),
        (np.int64(2**53 + 1), "9007199254740993"),
        (np.uint8(200), "200"),
        (np.str_("45.10"), "45.10"),
    ],
)
def test_a_price_goes_out_as_given_with_no_exponent(given, wire):
    assert values.write_decimal(price(given)) == wire


def test_equal_prices_keep_their_own_digits():
    givens = [Decimal("2.0"), Decimal("2.00"), 2, 2.0, "2.000"]

    assert [values.write_decimal(price(given)) for given in givens] == ["2.0", "2.00", "2", "2.0", "2.000"]


def test_true_is_not_a_price_even_after_one_was():
    assert price(1) == 1
    with pytest.raises(ValueError, match="must be a number, not bool"):
        price(True)


@pytest.mark.parametrize(
    "given",
    [
        *(0, -1, "-0", None, b"1", [1], 1j, np.True_, np.array([1.0]), pd.NA),
        *(float("nan"), float("inf"), np.nan, Decimal("NaN"), Decimal("sNaN"), Decimal("Infinity")),
        *("", "1,5", "1,000.5", "1 000", "1_000", "0x10", "١٢", "1.2.3", "1\x0158=x", "1e999999999", "1e30", "1e-31"),
    ],
    ids=repr,
)
@pytest.mark.parametrize("check", [price, quantity], ids=["price", "quantity"])
def test_what_is_not_a_positive_finite_number_is_refused(check, given):
    with pytest.raises(ValueError, match=r"must be|not a finite number|more than 30 digits"):
        check(given)


@pytest.mark.parametrize(("given", "wire"), [(100.0, "100"), (np.float64(1e6), "1000000"), ("2.50", "2.50")])
def test_a_whole_quantity_loses_its_point(given, wire):
    assert values.write_decimal(quantity(given)) == wire


@seeded
@given(decimals)
def test_a_decimal_comes_back_from_the_wire_unrounded_whatever_the_users_context(number):
    with decimal.localcontext(prec=2, capitals=0, traps=[decimal.Inexact, decimal.Rounded]):
        text = values.write_decimal(number)

        assert re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text)
        assert values.read_decimal(text) == values.to_decimal(number) == number
        assert number <= 0 or price(number) == quantity(number) == number


@seeded
@given(st.floats(1e-12, 1e18))
def test_a_float_counts_as_its_shortest_repr(number):
    assert price(number) == price(np.float64(number)) == Decimal(repr(number))


@pytest.mark.parametrize(
    ("text", "number"),
    [("00023.23", "23.23"), ("23.", "23"), (".5", "0.5"), ("-723", "-723"), ("1234567890.12345", "1234567890.12345")],
)
def test_a_venue_may_write_a_number_in_any_fix_form(text, number):
    """XS-10"""
    assert values.read_decimal(text) == Decimal(number)


@pytest.mark.parametrize(("text", "places"), [("45.10", 1), ("100", 0), ("1E+2", 0), ("1E-5", 5), ("0.000", 0)])
def test_trailing_zeros_are_not_decimal_places(text, places):
    assert values.decimal_places(Decimal(text)) == places


@seeded
@given(moments, st.lists(st.integers(0, 2_000_000), max_size=4))
def test_a_time_is_written_in_utc_cut_short_and_read_back(first, steps):
    for moment in (first, *(first + timedelta(microseconds=step) for step in steps)):
        assert values.write_timestamp(moment) == wire_text(moment, 3)
        assert values.write_microseconds(moment) == wire_text(moment, 6)
        assert values.read_timestamp(wire_text(moment, 6)) == moment


def test_the_hour_that_repeats_in_autumn_is_two_different_times():
    first = datetime(2024, 10, 27, 2, 30, tzinfo=ZoneInfo("Europe/Vienna"))
    both, expected = (first, first.replace(fold=1)), ["20241027-00:30:00.000", "20241027-01:30:00.000"]

    assert [values.write_timestamp(moment) for moment in both] == expected
    assert [values.write_timestamp(timestamp(moment)) for moment in both] == expected


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("20240229-09:08:07", datetime(2024, 2, 29, 9, 8, 7, 0, UTC)),
        ("20240229-09:08:07.250", datetime(2024, 2, 29, 9, 8, 7, 250_000, UTC)),
        ("20240229-09:08:07.123456999", datetime(2024, 2, 29, 9, 8, 7, 123_456, UTC)),
        ("19981231-23:59:60.500", datetime(1999, 1, 1, 0, 0, 0, 500_000, UTC)),
    ],
)
def test_a_timestamp_may_have_any_precision_and_a_leap_second(text, moment):
    """XS-9"""
    assert values.read_timestamp(text) == moment


@pytest.mark.parametrize(
    "text",
    ["20240102", "20230229-09:00:00", "20240102-09:00:61", "20240102-09:00:00+01", "20240102-09:00:00.", "2024-01-02"],
)
def test_what_is_not_a_utc_timestamp_is_refused(text):
    with pytest.raises(ValueError, match=r"timestamp|range|must be"):
        values.read_timestamp(text)


@pytest.mark.parametrize("given", ["2024-01-02T10:00:00+01:00", pd.Timestamp("2024-01-02 10:00", tz="Europe/Vienna")])
def test_a_users_time_becomes_a_plain_datetime_in_utc(given):
    moment = timestamp(given)

    assert (type(moment), moment.isoformat()) == (datetime, "2024-01-02T09:00:00+00:00")


@pytest.mark.parametrize(
    "given",
    ["2024-01-02T10:00", pd.Timestamp("2024-01-02"), pd.NaT, np.datetime64("2024-01-02"), date(2024, 1, 2), 1e9],
)
def test_a_time_without_a_zone_is_refused(given):
    with pytest.raises(ValueError, match=r"no time zone|must be a datetime|NaT"):
        timestamp(given)


@seeded
@given(st.dates())
def test_a_date_is_eight_digits(day):
    assert values.write_date(day) == wire_text(day)
    assert values.read_date(wire_text(day)) == day


def test_a_flag_is_y_or_n():
    assert [values.read_flag(values.write_flag(flag)) for flag in (True, False)] == [True, False]
    with pytest.raises(ValueError, match="neither Y nor N"):
        values.read_flag("y")


@pytest.mark.parametrize(
    ("check", "code"),
    [
        *((check_isin, isin) for isin in ("US0378331005", "AT0000652011", "IE00BYTBXV33", "AU0000XVGZA3")),
        *((check_lei, lei) for lei in ("506700GE1G29325QX363", "HWUPKR0MPOU8FGXBT394", "5493001KJTIIGC8Y1R12")),
    ],
)
def test_a_real_identifier_passes_and_any_one_wrong_digit_fails(check, code):
    assert check(code) == code
    for at in (at for at, character in enumerate(code) if character.isdigit()):
        for digit in set("0123456789") - {code[at]}:
            with pytest.raises(ValueError, match="wrong check digit"):
                check(code[:at] + digit + code[at + 1 :])


@pytest.mark.parametrize(("check", "code"), [(check_isin, "US0378331005"), (check_lei, "506700GE1G29325QX363")])
def test_an_identifier_of_the_wrong_form_is_refused(check, code):
    for wrong in (
        "",
        code.lower(),
        code[1:],
        code + "0",
        code + "\n",
        f" {code}",
        code[:-1] + "\N{FULLWIDTH DIGIT FIVE}",
    ):
        with pytest.raises(ValueError, match=r"is not an (ISIN|LEI)"):
            check(wrong)


@seeded
@given(st.integers(0, 4 * 10**9), st.floats(0, 1) | st.sampled_from([0.123, 0.9989995, 0.9999994, 0.9999996]))
def test_a_reading_of_the_clock_is_written_as_its_datetime_is(whole, fraction):
    moment = datetime.fromtimestamp(whole + fraction, UTC)

    assert values.write_clock(whole + fraction) == f"{moment:%Y%m%d-%H:%M:%S.%f}"[:-3]
