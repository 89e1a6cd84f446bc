"""The framer and the splitter, held against simplefix."""

from itertools import pairwise
from unittest import mock

import pytest
import simplefix
from hypothesis import given
from hypothesis import strategies as st

from member_sdk.fix import framing
from member_sdk.fix.framing import Framer, checksum, wrap
from member_sdk.fix.message import Message, split
from tests.fix.reference import frame, from_venue, seeded

DATA_TAGS = [(95, 96), (212, 213), (350, 351), (354, 355)]
GOOD, NEXT = from_venue("58=good|"), from_venue("58=next|")

text = st.binary(min_size=1, max_size=12).map(lambda value: value.replace(b"\x01", b"="))
data = st.binary(min_size=1, max_size=12) | st.sampled_from([b"\x01", b"\x0110=000\x01", b"a\x0158=b", GOOD])
plain_fields = st.tuples(st.sampled_from([1, 11, 44, 58, 448, 10320, 28748]), text).map(lambda field: [field])
data_fields = st.builds(
    lambda tags, value: [(tags[0], b"%d" % len(value)), (tags[1], value)], st.sampled_from(DATA_TAGS), data
)


@st.composite
def messages(draw):
    message = simplefix.FixMessage()
    message.append_pair(8, draw(st.sampled_from(["FIX.4.2", "FIX.4.4", "FIXT.1.1"])))
    message.append_pair(35, draw(st.sampled_from(["0", "8", "UAE"])))
    for fields in draw(st.lists(plain_fields | data_fields, max_size=6)):
        for tag, value in fields:
            message.append_pair(tag, value)
    return message.encode()


def fed(reads):
    framer = Framer()
    return [one for read in reads for one in framer.feed(read)], framer.garbled, framer.error


def bytewise(stream):
    return [stream[at : at + 1] for at in range(len(stream))]


@seeded
@given(st.lists(messages(), min_size=1, max_size=3))
def test_the_frames_are_the_same_wherever_a_read_ends(frames):
    stream = b"".join(frames)

    for at in range(len(stream) + 1):
        assert fed([stream[:at], stream[at:]]) == (frames, 0, None)
    assert fed(bytewise(stream)) == (frames, 0, None)


@seeded
@given(st.lists(messages(), min_size=1, max_size=3), st.integers(1, 5000))
def test_a_read_may_hold_many_frames(frames, size):
    stream = b"".join(frames * 50)

    assert fed(stream[start:end] for start, end in pairwise(range(0, len(stream) + size, size)))[0] == frames * 50


def test_a_frame_comes_out_with_its_last_byte():
    framer = Framer()

    assert [framer.feed(read) for read in bytewise(GOOD)] == [[]] * (len(GOOD) - 1) + [[GOOD]]


@seeded
@given(messages())
def test_fields_are_the_ones_that_simplefix_finds(data):
    parser = simplefix.FixParser()
    parser.append_buffer(data)
    expected = [(tag.decode(), value) for tag, value in parser.get_message().pairs]

    assert split(data) == expected
    assert [tag for tag, _ in Message(data).pairs()] == [tag for tag, _ in expected]


@seeded
@given(messages())
def test_wrapping_gives_the_bytes_that_simplefix_writes(data):
    begin_string, _, rest = data.split(b"\x01", 2)

    assert wrap(begin_string[2:], rest[:-7]) == data


@seeded
@given(st.binary(max_size=2000))
def test_the_checksum_is_the_sum_of_the_bytes(data):
    assert checksum(data) == sum(data) % 256


@pytest.mark.parametrize("byte", [b"\x00", b"\x7f", b"\x80", b"\xff"])
def test_the_checksum_and_the_framer_are_right_at_every_length_where_a_sum_could_wrap(byte):
    for length in [*range(1100), 65_521, 200_000]:
        assert checksum(byte * length) == byte[0] * length % 256
        data = frame(b"35=B\x0158=%s\x01" % (byte * length))
        assert Framer().feed(data * 2) == [data] * 2  # the second by its known size


def test_any_one_wrong_byte_costs_only_its_own_frame():
    for at in range(len(GOOD)):
        for wrong in {b"\x01", b"0", b"9", b"=", b"\xff"} - {GOOD[at : at + 1]}:
            stream = NEXT + GOOD[:at] + wrong + GOOD[at + 1 :] + NEXT * 3
            assert fed([stream]) == fed(bytewise(stream)) == ([NEXT] * 4, 1, None), (at, wrong)


def test_a_frame_cut_short_costs_only_itself():
    for length in range(1, len(GOOD)):
        assert fed([GOOD[:length], NEXT, NEXT]) == ([NEXT, NEXT], 1, None), length


@seeded
@given(st.lists(st.binary(min_size=1, max_size=60).filter(lambda noise: b"35=" not in noise), min_size=1, max_size=4))
def test_noise_between_frames_is_skipped_and_each_stretch_counted_once(noises):
    stream = b"".join(noise + GOOD for noise in noises)

    assert fed([stream]) == fed(bytewise(stream)) == ([GOOD] * len(noises), len(noises), None)


def test_body_length_may_have_leading_zeros():
    head = b"8=FIX.4.4\x019=000005\x0135=0\x01"
    data = head + b"10=%03d\x01" % (sum(head) % 256)

    assert fed(bytewise(data)) == ([data], 0, None)


@seeded
@given(st.lists(messages(), min_size=1, max_size=3), st.data())
def test_a_framer_that_knows_the_frames_sizes_cuts_a_damaged_stream_as_one_that_knows_none(frames, data):
    stream = bytearray(b"".join(frames * 3))
    for _ in range(data.draw(st.integers(0, 3))):
        at = data.draw(st.integers(0, len(stream) - 1))
        stream[at : at + data.draw(st.integers(0, 9))] = data.draw(st.sampled_from([b"0", b"\x01", b"\xff", GOOD[:30]]))
    at = data.draw(st.integers(0, len(stream)))
    reads = [b"".join(frames), bytes(stream[:at]), bytes(stream[at:])]

    with mock.patch.object(framing, "_MOST_OPENINGS", 0):
        plainly = fed(reads)

    assert repr(fed(reads)) == repr(plainly)
