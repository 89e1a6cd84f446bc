"""Groups, codes and validation, on models made for the purpose and with bytes written by hand."""

import pickle
from datetime import UTC, datetime
from decimal import Decimal
from typing import Annotated

import pytest

from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Side
from member_sdk.fix.message import Message
from member_sdk.fix.model import Block, DecodeError, Tag
from member_sdk.fix.validation import validated
from member_sdk.fix.values import Price, Text
from tests.fix.reference import WARM, from_venue


class Desk(Block):
    id: Annotated[str, Tag(523)]


class Party(Block):
    id: Annotated[str, Tag(448)]
    role: Annotated[int, Tag(452)]
    desks: Annotated[tuple[Desk, ...], Tag(802)] = ()


class Leg(Block):
    side: Annotated[Side, Tag(54)]
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()
    text: Annotated[str, Tag(58)] = ""


class Report(Block):
    id: Annotated[Text, Tag(571)]
    legs: Annotated[tuple[Leg, ...], Tag(552)] = ()
    price: Annotated[Price | None, Tag(31)] = None
    time: Annotated[datetime | None, Tag(60, digits=6)] = None
    copied: Annotated[bool | None, Tag(797)] = None
    text: Annotated[str, Tag(58)] = ""


class Instrument(Block):
    symbol: Annotated[str | None, Tag(55)] = None
    isin: Annotated[str, Tag(48)]


class Listing(Block):
    instruments: Annotated[tuple[Instrument, ...], Tag(146)] = ()


ANN, BOB = Party(id="ann", role=1), Party(id="bob", role=2)
NESTED = Report(
    id="R",
    legs=[
        Leg(side="buy", parties=[Party(id="ann", role=1, desks=[Desk(id="x"), Desk(id="y")]), BOB], text="first"),
        Leg(side="sell", parties=[ANN]),
    ],
    price="1.50",
    time=datetime(2024, 1, 2, 9, 0, 0, 5, UTC),
    copied=False,
)
NESTED_FIELDS = (
    "571=R|552=2|54=1|453=2|448=ann|452=1|802=2|523=x|523=y|448=bob|452=2|58=first|54=2|453=1|448=ann|452=1|"
    "31=1.50|60=20240102-09:00:00.000005|797=N|"
)


def decoded(fields, model=Report):
    """Also checks that the answer does not change as the shape becomes well known."""
    (block,) = {model.decode(Message(from_venue(fields))) for _ in range(WARM)}
    return block


def test_groups_nest_three_deep():
    assert NESTED.encode() == NESTED_FIELDS.replace("|", "\x01").encode()
    assert decoded(NESTED_FIELDS) == NESTED


def test_an_empty_group_and_an_absent_field_are_not_written():
    assert Report(id="R").encode() == b"571=R\x01"


def test_rendering_takes_defaults_then_the_part_then_the_fields():
    assert Report.render(Desk(id="part"), price=Decimal("1E-7")) == b"571=part\x0131=0.0000001\x01"
    assert Report.render(Desk(id="part"), id="{0}%s") == b"571={0}%s\x01"


@pytest.mark.parametrize("count", ["0", "1", "2", "7", "x", "9" * 30])
def test_the_entries_decide_and_not_their_count(count):
    assert [leg.side for leg in decoded(f"571=R|552={count}|54=1|54=2|31=1|").legs] == ["buy", "sell"]


def test_a_count_of_zero_is_an_empty_group():
    assert decoded("552=0|571=R|31=2|") == Report(id="R", price=2)


def test_an_unknown_tag_does_not_end_an_entry():
    """CEE-14"""
    assert decoded("571=R|552=1|54=1|9001=a|453=2|448=ann|9002=b|452=1|448=bob|452=2|").legs[0].parties == (ANN, BOB)


def test_an_entry_may_have_its_later_fields_in_any_order():
    assert decoded("552=1|54=1|58=t|453=1|448=ann|452=1|571=R|").legs == (Leg(side="buy", parties=[ANN], text="t"),)


def test_a_tag_that_two_levels_share_goes_to_the_level_that_is_open():
    report = decoded("571=R|552=1|54=1|58=inner|58=outer|")
    assert (report.legs[0].text, report.text) == ("inner", "outer")

    report = decoded("571=R|552=1|54=1|31=1|58=outer|")
    assert (report.legs[0].text, report.text) == ("", "outer")


def test_an_entry_may_lack_an_optional_first_field():
    listing = decoded("146=4|48=A|48=B|55=c|48=C|48=D|", Listing)

    assert [(one.symbol, one.isin) for one in listing.instruments] == [
        (None, "A"),
        (None, "B"),
        ("c", "C"),
        (None, "D"),
    ]


@pytest.mark.parametrize("broken", ["448=eve|", "448=eve|452=junk|"])
def test_an_unreadable_entry_costs_only_itself(broken):
    assert decoded(f"571=R|552=1|54=1|453=3|448=ann|452=1|{broken}448=bob|452=2|").legs[0].parties == (ANN, BOB)


@pytest.mark.parametrize("fields", ["31=1|", "571=|31=1|"])
def test_a_missing_required_field_is_named_every_time(fields):
    for _ in range(WARM):
        with pytest.raises(DecodeError, match=r"id \(tag 571\) is missing"):
            Report.decode(Message(from_venue(fields)))


def test_what_a_venue_sends_is_not_held_to_our_rules():
    assert decoded("571=R|31=-5|").price == -5


def test_a_code_that_the_venue_has_added_keeps_its_wire_text():
    side = decoded("571=R|552=1|54=Q|").legs[0].side

    assert (side, side.name, side.wire) == ("Q", "UNKNOWN", "Q")
    assert pickle.loads(pickle.dumps(side)).wire == "Q"
    assert Leg.render(side=side) == b"54=Q\x01"


def test_a_user_must_give_a_known_code_in_any_case():
    assert validated(Leg, {"side": "BUY"}).side is Side.BUY
    with pytest.raises(InvalidRequest, match=r"side: must be .*buy.*, not '1'"):
        validated(Leg, {"side": "1"})


@pytest.mark.parametrize("text", ["", " ", "a\x0158=b", "a\n", "\ta", "a\x7f", "é"])
def test_text_that_could_break_a_frame_is_refused(text):
    with pytest.raises(InvalidRequest, match="id: must be printable ASCII"):
        validated(Report, {"id": text})


def test_each_wrong_field_is_named():
    with pytest.raises(InvalidRequest, match="id: is required; prise: is not known; did you mean 'price'"):
        validated(Report, {"prise": 1})
