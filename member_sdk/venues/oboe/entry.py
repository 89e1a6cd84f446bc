"""Sending new reports, and the changes to reported trades."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.feature import Command, Feature
from member_sdk.client.live import LiveSession
from member_sdk.client.request import FOREIGN, Composed, Request, Stage, conflict, wire_id_of
from member_sdk.client.request_book import RequestBook
from member_sdk.client.requests import Requests
from member_sdk.errors import InvalidRequest, Rejected
from member_sdk.fix.validation import validated
from member_sdk.fix.values import moment
from member_sdk.journal.records import Record
from member_sdk.venues.oboe.codes import Flag, TradeStatus, Transaction
from member_sdk.venues.oboe.config import OboeConfig
from member_sdk.venues.oboe.messages import TradeCaptureReport
from member_sdk.venues.oboe.notices import Notice, late_change, late_report
from member_sdk.venues.oboe.reports import KINDS, PUBLISH, AmbiguousAck, Reports
from member_sdk.venues.oboe.state import TradeState, terms_in
from member_sdk.venues.oboe.terms import TradeTerms, check_past

log = logging.getLogger("member_sdk.oboe")

_SECOND_ACK_WITHIN = 2
"""Seconds that a call waits after an ambiguous ack."""


@dataclass(slots=True)
class Report(Command):
    kind: ClassVar[str] = Transaction.NEW.value
    fields: Mapping[str, object]


@dataclass(slots=True)
class Amend(Command):
    kind: ClassVar[str] = Transaction.AMEND.value
    target: str
    changes: Mapping[str, object]


@dataclass(slots=True)
class Cancel(Command):
    kind: ClassVar[str] = Transaction.CANCEL.value
    target: str


@dataclass(slots=True)
class PublishNow(Command):
    kind: ClassVar[str] = PUBLISH
    target: str


class ReportEntry(Feature):
    kinds = KINDS

    def __init__(
        self, config: OboeConfig, clock: Callable[[], datetime], reports: Reports, book: RequestBook,
        requests: Requests, dispatch: Dispatch, session: LiveSession, handle: Callable[[TradeState], object],
    ) -> None:  # fmt: skip
        """`handle` gives the object by which the user holds a trade."""
        self.clock, self.trades, self._failures, self._handle = clock, reports.trades, reports.failures, handle
        self._config, self._book, self._requests = config, book, requests
        self._msg_type = ("U" if config.fix_version == "4.2" else "") + TradeCaptureReport.msg_type

        def await_second_ack(ack: AmbiguousAck) -> None:
            session.later(_SECOND_ACK_WITHIN, lambda: dispatch.publish([ack.outcome_without_second]))

        dispatch.on(AmbiguousAck, await_second_ack)

    # For calls.

    async def report(self, command: Report) -> TradeState:
        ending = self._requests.submit(command)
        try:
            request = await ending
        except InvalidRequest:
            if command.id is None or command.id not in self.trades:
                raise
            request = await self._requests.submit(command)  # OBOE has accepted a first try after all, so this joins it
        return self.trades[request.target]

    async def change(self, command: Amend | Cancel | PublishNow) -> None:
        ending, target = self._requests.submit(command), command.target
        late = self._lateness(target)
        try:
            request = await ending
            if request.kind == PUBLISH and request.stage == Stage.WAITING and (under_way := self.publishing(target)):
                await self._requests.join(under_way)
        except InvalidRequest:
            if not (command.kind == PUBLISH and self._is_public(target)):  # or there is nothing left to do
                raise
        except Rejected as error:
            if late:
                error.add_note(late.text)
            if self.trades[target].owed:
                error.add_note("the trade is cancelled and not reported anew; call publish_now() again")
            raise

    def publishing(self, id: str) -> Request | None:
        """The `publish_now` that is under way for this trade."""
        return next((request for request in self._book.in_flight(id) if request.kind == PUBLISH), None)

    def require_standing(self, id: str) -> None:
        if self._is_gone(id):
            raise InvalidRequest(f"the trade {id!r} is cancelled")

    # For `Requests`.

    def prepare(self, command: Report | Amend | Cancel | PublishNow) -> Request:
        if isinstance(command, Report):
            terms = validated(TradeTerms, command.fields)
            check_past(terms.traded_at, self.clock())
            return Request("", command.kind, "", "", terms=terms)
        if isinstance(command, PublishNow):
            return Request("", PUBLISH, command.target, "", terms={})
        changes = command.changes if isinstance(command, Amend) else {}
        asked = {name: value for name, value in self._terms_with(command.target, changes) if name in changes}
        return Request("", command.kind, command.target, "", detail=list(asked), terms=asked)

    def terms_of(self, request: Request) -> object:
        terms = terms_in(request.frame)
        if request.kind == Transaction.NEW:
            return terms
        return {name: value for name, value in terms if name in (request.detail or ())}

    def check_join(self, request: Request) -> None:
        if request.kind == Transaction.NEW and request.target not in self.trades:
            raise conflict("names a trade that was reported on an earlier day and has been pruned", request)

    def is_needed(self, request: Request) -> bool:
        """A request that is late by our calendar is sent all the same, because the venue decides."""
        kind, target = request.kind, request.target
        if kind == Transaction.NEW:
            if target.startswith(FOREIGN) and target in self.trades:
                raise conflict("already names a trade that was entered elsewhere", request)
            late = late_report(request.terms.traded_at, request.terms.flags, self.clock())
        else:
            if kind == PUBLISH and (self.publishing(target) or self._is_public(target)):
                return False
            if kind == Transaction.CANCEL and self._is_gone(target):
                return False
            self._require_changeable(request)
            late = self._lateness(target)
        if late:
            log.warning("%r: %s", target, late)
        return True

    def write(self, request: Request, wire_id: str, at: float, stamp: str) -> Composed | None:
        lei, target = self._config.lei, request.target
        if request.kind == Transaction.NEW:
            if target != wire_id and target in self.trades:  # a generated id is its own wire id, and is surely new
                raise InvalidRequest(f"id: OBOE has accepted {target!r} while this report waited")
            return self._msg_type, request.terms.render(lei, Transaction.NEW, wire_id, None)
        if request.stage == Stage.WAITING:
            if self._is_busy(target):
                return None
            self._require_changeable(request)
        trade = self.trades[target]
        if request.kind != PUBLISH:
            terms, transaction = self._terms_with(target, request.terms), Transaction(request.kind)
            return self._msg_type, terms.render(lei, transaction, wire_id, trade.trade_id)
        terms = self._terms_to_repeat(trade)
        if not trade.owed:
            return self._msg_type, terms.render(lei, Transaction.CANCEL, wire_id, trade.trade_id)
        terms = terms.model_copy(update={"flags": terms.flags | {Flag.NODEF}})
        return self._msg_type, terms.render(lei, Transaction.NEW, wire_id, None)

    def may_resend(self, record: Record, request: Request | None) -> bool:
        """The gateway reconciles by our resends, so it gets every report again, however old and even if answered.

        A withheld one is the exception: the engine would book it as new, though the user may have made it anew.
        """
        failure = self._failures.lookup(wire_id_of(record) or "")
        return not (failure and failure.withheld)

    def follow_up(self, request: Request) -> None:
        if request.send_again:
            self._requests.send_again(request)

    def result(self, request: Request) -> object:
        trade = self.trades.lookup(request.target)
        return None if trade is None else self._handle(trade)

    # How a trade stands.

    def _require_changeable(self, request: Request) -> None:
        if request.kind == PUBLISH and self._is_public(request.target):
            raise InvalidRequest(f"the trade {request.target!r} is already published")
        if not (request.kind == PUBLISH and self.trades[request.target].owed):
            self.require_standing(request.target)

    def _is_busy(self, id: str) -> bool:
        """Whether an amendment or cancellation of this trade still awaits its answer."""
        return any(
            request.kind == PUBLISH or request.stage == Stage.STAGED or (request.seq and not request.doubt)
            for request in self._book.in_flight(id)
        )

    def _is_gone(self, id: str) -> bool:
        """Cancelled, and not merely between the two steps of `publish_now`."""
        return self.trades[id].cancelled and self.publishing(id) is None

    def _is_public(self, id: str) -> bool:
        return self.trades[id].status is TradeStatus.PUBLISHED

    def _lateness(self, id: str) -> Notice | None:
        return late_change(moment(self.trades[id].reported_at), self.clock())

    def _terms_with(self, id: str, changes: Mapping[str, object]) -> TradeTerms:
        return validated(TradeTerms, dict(self._terms_to_repeat(self.trades[id])) | dict(changes))

    def _terms_to_repeat(self, trade: TradeState) -> TradeTerms:
        """Whoever entered a trade, the one who changes it must be a user of this session's firm."""
        return trade.terms.model_copy(update={"trader": self._config.trader}) if trade.is_copy else trade.terms
