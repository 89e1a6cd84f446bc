"""Bytes that are valid FIX, and that other engines have misread."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest

from member_sdk import InvalidRequest
from tests.faults.stage import available, every_venue, on, trading_venues, turns, venues_with_requests
from tests.scripted import CEESEG, OBOE, PTGW, XSTREAM

TRAP = "a|10=000|8=FIX.4.4|9=5|35=0|bc"


def soh(text):
    return text.replace("|", "\x01").encode("latin-1")


def time_of(stage, item):
    return item.traded_at if stage.venue is OBOE else item.time


@every_venue
async def test_data_fields_are_read_by_their_length_in_header_body_and_groups(stage):
    """XS-8."""
    client, line = await stage.connected()
    size = len(TRAP)

    line.send(f"35=n|212={size}|213={TRAP}")
    line.send(f"35=B|148=Notice|33=2|58=one|354={size}|355={TRAP}|58=two|354=3|355=x|y")
    line.send(f"{stage.item(1)}|354=10|355=|31=9|32=9|350={size}|351={TRAP}")

    assert await stage.settle(line) == []
    xml, news, _ = (await available(client.messages()))[-3:]
    assert xml.get(213) == soh(TRAP)
    assert (news.get(355, 1), news.get(355, 2), news.get(58, 2)) == (soh(TRAP), soh("x|y"), b"two")
    [item] = await stage.items(client)
    assert (item.price, item.quantity, item.message.get(351)) == (Decimal("45.10"), 1, soh(TRAP))


@every_venue
@pytest.mark.parametrize("size", [1, 7, 100_000], ids=["byte by byte", "seven at a time", "all in one read"])
async def test_the_same_messages_come_out_however_the_reads_fall(stage, size):
    client, line = await stage.connected()
    data = b"".join(line.render(f"{stage.item(number)}|354=3|355=a|b|58=B\xc3\xb6rse") for number in (1, 2))

    for start in range(0, len(data), size):
        line.writer.write(data[start : start + size])
        await turns(2)

    assert await stage.settle(line) == []
    items = await stage.items(client)
    assert [(item.message.get(355), item.message.get(58)) for item in items] == [(soh("a|b"), "Börse".encode())] * 2
    assert client.stats.garbled == 0


@on(PTGW)
async def test_a_read_may_end_at_any_byte(stage):
    client, line = await stage.connected()
    text = "35=U1|354=3|355=a|b|58=x"
    splits = range(1, len(line.render(text, seq=1)))

    for split in splits:
        data = line.render(text)
        for part in (data[:split], data[split:]):
            line.writer.write(part)
            await turns(2)

    assert await stage.settle(line) == []
    assert [(m.get(355), m.get(58)) for m in await available(client.messages())] == [(soh("a|b"), b"x")] * len(splits)


@every_venue
@pytest.mark.parametrize("text", ["\xa35", "B\xc3\xb6rse", "\xff\xfe\x00", "a=b==", "\r\n"], ids=ascii)
async def test_odd_text_never_costs_a_trade(stage, text):
    client, line = await stage.connected()

    line.send(f"{stage.item(1)}|58={text}|1={text}|1041={text}")

    assert await stage.settle(line) == []
    [item] = await stage.items(client)
    assert item.message.get(58) == text.encode("latin-1")


@venues_with_requests
@pytest.mark.parametrize(("sent", "read"), [("\xa35", "£5"), ("B\xc3\xb6rse", "Börse")], ids=["latin-1", "utf-8"])
async def test_the_venues_words_are_decoded_field_by_field(stage, sent, read):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line)

    line.send(stage.says.rejection(request, sent))

    await line.drain()
    assert call.exception().text == read


@every_venue
async def test_times_are_read_with_any_number_of_fraction_digits_and_kept_as_sent(stage):
    client, line = await stage.connected()
    stamps = [f"20260105-08:00:00{fraction}" for fraction in ("", ".123", ".123456", ".123456789")]

    line.send(*(stage.item(number, time=stamp) for number, stamp in enumerate(stamps, 1)))

    await line.drain()
    items, second = await stage.items(client), datetime(2026, 1, 5, 8, tzinfo=UTC)
    assert [time_of(stage, i) for i in items] == [second.replace(microsecond=n) for n in (0, 123000, 123456, 123456)]
    assert [item.message.get(769 if stage.venue is OBOE else 60).decode() for item in items] == stamps


@every_venue
@pytest.mark.parametrize("fraction", ["", ".123456", ".123456789"])
async def test_a_logon_reply_may_have_any_precision(stage, fraction):
    _, connecting, line, _ = await stage.dialled()
    header = f"35=A|49={stage.venue.comp_id}|56=MEMBER01|34=1|52=20260310-09:00:00{fraction}"
    line.send_frame(f"{header}|98=0|108=30{stage.venue.logon_extras}")
    stage.next_out = 2
    stage.greet(line)

    assert await stage.settle(line) == []
    await connecting


@on(XSTREAM)
async def test_a_leap_second_costs_no_fill(stage):
    """XS-9."""
    client, line = await stage.connected()

    line.send(stage.item(1, time="20161231-23:59:60"))

    await line.drain()
    [fill] = await stage.items(client)
    assert abs(fill.time - datetime(2017, 1, 1, tzinfo=UTC)).total_seconds() <= 1


@trading_venues
async def test_times_go_out_in_milliseconds_padded_with_zeros(stage):
    """CEE-11, XS-9."""
    stage.clock = lambda: datetime(2026, 3, 10, 9, 5, 7, 4_999, tzinfo=UTC)
    client, line = await stage.connected()

    _, order = await stage.sent(client, line)

    assert order[52] == order[60] == "20260310-09:05:07.004"


@every_venue
@pytest.mark.parametrize(("sent", "read"), [("1.5E-5", "0.000015"), ("00023.", "23"), ("1234567890.12345",) * 2])
async def test_a_price_is_read_exactly_in_any_notation(stage, sent, read):
    """XS-10."""
    client, line = await stage.connected()

    line.send(stage.item(1, price=sent))

    await line.drain()
    assert [item.price for item in await stage.items(client)] == [Decimal(read)]


@on(CEESEG, XSTREAM)
@pytest.mark.parametrize(("price", "written"), [(0.00001, "0.00001"), (Decimal("1E+2"), "100"), (0.1, "0.1")])
async def test_numbers_go_out_as_plain_digits(stage, price, written):
    client, line = await stage.connected()

    _, order = await stage.sent(client, line, price=price, quantity=Decimal("1E+3"))

    assert (order[44], order[38]) == (written, "1000")


@on(OBOE)
@pytest.mark.parametrize(("price", "written"), [(1e-4, "0.0001"), (Decimal("1E+2"), "100.0000")])
async def test_a_report_has_plain_digits_to_four_places(stage, price, written):
    client, line = await stage.connected()

    _, report = await stage.sent(client, line, price=price, quantity=Decimal("1E+3"))

    assert (report[31], report[32]) == (written, "1000")


@on(CEESEG, XSTREAM, OBOE)
async def test_what_is_not_a_finite_number_is_refused(stage):
    client, line = await stage.connected()

    for field in ("price", "quantity"):
        for value in (float("nan"), float("inf"), Decimal("-Infinity"), Decimal("sNaN"), "NaN", "", True):
            with pytest.raises(InvalidRequest, match=field):
                await stage.call(client, **{field: value})

    assert await line.drain() == []
