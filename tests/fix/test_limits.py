"""The stated limits. Work that had no bound would run into the suite's timeout."""

import gc
import sys
import tracemalloc
from typing import Annotated

import pytest

from member_sdk.fix.framing import MAX_BODY_LENGTH, Framer
from member_sdk.fix.layout import MAX_GROUP_ENTRIES
from member_sdk.fix.message import Message
from member_sdk.fix.model import Block, DecodeError, Tag
from member_sdk.fix.values import MAX_DIGITS, read_decimal, to_decimal
from tests.fix.reference import frame, from_venue

GOOD = from_venue("58=good|")
READ = 64 * 1024


class Line(Block):
    text: Annotated[str, Tag(58)]


class News(Block):
    lines: Annotated[tuple[Line, ...], Tag(33)] = ()


@pytest.fixture
def allocated():
    """Gives the most bytes that the test has held at once."""
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


def head(length):
    return b"8=FIX.4.4\x019=%d\x0135=B\x01" % length


def test_the_longest_body_passes_in_small_reads():
    data, framer = frame(b"35=B\x0158=%s\x01" % (b"x" * (MAX_BODY_LENGTH - 9))), Framer()

    assert [one for at in range(0, len(data), 256) for one in framer.feed(data[at : at + 256])] == [data]


@pytest.mark.parametrize("length", [MAX_BODY_LENGTH + 1, 10**19])
def test_a_longer_body_is_refused_at_its_header_and_the_frames_before_it_are_kept(length):
    framer = Framer()

    assert framer.feed(GOOD + head(length)) == [GOOD]
    assert f"BodyLength(9) is {length:,}, past the limit" in str(framer.error)
    assert framer.feed(GOOD) == []


def test_endless_garbage_is_not_kept_and_ends_the_stream(allocated):
    framer, read = Framer(), b"x" * READ

    for _ in range(5 * MAX_BODY_LENGTH // READ):
        framer.feed(read)

    assert "no valid FIX message" in str(framer.error)
    assert allocated() < 10 * READ


def test_false_headers_inside_each_other_end_the_stream():
    framer = Framer()

    assert framer.feed(head(4_000_000) * 400_000) == []
    assert "no valid FIX message" in str(framer.error)


def test_garbage_now_and_then_never_adds_up_to_the_limit():
    framer, good = Framer(), from_venue(f"58={'x' * READ}|")

    for _ in range(5 * MAX_BODY_LENGTH // READ):
        assert framer.feed(b"x" * READ + good) == [good]


def test_a_group_may_reach_its_limit_but_not_pass_it():
    assert len(News.decode(Message(from_venue("33=1|" + "58=x|" * MAX_GROUP_ENTRIES))).lines) == MAX_GROUP_ENTRIES
    with pytest.raises(DecodeError, match=f"group 33 has more than {MAX_GROUP_ENTRIES:,} entries"):
        News.decode(Message(from_venue("33=1|" + "58=x|" * (MAX_GROUP_ENTRIES + 1))))


def test_a_huge_count_or_data_length_reserves_nothing(allocated):
    assert len(News.decode(Message(from_venue("95=999999999|96=x|33=999999999|58=x|"))).lines) == 1
    assert allocated() < 10_000_000


def test_ever_new_shapes_and_values_do_not_pile_up():
    def receive(numbers):
        for number in numbers:
            News.decode(Message(frame(f"35=B|{number}=x|")))
            read_decimal(f"{number}.5")
        gc.collect()
        return sys.getallocatedblocks()

    full = receive(range(10_000, 15_000))

    assert receive(range(15_000, 20_000)) < full + 1000


def test_a_number_may_have_its_limit_of_digits_on_each_side_and_no_more():
    most = "9" * MAX_DIGITS

    assert str(read_decimal(f"{most}.{most}")) == f"{most}.{most}"
    for text in (f"{most}9", f"0.{most}9", "1e9999", "1e-9999", "9" * 10_000_000):
        with pytest.raises(ValueError, match=f"more than {MAX_DIGITS} digits"):
            to_decimal(text)
