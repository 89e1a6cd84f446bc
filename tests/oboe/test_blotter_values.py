"""Numbers and times: read as meant where the file settles it, and refused with the option where it does not."""

from decimal import Decimal

import pytest

from tests.oboe.blotters import as_csv, faults, rows, save, trades
from tests.oboe.samples import utc

DUBLIN = {"timezone": "Europe/Dublin"}


def amounts(folder, *pairs, delimiter=";"):
    return save(folder, as_csv(rows(*({"quantity": q, "price": p} for q, p in pairs)), delimiter))


def times(folder, *texts):
    return save(folder, as_csv(rows(*({"traded_at": text} for text in texts))))


@pytest.mark.parametrize(
    ("quantity", "price"),
    [
        ("1250000", "1234.5"), ("1,250,000", "1,234.50"), ("1.250.000", "1.234,5"), ("1 250 000", "1\xa0234,50"),
        ("1'250'000", "1\u2019234.5"), ("12,50,000", "€1,234.5"), ("1250000.00", "1234.500000 EUR"),
        ("+1250000", "'1234.5"), ("1.250000E+06", "1,2345000e3"), ("1.250.000", "1234,500"),
    ],
)  # fmt: skip
def test_separators_and_euro_signs_do_not_change_a_number(tmp_path, quantity, price):
    (row,) = trades(amounts(tmp_path, (quantity, price)))
    assert (row.quantity, row.price) == (1_250_000, Decimal("1234.5"))


@pytest.mark.parametrize(
    ("pairs", "options", "quantity", "price"),
    [
        ([("1,250", "1,250"), ("1", "2.5")], {}, 1250, "1250"),
        ([("1.250", "1,250"), ("1", "2,5")], {}, 1250, "1.25"),
        ([("1,250", "0.250")], {}, 1250, "0.25"),
        ([("7", "1,250")], {"decimal": "point"}, 7, "1250"),
        ([("7,000", "1,250")], {"decimal": "comma"}, 7, "1.25"),
        ([("7", "1e-04")], {}, 7, "0.0001"),
    ],
)
def test_other_values_or_the_option_settle_an_ambiguous_number(tmp_path, pairs, options, quantity, price):
    row = trades(amounts(tmp_path, *pairs), **options)[0]
    assert (row.quantity, row.price) == (quantity, Decimal(price))


def test_between_commas_a_prices_point_is_a_decimal_point_and_nothing_else_is_assumed(tmp_path):
    assert trades(amounts(tmp_path, ("7", "17.245"), delimiter=","))[0].price == Decimal("17.245")
    for pair in (("7", "17,245"), ("50.000", "17"), ("1,250", "17")):
        assert "--decimal" in faults(amounts(tmp_path, pair, delimiter=","))[0]


@pytest.mark.parametrize(
    ("pairs", "options", "fault"),
    [
        ([("7", "1,250")], {}, "price: '1,250' is ambiguous: it could be 1250 (--decimal point) or 1.250 (--decimal c"),
        ([("7", "17.245")], {}, "price: '17.245' is ambiguous"),
        ([("50.000", "17.25")], {}, "quantity: '50.000' is ambiguous"),
        ([("50,00", "17.25")], {}, "quantity: '50,00' has a decimal comma, but '17.25' in row 2 has a decimal point"),
        ([("7", "17,25")], {"decimal": "point"}, "price: '17,25' does not fit --decimal point"),
        ([("1.25E+06", "1")], {}, "quantity: '1.25E+06' may have lost digits"),
        ([("7", "2.41E-01")], {}, "price: '2.41E-01' may have lost digits"),
        ([("12,34,5", "1")], {}, "quantity: '12,34,5' is not a number"),
        ([("50k", "1")], {}, "quantity: '50k' is in 'k'"),
        ([("(500)", "1")], {}, "quantity: must be above zero"),
        ([("-500", "1")], {}, "quantity: must be above zero"),
        ([("7", "£17.25")], {}, "price: '£17.25' is in '£', and only EUR"),
        ([("7", "inf")], {}, "price: 'inf' is not a number"),
    ],
)
def test_a_number_in_doubt_is_refused(tmp_path, pairs, options, fault):
    assert faults(amounts(tmp_path, *pairs), **options)[0].startswith(f"row 2, {fault}")


