"""X-stream's session rules, and the parts of its client."""

from __future__ import annotations

from collections.abc import Callable, Set
from datetime import datetime

from member_sdk.client.queries import Query
from member_sdk.client.request import Composed
from member_sdk.errors import OutcomeUnknown, Rejected
from member_sdk.fix.codes import Side
from member_sdk.fix.message import to_simplefix
from member_sdk.journal.records import Record
from member_sdk.session.profile import Profile
from member_sdk.trading.core import TradingCore
from member_sdk.trading.messages import ExecType, unpadded
from member_sdk.trading.reports import OrderReported, StatusReplied
from member_sdk.trading.state import OrderState
from member_sdk.trading.templates import MakeTerms
from member_sdk.venues.xstream import trading_limits
from member_sdk.venues.xstream.config import XStreamConfig
from member_sdk.venues.xstream.dialect import XStreamDialect
from member_sdk.venues.xstream.messages import OrderStatusRequest, Search
from member_sdk.venues.xstream.negotiated.book import Book
from member_sdk.venues.xstream.profile import profile


class XStreamCore(TradingCore):
    config: XStreamConfig
    kept_spaces = (trading_limits.SPACE,)

    def __init__(
        self,
        config: XStreamConfig,
        clock: Callable[[], datetime] | None,
        make_terms: MakeTerms,
        plain_options: Set[str],
    ) -> None:
        super().__init__(config, clock, XStreamDialect(config), make_terms, plain_options)
        self.negotiated = Book(self)
        self.trading_limits = trading_limits.TradingLimits(self)
        fold = self.negotiated.fold
        self.trading.reports.claims.append(
            lambda report, record: (
                report.exec_type not in (ExecType.STATUS, ExecType.REJECTED) and fold.claims(report, record)
            )
        )
        self.services.state.on(OrderReported, lambda event: fold.after_report(event.order, event.report, event.record))

    def reconcile(self) -> None:
        self.questions.about_open_orders()

    def profile(self) -> Profile:
        config = self.config
        return profile(fixt=config.fix_version != "4.4", username=config.username, restarts_daily=config.daily_reset)

    def on_reset(self, record: Record, *, new_day: bool) -> None:
        if new_day:
            self.negotiated.fold.end_day(record)

    async def find_order(self, search: Search) -> OrderState:
        def compose(wire_id: str) -> Composed:
            return OrderStatusRequest.compose(search, request_id=wire_id, side=Side.BUY)  # required, and not read

        self.services.session.require_running(search.order_id)
        queries, about = self.services.queries, {"order": "", "wire_id": "", "order_id": search.order_id}
        query = queries.ask(Query(object(), "", f"the status of {search.order_id}", compose, about))
        problem = await queries.answer(query)
        reply: StatusReplied | None = query.reply
        if reply is None:
            raise OutcomeUnknown(f"its status could not be had: {problem}", id=search.order_id)
        if reply.order is None:
            details, message = reply.details, to_simplefix(reply.record.frame)
            raise Rejected(
                id=search.order_id,
                reason=details.reason and unpadded(details.reason),
                text=details.text,
                message=message,
            )
        return reply.order
