"""X-stream's session rules, and the parts of its client."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime

from member_sdk.client.queries import Query
from member_sdk.errors import OutcomeUnknown, Rejected
from member_sdk.fix.codes import Side
from member_sdk.fix.message import to_simplefix
from member_sdk.journal.records import Record
from member_sdk.session.profile import Profile
from member_sdk.trading.core import TradingCore
from member_sdk.trading.dialect import Composed
from member_sdk.trading.messages import ExecutionReport, ReportDetails, unpadded
from member_sdk.trading.state import OrderState
from member_sdk.venues.xstream import trading_limits
from member_sdk.venues.xstream.config import XStreamConfig
from member_sdk.venues.xstream.dialect import XStreamDialect
from member_sdk.venues.xstream.messages import OrderStatusRequest, Search
from member_sdk.venues.xstream.negotiated.book import Book
from member_sdk.venues.xstream.profile import profile


class XStreamCore(TradingCore):
    config: XStreamConfig
    kept_spaces = (*TradingCore.kept_spaces, trading_limits.SPACE)

    def __init__(self, config: XStreamConfig, clock: Callable[[], datetime] | None) -> None:
        super().__init__(config, clock, XStreamDialect(config))
        self.negotiated = Book(self)
        self.trading_limits = trading_limits.TradingLimits(self)
        self._answers: dict[Query, tuple[OrderState | None, ReportDetails, bytes] | None] = {}
        """For each `find_order` that is waiting."""

    def profile(self) -> Profile:
        config = self.config
        return profile(fixt=config.fix_version != "4.4", username=config.username, restarts_daily=config.daily_reset)

    def on_reset(self, record: Record, *, new_day: bool) -> None:
        if new_day:
            self.negotiated.fold.end_day(record)

    async def find_order(self, search: Search) -> OrderState:
        def compose(wire_id: str) -> Composed:
            return OrderStatusRequest.compose(search, request_id=wire_id, side=Side.BUY)  # required, and not read

        live = self.running(search.order_id)
        waiter = live.deadlines.start()
        about = {"order": "", "wire_id": "", "order_id": search.order_id}
        query = Query(waiter, "", f"the status of {search.order_id}", compose, about, waiters=[waiter])
        live.queries.ask(query)
        self._answers[query] = None
        try:
            live.settled()
            problem = await waiter
        finally:
            answer = self._answers.pop(query)
        if answer is None:
            raise OutcomeUnknown(f"its status could not be had: {problem}", id=search.order_id)
        order, details, frame = answer
        if order is None:
            reason = details.reason and unpadded(details.reason)
            raise Rejected(id=search.order_id, reason=reason, text=details.text, message=to_simplefix(frame))
        return order

    def on_order_report(self, report: ExecutionReport, record: Record) -> None:
        trades = self.negotiated.fold
        if not trades.claims(report, record) and (order := self.ledger.on_report(report, record)):
            trades.after_report(order, report, record)

    def on_status(
        self, order: OrderState | None, report: ExecutionReport, details: ReportDetails, record: Record
    ) -> None:
        query = self.live.queries.asked.get(details.status_request_id or "") if self.live else None
        if query is not None and query in self._answers:
            self._answers[query] = order, details, record.frame
        super().on_status(order, report, details, record)
