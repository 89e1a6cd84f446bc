"""Input that no venue should send, and that must not crash, stall or reorder anything."""

from datetime import UTC, datetime

import pytest
from pydantic import TypeAdapter

from member_sdk.fix.framing import MAX_FIELDS, Framer
from member_sdk.fix.message import Message
from member_sdk.fix.model import DecodeError
from member_sdk.fix.values import Timestamp
from member_sdk.journal.records import Numbers
from member_sdk.session.actions import Deliver, Now
from member_sdk.session.engine import Engine
from member_sdk.session.header import Header
from member_sdk.session.messages import Logon, SequenceReset
from member_sdk.session.profile import Profile
from tests.fix.reference import frame, from_venue

NOW = Now(0.0, datetime(2024, 1, 2, tzinfo=UTC).timestamp())


def message(msg_type, seq, fields=""):
    return Message(frame(f"35={msg_type}|49=VENUE|56=MEMBER|34={seq}|{fields}"))


def logged_on(reply="108=30|", **profile):
    engine = Engine(Profile("FIX.4.4", **profile), Header("FIX.4.4", "MEMBER", "VENUE"), Numbers(), timeout=10, now=NOW)
    engine.logon(Logon(heartbeat=30), NOW)
    engine.receive([message("A", 1, reply)], NOW)
    return engine


def test_a_held_message_is_delivered_after_a_sequence_reset_that_cannot_be_read():
    actions = logged_on().receive([message("8", 3), message("4", 2)], NOW)

    assert [action.message.seq for action in actions if isinstance(action, Deliver)][-1:] == [3]


def test_a_heartbeat_interval_too_large_for_a_float_is_ignored():
    engine = logged_on(f"108={'9' * 400}|", follows_reply_heartbeat=True)

    assert engine.deadline <= 30


@pytest.mark.parametrize("number", ["9" * 19, "9" * 4000, "1_000", "\N{ARABIC-INDIC DIGIT FIVE}"], ids=len)
def test_an_integer_is_ascii_digits_that_fit_64_bits(number):
    with pytest.raises(DecodeError, match=r"tag 36"):
        SequenceReset.decode(message("4", 2, f"36={number}|"))


def test_good_frames_between_false_headers_do_not_lift_the_bound_on_work():
    framer = Framer()

    framer.feed((b"8=FIX.4.4\x019=4000000\x0135=B\x01" + from_venue("")) * 200 + b"x" * 4_000_000)

    assert "no valid FIX message" in str(framer.error)


def test_a_time_that_utc_cannot_hold_is_refused():
    with pytest.raises(ValueError, match="out of range"):
        TypeAdapter(Timestamp).validate_python("0001-01-01T00:00:00+01:00")


def test_a_frame_of_too_many_fields_is_refused_before_it_is_split():
    framer = Framer()

    assert framer.feed(from_venue("1=x|" * MAX_FIELDS)) == []
    assert f"{MAX_FIELDS:,} fields" in str(framer.error)
