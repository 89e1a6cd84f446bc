"""Framing and field reading, without a socket."""

from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from member_sdk.sandbox._gateway import Fields, Group, SessionReject
from member_sdk.sandbox._gateway.wire import Framer, FrameTooLarge, Writer, _parse, _split, build, encode
from tests.sandbox.member import pairs

PARTIES = Group(453, 448, 447, 452)
SIDES = Group(552, 54, PARTIES, 15)


def frame(body, length_error=0, checksum_error=0):
    body = body.replace("|", "\x01").encode("latin-1")
    start = b"8=FIX.4.4\x019=%d\x01" % (len(body) + length_error) + body
    return start + b"10=%03d\x01" % ((sum(start) + checksum_error) % 256)


def test_the_same_messages_come_out_wherever_the_stream_is_split():
    stream = frame("35=B|354=11|355=a|10=000|bc|58=\xa35|") + frame("35=0|")
    for split in range(len(stream)):
        framer = Framer()
        news, heartbeat = map(dict, [*framer.feed(stream[:split]), *framer.feed(stream[split:])])
        assert (news[355], news[58], heartbeat[35]) == ("a\x0110=000\x01bc", "\xa35", "0")


@pytest.mark.parametrize(
    "garbage",
    [
        frame("35=1|112=X|", checksum_error=1),
        frame("35=1|112=X|", length_error=-2),
        frame("35=1|112=X|", length_error=9),
        frame("35=1|x=1|"),
        frame("35=1|354=99|355=short|"),
        frame("49=A|35=1|"),
        b"8=FIX.4.4\x019=oops\x01",
        b"GET / HTTP/1.1\r\n\r\n",
    ],
)
def test_a_garbled_frame_is_passed_over_and_the_next_is_read(garbage):
    assert [dict(message)[35] for message in Framer().feed(garbage + frame("35=0|"))] == ["0"]


def test_an_oversized_frame_is_refused_before_it_is_buffered():
    with pytest.raises(FrameTooLarge):
        list(Framer().feed(b"8=FIX.4.4\x019=99999999\x01"))


def test_values_are_written_as_fix_wants_them():
    moment = datetime(2026, 1, 5, 9, 0, 0, 123456, timezone(timedelta(hours=1)))
    fields = [(31, Decimal("1E-5")), (32, Decimal("1E+2")), (43, True), (58, None), (60, moment), (64, moment.date())]

    assert dict(Writer(3).pairs(fields)) == {
        31: "0.00001",
        32: "100",
        43: "Y",
        60: "20260105-08:00:00.123",
        64: "20260105",
    }
    assert [Writer(digits).time(moment)[9:] for digits in (0, 6)] == ["08:00:00", "08:00:00.123456"]


TAGS = st.sampled_from(["8", "10", "010", "35", "58", "058", "354", "355", "10058", "", "x", "-1", " 1", "\xb2"])


@given(st.lists(st.tuples(TAGS, st.sampled_from(["=", "=", "=", ""]), st.text("a2=\xa3|", max_size=3)), max_size=4))
def test_a_frame_that_is_split_reads_as_simplefix_parses_it(fields):
    whole = frame("35=B|" + "".join(f"{''.join(field)}|" for field in fields))
    assert _split(whole) in (None, _parse(whole))
    assert _split(frame("35=B|10058=a=b|58=|"))[3:5] == [(10058, "a=b"), (58, "")]


@given(st.lists(st.tuples(st.sampled_from([58, 10058]), st.text(max_size=5) | st.just("\xff" * 600)), max_size=5))
def test_a_message_is_encoded_as_simplefix_would(body):
    assert encode("FIX.4.4", "B", Writer(3).text(body)) == build([(8, "FIX.4.4"), (35, "B"), *body]).encode()


def test_nested_groups_are_read_entry_by_entry():
    fields = Fields(pairs("552=2|54=1|453=2|448=A|452=1|448=B|452=7|15=EUR|54=2|31=5"))
    buy, sell = fields.group(SIDES)

    assert [party[448] for party in buy.group(PARTIES)] == ["A", "B"]
    assert (buy[15], sell.get(15), sell.get(31), sell.group(PARTIES)) == ("EUR", None, None, [])


@pytest.mark.parametrize(
    ("text", "reason", "tag"),
    [
        ("552=2|54=1", 16, 552),
        ("552=1|54=1|453=1|448=A|448=B", 16, 453),
        ("552=1|15=EUR|54=1", 15, 552),
        ("552=one|54=1", 6, 552),
        ("31=1|31=2", 13, 31),
        ("552=1|54=1|31=1|15=EUR", 2, 15),
    ],
)
def test_a_bad_layout_names_its_reason_and_tag(text, reason, tag):
    with pytest.raises(SessionReject) as refused:
        Fields(pairs(text)).restrict(31, SIDES)
    assert (refused.value.reason, refused.value.tag) == (reason, tag)


@pytest.mark.parametrize("text", ["1e-05", "NaN", "+1", "1,5", "."])
def test_a_number_is_plain_digits(text):
    with pytest.raises(SessionReject):
        Fields([(31, text)]).decimal(31)


def test_a_timestamp_has_zero_three_or_six_fraction_digits():
    assert Fields([(60, "20260105-08:00:00.250")]).timestamp(60) == datetime(2026, 1, 5, 8, 0, 0, 250_000, UTC)
    for text in "20260105-08:00:00.25", "20261305-08:00:00", "2026-01-05T08:00:00":
        with pytest.raises(SessionReject):
            Fields([(60, text)]).timestamp(60)
