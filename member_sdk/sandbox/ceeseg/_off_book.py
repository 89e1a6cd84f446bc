"""OTC and block trades: reported by one party, accepted by the other, and perhaps reversed.

The specification's figure of this flow is not available, and its tables have neither an acknowledgement nor a way to
decline. So the initiator hears nothing until the trade is accepted, and a refusal is a BusinessMessageReject.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from itertools import count
from typing import Literal

from member_sdk.sandbox._gateway import BusinessReject, Field, Fields, Message, Session, repeating
from member_sdk.sandbox._trading import Refusal, Side, read_date
from member_sdk.sandbox.ceeseg._capture import TradeCapture
from member_sdk.sandbox.ceeseg._capture_reports import BLOCK, OTC, Capture, Party
from member_sdk.sandbox.ceeseg._checks import Checks
from member_sdk.sandbox.ceeseg._instruments import Instrument
from member_sdk.sandbox.ceeseg._members import Member
from member_sdk.sandbox.ceeseg._off_book_requests import (
    ACCEPTOR,
    INITIATOR,
    check_own_side,
    own_and_other,
    party_id,
    read_sides,
)
from member_sdk.sandbox.ceeseg._phases import Phases
from member_sdk.sandbox.ceeseg._requests import PARTIES, SIDE_CODES, SIDES, Declined, check_texts
from member_sdk.sandbox.ceeseg._trades import WEEKEND, settles
from member_sdk.sandbox.ceeseg._venue import Venue

_SUBMIT, _ACCEPT, _REVERSAL, _ALLEGED = 0, 2, 6, 11  # TradeReportType(856)
_OTHER, _UNKNOWN_ID, _UNKNOWN_SECURITY = 0, 1, 2  # BusinessRejectReason(380)

_Status = Literal["alleged", "accepted", "reversed", "lapsed"]


@dataclass(frozen=True, slots=True)
class OffBookRecord:
    """A snapshot of an OTC or block trade. The sandbox's own counterparty appears as the member ""."""

    match_id: str
    instrument: str
    block: bool
    price: Decimal
    quantity: Decimal
    buyer: str
    seller: str
    status: _Status
    """The trade's state. A trade that is still "alleged" when the day ends becomes "lapsed"."""


@dataclass(eq=False, slots=True)
class _Deal:
    terms: Capture
    initiator: Side
    status: _Status = "alleged"
    trade: int | None = None
    report_ids: set[tuple[str, str]] = field(default_factory=set)
    """Every TradeReportID by which a member knows it, with that member's name."""

    @property
    def acceptor(self) -> Member:
        return self.terms.parties[self.initiator.opposite].member

    def name(self, side: Side) -> str:
        return self.terms.parties[side].member.name

    def update(self, side: Side, party: Party) -> None:
        self.terms = replace(self.terms, parties={**self.terms.parties, side: party})
        if party.reference:
            self.report_ids.add((party.member.name, party.reference))


