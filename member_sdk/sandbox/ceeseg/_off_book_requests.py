"""Reading the report of an OTC or block trade, and its acceptance."""

from member_sdk.sandbox._gateway import Fields, Group, Message
from member_sdk.sandbox._trading import Refusal
from member_sdk.sandbox.ceeseg._members import Member
from member_sdk.sandbox.ceeseg._requests import ATTRIBUTES, PARTIES, Form, check_short_codes, check_texts

# PartyRole(452)
CLIENT, INITIATOR, ACCEPTOR = "3", "11", "12"

_SIDES = Group(552, 54, 528, 15, 526, 58, PARTIES, 155, 156)
_SIDE = Form((54,), (155,), {54: "12", 528: "APRDI", 156: "MD"})
_OPTIONAL = (572, 856, 828, 880, 55, 28743, _SIDES, ATTRIBUTES)
_FORMS = {
    "AE": Form(
        (571, 487, 570, 100, 48, 22, 31, 32, 75, 60),
        (*_OPTIONAL, 150, 64),
        {487: "01", 856: ("2", "6", "11"), 828: ("1", "54"), 570: "YN", 150: "FH", 552: "2"},
    ),
    "AR": Form((571, 487, 150, 100, 48, 22, 60), _OPTIONAL, {487: "0", 856: "2", 828: ("1", "54"), 150: "F", 552: "1"}),
}


def read_sides(message: Message) -> list[Fields]:
    """Check the message's form, and return its sides."""
    _FORMS[message.type].check(message)
    sides = message.group(_SIDES)
    for side in sides:
        _SIDE.check_entry(side)
        for party in side.group(PARTIES):
            party.choice(452, *((INITIATOR, ACCEPTOR) if party.choice(447, "D", "P") == "D" else (CLIENT,)))
    return sides


def party_id(side: Fields, role: str) -> str | None:
    return next((party[448] for party in side.group(PARTIES) if party[452] == role), None)


def own_and_other(sides: list[Fields]) -> tuple[Fields, Fields]:
    """The initiator's side and the acceptor's."""
    if {side[54] for side in sides} != {"1", "2"}:
        raise Refusal("NoSides(552) must hold a buyer and a seller")
    own, other = sorted(sides, key=lambda side: party_id(side, ACCEPTOR) is not None)
    if party_id(other, ACCEPTOR) is None or party_id(own, ACCEPTOR) is not None:
        raise Refusal("The counterparty's side, and only that, must name its trader with PartyRole(452)=12")
    if 528 not in own:
        raise Refusal("OrderCapacity(528) must be provided for the own side")
    return own, other


def check_own_side(side: Fields, member: Member, role: str, currency: str) -> None:
    check_texts(side)
    check_short_codes(side)
    if side.get(15) not in (None, currency):
        raise Refusal(f"The instrument trades in {currency}")
    roles = sorted(party[452] for party in side.group(PARTIES))
    if side.get(528) == "A" and roles != [role, CLIENT]:
        raise Refusal(f"An agency side needs two parties: the trader, PartyRole(452)={role}, and the client")
    if side.get(528) != "A" and roles not in ([], [role]):
        raise Refusal(f"A side that is not an agency's has one party: the trader, PartyRole(452)={role}")
    if party_id(side, role) not in (None, member.trader_id, member.trader):
        raise Refusal(f"The trader of this session is {member.trader_id}")