@pytest.mark.parametrize(
    "text",
    [
        "2018-05-14T13:05:00Z", "2018-05-14 14:05:00+01:00", "2018-05-14T08:05-0500", "2018-05-14 13:05 UTC",
        "2018-05-14 15:05:00 GMT+2", "2018-05-14 15:05 Europe/Vienna", "2018-05-14 14:05 IST", "20180514T130500Z",
        "20180514-14:05:00.000", "2018/5/14 14:05", "14/05/2018 14:05", "5/14/18 2:05 PM", "14.05.2018, 14:05:00,0",
        "14-05-2018 14:05", "14-May-18 14:05", "May 14th, 2018 2:05 p.m.", "Mon, 14 May 2018 13:05:00 GMT",
        "14. Mai 2018 14:05", "14MAY2018 14:05", "Monday 14 May 2018 at 14:05", "2018-05-14T13:05:00.000000999Z",
    ],
)  # fmt: skip
def test_local_spellings_of_one_moment(tmp_path, text):
    assert trades(times(tmp_path, text), **DUBLIN)[0].traded_at == utc("2018-05-14 13:05")


@pytest.mark.parametrize(
    ("texts", "options", "moment"),
    [
        (["03/04/2018 10:00", "13/04/2018 10:00"], {}, "2018-04-03 09:00"),
        (["03/04/2018 10:00", "04/13/2018 10:00"], {}, "2018-03-04 10:00"),
        (["03/04/2018 10:00"], {"date_order": "dmy"}, "2018-04-03 09:00"),
        (["04/04/2018 12:30 AM"], {}, "2018-04-03 23:30"),
        (["03.04.2018 10:00"], {}, "2018-04-03 09:00"),
        (["2018-10-28 01:30"], {"repeated_hour": "first"}, "2018-10-28 00:30"),
        (["2018-10-28 01:30"], {"repeated_hour": "second"}, "2018-10-28 01:30"),
    ],
)
def test_other_values_or_the_option_settle_an_ambiguous_time(tmp_path, texts, options, moment):
    assert trades(times(tmp_path, *texts), **DUBLIN, **options)[0].traded_at == utc(moment)


@pytest.mark.parametrize(
    ("texts", "options", "words"),
    [
        (["2018-05-14 14:05"], {}, "--timezone"),
        (["2018-05-14 14:05", "2018-05-14 14:05Z"], {}, "--timezone"),
        (["2018-05-14 14:05 IST"], {}, "--timezone"),
        (["03/04/2018 10:00"], DUBLIN, "2018-04-03 (--date-order dmy) or 2018-03-04 (--date-order mdy)"),
        (["13/04/2018 10:00", "04/13/2018 10:00"], DUBLIN, "has the month first, but '13/04/2018' in row 2"),
        (["2018-10-28 01:30"], DUBLIN, "--repeated-hour"),
        (["2018-03-25 01:30"], DUBLIN, "does not exist"),
        (["2018-05-14"], DUBLIN, "no time of day"),
        (["18-05-14 10:00"], DUBLIN, "is not a date"),
        (["2018-02-30 10:00"], DUBLIN, "is not a date"),
        (["0001-01-01 00:00+14:00"], DUBLIN, "is not a date"),
        (["2018-05-14 13:05 PM"], DUBLIN, "no valid time"),
    ],
)
def test_a_time_in_doubt_is_refused(tmp_path, texts, options, words):
    (fault,) = faults(times(tmp_path, *texts), **options)
    assert ", traded_at: " in fault
    assert words in fault


def test_a_header_that_says_utc_gives_the_zone(tmp_path):
    path = save(tmp_path, as_csv(rows({"traded_at": "2018-05-14 14:05"})).replace("traded_at", "Traded at (UTC)"))
    assert trades(path, **DUBLIN)[0].traded_at == utc("2018-05-14 14:05")
