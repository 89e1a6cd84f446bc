"""Keeping the venue's subscriptions in line with what the readers want.

The venue refuses a subscription that overlaps another, so readers share them. Each one starts with the whole day's
reports, of which the fold drops those that it has. That makes it always safe to end a subscription and ask anew.

The client is itself a reader of our own trades on each connected market, for a bust may come in no other way.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from member_sdk.client.events import EventKind
from member_sdk.client.queries import Query
from member_sdk.errors import Rejected
from member_sdk.fix.message import to_simplefix
from member_sdk.journal.records import Record
from member_sdk.session.messages import BusinessMessageReject, Reject
from member_sdk.venues.ceeseg.session_types import SessionType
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
    ignored: bool = False
    """Whether the venue has let a whole timeout pass without answering."""


class Feeds(Topic):
    def __init__(self, core: CeesegCore, signal: Hashable) -> None:
        """Readers wait on `signal`."""
        super().__init__(core)
        self._signal = signal
        core.services.dispatch.on_message(TradeCaptureReportRequestAck, self.on_ack)
        self._readers: list[Reader] = []
        self._feeds: dict[Selection, _Feed] = {}
        self._ending: dict[str, tuple[Selection, Query]] = {}
        """By the id of a subscription, what it is for and the request to end it."""
        self._following = False
        self._followed: dict[str, bool] = {}
        """The markets whose own trades the client wants. False where that overlaps a request of the user's."""

    def follow(self, following: bool) -> None:
        """Start or stop the client's own subscriptions, if its config and its type of session allow them."""
        config = self.core.config
        self._following = following and config.follow_trades and config.session_type is not SessionType.MARKET_DATA
        self._followed = dict.fromkeys(sorted(self.core.markets) if self._following else (), True)
        self._align_now()

    def join(self, reader: Reader) -> None:
        self._readers.append(reader)
        for feed in [feed for feed in self._feeds.values() if feed.ignored and self._has_reader(feed)]:
            self._unsubscribe(feed)
        self._align_now()

    def leave(self, reader: Reader) -> None:
        reader.has_left = True
        self.core.signals.notify(self._signal)
        if reader in self._readers:
            self._readers.remove(reader)
            self.resume()

    def give_way(self, wire_id: str, market: str, text: str) -> bool:
        """If the client's own subscription may be why a query was refused, end it, ask again and return True.

        The specification leaves open whether a subscription also bars snapshots, and subscriptions of other scopes.
        """
        feed, live = self._feeds.get(_own(market)), self.core.live
        if feed is None or live is None or self._has_reader(feed) or not self.core.wording.says("overlap", text):
            return False
        if feed.wire_id == wire_id or (query := live.queries.asked.get(wire_id)) is None:
            return False
        self._followed[market] = False
        self._align()
        live.queries.ask_later(query, f"the venue rejected the request: {text}")
        return True

    def resume(self) -> None:
        """A request of the user's has ended, so try again wherever the client has given way."""
        self._followed = dict.fromkeys(self._followed, True)
        self._align_now()

    def is_serving(self, reader: Reader) -> bool:
        feeds = (self._feeds.get(each) or self._feeds.get(each.widest) for each in reader.selections)
        return all(feed is not None and feed.confirmed for feed in feeds)

    # As a topic.

    def on_logon(self, record: Record) -> None:
        self.on_line_lost(record)

    def on_line_lost(self, record: Record) -> None:
        self._feeds, self._ending, self._followed = {}, {}, {}

    def on_market(self, market: str, record: Record, *, connected: bool) -> None:
        if not connected:
            self._followed.pop(market, None)
            self._renew(market)  # whether they outlive the market's link is not said
        self._align()

    def reconcile(self, market: str) -> None:
        if self._following:
            self._followed[market] = True
        self._renew(market)
        self._align()

    def on_ack(self, ack: TradeCaptureReportRequestAck, record: Record) -> None:
        if (query := self.core.services.queries.asked.get(ack.request_id)) and (query.about or {}).get("snapshot"):
            return
        if ack.request_id in self._ending and ack.mode != SUBSCRIBE:
            wire_id = self._ending[ack.request_id][1].wire_id
            if not (ack.is_rejection and self.core.put_off(wire_id, ack.text)):
                self.core.answered(wire_id)
        if feed := self._with_id(ack.request_id):
            if ack.is_rejection:
                self._on_refusal(feed, ack.result, ack.text, record)
            else:
                feed.confirmed, feed.ignored = True, False
                self.core.signals.notify(self._signal)
        self.core.answered(ack.request_id)

    def on_reject(self, reject: Reject | BusinessMessageReject, record: Record) -> None:
        query = self.core.live and self.core.live.queries.with_seq(reject.ref_seq_num)
        if query and (feed := self._with_id(query.wire_id)):
            self._on_refusal(feed, reject.reason, reject.text, record)

    def _with_id(self, wire_id: str) -> _Feed | None:
        return next((feed for feed in self._feeds.values() if feed.wire_id == wire_id), None)

    def _has_reader(self, feed: _Feed) -> bool:
        return any(feed.selection in (each, each.widest) for reader in self._readers for each in reader.selections)

    # Refusals.

    def _on_refusal(self, feed: _Feed, reason: str | None, text: str, record: Record) -> None:
        core, wire_id, market = self.core, feed.wire_id, feed.selection.market
        if core.is_passing(text) or self._is_behind_an_ending(feed):
            feed.wire_id = ""  # the venue has no such subscription, so there is none to end
            if core.live is not None and (query := core.live.queries.asked.get(wire_id)):
                core.live.queries.ask_later(query, text)
            else:
                self._start_over(feed)
        elif self.give_way(wire_id, market, text):
            feed.wire_id = ""
            self._not_following(market, f"that would overlap the subscription to the {feed.selection.scope} trades")
        else:
            self._refuse(feed, Rejected(id=wire_id, reason=reason, text=text, message=to_simplefix(record.frame)))

    def _is_behind_an_ending(self, feed: _Feed) -> bool:
        """Whether the venue still serves an overlapping subscription, because it was too busy to end it."""
        widest = feed.selection.widest
        return any(query.put_off and selection.widest == widest for selection, query in self._ending.values())

    def _start_over(self, feed: _Feed) -> None:
        self._unsubscribe(feed)
        self.core.later(_RETRY_PAUSE, self._align)

    def _refuse(self, feed: _Feed, refusal: Rejected) -> None:
        """Readers of one instrument, who only shared the feed, get one of their own."""
        del self._feeds[feed.selection]
        market = feed.selection.market
        if feed.selection == _own(market) and self._followed.get(market):
            if self.core.wording.says("overlap", refusal.text):
                self._followed[market] = False
            else:
                del self._followed[market]
            self._not_following(market, f"the venue rejected the subscription: {refusal.text or refusal.reason}")
        for reader in self._readers:
            if feed.selection in reader.selections:
                reader.refusal = refusal
        self._readers = [reader for reader in self._readers if reader.refusal is None]
        self._align()
        self.core.signals.notify(self._signal)

    def _not_following(self, market: str, cause: str) -> None:
        if self.core.live is not None:
            text = f"not following our own trades on {market}, so a bust may not reach the positions: {cause}"
            self.core.live.session.note(EventKind.UNRECONCILED, text)

    # Subscribing.

    def _align_now(self) -> None:
        if (live := self.core.live) is not None and live.running:
            self._align()
            live.settled()

    def _align(self) -> None:
        if self.core.live is None:
            return
        wanted = dict.fromkeys(each for reader in self._readers for each in reader.selections)
        wanted |= {_own(market): None for market, is_free in self._followed.items() if is_free}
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
            if problem is None or not is_current():
                return
            if feed.wire_id and not self._has_reader(feed):  # a late answer is still taken
                feed.ignored = True
                self._not_following(selection.market, problem)
            else:
                self._start_over(feed)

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
        self._ending[feed.wire_id] = feed.selection, query
        self.core.ask(query)


def _own(market: str) -> Selection:
    return Selection(TradeScope.OWN, market, None)
