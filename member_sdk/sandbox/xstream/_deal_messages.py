"""TradeCaptureReport and its acknowledgement, field by field: sections 6.3 and 6.4 of the specification."""

from datetime import datetime
from enum import IntEnum

from member_sdk.sandbox._gateway import Field, Fields, Group, Message, RejectReason, SessionReject, repeating
from member_sdk.sandbox._trading import Refusal, check_lengths
from member_sdk.sandbox.xstream._deals import Deal, Party
from member_sdk.sandbox.xstream._markets import BOARD, settlement_date
from member_sdk.sandbox.xstream._members import parties
from member_sdk.sandbox.xstream._requests import ACCOUNT_TYPES, PARTIES, SIDES, check_party_lengths, read_parties

SUBMIT, ACCEPT, DECLINE = "0", "2", "3"  # TradeReportType(856)

_SIDES = Group(552, 54, PARTIES, 1, 529)
_NEW, _REPLACE = "0", "2"  # TradeReportTransType(487)
_PRIVATELY_NEGOTIATED = 22

# TradeReportType(856), ExecType(150) and MatchStatus(573).
_STATE_CODES = {
    "alleged": (1, None, 1),
    "confirmed": (0, "F", 0),
    "declined": (3, None, 1),
    "withdrawn": (3, None, 1),
    "timed_out": (3, None, 1),
    "busted": (6, "H", 1),
}


class Reason(IntEnum):
    """TradeReportRejectReason(751). X-stream lists no codes, so these are the standard's."""

    INVALID_PARTY = 1
    UNKNOWN_INSTRUMENT = 2
    OTHER = 99


def read_form(message: Message) -> tuple[str, list[Fields]]:
    """Apply the message's table, and return its TradeReportType and its sides."""
    message.require(571, 55, 31, 32, 552)
    report_type = message.optional_choice(856, SUBMIT, ACCEPT, DECLINE) or SUBMIT
    submitting = report_type == SUBMIT
    # Table 24 has neither 572, which section 6.2.2 demands of a reply, nor 17, which figure 6 shows on one.
    message.restrict(571, 487, 856, 55, 762, 31, 32, _SIDES, *((797,) if submitting else (572, 17)))
    message.optional_choice(487, _NEW if submitting else _REPLACE)
    message.decimal(31)
    message.decimal(32)
    sides = message.group(_SIDES)
    if len(sides) not in ((1, 2) if submitting else (1,)):
        raise SessionReject(RejectReason.VALUE_OUT_OF_RANGE, "NoSides(552) must be 1, or 2 for a cross", 552)
    for side in sides:
        side.choice(54, *SIDES)
        side.optional_choice(529, *ACCOUNT_TYPES)
        read_parties(side)
        if submitting:
            side.require(1)
    return report_type, sides


def check_identifiers(message: Message, sides: list[Fields]) -> None:
    check_lengths(message, {571: 20, 572: 20})
    for side in sides:
        check_lengths(side, {1: 12})
        check_party_lengths(side)


def accepted(request: Message, deal: Deal) -> list[Field]:
    return [(571, request[571]), (487, _NEW), (856, SUBMIT), (939, 0), (17, deal.exec_id)]


def rejected(request: Message, refusal: Refusal, reason: Reason) -> list[Field]:
    copied = [(tag, request.get(tag)) for tag in (571, 487, 856)]
    return [*copied, (939, 1), (751, reason), (572, request.get(572)), (58, str(refusal))]


def report(deal: Deal, party: Party, now: datetime, *, report_id: str, exec_id: str) -> list[Field]:
    """The deal as it now stands, for one of its parties."""
    report_type, exec_type, match_status = _STATE_CODES[deal.state]
    first = deal.is_new
    traded = deal.trade is not None
    sides = [_side(deal, side) for side in ((deal.initiator, deal.counterparty) if deal.cross else (party,))]
    return [
        (571, report_id),
        (17, exec_id),
        (487, _NEW if first else _REPLACE),
        (856, report_type),
        (828, _PRIVATELY_NEGOTIATED),
        (150, exec_type),
        (572, party.report_id if traded and not first else party.own_report_id),  # as in figure 6
        (573, match_status),
        (574, 1 if deal.cross else 2),
        (55, deal.symbol),
        (762, BOARD),
        (31, deal.price),
        (32, deal.quantity),
        (60, now),
        (64, settlement_date(deal.day) if traded else None),
        (75, deal.day if traded else None),
        (381, deal.price * deal.quantity),
        (880, deal.trade),
        *repeating(552, sides),
    ]


def execution(deal: Deal, party: Party, now: datetime, exec_id: str) -> list[Field]:
    """One side of a confirmed or busted deal as an ExecutionReport, for an order that the venue makes up."""
    stands = deal.state == "confirmed"
    return [
        (17, exec_id),
        (37, party.report_id),
        (150, "F" if stands else "H"),
        (39, "2" if stands else "4"),
        (54, party.side),
        (14, deal.quantity if stands else 0),
        (151, 0),
        (60, now),
        (55, deal.symbol),
        (762, BOARD),
        (1, party.account),
        (38, deal.quantity),
        (31, deal.price),
        (32, deal.quantity),
        (75, deal.day),
        (574, 1 if deal.cross else 2),
        (880, deal.trade),
        (1138, 0 if stands else None),
    ]


def _side(deal: Deal, party: Party) -> list[Field]:
    other = deal.facing(party)
    roles = {1: party.firm, 12: party.trader, 5: party.investor, 17: other.firm, 37: other.trader}
    return [(54, party.side), *parties(roles), (1, party.account), (529, party.account_type)]
