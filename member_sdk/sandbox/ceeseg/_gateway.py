"""CEESEG's session rules, and the routing of requests to their handlers."""

import re
from collections.abc import Iterable
from datetime import time
from decimal import Decimal
from functools import partial
from typing import Any, Unpack

from member_sdk.sandbox._gateway import (
    BusinessReject,
    Dialect,
    Field,
    LogonRefusal,
    Message,
    Options,
    RejectReason,
    Session,
    SessionReject,
)
from member_sdk.sandbox._trading import ZERO, Fill, Liquidity, Order, Status, Trade
from member_sdk.sandbox.ceeseg._capture import TradeCapture
from member_sdk.sandbox.ceeseg._checks import Checks
from member_sdk.sandbox.ceeseg._elsewhere import Elsewhere
from member_sdk.sandbox.ceeseg._instruments import LIQUIDITY
from member_sdk.sandbox.ceeseg._liberties import (
    BUFFERED,
    BUST_BY_CAPTURE,
    LIBERTIES,
    STATUS_IN_ONE_FIELD,
    THROTTLED,
    UNKNOWN_MESSAGE,
)
from member_sdk.sandbox.ceeseg._market_data import MarketData
from member_sdk.sandbox.ceeseg._markets import MARKETS
from member_sdk.sandbox.ceeseg._members import SessionType
from member_sdk.sandbox.ceeseg._news import News
from member_sdk.sandbox.ceeseg._off_book import OffBook
from member_sdk.sandbox.ceeseg._orders import OrderEntry
from member_sdk.sandbox.ceeseg._phases import Phases
from member_sdk.sandbox.ceeseg._quote_book import Leg, QuoteBook
from member_sdk.sandbox.ceeseg._quote_fills import QuoteFills
from member_sdk.sandbox.ceeseg._quote_requests import QuoteRequests
from member_sdk.sandbox.ceeseg._quotes import QuoteEntry
from member_sdk.sandbox.ceeseg._reference import ReferenceData
from member_sdk.sandbox.ceeseg._reports import CeesegReports
from member_sdk.sandbox.ceeseg._statistics import Print
from member_sdk.sandbox.ceeseg._status import OrderStatus
from member_sdk.sandbox.ceeseg._subscriptions import Subscriptions
from member_sdk.sandbox.ceeseg._throttle import EXCEEDED, Throttle
from member_sdk.sandbox.ceeseg._trades import Trades
from member_sdk.sandbox.ceeseg._trailing import TrailingStops
from member_sdk.sandbox.ceeseg._venue import Venue

_VERSION = "11.01.00.00-001"
_SHORTEST_HEARTBEAT = 30
_SERVICE_HOURS = time(7, 50), time(20)

_FIX_44_TYPES = re.compile(r"[0-9A-HJ-NP-TV-Za-z]|A[A-Z]|B[A-H]")
_LAST_FIX_44_TAG = 956
_DEFINED_TAGS = frozenset(
    {*range(1, _LAST_FIX_44_TAG + 1)}
    | {1084, 1085, 1086, 1138, 1151, 1300, 1301, 1409, 1444, 1473, 1484, 1724, 1903, 2376, 2593, 2594, 2595, 2667}
    | {5145, 9682, 10058, 10060, 10320, 20050, 20051, 24127, 27120, 27121, 27122, 27123, 27500}
    | {28743, 28744, 28745, 28746, 30625}
)
_UNLISTED_REASONS = (RejectReason.TAG_REPEATED, RejectReason.TAG_OUT_OF_ORDER, RejectReason.GROUP_OUT_OF_ORDER)

# SessionStatus(1409)
_LOCKED, _NOT_NOW, _PASSWORD_EXPIRED = 6, 7, 8


