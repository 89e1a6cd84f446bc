"""CEESEG's session rules, its markets' readiness, and reconciliation by mass status."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

from member_sdk.client.events import EventKind
from member_sdk.client.queries import Query
from member_sdk.journal.records import Record
from member_sdk.session.profile import Profile
from member_sdk.trading.core import TradingCore
from member_sdk.trading.dialect import Composed
from member_sdk.trading.messages import ExecutionReport, OrderStatus, ReportDetails
from member_sdk.trading.state import OrderState
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.dialect import CeesegDialect
from member_sdk.venues.ceeseg.messages import News, OrderMassStatusRequest, ReportExtras

_LOGONS_NOT_ALLOWED_NOW = 7
_TECHNICAL_NEWS = 3
_EX_DESTINATION = "100"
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

    def __init__(self, config: CeesegConfig, clock: Callable[[], datetime] | None) -> None:
        super().__init__(config, clock, CeesegDialect(config))
        self.markets: set[str] = set()
        self._mass_statuses: dict[str, _MassStatus] = {}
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

    def on_logon(self) -> None:
        self.markets.clear()

    def _on_news(self, news: News, record: Record) -> None:
        texts = list(dict.fromkeys(filter(None, (news.headline, *(line.text for line in news.lines)))))
        status = _MARKET_STATUS.search("\n".join(texts)) if news.category in (_TECHNICAL_NEWS, None) else None
        if status is None:
            self.emit(EventKind.NEWS, "\n".join(texts), record)
            return
        market = news.market or status[1].upper()
        self.emit(EventKind.VENUE_STATUS, status[0], record)
        if status[2].lower() == "connected":
            self.markets.add(market)
            self._reconcile_market(market)
            self.kill_switch.enforce()
        else:
            self.markets.discard(market)
            if self.live is not None:
                self.live.queries.ask_anew(lambda query: query.lane == market)

    def reconcile_orders(self) -> None:
        for market in sorted(self.markets):
            self._reconcile_market(market)

    def _reconcile_market(self, market: str) -> None:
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
