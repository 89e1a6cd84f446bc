"""A frame's header and fields, on the plain path and once its shape is well known."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from member_sdk.fix.message import Message, masked, printable, split, to_simplefix
from tests.fix.reference import WARM, frame, from_venue, seeded

BODY = slice(6, -1)


def plainly(data):
    return [(tag, value.decode()) for tag, value in split(data) if value]


def test_the_header_is_read_in_any_order():
    for _ in range(WARM):
        message = Message(frame("35=UAR|34=0012|43=Y|56=MEMBER|52=20240102-09:00:00|49=VENUE|", b"FIX.4.2"))

        assert (message.msg_type, message.seq, message.poss_dup) == ("UAR", 12, True)
        assert message.route == ("FIX.4.2", "VENUE", "MEMBER")


@pytest.mark.parametrize("field", ["", "34=|", "34=x|", "34=-1|", "34=1.0|", "34=²|", f"34={'9' * 5000}|"], ids=len)
def test_a_sequence_number_that_cannot_be_read_is_zero(field):
    for _ in range(WARM):
        assert Message(frame(f"35=0|49=V|56=M|{field}")).seq == 0


def test_a_missing_comp_id_is_empty():
    for _ in range(WARM):
        assert Message(frame("35=0|34=1|56=M|")).route == ("FIX.4.4", "", "M")


@pytest.mark.parametrize("fields", ["", "43=N|", "43=|", "43=y|", "97=Y|", "58=43=Y|", "95=5|96=|43=Y|"])
def test_only_poss_dup_flag_y_marks_a_duplicate(fields):
    assert not Message(from_venue(fields)).poss_dup


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("350=3|351=a|b|55=GP|", [("350", "3"), ("351", "a\x01b"), ("55", "GP")]),
        ("354=7|355=|58=no||", [("354", "7"), ("355", "\x0158=no\x01")]),
        ("350=6|351=ঢা|", [("350", "6"), ("351", "ঢা")]),
        ("350=9999|351=ab|55=GP|", [("350", "9999"), ("351", "ab"), ("55", "GP")]),
        ("350=1|351=ab|55=GP|", [("350", "1"), ("351", "ab"), ("55", "GP")]),
        ("350=x|351=ab|", [("350", "x"), ("351", "ab")]),
        ("350=7|55=G|351=a|58=bc|", [("350", "7"), ("55", "G"), ("351", "a"), ("58", "bc")]),
    ],
)
def test_a_data_field_is_read_by_the_length_just_before_it_if_that_fits(fields, expected):
    """XS-8"""
    for _ in range(WARM):
        assert Message(from_venue(fields)).pairs()[BODY] == expected


def test_a_well_known_shape_does_not_cut_a_data_field_that_looks_like_it():
    for _ in range(WARM):
        Message(from_venue("350=1|351=a|58=b|"))

    assert Message(from_venue("350=6|351=a|58=b|")).pairs()[BODY] == [("350", "6"), ("351", "a\x0158=b")]


@pytest.mark.parametrize("odd", ["|", "=|", "=x|", "x=1|", "no tag|", "58=|", "-1=x|", "٥=x|"])  # noqa: RUF001
def test_an_odd_field_costs_nothing_but_itself(odd):
    assert Message(from_venue(f"11=a|{odd}44=1|")).pairs()[BODY] == [("11", "a"), ("44", "1")]


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_text_is_utf_8_or_else_latin_1(encoding):
    assert dict(Message(frame("35=B\x0158=Börse\x01".encode(encoding))).pairs())["58"] == "Börse"


tags = st.sampled_from(["1", "11", "111", "58", "448", "95", "96", "34", "43"])
values = st.text("a1=\n\r\x00 .*é", max_size=4)


@seeded
@given(st.lists(st.tuples(tags, values, tags, values), min_size=1, max_size=6))
def test_a_well_known_shape_reads_itself_and_its_near_misses_as_splitting_does(rows):
    usual = [(tag, "usual") for tag, *_ in rows]
    for _ in range(WARM):
        Message(from_venue("".join(f"{tag}={value}|" for tag, value in usual)))

    variants = [usual, [row[:2] for row in rows], usual[::-1], usual[1:], usual * 2]
    variants += [[*usual[:at], row[2:], *usual[at + 1 :]] for at, row in enumerate(rows)]
    for fields in variants:
        data = from_venue("".join(f"{tag}={value}|" for tag, value in fields))
        assert Message(data).pairs() == plainly(data)


def test_many_shapes_of_one_size_are_not_mixed_up():
    frames = [from_venue(f"{5000 + shape}=a|{6000 - shape}=b|") for shape in range(20)]

    for data in frames * WARM:
        assert Message(data).pairs() == plainly(data)


def test_a_message_keeps_its_values_when_others_of_its_shape_follow():
    messages = [Message(from_venue(f"11={n}|")) for n in range(WARM)]

    assert [dict(message.pairs())["11"] for message in messages] == [str(n) for n in range(WARM)]


def test_the_raw_message_encodes_to_the_same_frame():
    data = from_venue("453=2|448=a|448=b|95=3|96=a|b|58=Börse|")

    assert to_simplefix(data).encode() == data


def test_masking_hides_passwords_and_leaves_a_valid_frame():
    data = from_venue("554=hunter2|925=hunter3|1401=7|1402=hun|er4|58=hunter2 is wrong|553=user|")

    assert masked(data, ["hunter2"]) == from_venue("554=***|925=***|1402=***|58=*** is wrong|553=user|")


def test_masking_leaves_other_frames_as_they_are():
    data = from_venue("1554=x|11=hunter2|")

    assert masked(data, ["hunter2"]) == data


def test_a_printed_frame_is_one_line_without_secrets():
    data = from_venue("554=hunter2|58=a\nb\x1b[0m|")

    assert "|554=***|58=a\\nb\\x1b[0m|" in printable(data)
    assert "hunter2" not in repr(Message(data))


@seeded
@given(st.lists(st.sampled_from([b"58=", b"9999=", b"95=", b"96=", b"1", b"=", b"\x01", b"\xd6", "Ö".encode()])))
def test_the_quick_split_agrees_with_the_careful_one(pieces):
    data = frame(b"35=B\x0158=%s\x01" % b"".join(pieces))

    def text(value):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.decode("latin-1")

    assert Message(data).pairs() == [(tag, text(value)) for tag, value in split(data) if value]
