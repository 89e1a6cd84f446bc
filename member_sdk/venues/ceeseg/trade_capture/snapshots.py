"""Asking for the day's trade reports once, and collecting the answer for the caller."""

from __future__ import annotations

from dataclasses import dataclass, field

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.live import LiveSession
from member_sdk.client.queries import Queries, Query
from member_sdk.client.request import Composed, rejected
from member_sdk.client.subscriptions import SNAPSHOT
from member_sdk.errors import NotSent, OutcomeUnknown, Rejected
from member_sdk.journal.records import Record
from member_sdk.venues.ceeseg.trade_capture.book import SnapshotEnded, TradeReported
from member_sdk.venues.ceeseg.trade_capture.feeds import Feeds, Selection
from member_sdk.venues.ceeseg.trade_capture.messages import (
    Moment,
    TradeCaptureReportRequestAck,
    TradeType,
    VenueReport,
    trade_request,
)
from member_sdk.venues.ceeseg.trade_capture.report import Entry

_NAME = "trade snapshot"


@dataclass(slots=True, eq=False)
class _Snapshot:
    """What has come so far for a caller who is waiting. It is the key of its query."""

    entries: dict[str, Entry] = field(default_factory=dict)
    refusal: Rejected | None = None
    displaces: bool = False
    """Whether the client has ended its own subscription to let this through."""


class Snapshots:
    """Ends the query of every snapshot, including those that `Receipts` asks for."""

    def __init__(self, dispatch: Dispatch, session: LiveSession, queries: Queries, feeds: Feeds) -> None:
        self._session, self._queries, self._feeds = session, queries, feeds
        self.get = session.at_owner(self._get)
        dispatch.on(TradeReported, self._on_report)
        dispatch.on(SnapshotEnded, lambda event: queries.answered(event.request_id))
        dispatch.on_message_as(VenueReport.msg_type, id, lambda _, record: queries.progressed())
        dispatch.on_message(TradeCaptureReportRequestAck, self._on_ack)

    async def _get(self, selection: Selection, trade_type: TradeType | None, span: tuple[Moment, ...]) -> list[Entry]:
        def compose(wire_id: str) -> Composed:
            return trade_request(wire_id, SNAPSHOT, *selection, trade_type=trade_type, span=span)

        self._session.require_running(_NAME)
        scope, market, _ = selection
        snapshot, about = _Snapshot(), {"scope": scope.wire, "market": market, "snapshot": True}
        query = Query(snapshot, market, "today's trades", compose, about)
        query.on_reject = lambda reject: self._on_refusal(query, reject.reason, reject.text, reject.record)
        try:
            problem = await self._queries.answer(self._queries.ask(query), snapshot.entries.__len__)
        finally:
            self._queries.finish(query)
            if snapshot.displaces:
                self._feeds.resume()
        if problem is None:
            return list(snapshot.entries.values())
        raise snapshot.refusal or (OutcomeUnknown if query.wire_id else NotSent)(problem, id=_NAME)

    def _on_report(self, event: TradeReported) -> None:
        if (query := self._queries.asked.get(event.request_id)) and isinstance(query.key, _Snapshot):
            query.key.entries[event.key] = event.entry

    def _on_ack(self, ack: TradeCaptureReportRequestAck, record: Record) -> None:
        query = self._queries.asked.get(ack.request_id)
        if query is None or not (query.about or {}).get("snapshot"):
            return
        if ack.is_rejection:
            self._on_refusal(query, ack.result, ack.text, record)
        else:
            self._queries.finish(query)

    def _on_refusal(self, query: Query, reason: str | None, text: str, record: Record) -> None:
        snapshot = query.key if isinstance(query.key, _Snapshot) else None
        problem, try_again = f"the venue rejected the request: {text}", self._queries.is_passing(text)
        if snapshot and not try_again and self._feeds.give_way(query.market, text):
            snapshot.displaces = try_again = True
        (self._queries.ask_later if try_again else self._queries.finish)(query, problem)
        if snapshot and not self._queries.is_open(query):
            snapshot.refusal = rejected(_NAME, reason, text, record.frame)