class CeesegGateway(Venue):
    dialect = Dialect(comp_id="CEESEG", begin_strings=("FIX.4.4",), clock_tolerance=60, status_bad_password=5)
    liberties = LIBERTIES

    reports: CeesegReports

    def __init__(
        self,
        session_type: SessionType,
        liquidity: Liquidity | None,
        throttle: int | None,
        throttle_buffer: int,
        opening_hours: bool,
        **options: Unpack[Options],
    ) -> None:
        super().__init__(session_type, liquidity, opening_hours, **options)
        if throttle is None and self.vary.takes(BUFFERED):
            throttle = self.vary.choose(BUFFERED, (5, 20))
        self._rate = throttle
        self._buffer = throttle_buffer
        self._throttles: dict[str, Throttle] = {}
        self._connected = dict.fromkeys(MARKETS, True)

        self.checks = Checks(self)
        self.trades = Trades()
        self.trailing = TrailingStops(self)
        self.quotes = QuoteBook(self)
        self.phases = Phases(self, self.quotes)
        self.reference = ReferenceData(self, self.phases)
        self.market_data = MarketData(self, self.phases)
        self.news = News(self, self.phases)
        self.quote_requests = QuoteRequests(self, self.phases, self.quotes)
        self.capture = TradeCapture(self, self.phases, self.trades)
        self.off_book = OffBook(self, self.phases, self.checks, self.capture)
        self.reports = CeesegReports(self, self.phases, self.trades, self.trailing)
        self.orders = OrderEntry(self, self.phases, self.checks, self.trailing, self.quote_requests, self.reports)
        self.elsewhere = Elsewhere(self, self.trailing, self.reports, self.orders)
        self.quote_fills = QuoteFills(self, self.trades, self.quotes, self.capture, self.reports)
        status = OrderStatus(self, self.reports, self.orders)
        quote_entry = QuoteEntry(self, self.phases, self.checks, self.quotes, self.orders)
        topics = self.orders, self.reference, self.market_data, self.quote_requests, self.capture, self.off_book
        self.handlers = {
            msg_type: handler
            for topic in (*topics, self.news, status, quote_entry)
            for msg_type, handler in topic.handlers.items()
        }
        self.subscriptions: list[Subscriptions[Any]] = [
            self.reference.lists,
            self.reference.statuses,
            self.market_data.subscriptions,
            self.capture.subscriptions,
        ]
        for isin, orders in (LIQUIDITY if liquidity is None else liquidity).items():
            for side, quantity, price in orders:
                self.add_liquidity(isin, side, quantity, price)

    def settings(self, session: Session) -> dict[str, Any]:
        session_type = self.members[session.comp_id].session_type
        usual = {"market": "XVIE", "capacity": "principal", "currency": "EUR"}
        return usual if session_type == "combined" else {**usual, "session_type": session_type}

    # Logon

    def authenticate(self, session: Session, logon: Message) -> None:
        if not self.is_between(*_SERVICE_HOURS):
            raise LogonRefusal("Logons are not allowed at this time", _NOT_NOW)
        super().authenticate(session, logon)
        if self.members[session.comp_id].locked:
            raise LogonRefusal("Account locked", _LOCKED)
        if self.members[session.comp_id].password_expired and logon.get(925) in (None, session.password):
            raise LogonRefusal("Password expired", _PASSWORD_EXPIRED)

    def heartbeat_interval(self, session: Session, logon: Message) -> int:
        if logon.integer(108) < _SHORTEST_HEARTBEAT:
            raise LogonRefusal(f"HeartBtInt(108) must be at least {_SHORTEST_HEARTBEAT}")
        return logon.integer(108)

    def accept(self, session: Session, logon: Message) -> Iterable[Field]:
        self.members[session.comp_id].password_expired = False
        return [*super().accept(session, logon), (58, _VERSION)]

    def on_logon(self, session: Session) -> None:
        if self.vary.takes(UNKNOWN_MESSAGE):
            session.send("XNM", [(58, "A message of a later revision")])
        for mic in MARKETS:
            self._announce(session, mic)

    def on_disconnect(self, session: Session) -> None:
        for subscriptions in self.subscriptions:
            subscriptions.drop(session)
        self.quotes.remove(session=session, report=False)

    # Markets

    def link_market(self, mic: str, *, connected: bool) -> None:
        if self._connected[mic] != connected:
            self._connected[mic] = connected
            for subscriptions in self.subscriptions:
                subscriptions.drop(market=mic)
            self.quotes.remove(market=mic, report=False)
            for session in self.connected_sessions():
                self._announce(session, mic)

    def _announce(self, session: Session, mic: str) -> None:
        text = f"Market {mic} {'connected' if self._connected[mic] else 'disconnected'}"
        headline = line = text
        if self.vary.takes(STATUS_IN_ONE_FIELD):
            headline, line = self.vary.choose(STATUS_IN_ONE_FIELD, [(text, "Gateway status"), ("Gateway status", text)])
        self.news.publish(headline, [line], "technical", mic, to=session)

    # The trading system's events

    def reporter(self, order: Order) -> CeesegReports | QuoteFills:
        return self.quote_fills if isinstance(order, Leg) else self.reports

    def fill(self, order: Order, quantity: Decimal | None, price: Decimal | None) -> None:
        if (phase := self.phases[order.instrument].phase) != "TRADE":
            raise ValueError(f"{order.instrument} is not in continuous trading: its phase is {phase}")
        super().fill(order, quantity, price)

    def delete(self, order: Order, reason: int) -> None:
        self.exchange.end(order, Status.CANCELLED)
        self.reports.cancelled(order, reason=reason)

    def changeable_trade(self, exec_id: str, isin: str | None) -> Trade:
        trade = self.trades.find(exec_id, isin)
        if trade.day != self.exchange.day or self.quote_fills.holds(trade):
            raise ValueError(f"the trade of fill {exec_id} is preliminary, or of an earlier day")
        return trade

    def bust(self, trade: Trade, *, execution_report: bool) -> None:
        for order, fill in self.exchange.bust(trade.number):
            if execution_report and (isinstance(order, Leg) or not self.vary.takes(BUST_BY_CAPTURE)):
                self.reporter(order).busted(order, fill)
        self.capture.add_match(trade, "H")

    def correct(self, trade: Trade, price: Decimal) -> None:
        trade.price = price
        self.quote_fills.corrected(trade)
        self.capture.add_match(trade, "G")

    def on_fill(self, order: Order, fill: Fill) -> None:
        self.reporter(order).filled(order, fill)

    def on_trade(self, trade: Trade) -> None:
        self.trades.add(trade)
        self.statistics.add_trade(trade)
        self.capture.note_match(trade)
        self.quote_fills.traded(trade)
        self._trail(trade.instrument, trade.price)

    def on_outside_trade(self, instrument: str, price: Decimal, size: Decimal, volume: Decimal) -> None:
        self.statistics.add_price(instrument, Print(price, size, self.now()), max(volume, ZERO))
        self._trail(instrument, price)

    def _trail(self, isin: str, price: Decimal) -> None:
        for order in self.trailing.follow(isin, price):
            self.reports.trailed(order)

    def on_refill(self, order: Order) -> None:
        if order.terms.peak_range:
            self.reports.restated(order)

    def on_trigger(self, order: Order) -> None:
        self.orders.triggered(order)

    def on_status_change(self, isin: str) -> None:
        self.reference.publish_status(isin)

    def on_book_change(self, instrument: str) -> None:
        self.market_data.note_change(instrument)

    # Requests

    def screen(self, session: Session, message: Message) -> None:
        if len(message[52]) != len("YYYYMMDD-HH:MM:SS.sss"):
            raise SessionReject(RejectReason.INCORRECT_DATA_FORMAT, "SendingTime(52) must be in milliseconds", 52)
        if not _FIX_44_TYPES.fullmatch(message.type) and message.type not in ("XTR", "XTL"):
            raise SessionReject(RejectReason.INVALID_MSG_TYPE, "Invalid MsgType", 35)
        if not _DEFINED_TAGS.issuperset(message.tags):
            tag = next(tag for tag, _ in message if tag not in _DEFINED_TAGS)
            raise SessionReject(RejectReason.UNDEFINED_TAG, f"Tag {tag} is not defined", tag)

    def on_message(self, session: Session, message: Message) -> None:
        if self.vary.takes(THROTTLED):
            raise BusinessReject(0, EXCEEDED)
        if self._rate is None:
            self._serve(session, message)
            return
        if session.comp_id not in self._throttles:
            self._throttles[session.comp_id] = Throttle(self, self._rate, self._buffer)
        self._throttles[session.comp_id].submit(partial(self._serve, session, message))

    def _serve(self, session: Session, message: Message) -> None:
        # Refusals are answered here because a request that the throttle held back has no caller left to do it.
        try:
            self._route(session, message)
        except SessionReject as reject:
            self.send_reject(session, message, reject)
        except BusinessReject as reject:
            self.send_business_reject(session, message, reject)
        if not session.connected:  # the request outlasted its line, and what it has set up must not
            self.on_disconnect(session)
        self.market_data.publish()

    def _route(self, session: Session, message: Message) -> None:
        if message.type not in self.handlers:
            raise BusinessReject(3, "Unsupported message type")
        if not (member := self.members[session.comp_id]).may_send(message.type):
            raise BusinessReject(6, f"A {member.session_type} session may not send MsgType {message.type}")
        if not self._connected[mic := message.choice(100, *MARKETS)]:
            raise BusinessReject(0, f"Market {mic} disconnected")
        self.handlers[message.type](session, message)

    def send_reject(self, session: Session, message: Message, reject: SessionReject) -> None:
        if reject.reason in _UNLISTED_REASONS:
            reject = SessionReject(RejectReason.OTHER, reject.text, reject.tag)
        super().send_reject(session, message, reject)

    # The day

    def next_day(self) -> None:
        self.quote_fills.confirm()
        self.quotes.remove(report=True)
        self.off_book.end_day()
        super().next_day()

    def end_day(self) -> None:
        for throttle in self._throttles.values():
            throttle.discard_waiting()
        for session in self.connected_sessions():
            session.logout("Disconnected due to end of tradingday")

    def begin_day(self) -> None:
        super().begin_day()
        self.capture.begin_day()
        for order in self.exchange.live_orders():
            # ExecInst is known only on the day on which it was entered.
            order.echo = {tag: value for tag, value in order.echo.items() if tag != 18}
        self.phases.begin_day()
