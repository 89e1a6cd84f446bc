"""CEESEG's session rules, its markets' readiness, and reconciliation by mass status."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

from member_sdk.client.events import EventKind
from member_sdk.client.queries import Query
from member_sdk.journal.records import Record
from member_sdk.session.messages import Logon
from member_sdk.session.profile import Profile
from member_sdk.trading.core import TradingCore
from member_sdk.trading.dialect import Composed
from member_sdk.trading.messages import ExecutionReport, OrderStatus, ReportDetails
from member_sdk.trading.state import OrderState
from member_sdk.venues.ceeseg import session_types
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.dialect import CeesegDialect
from member_sdk.venues.ceeseg.messages import News, OrderMassStatusRequest, ReportExtras
from member_sdk.venues.ceeseg.topic import Topic

_LOGONS_NOT_ALLOWED_NOW = 7
_TECHNICAL_NEWS = 3
_EX_DESTINATION = "100"
_LINE_LOST = frozenset({EventKind.DISCONNECTED, EventKind.CLOSED, EventKind.FAILED})
_MARKET_STATUS = re.compile(r"\bMarket\s+(\w+)\s+(connected|disconnected)\b", re.IGNORECASE)

PROFILE = Profile("FIX.4.4", passing_statuses=frozenset({_LOGONS_NOT_ALLOWED_NOW}), unstored_types=frozenset({"W"}))


@dataclass(slots=True)
class _MassStatus:
    unlisted: set[str] = field(default_factory=set)
    """The orders that were open when we asked, and that the answer has not named so far."""
    unanswered: set[str] = field(default_factory=set)
    """The requests that were pending when we asked. A later one needs no query: its own answer is on its way."""
    expected: int | None = None
    received: int = 0


class CeesegCore(TradingCore):
    """Each market is a lane."""

    config: CeesegConfig

    def __init__(self, config: CeesegConfig, clock: Callable[[], datetime] | None) -> None:
        super().__init__(config, clock, CeesegDialect(config))
        self.markets: set[str] = set()
        self._mass_statuses: dict[str, _MassStatus] = {}
        self.topics: list[Topic] = []
        self.handle(Logon, self._on_logon)
        self.handle(News, self._on_news)

    def profile(self) -> Profile:
        return PROFILE

    def is_ready(self, lane: str) -> bool:
        return lane in self.markets or not lane

    def lane_of(self, fields: dict[str, bytes]) -> str:
        market = fields.get(_EX_DESTINATION, b"").decode("latin-1")
        return market if market in list(Market) else ""

    def why_not_ready(self, lane: str) -> str:
        return f"the market {lane} is not connected"

    def allows(self, msg_type: str) -> bool:
        return session_types.allows(self.config.session_type, msg_type)

    def require(self, msg_type: str) -> None:
        """Raise InvalidRequest if this type of session may not send this type of message."""
        session_types.require(self.config.session_type, msg_type)

    def check_raw(self, msg_type: str) -> None:
        self.require(msg_type)
        super().check_raw(msg_type)

    def _on_logon(self, logon: Logon, record: Record) -> None:
        self.markets.clear()
        for topic in self.topics:
            topic.on_logon(record)

    def emit(self, kind: EventKind, text: str, record: Record) -> None:
        super().emit(kind, text, record)
        if kind in _LINE_LOST:
            self.markets.clear()
            for topic in self.topics:
                topic.on_line_lost(record)

    def on_reset(self, record: Record, *, new_day: bool) -> None:
        for topic in self.topics:
            topic.on_reset(record, new_day=new_day)

    def claim(self, report: ExecutionReport, record: Record) -> bool:
        return any(topic.claims(report, record) for topic in self.topics)

    def _on_news(self, news: News, record: Record) -> None:
        texts = list(dict.fromkeys(filter(None, (news.headline, *(line.text for line in news.lines)))))
        status = _MARKET_STATUS.search("\n".join(texts)) if news.category in (_TECHNICAL_NEWS, None) else None
        if status is None:
            self.emit(EventKind.NEWS, "\n".join(texts), record)
            return
        market = news.market or status[1].upper()
        self.emit(EventKind.VENUE_STATUS, status[0], record)
        connected = status[2].lower() == "connected"
        if connected:
            self.markets.add(market)
        else:
            self.markets.discard(market)
            if self.live is not None:
                self.live.queries.ask_anew(lambda query: query.lane == market)
        for topic in self.topics:
            topic.on_market(market, record, connected=connected)
        if connected:
            self._reconcile_market(market)
            self.kill_switch.enforce()

    def reconcile_orders(self) -> None:
        for market in sorted(self.markets):
            self._reconcile_market(market)

    def _reconcile_market(self, market: str) -> None:
        if self.allows(OrderMassStatusRequest.msg_type):
            self._ask_for_orders(market)
        for topic in self.topics:
            topic.reconcile(market)

    def _ask_for_orders(self, market: str) -> None:
        """A mass status lists live orders only, and an empty one looks like a failed one. So ask about the rest."""

        def compose(wire_id: str) -> Composed:
            orders = {order.id for order in self.orders.open.values() if order.lane == market}
            requests = {request.id for request in self.requests.pending() if request.lane == market}
            self._mass_statuses[market] = _MassStatus(orders, requests)
            return OrderMassStatusRequest.compose(request_id=wire_id, market=Market.from_wire(market))

        def done(problem: str | None) -> None:
            answer = self._mass_statuses.pop(market)
            for order in list(self.orders.open.values()):
                if order.id in answer.unlisted:
                    self.ask_about(order)
            for request in self.requests.pending():
                if request.id in answer.unanswered:
                    self.requests.needing_attention[request.id] = request

        self.ask(Query(("orders", market), market, f"the open orders on {market}", compose, done=done))

    def on_status(
        self, order: OrderState | None, report: ExecutionReport, details: ReportDetails, record: Record
    ) -> None:
        query = self.live and self.live.queries.asked.get(details.mass_status_request_id or "")
        if not query:
            super().on_status(order, report, details, record)
            return
        extras, answer = ReportExtras.decode(record.message), self._mass_statuses[query.lane]
        answer.received += 1
        answer.expected = extras.total_reports or answer.expected
        if order is not None:
            answer.unlisted.discard(order.id)
        self.progressed()
        if extras.last_report or answer.received == answer.expected or report.status == OrderStatus.REJECTED.wire:
            self.answered(query.wire_id)
