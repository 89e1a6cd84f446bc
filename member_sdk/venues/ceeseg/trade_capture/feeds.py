"""Keeping the venue's subscriptions to trades in line with what the readers want.

The venue refuses a subscription that overlaps another, so readers share them. Each one starts with the whole day's
reports, of which the state drops those that it has. That makes it always safe to end a subscription and start anew.

The client is itself a reader of our own trades on each connected market, for a bust may come in no other way.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.events import EventKind
from member_sdk.client.live import LiveSession
from member_sdk.client.markets import Markets
from member_sdk.client.request import Composed
from member_sdk.client.subscriptions import SUBSCRIBE, DataRequest, Refusal, Subscriptions
from member_sdk.errors import Rejected
from member_sdk.journal.records import Record
from member_sdk.session.wording import Wording
from member_sdk.venues.ceeseg.markets import ConnectionChanged, MarketChanged, ReconcileMarket
from member_sdk.venues.ceeseg.trade_capture.lapses import Lapses
from member_sdk.venues.ceeseg.trade_capture.messages import TradeCaptureReportRequestAck, TradeScope, trade_request

_FIRST_PAUSE, _LONGEST_PAUSE = 10, 3600
"""Seconds before the client asks for its own trades again after a refusal. Each pause is twice the one before."""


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


class _Feed(DataRequest):
    """One subscription at the venue. Its reports go to the state, so it sees only the acknowledgement."""

    exclusive = is_resent = True

    def __init__(self, selection: Selection, feeds: Feeds) -> None:
        super().__init__(f"the {selection.scope} trades", selection.market, standing=True)
        self.about = {"scope": selection.scope.wire, "market": selection.market}
        self.selection, self._feeds, self.on_change = selection, feeds, partial(feeds._on_change, self)
        self.ignored = False
        """Whether the venue has let a whole timeout pass without answering."""

    def compose(self, wire_id: str, mode: int) -> Composed:
        return trade_request(wire_id, mode, *self.selection)

    def begin(self) -> None:
        self.ignored = False

    def take(self, answer: TradeCaptureReportRequestAck, record: Record) -> bool:
        if answer.is_rejection:
            raise Refusal(answer.result, answer.text)
        self.ignored = False
        return True

    def retries_refusal(self, text: str) -> bool:
        return self._feeds._retries_refusal(self, text)

    def retries_silence(self, problem: str) -> bool:
        self.ignored = not self._feeds._has_reader(self.selection)
        if self.ignored:
            self._feeds._not_following(self.market, problem)
        return not self.ignored


class Feeds:
    def __init__(
        self, subscriptions: Subscriptions, markets: Markets, dispatch: Dispatch, session: LiveSession,
        wording: Wording, subject: Hashable, lapses: Lapses,
    ) -> None:  # fmt: skip
        """Readers wait for `subject`."""
        self._subscriptions, self._markets, self._session, self._wording = subscriptions, markets, session, wording
        self.on_change: dict[object, Callable[[], None]] = {None: partial(dispatch.notify, subject)}
        """What to call when a reader's subscriptions may have changed: for our own readers, and for attached ones."""
        self._readers: dict[Selection, dict[Reader, None]] = {}
        self._feeds: dict[Selection, _Feed] = {}
        self._following = False
        self._followed: dict[str, bool] = {}
        """The markets whose own trades the client wants. False where that overlaps a request of the user's."""
        self._pauses: dict[str, int] = {}
        """For each market that has refused them since it was connected, the latest pause."""
        self._lapses = lapses
        dispatch.on_message(TradeCaptureReportRequestAck, self._on_ack)
        dispatch.on(ConnectionChanged, lambda event: self._unfollow(*self._followed, *self._pauses))
        dispatch.on(MarketChanged, lambda event: None if event.connected else self._unfollow(event.market))
        dispatch.on(ReconcileMarket, lambda event: self._follow(event.market) if self._following else None)

    def follow(self, following: bool) -> None:
        """Start or stop the client's own subscriptions."""
        self._following = following
        if following:
            self._follow(*self._markets.ready)
        else:
            self._unfollow(*self._followed)

    def join(self, reader: Reader) -> None:
        for selection in reader.selections:
            self._readers.setdefault(selection, {})[reader] = None
            if (feed := self._serving(selection)) and feed.ignored:
                feed.ignored = False
                self._subscriptions.renew(feed)
        self._align(*reader.selections)

    def leave(self, reader: Reader) -> None:
        reader.has_left = True
        self._wake_readers()
        if self._remove(reader):
            self.resume(*reader.selections)

    def give_way(self, market: str, text: str) -> bool:
        """If the client's own subscription may be why a request was refused in these words, end it and return True.

        The specification leaves open whether a subscription also bars snapshots, and subscriptions of other scopes.
        """
        if _own(market) not in self._feeds or self._has_reader(_own(market)) or not self._wording.says("overlap", text):
            return False
        self._followed[market] = False
        self._lapses.begin(market)
        self._align(_own(market))
        return True

    def resume(self, *ended: Selection) -> None:
        """A request of the user's has ended, so try again wherever the client has given way."""
        displaced = [market for market, is_free in self._followed.items() if not is_free]
        self._followed |= dict.fromkeys(displaced, True)
        self._align(*ended, *map(_own, displaced))

    def is_serving(self, reader: Reader) -> bool:
        return all(feed is not None and feed.current for feed in map(self._serving, reader.selections))

    def _wake_readers(self) -> None:
        for wake in self.on_change.values():
            wake()

    # Who wants what.

    def _follow(self, *markets: str) -> None:
        self._followed |= dict.fromkeys(markets, True)
        self._align(*map(_own, markets))

    def _unfollow(self, *markets: str) -> None:
        for market in markets:
            self._followed.pop(market, None)
            self._pauses.pop(market, None)
        self._align(*map(_own, markets))

    def _remove(self, reader: Reader) -> bool:
        joined = [each for each in dict.fromkeys(reader.selections) if reader in self._readers.get(each, ())]
        for selection in joined:
            del self._readers[selection][reader]
            if not self._readers[selection]:
                del self._readers[selection]
        return bool(joined)

    def _serving(self, selection: Selection) -> _Feed | None:
        return self._feeds.get(selection) or self._feeds.get(selection.widest)

    def _has_reader(self, selection: Selection) -> bool:
        return selection in self._readers or any(each.widest == selection for each in self._readers)

    def _is_wanted(self, selection: Selection) -> bool:
        market = selection.market
        return selection in self._readers or (selection == _own(market) and self._followed.get(market, False))

    def _align(self, *selections: Selection) -> None:
        """End or start the subscriptions for these selections, and for the instruments within them."""
        within = [each for wide in selections if wide.isin is None for each in self._readers if each.widest == wide]
        needed = {
            each: self._is_wanted(each) and (each.isin is None or not self._is_wanted(each.widest))
            for each in (*selections, *within)
        }
        for selection in needed:
            if not needed[selection] and selection in self._feeds:
                self._subscriptions.end(self._feeds.pop(selection))
        for selection in needed:
            if needed[selection] and selection not in self._feeds:
                feed = self._feeds[selection] = _Feed(selection, self)
                self._subscriptions.queue(feed)

    # What the venue answers.

    def _on_ack(self, ack: TradeCaptureReportRequestAck, record: Record) -> None:
        if ack.mode != SUBSCRIBE:
            self._subscriptions.on_ending_answered(ack.request_id, ack.text if ack.is_rejection else None)
        self._subscriptions.on_answer(ack.request_id, record, ack)

    def _retries_refusal(self, feed: _Feed, text: str) -> bool:
        selection, lingering = feed.selection, self._subscriptions.lingering()
        if any(isinstance(old, _Feed) and old.selection.widest == selection.widest for old in lingering):
            return True
        if selection == _own(feed.market) or not self.give_way(feed.market, text):
            return False
        self._not_following(feed.market, f"that would overlap the subscription to the {selection.scope} trades")
        return True

    def _on_change(self, feed: _Feed) -> None:
        if isinstance(feed.error, Rejected) and self._feeds.get(feed.selection) is feed:
            self._on_refused(feed.selection, feed.error)
        elif feed.current and feed.selection == _own(feed.market):
            self._lapses.end(feed.market)
            self._pauses.pop(feed.market, None)
        self._wake_readers()

    def _on_refused(self, selection: Selection, refusal: Rejected) -> None:
        """Readers of one instrument, who only shared the subscription, get one of their own."""
        del self._feeds[selection]
        market = selection.market
        if selection == _own(market) and self._followed.get(market):
            if market not in self._pauses:
                self._not_following(market, f"the venue rejected the subscription: {refusal.text or refusal.reason}")
            if self._wording.says("overlap", refusal.text):
                self._followed[market] = False
            else:
                self._pause(market)
        refused = list(self._readers.get(selection, ()))
        for reader in refused:
            reader.refusal = refusal
            self._remove(reader)
        self._align(selection, *(each for reader in refused for each in reader.selections))

    def _pause(self, market: str) -> None:
        del self._followed[market]
        pause = self._pauses[market] = min(2 * self._pauses.get(market, 0) or _FIRST_PAUSE, _LONGEST_PAUSE)

        def follow_again() -> None:
            if self._pauses.get(market) == pause and market not in self._followed:
                self._follow(market)

        self._session.later(pause, follow_again)

    def _not_following(self, market: str, cause: str) -> None:
        self._lapses.begin(market)
        text = f"not following our own trades on {market}, so a bust may not reach the positions: {cause}"
        self._session.report(EventKind.UNRECONCILED, text)


def _own(market: str) -> Selection:
    return Selection(TradeScope.OWN, market, None)
