"""Keeping the venue's subscriptions in line with what the readers want.

The venue refuses a subscription that overlaps another, so readers share them. Each one starts with the whole day's
reports, of which the fold drops those that it has. That makes it always safe to end a subscription and ask anew.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from member_sdk.client.queries import Query
from member_sdk.errors import Rejected
from member_sdk.fix.message import to_simplefix
from member_sdk.journal.records import Record
from member_sdk.venues.ceeseg.topic import Topic
from member_sdk.venues.ceeseg.trade_capture.messages import (
    SUBSCRIBE,
    UNSUBSCRIBE,
    TradeCaptureReportRequestAck,
    TradeScope,
    trade_request,
)

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore

_RETRY_PAUSE = 1
_PASSING = ("no answer", "Number of messages exceeded")


class Selection(NamedTuple):
    scope: TradeScope
    market: str
    isin: str | None

    @property
    def widest(self) -> Selection:
        return self._replace(isin=None)


@dataclass(slots=True, eq=False)
class Reader:
    selections: tuple[Selection, ...]
    refusal: Rejected | None = None
    has_left: bool = False


@dataclass(slots=True, eq=False)
class _Feed:
    """One subscription at the venue, under one id."""

    selection: Selection
    wire_id: str = ""
    confirmed: bool = False


class Feeds(Topic):
    def __init__(self, core: CeesegCore, signal: Hashable) -> None:
        """Readers wait on `signal`."""
        super().__init__(core)
        self._signal = signal
        self._readers: list[Reader] = []
        self._feeds: dict[Selection, _Feed] = {}
        self._ending: dict[str, Query] = {}
        """By the id of a subscription, the request to end it."""

    def join(self, reader: Reader) -> None:
        self._readers.append(reader)
        self._align_now()

    def leave(self, reader: Reader) -> None:
        reader.has_left = True
        self.core.signals.notify(self._signal)
        if reader in self._readers:
            self._readers.remove(reader)
            self._align_now()

    def is_serving(self, reader: Reader) -> bool:
        feeds = (self._feeds.get(each) or self._feeds.get(each.widest) for each in reader.selections)
        return all(feed is not None and feed.confirmed for feed in feeds)

    # As a topic.

    def on_logon(self, record: Record) -> None:
        self._feeds, self._ending = {}, {}

    def on_line_lost(self, record: Record) -> None:
        self._feeds, self._ending = {}, {}

    def on_market(self, market: str, record: Record, *, connected: bool) -> None:
        if not connected:
            self._renew(market)  # whether they outlive the market's link is not said
        self._align()

    def reconcile(self, market: str) -> None:
        self._renew(market)
        self._align()

    def on_ack(self, ack: TradeCaptureReportRequestAck, record: Record) -> None:
        if (ending := self._ending.get(ack.request_id)) and ack.mode != SUBSCRIBE and ending.wire_id:
            self.core.answered(ending.wire_id)
        feed = next((feed for feed in self._feeds.values() if feed.wire_id == ack.request_id), None)
        if feed is not None and ack.is_rejection:
            message = to_simplefix(record.frame)
            self._refuse(feed, Rejected(id=ack.request_id, reason=ack.result, text=ack.text, message=message))
        self.core.answered(ack.request_id)

    # Subscribing.

    def _align_now(self) -> None:
        if (live := self.core.live) is not None and live.running:
            self._align()
            live.settled()

    def _align(self) -> None:
        if self.core.live is None:
            return
        wanted = dict.fromkeys(each for reader in self._readers for each in reader.selections)
        needed = [each for each in wanted if each.isin is None or each.widest not in wanted]
        for feed in [feed for feed in self._feeds.values() if feed.selection not in needed]:
            self._unsubscribe(feed)
        for selection in needed:
            if selection not in self._feeds:
                self._subscribe(selection)

    def _renew(self, market: str) -> None:
        for feed in [feed for feed in self._feeds.values() if feed.selection.market == market and feed.wire_id]:
            self._unsubscribe(feed)

    def _subscribe(self, selection: Selection) -> None:
        feed = self._feeds[selection] = _Feed(selection)

        def is_current() -> bool:
            return self._feeds.get(selection) is feed

        def compose(wire_id: str) -> tuple[str, bytes] | None:
            if is_current() and feed.wire_id:  # asked anew, and the first may have been served
                self._unsubscribe(feed)
                self.core.later(0, self._align)
            if not is_current():
                return None
            feed.wire_id = wire_id
            return trade_request(wire_id, SUBSCRIBE, *selection)

        def done(problem: str | None) -> None:
            if not is_current():
                return
            if problem is None:
                feed.confirmed = True
                self.core.signals.notify(self._signal)
            elif any(words in problem for words in _PASSING) or not self.core.is_ready(selection.market):
                self._unsubscribe(feed)
                self.core.later(_RETRY_PAUSE, self._align)
            else:
                self._refuse(feed, Rejected(id=feed.wire_id, reason=None, text=problem, message=None))

        about = {"scope": selection.scope.wire, "market": selection.market}
        self.core.ask(Query(feed, selection.market, f"the {selection.scope} trades", compose, about, done))

    def _unsubscribe(self, feed: _Feed) -> None:
        del self._feeds[feed.selection]
        if not feed.wire_id:
            return

        def compose(wire_id: str) -> tuple[str, bytes] | None:
            return trade_request(feed.wire_id, UNSUBSCRIBE, *feed.selection) if feed.wire_id in self._ending else None

        def done(problem: str | None) -> None:
            self._ending.pop(feed.wire_id, None)

        query = Query(("unsubscribe", feed), feed.selection.market, "the end of a subscription", compose, done=done)
        self._ending[feed.wire_id] = query
        self.core.ask(query)

    def _refuse(self, feed: _Feed, refusal: Rejected) -> None:
        """Readers of one instrument, who only shared the feed, get one of their own."""
        del self._feeds[feed.selection]
        for reader in self._readers:
            if feed.selection in reader.selections:
                reader.refusal = refusal
        self._readers = [reader for reader in self._readers if reader.refusal is None]
        self._align()
        self.core.signals.notify(self._signal)
