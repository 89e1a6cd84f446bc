"""An adapter that offers the trading services to the features that are still written against one base class."""

from __future__ import annotations

from collections.abc import Callable, Set
from datetime import datetime
from typing import Any

from member_sdk.client.config import Config
from member_sdk.client.core import Core, Live
from member_sdk.client.request import Request
from member_sdk.journal.records import Record
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.reports import GONE
from member_sdk.trading.services import TradingServices
from member_sdk.trading.templates import MakeTerms


class TradingCore(Core):
    def __init__(
        self, config: Config, clock: Callable[[], datetime] | None, dialect: Dialect, make_terms: MakeTerms,
        plain_options: Set[str],
    ) -> None:  # fmt: skip
        super().__init__(config, clock)
        self.trading = trading = TradingServices(self.services, dialect, make_terms, plain_options)
        self.dialect, self.ledger, self.orders = dialect, trading.orders, trading.orders.orders
        self.questions, self.kill_switch, self.ask_about = (
            trading.questions,
            trading.kill_switch,
            trading.questions.about_order,
        )
        self.risk = trading.risk if trading.risk.has_limits else None
        self.activity_of: dict[str, Any] = {}
        self.notes(GONE)

    def admitting(self, request: Request) -> Live:
        live = self.running(request.id)
        self.trading.halt.check()
        return live

    def may_resend(self, record: Record) -> bool:
        request = self.requests.by_seq.get(record.seq)
        if request is None or request.gap_filled or request.send_again:
            return False
        return bool(self.activity_of[request.kind].may_resend(request))

    def is_fresh(self, request: Request) -> bool:
        return self.services.requests.is_fresh(request) and not self.trading.halt.is_on

    def follow_up(self, request: Request) -> None:
        self.activity_of[request.kind].follow_up(request)

    def on_refusal(self, request: Request, reason: str | None, text: str, record: Record) -> None:
        self.activity_of[request.kind].on_refusal(request, reason, text, record)

    def on_note(self, note: dict[str, Any], record: Record) -> None:
        for activity in dict.fromkeys(self.activity_of.values()):
            activity.on_resolved(note["id"], record)

    def check_join(self, request: Request) -> None:
        self.activity_of[request.kind].check_join(request)

    def result(self, request: Request) -> Any:
        return self.activity_of[request.kind].result(request)