class OffBook:
    def __init__(self, venue: Venue, phases: Phases, checks: Checks, capture: TradeCapture) -> None:
        self.handlers = {"AE": partial(self._serve, self._report), "AR": partial(self._serve, self._acknowledge)}
        self.outsider = Member("", "OUTSIDER", "", "TRD999")
        self._venue = venue
        self._phases = phases
        self._checks = checks
        self._capture = capture
        self._deals: dict[str, _Deal] = {}
        self._match_ids = count(900_001)
        self._report_ids = count(1)

    def records(self) -> list[OffBookRecord]:
        return [
            OffBookRecord(
                match_id,
                deal.terms.instrument.isin,
                deal.terms.trade_type == BLOCK,
                deal.terms.price,
                deal.terms.quantity,
                deal.name(Side.BUY),
                deal.name(Side.SELL),
                deal.status,
            )
            for match_id, deal in self._deals.items()
        ]

    def end_day(self) -> None:
        for deal in self._deals.values():
            if deal.status == "alleged":
                deal.status = "lapsed"

    # What the sandbox's own counterparty does

    def allege(
        self, to: Member, instrument: Instrument, side: Side, quantity: Decimal, price: Decimal, block: bool
    ) -> str:
        if block and instrument.value(price, quantity) < instrument.min_block_value:
            raise ValueError(f"a block trade must be worth at least {instrument.min_block_value}")
        terms = self._terms(
            instrument, price, quantity, BLOCK if block else OTC, {side: to, side.opposite: self.outsider}
        )
        self._submit(_Deal(terms, side.opposite))
        return str(terms.match_id)

    def accept(self, match_id: str | None) -> str:
        for key, deal in self._deals.items():
            if deal.status == "alleged" and deal.acceptor is self.outsider and match_id in (None, key):
                self._accept(deal)
                return key
        raise ValueError(f"no {f'trade {match_id}' if match_id else 'trade'} awaits {self.outsider.trader_id}")

    def reverse(self, match_id: str) -> None:
        deal = self._deals.get(match_id)
        if deal is None or deal.status not in ("alleged", "accepted"):
            raise ValueError(f"no standing off-book trade has the TrdMatchID {match_id!r}")
        self._reverse(deal)

    # What members send

    def _serve(self, act: Callable[[Member, Message, list[Fields]], None], session: Session, message: Message) -> None:
        sides = read_sides(message)
        try:
            try:
                instrument = self._venue.tradable(message[48], message[100])
            except Refusal as refusal:
                raise Declined(_UNKNOWN_SECURITY, str(refusal)) from None
            self._venue.use_id(session, message, 571)
            check_texts(Fields([(tag, message[tag]) for tag in (571, 572) if tag in message]))
            self._phases.check_open(instrument)
            act(self._venue.members[session.comp_id], message, sides)
        except Refusal as refusal:
            code = refusal.code if isinstance(refusal, Declined) else None
            raise BusinessReject(code or _OTHER, str(refusal)) from None

    def _report(self, member: Member, message: Message, sides: list[Fields]) -> None:
        if message[487] == "1":
            self._cancel(member, message)
            return
        if message.get(856) not in (None, str(_ALLEGED)) or message.get(150) == "H":
            raise Refusal("A new report neither accepts nor reverses: use TradeCaptureReportAck, or 487=1")
        instrument, price, quantity = self._venue.instruments[message[48]], message.decimal(31), message.decimal(32)
        if not (0 < price < 10**15 and 0 < quantity < 10**15):
            raise Refusal("LastPx(31) and LastQty(32) must be positive, with at most 15 digits")
        if message.get(828) == BLOCK and instrument.value(price, quantity) < instrument.min_block_value:
            raise Refusal(f"A block trade needs a turnover of at least {instrument.min_block_value}")
        day = read_date(message, 75)
        settlement = read_date(message, 64) if 64 in message else settles(day)
        if day > self._venue.exchange.day:
            raise Refusal("TradeDate(75) is in the future")
        if settlement.weekday() in WEEKEND or settlement < day:
            raise Refusal("SettlDate(64) must be a business day, and not before the TradeDate(75)")
        own, other = own_and_other(sides)
        check_own_side(own, member, INITIATOR, instrument.currency)
        side, acceptor = SIDES[own[54]], self._trader(party_id(other, ACCEPTOR))
        self._checks.size(message, instrument, quantity, price)
        self._venue.refuse_if_ordered()
        terms = self._terms(
            instrument, price, quantity, message.get(828) or OTC, {side: member, side.opposite: acceptor}
        )
        deal = _Deal(replace(terms, day=day, settles=settlement), side)
        deal.update(side, _as_given(terms.parties[side], message, own))
        self._submit(deal)

    def _acknowledge(self, member: Member, message: Message, sides: list[Fields]) -> None:
        deal = self._deals.get(message.get(880) or "")
        if deal is None or deal.acceptor is not member or deal.terms.instrument.isin != message[48]:
            raise Declined(_UNKNOWN_ID, "TrdMatchID(880) must be that of a trade alleged to this session")
        if 572 in message and (member.name, message[572]) not in deal.report_ids:
            raise Declined(_UNKNOWN_ID, "TradeReportRefID(572) must be the TradeReportID of the alleged trade")
        if deal.status != "alleged":
            raise Refusal(f"The trade is already {deal.status}")
        terms, side = deal.terms, deal.initiator.opposite
        if message.get(828) not in (None, terms.trade_type):
            raise Refusal(f"TrdType(828) must be that of the alleged trade, {terms.trade_type}")
        own = sides[0] if sides else Fields([(54, SIDE_CODES[side])])
        if SIDES[own[54]] is not side:
            raise Refusal(f"Side(54) must be the acceptor's, {SIDE_CODES[side]}")
        check_own_side(own, member, ACCEPTOR, terms.instrument.currency)
        self._checks.size(message, terms.instrument, terms.quantity, terms.price)
        self._venue.refuse_if_ordered()
        deal.update(side, _as_given(terms.parties[side], message, own))
        self._accept(deal)

    def _cancel(self, member: Member, message: Message) -> None:
        known = (deal for deal in reversed(self._deals.values()) if (member.name, message.get(572)) in deal.report_ids)
        deal = next((deal for deal in known if deal.terms.instrument.isin == message[48]), None)
        if deal is None:
            raise Declined(_UNKNOWN_ID, "TradeReportRefID(572) must be a TradeReportID of the trade")
        if message.get(856) not in (None, str(_REVERSAL)):
            raise Refusal("TradeReportType(856) must be 6 in a reversal")
        if deal.status not in ("alleged", "accepted"):
            raise Refusal(f"The trade is already {deal.status}")
        if deal.status == "alleged" and deal.name(deal.initiator) != member.name:
            raise Refusal("Only its initiator can withdraw a trade that is not yet accepted")
        self._venue.refuse_if_ordered()
        self._reverse(deal)

    def _trader(self, trader_id: str | None) -> Member:
        for member in self.outsider, *(member for member in self._venue.members.values() if member.may_send("AR")):
            if trader_id in (member.trader_id, member.trader):
                return member
        raise Refusal(f"Unknown counterparty trader {trader_id}")

    # A trade's life

    def _terms(
        self, instrument: Instrument, price: Decimal, quantity: Decimal, trade_type: str, members: dict[Side, Member]
    ) -> Capture:
        match_id, day = next(self._match_ids), self._venue.exchange.day
        return Capture(
            instrument=instrument,
            price=price,
            quantity=quantity,
            day=day,
            time=self._venue.now(),
            settles=settles(day),
            exec_type=None,
            match_id=match_id,
            parties={
                side: Party(member, f"{match_id}{SIDE_CODES[side]}", match_id) for side, member in members.items()
            },
            trade_type=trade_type,
        )

    def _submit(self, deal: _Deal) -> None:
        terms = deal.terms
        self._deals[str(terms.match_id)] = deal
        self._tell(deal, deal.initiator.opposite, _ALLEGED, None)
        if terms.trade_type == OTC:
            initiator = {deal.initiator: terms.parties[deal.initiator]}
            self._capture.add(replace(terms, report_type=_SUBMIT, parties=initiator))

    def _accept(self, deal: _Deal) -> None:
        terms, buyer, seller = deal.terms, deal.name(Side.BUY), deal.name(Side.SELL)
        exchange = self._venue.exchange
        trade = exchange.record_trade(terms.instrument.isin, terms.price, terms.quantity, buyer=buyer, seller=seller)
        deal.status, deal.trade = "accepted", trade.number
        self._announce(deal, _ACCEPT, "F")

    def _reverse(self, deal: _Deal) -> None:
        deal.status = "reversed"
        if deal.trade is not None:
            self._venue.exchange.bust(deal.trade)
        self._announce(deal, _REVERSAL, "H")

    def _announce(self, deal: _Deal, report_type: int, exec_type: str) -> None:
        for side in deal.initiator, deal.initiator.opposite:
            self._tell(deal, side, report_type, exec_type)
        if deal.trade is not None:
            self._capture.add(replace(deal.terms, report_type=report_type, exec_type=exec_type))

    def _tell(self, deal: _Deal, side: Side, report_type: int, exec_type: str | None) -> None:
        terms, party = deal.terms, deal.terms.parties[side]
        if party.member is self.outsider:
            return
        report_id = f"OTC{next(self._report_ids):09d}"
        deal.report_ids.add((party.member.name, report_id))
        if party.reference is None:  # until the member has a report of its own, later ones refer to this
            deal.update(side, replace(party, reference=report_id))
        body: list[Field] = [
            (571, report_id),
            (572, party.reference),
            (487, int(report_type == _REVERSAL)),
            (856, report_type),
            (828, terms.trade_type),
            (880, terms.match_id),
            (570, False),
            (150, exec_type),
            (100, terms.instrument.market),
            (55, terms.instrument.symbol),
            (48, terms.instrument.isin),
            (22, 4),
            (31, terms.price),
            (32, terms.quantity),
            (75, terms.day),
            (60, self._venue.now()),
            (64, terms.settles),
            *repeating(552, [_side(deal, each, own=each is side) for each in Side]),
        ]
        self._venue.sessions[party.member.name].send("AE", body)


def _as_given(party: Party, message: Message, side: Fields) -> Party:
    codes = [dict(each) for each in side.group(PARTIES) if each[447] == "P"]
    return replace(party, fields=dict(side), short_codes=codes, reference=message[571])


def _side(deal: _Deal, side: Side, *, own: bool) -> list[Field]:
    """Of the other side, a member sees only who it is."""
    party = deal.terms.parties[side]
    fields = party.fields if own else {}
    trader: list[Field] = [
        (448, party.member.trader_id),
        (447, "D"),
        (452, INITIATOR if side is deal.initiator else ACCEPTOR),
    ]
    codes: list[list[Field]] = [[(tag, code[tag]) for tag in (448, 447, 452)] for code in party.short_codes if own]
    return [
        (54, SIDE_CODES[side]),
        (528, fields.get(528)),
        (15, deal.terms.instrument.currency),
        *((tag, fields.get(tag)) for tag in (526, 58)),
        *repeating(453, [trader, *codes]),
        *((tag, fields.get(tag)) for tag in (155, 156)),
    ]
