"""Cross requests, which tell the market of a trade that is about to be made in the order book."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from typing import TYPE_CHECKING

import simplefix

from member_sdk.client.request import Request, conflict
from member_sdk.display import Displayed
from member_sdk.fix.message import Message, to_simplefix
from member_sdk.journal.records import Record
from member_sdk.trading.activity import Activity
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.off_book.messages import ACKNOWLEDGED, DECLINED, Cross, CrossAnswer
from member_sdk.venues.ceeseg.trade_capture.receipts import Receipts

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore

_CROSS = "request_cross"


@dataclass(frozen=True, slots=True)
class CrossRequest(Displayed):
    """One that the venue has acknowledged, and so published."""

    _shown = ("id", "isin", "market", "quantity", "time")

    id: str
    isin: str
    market: Market
    quantity: Decimal
    time: datetime
    _frame: bytes = field(repr=False, compare=False)

    @property
    def message(self) -> simplefix.FixMessage:
        return to_simplefix(self._frame)


class Crosses(Activity):
    kinds = frozenset({_CROSS})

    def __init__(self, core: CeesegCore, receipts: Receipts) -> None:
        super().__init__(core)
        self._receipts = receipts
        core.handle(CrossAnswer, self._on_answer)

    async def send(self, terms: Cross, id: str | None) -> CrossRequest:
        core = self.core
        if id is not None and (earlier := core.earlier(id, _CROSS, id, terms, _terms_of)):
            return self.result(await core.join(earlier))
        own_id = id or core.wire_ids()
        request = Request(own_id, _CROSS, own_id, terms.market.wire, terms=terms)
        core.admitting(request)
        sending = core.submit(
            request, lambda wire_id, now: Cross.compose(terms, request_id=wire_id, time=now), generated=id is None
        )
        return self.result(await sending)

    def may_resend(self, request: Request) -> bool:
        return self.core.is_fresh(request)

    def follow_up(self, request: Request) -> None:
        self._receipts.ask(request.wire_id, request.market, _terms_of(request).isin, since=self.core.clock())

    def check_join(self, request: Request) -> None:
        if self.core.is_earlier_day(request.sent_at, self.core.seconds()):
            raise conflict("names a cross request of an earlier day", request)

    def result(self, request: Request) -> CrossRequest:
        terms = _terms_of(request)
        time = CrossAnswer.decode(Message(request.answer)).time or datetime.fromtimestamp(request.sent_at, UTC)
        return CrossRequest(request.id, terms.isin, terms.market, terms.quantity, time, request.answer)

    def withdrawable(self, instrument: str | None) -> list[Request]:
        waiting = (request for request in self.core.requests.unjournalled.values() if request.kind == _CROSS)
        return [request for request in waiting if instrument in (None, _terms_of(request).isin)]

    def _on_answer(self, answer: CrossAnswer, record: Record) -> None:
        requests = self.core.requests
        request = requests.by_wire_id.get(answer.request_id or answer.answer_id)
        if request is None and answer.request_id is None:  # it is optional, and answers come in order
            crosses = (each for each in requests.pending() if each.kind == _CROSS and not each.gap_filled)
            request = next((each for each in crosses if _terms_of(each).isin == answer.isin), None)
        if request is None or request.kind != _CROSS:
            return
        if answer.verdict == ACKNOWLEDGED:
            request.answer = record.frame
            requests.accept(request)
        elif answer.verdict == DECLINED:
            self.on_refusal(request, None, answer.text, record)


def _terms_of(request: Request) -> Cross:
    return request.terms or Cross.decode(request.message).model_copy(update={"request_id": None, "time": None})
