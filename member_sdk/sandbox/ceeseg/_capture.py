"""TradeCaptureReportRequest: snapshots of the day's trades, and subscriptions to them."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime

from member_sdk.sandbox._gateway import Field, Group, Message, Session
from member_sdk.sandbox._trading import Order, Refusal, Side, Trade, read_date
from member_sdk.sandbox.ceeseg._capture_reports import Capture, Party
from member_sdk.sandbox.ceeseg._liberties import NON_PERSISTENT_IS_OWN
from member_sdk.sandbox.ceeseg._members import Member
from member_sdk.sandbox.ceeseg._phases import Phases
from member_sdk.sandbox.ceeseg._requests import Declined, Form
from member_sdk.sandbox.ceeseg._subscriptions import SUBSCRIBE, UNSUBSCRIBE, Subscription, Subscriptions
from member_sdk.sandbox.ceeseg._trades import Trades, liquidity_indicator, settles
from member_sdk.sandbox.ceeseg._venue import Venue

_PUBLIC, _OWN, _FOREIGN = "0", "1", "3"  # TradeRequestType(569)
_SUCCESSFUL, _UNKNOWN_INSTRUMENT, _UNAUTHORIZED, _OTHER = 0, 1, 9, 99  # TradeRequestResult(749)
_ACCEPTED, _COMPLETED, _REJECTED = 0, 1, 2  # TradeRequestStatus(750)

_DATES = Group(580, 75, 60)
_REQUEST = Form((568, 569, 100), (263, 55, 48, 22, 828, _DATES), {569: "013", 263: "012", 828: "013", 580: "012"})


@dataclass(frozen=True, slots=True)
class _Wanted:
    scope: str
    isin: str | None
    trade_type: str | None
    times: list[datetime]
    """Nothing, the earliest time, or the earliest and the latest."""

    def covers(self, capture: Capture) -> bool:
        in_time = all(start <= capture.time for start in self.times[:1]) and all(
            capture.time <= end for end in self.times[1:]
        )
        return (
            in_time and self.isin in (None, capture.instrument.isin) and self.trade_type in (None, capture.trade_type)
        )

    def overlaps(self, other: _Wanted) -> bool:
        return self.scope == other.scope and (self.isin == other.isin or None in (self.isin, other.isin))


class TradeCapture:
    """A report has the same TradeReportID however often it is asked for."""

    def __init__(self, venue: Venue, phases: Phases, trades: Trades) -> None:
        self.handlers = {"AD": self._request}
        self.subscriptions: Subscriptions[_Wanted] = Subscriptions("trade_capture", 568)
        self._venue = venue
        self._phases = phases
        self._trades = trades
        self._today: list[tuple[int, Capture]] = []
        self._matches: dict[Trade, list[Capture]] = {}
        self._counts: Counter[tuple[str, str]] = Counter()

    def begin_day(self) -> None:
        self._today.clear()
        self._matches.clear()
        self._counts.clear()

    def note_match(self, trade: Trade) -> None:
        """Keep a trade in the book as it is now. It is published once it has been persisted."""
        isin, phases = trade.instrument, self._phases
        step = self._next(isin, "step")
        self._matches[trade] = [
            Capture(
                instrument=self._venue.instruments[isin],
                price=trade.price,
                quantity=quantity,
                day=trade.day,
                time=trade.time,
                settles=settles(trade.day),
                exec_type="F",
                match_id=step,
                parties={order.side: self._party(trade, order) for order in (buy, sell) if order.member},
                item=self._next(isin, "item"),
                phase=phases.phase_of_trade(isin, auction=trade.aggressor is None),
            )
            for buy, sell, quantity in trade.items
        ]

    def add_match(self, trade: Trade, exec_type: str) -> None:
        for capture in self._matches[trade]:
            self.add(capture if exec_type == "F" else replace(capture, exec_type=exec_type, price=trade.price))

    def add(self, capture: Capture) -> None:
        number = self._next(capture.instrument.isin, "report")
        self._today.append((number, capture))
        for subscription in self.subscriptions:
            for side in self._views(subscription, capture):
                subscription.session.send("AE", capture.report(number, side, [(568, subscription.id)]))

    def _next(self, isin: str, series: str) -> int:
        self._counts[isin, series] += 1
        return self._counts[isin, series]

    def _party(self, trade: Trade, order: Order) -> Party:
        member, match_id = self._venue.members[order.member], self._trades.match_id(trade, order)
        return Party(member, order.order_id, match_id, order.echo, order.parties, liquidity_indicator(trade, order))

    def _views(self, subscription: Subscription[_Wanted], capture: Capture) -> list[Side | None]:
        """The sides from which a subscriber sees the event, each in a report of its own. The public has none."""
        wanted, me = subscription.terms, self._venue.members[subscription.session.comp_id]
        if capture.instrument.market != subscription.market or not wanted.covers(capture):
            return []
        if wanted.scope == _PUBLIC:
            return [None] if capture.exec_type else []
        return [
            side
            for side, party in capture.parties.items()
            if party.member.firm == me.firm and wanted.scope == self._scope(party.member, me)
        ]

    def _scope(self, trader: Member, subscriber: Member) -> str:
        counts = trader.persistent or self._venue.vary.takes(NON_PERSISTENT_IS_OWN)
        return _OWN if trader.desk == subscriber.desk and counts else _FOREIGN

    def _request(self, session: Session, message: Message) -> None:
        _REQUEST.check(message)
        if 48 in message:
            message.require(22)
        for entry in message.group(_DATES):
            Form((75, 60)).check_entry(entry)
        try:
            if message.get(263) == UNSUBSCRIBE:
                if not self.subscriptions.close(session, message):
                    raise Refusal("No such subscription")
                _acknowledge(session, message, _SUCCESSFUL, _ACCEPTED)
                return
            wanted = self._read(session, message)
        except Refusal as refusal:
            result = refusal.code if isinstance(refusal, Declined) else _OTHER
            _acknowledge(session, message, result, _REJECTED, str(refusal))
            return
        subscription = self.subscriptions.open(session, message, wanted)
        found = [(number, each, side) for number, each in self._today for side in self._views(subscription, each)]
        if message.get(263) == SUBSCRIBE:
            _acknowledge(session, message, _SUCCESSFUL, _ACCEPTED)
        elif not found:
            _acknowledge(session, message, _SUCCESSFUL, _COMPLETED, "No trades found")
        for position, (number, capture, side) in enumerate(found, 1):
            total, last = len(found) if position == 1 else None, position == len(found) or None
            session.send("AE", capture.report(number, side, [(568, subscription.id), (748, total), (912, last)]))

    def _read(self, session: Session, message: Message) -> _Wanted:
        venue, member = self._venue, self._venue.members[session.comp_id]
        venue.use_id(session, message, 568)
        if message[569] != _PUBLIC and member.session_type == "market_data":
            raise Declined(_UNAUTHORIZED, "A market data session has only the public trades")
        if message[569] == _FOREIGN and "member_trades" not in member.permissions:
            raise Declined(_UNAUTHORIZED, "TradeRequestType(569)=3 is not enabled")
        if 48 in message:
            try:
                venue.tradable(message[48], message[100])
            except Refusal as refusal:
                raise Declined(_UNKNOWN_INSTRUMENT, str(refusal)) from None
        wanted = _Wanted(message[569], message.get(48), message.get(828), self._read_times(message))
        if message.get(263) == SUBSCRIBE:
            for other in self.subscriptions:
                if (other.session, other.market) == (session, message[100]) and other.terms.overlaps(wanted):
                    raise Refusal(f"These trades are already subscribed to by request {other.id}")
        venue.refuse_if_ordered()
        return wanted

    def _read_times(self, message: Message) -> list[datetime]:
        times = []
        for entry in message.group(_DATES):
            day, time = read_date(entry, 75), entry.timestamp(60)
            if day != self._venue.exchange.day:
                raise Refusal("TradeDate(75) must be the current business date")
            # Around midnight the day differs between UTC and Vienna, and the specification does not say which it means.
            if day not in (time.date(), time.astimezone(self._venue.zone).date()):
                raise Refusal("TransactTime(60) must be on the TradeDate(75)")
            times.append(time)
        if times != sorted(times):
            raise Refusal("The first TransactTime(60) must not be after the second")
        return times


def _acknowledge(session: Session, request: Message, result: int | None, status: int, text: str | None = None) -> None:
    copied: list[Field] = [(tag, request.get(tag)) for tag in (568, 569, 263)]
    session.send("AQ", [*copied, (749, result), (750, status), (58, text), (30, request[100])])
