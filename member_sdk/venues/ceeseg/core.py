"""CEESEG's session rules, its markets' readiness, and the topics that follow both."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Set
from contextlib import suppress
from datetime import datetime
from typing import Any

from member_sdk.client.events import EventKind
from member_sdk.journal.records import Record
from member_sdk.session.messages import BusinessMessageReject, Logon, Reject
from member_sdk.session.profile import Profile
from member_sdk.trading.core import TradingCore
from member_sdk.trading.messages import ExecType, ExecutionReport
from member_sdk.trading.reports import StatusReplied
from member_sdk.trading.templates import MakeTerms
from member_sdk.venues.ceeseg import session_types
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.inquiries import Inquiries
from member_sdk.venues.ceeseg.data.loading import Loader
from member_sdk.venues.ceeseg.news import NewsMessage, Newsroom
from member_sdk.venues.ceeseg.orders.dialect import CeesegDialect
from member_sdk.venues.ceeseg.orders.mass_status import MassStatus
from member_sdk.venues.ceeseg.profile import PROFILE
from member_sdk.venues.ceeseg.quotes import state as quotes
from member_sdk.venues.ceeseg.topic import Topic

_EX_DESTINATION = "100"
_LINE_LOST = frozenset({EventKind.DISCONNECTED, EventKind.CLOSED, EventKind.FAILED})
_GREETING_TIME = 0.5
"""How long after the logon a market's News may take. The gateway need not say anything of a market that is away."""


class CeesegCore(TradingCore):
    """Each market is a market."""

    config: CeesegConfig
    passing_kinds = (*quotes.QUOTING, quotes.CANCEL)

    def __init__(
        self, config: CeesegConfig, clock: Callable[[], datetime] | None, make_terms: MakeTerms, plain_options: Set[str]
    ) -> None:
        self.instruments = Catalogue(config.market)
        super().__init__(config, clock, dialect := CeesegDialect(config, self.instruments), make_terms, plain_options)
        self.order_dialect = dialect
        if self.risk is not None:
            dialect.reference_price = self.risk.reference_price
        self.services.state.markets.home = config.market or ""
        self.markets: set[str] = set()
        """Those that are connected."""
        self._heard_of: set[str] = set()
        self.topics: list[Topic] = []
        self.after_execution: Callable[[Record], None] | None = None
        """Called after each ExecutionReport. It is None unless something waits for one."""
        self._mass_status = MassStatus(self)
        self.inquiries = Inquiries(self)
        self.loader = Loader(self)
        self.news = Newsroom(self.journal)
        self.trading.reports.claims.append(self.claim)
        self.services.dispatch.on(StatusReplied, self._on_status)
        self.services.state._on_message["8"].append((id, self._after_execution))
        self.notes("off_book_resolved")
        self.handle(Logon, self._on_logon)
        self.handle(NewsMessage, self._on_news)

    def profile(self) -> Profile:
        return PROFILE

    # What may be sent, and when.

    def is_ready(self, market: str) -> bool:
        return market in self.markets or not market

    def market_of(self, fields: dict[str, bytes]) -> str:
        market = fields.get(_EX_DESTINATION, b"").decode("latin-1")
        return market if market in list(Market) else ""

    def why_not_ready(self, market: str) -> str:
        return f"the market {market} is not connected"

    def allows(self, msg_type: str) -> bool:
        return session_types.allows(self.config.session_type, msg_type)

    def require(self, msg_type: str) -> None:
        """Raise InvalidRequest if this type of session may not send this type of message."""
        session_types.require(self.config.session_type, msg_type)

    def is_passing(self, text: str) -> bool:
        """Whether a refusal in these words is about the moment, and not about the request."""
        return self.wording.says("throttled", text) or self.wording.says("market_away", text)

    def put_off(self, wire_id: str | None, text: str) -> bool:
        """If a query's refusal is a passing one, have the query asked again after a pause and return True."""
        if not self.is_passing(text):
            return False
        if self.live is not None and (query := self.live.queries.asked.get(wire_id or "")):
            self.live.queries.ask_later(query, f"the venue rejected the request: {text}")
        return True

    async def await_greeting(self, catch_up: Callable[[], Awaitable[None]]) -> None:
        """Give the News of the configured market a moment to come, and catch up on that market if it does."""
        live, market = self.live, self.config.market

        def heard() -> bool:
            return market in self._heard_of if market else bool(self._heard_of)

        if live is not None and not heard():
            with suppress(TimeoutError):
                async with asyncio.timeout(min(_GREETING_TIME, self.config.timeout / 4)):
                    while live.running and not heard():
                        await self.signals.wait(live)
                await catch_up()

    # The fold.

    def _on_logon(self, logon: Logon, record: Record) -> None:
        self.markets.clear()
        self._heard_of.clear()
        for topic in self.topics:
            topic.on_logon(record)

    def on_event(self, kind: EventKind, text: str, record: Record) -> None:
        if kind in _LINE_LOST:
            self.markets.clear()
            for topic in self.topics:
                topic.on_line_lost(record)
        elif kind is EventKind.RECOVERING:  # what we missed may be a book, and books are not resent
            for market in sorted(self.markets):
                self.inquiries.reconcile(market)

    def on_reset(self, record: Record, *, new_day: bool) -> None:
        for topic in self.topics:
            topic.on_reset(record, new_day=new_day)

    def _after_execution(self, message: object, record: Record) -> None:
        if self.after_execution is not None:
            self.after_execution(record)

    def on_note(self, note: dict[str, Any], record: Record) -> None:
        if not any(topic.takes_note(note, record) for topic in self.topics):
            super().on_note(note, record)

    def claim(self, report: ExecutionReport, record: Record) -> bool:
        is_offered = report.cl_ord_id is None or report.exec_type is ExecType.STATUS
        return is_offered and any(topic.claims(report, record) for topic in self.topics)

    def _on_reject(self, reject: Reject | BusinessMessageReject, record: Record) -> None:
        for topic in self.topics:
            topic.on_reject(reject, record)
        if self.live is not None and (query := self.live.queries.with_seq(reject.ref_seq_num)):
            self.put_off(query.wire_id, reject.text)

    def _on_news(self, news: NewsMessage, record: Record) -> None:
        if status := news.market_status(self.wording):
            self.emit(EventKind.VENUE_STATUS, status.text, record)
            self._on_market(status.market, record, connected=status.connected)
        elif self.news.add(news, record):
            self.emit(EventKind.NEWS, news.words, record)
            self.signals.notify(self.news.series)

    def _on_market(self, market: str, record: Record, *, connected: bool) -> None:
        self._heard_of.add(market)
        if connected:
            self.markets.add(market)
        else:
            self.markets.discard(market)
            if self.live is not None:
                self.live.queries.ask_anew(lambda query: query.market == market)
        for topic in self.topics:
            topic.on_market(market, record, connected=connected)
        if connected:
            self._reconcile_market(market)
            self.kill_switch.enforce()

    def reconcile(self) -> None:
        for market in sorted(self.markets):
            self._reconcile_market(market)

    def _reconcile_market(self, market: str) -> None:
        for topic in self.topics:
            topic.reconcile(market)

    def _on_status(self, reply: StatusReplied) -> None:
        if query := self.services.queries.asked.get(reply.details.mass_status_request_id or ""):
            self._mass_status.on_report(query, reply.order, reply.report, reply.record)
