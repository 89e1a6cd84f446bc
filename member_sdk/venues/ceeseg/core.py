"""An adapter that offers the services to the features that are still written as topics."""

from __future__ import annotations

from collections.abc import Callable, Set
from datetime import datetime
from typing import Any

from member_sdk.journal.records import Record
from member_sdk.session.messages import BusinessMessageReject, Reject
from member_sdk.session.profile import Profile
from member_sdk.trading.core import TradingCore
from member_sdk.trading.messages import ExecType, ExecutionReport
from member_sdk.trading.templates import MakeTerms
from member_sdk.venues.ceeseg import session_types
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.markets import (
    ConnectionChanged,
    MarketChanged,
    ReconcileMarket,
)
from member_sdk.venues.ceeseg.orders.dialect import CeesegDialect
from member_sdk.venues.ceeseg.profile import PROFILE
from member_sdk.venues.ceeseg.topic import Topic


class CeesegCore(TradingCore):
    """Each market is a market."""

    config: CeesegConfig

    def __init__(
        self, config: CeesegConfig, clock: Callable[[], datetime] | None, make_terms: MakeTerms, plain_options: Set[str]
    ) -> None:
        self.instruments = Catalogue(config.market)
        super().__init__(config, clock, dialect := CeesegDialect(config, self.instruments), make_terms, plain_options)
        self.order_dialect = dialect
        state, dispatch = self.services.state, self.services.dispatch
        self.topics: list[Topic] = []
        self.trading.reports.claims.append(self.claim)
        state.on(ConnectionChanged, self._on_connection)
        state.on(MarketChanged, self._on_market)
        dispatch.on(ReconcileMarket, self._reconcile_market)

    def profile(self) -> Profile:
        return PROFILE

    # What may be sent, and when.

    @property
    def markets(self) -> list[str]:
        return self.services.state.markets.ready

    def is_ready(self, market: str) -> bool:
        return market in self.services.state.markets._ready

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

    # The fold.

    def _on_connection(self, event: ConnectionChanged) -> None:
        for topic in self.topics:
            (topic.on_logon if event.logged_on else topic.on_line_lost)(event.record)

    def on_reset(self, record: Record, *, new_day: bool) -> None:
        for topic in self.topics:
            topic.on_reset(record, new_day=new_day)

    def on_note(self, note: dict[str, Any], record: Record) -> None:
        if not any(topic.takes_note(note, record) for topic in self.topics):
            super().on_note(note, record)

    def claim(self, report: ExecutionReport, record: Record) -> bool:
        is_offered = report.cl_ord_id is None or report.exec_type is ExecType.STATUS
        return is_offered and any(topic.claims(report, record) for topic in self.topics)

    def _on_reject(self, reject: Reject | BusinessMessageReject, record: Record) -> None:
        for topic in self.topics:
            topic.on_reject(reject, record)

    def _on_market(self, event: MarketChanged) -> None:
        for topic in self.topics:
            topic.on_market(event.market, event.record, connected=event.connected)

    def _reconcile_market(self, event: ReconcileMarket) -> None:
        for topic in self.topics:
            topic.reconcile(event.market)
