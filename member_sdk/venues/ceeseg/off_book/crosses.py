"""Cross requests, which tell the market of a trade that is about to be made in the order book."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import ClassVar

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.environment import Environment
from member_sdk.client.feature import Command
from member_sdk.client.request import Composed, Request, conflict
from member_sdk.client.requests import Requests
from member_sdk.client.state import State
from member_sdk.display import Displayed
from member_sdk.fix.message import FromFrame
from member_sdk.fix.values import moment
from member_sdk.journal.records import Record
from member_sdk.trading.accounts import Account
from member_sdk.trading.feature import Announcements
from member_sdk.trading.risk import Risk
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.off_book.messages import ACKNOWLEDGED, DECLINED, Cross, CrossAnswer
from member_sdk.venues.ceeseg.trade_capture.receipts import Receipts

_CROSS = "request_cross"


@dataclass(frozen=True, slots=True)
class CrossRequest(Displayed, FromFrame):
    """A cross request that the venue has acknowledged and announced to the market."""

    _shown = ("id", "isin", "market", "quantity", "time")

    id: str
    isin: str
    market: Market
    quantity: Decimal
    time: datetime
    _frame: bytes = field(repr=False, compare=False)


@dataclass(slots=True)
class RequestCross(Command):
    kind: ClassVar[str] = _CROSS
    terms: Cross


class Crosses(Announcements):
    kinds = trading_kinds = frozenset({_CROSS})

    def __init__(
        self, state: State, requests: Requests, dispatch: Dispatch, risk: Risk, account: Account,
        environment: Environment, receipts: Receipts,
    ) -> None:  # fmt: skip
        super().__init__(state.requests, dispatch, risk, account)
        self._state, self._requests, self._environment, self._receipts = state, requests, environment, receipts
        self._by_isin = state.requests.index(self.kinds, lambda request: [_terms_of(request).isin])
        state.on_message(CrossAnswer, self._on_answer)

    def prepare(self, command: RequestCross) -> Request:
        return Request("", _CROSS, "", command.terms.market.wire, terms=command.terms)

    def terms_of(self, request: Request) -> object:
        return _terms_of(request)

    def check_join(self, request: Request) -> None:
        if self._state.is_earlier_day(request.sent_at, self._environment.seconds()):
            raise conflict("names a cross request of an earlier day", request)

    def write(self, request: Request, wire_id: str, at: float, stamp: str) -> Composed:
        return Cross.compose(request.terms, request_id=wire_id, time=moment(at))

    def may_resend(self, record: Record, request: Request | None) -> bool:
        return self.is_wanted(request, self._requests.is_fresh)

    def follow_up(self, request: Request) -> None:
        self._receipts.ask(request.wire_id, request.market, _terms_of(request).isin, since=self._environment.now())

    def result(self, request: Request) -> CrossRequest:
        terms = _terms_of(request)
        time = CrossAnswer.from_frame(request.answer).time or moment(request.sent_at)
        return CrossRequest(
            self._state.strategies.own_id(request.id), terms.isin, terms.market, terms.quantity, time, request.answer
        )

    def concerns(self, request: Request, instrument: str) -> bool:
        return _terms_of(request).isin == instrument

    def _on_answer(self, answer: CrossAnswer, record: Record) -> None:
        request = self._book.by_wire_id.get(answer.request_id or answer.answer_id)
        if request is None and answer.request_id is None:  # it is optional, and answers come in order
            request = next((each for each in self._by_isin[answer.isin] if not each.gap_filled), None)
        if request is None or request.kind != _CROSS:
            return
        if answer.verdict == ACKNOWLEDGED:
            request.answer = record.frame
            self._book.accept(request)
        elif answer.verdict == DECLINED:
            self._state.refuse(request, None, answer.text, record)


def _terms_of(request: Request) -> Cross:
    return request.terms or Cross.decode(request.message).model_copy(update={"request_id": None, "time": None})
