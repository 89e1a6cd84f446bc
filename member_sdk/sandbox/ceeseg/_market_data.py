"""MarketDataRequest, and the full refreshes that answer it."""

import asyncio
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC
from functools import partial
from itertools import islice

from member_sdk.sandbox._gateway import Field, Group, Message, Session, repeating
from member_sdk.sandbox._trading import ZERO, Level, Refusal, Side
from member_sdk.sandbox.ceeseg._phases import Phases
from member_sdk.sandbox.ceeseg._requests import SECURITIES, Declined, DuplicateId, Form, read_isins
from member_sdk.sandbox.ceeseg._subscriptions import SNAPSHOT, SUBSCRIBE, UNSUBSCRIBE, Subscription, Subscriptions
from member_sdk.sandbox.ceeseg._venue import Venue

_ENTRY_TYPES = Group(267, 269)
_REQUEST = Form((262, 263, 264, 100, 267, 146), (265, 266, _ENTRY_TYPES, SECURITIES), {265: "01", 266: "YN"})
_FOR_INDICES, _FOR_OTHERS, _UNSUPPORTED = set("34578"), set("0124578ixsHprB"), set("6C")
_DEEPEST, _DEEPEST_UNASKED = 20, 10
_NO_TRADE_TIME = "01:00:00"

# MDReqRejReason(281)
_UNKNOWN_SYMBOL, _DUPLICATE, _NO_PERMISSION, _REQUEST_TYPE, _DEPTH, _UPDATE_TYPE, _AGGREGATION = 0, 1, 3, 4, 5, 6, 7


@dataclass(slots=True)
class Wanted:
    isins: list[str]
    types: set[str]
    depth: int
    sent: dict[str, tuple[object, ...]] = field(default_factory=dict)
    """The book and the statistics that were last sent for each instrument."""


class MarketData:
    """All that one request or control changes goes out as one refresh for each instrument."""

    def __init__(self, venue: Venue, phases: Phases) -> None:
        self.handlers = {"V": self._request}
        self.subscriptions: Subscriptions[Wanted] = Subscriptions("market_data", 262)
        self._venue = venue
        self._phases = phases
        self._changed: dict[str, None] = {}
        self._audiences: dict[str, list[Callable[[], None]]] = {}
        self.subscriptions.on_change = self._audiences.clear
        self.refresher: Callable[[Subscription[Wanted], str], Callable[[], None]] = self._sender
        """Makes the function that tells a subscriber how an instrument stands. A backtest's does not encode books."""

    def note_change(self, isin: str) -> None:
        if self.subscriptions:
            if not self._changed:
                asyncio.get_running_loop().call_soon(self.publish)
            self._changed[isin] = None

    def publish(self) -> None:
        """Send the books that have changed."""
        changed, self._changed = self._changed, {}
        for isin in changed:
            self.publish_book(isin)

    def publish_book(self, isin: str) -> None:
        """Send this book, and any that have changed."""
        if self._changed:
            self._changed[isin] = None
            self.publish()
            return
        if (audience := self._audiences.get(isin)) is None:
            audience = [self.refresher(each, isin) for each in self.subscriptions if isin in each.terms.isins]
            self._audiences[isin] = audience
        for refresh in audience:
            refresh()

    def _request(self, session: Session, message: Message) -> None:
        _REQUEST.check(message)
        types = {
            entry.choice(269, *sorted(_FOR_INDICES | _FOR_OTHERS | _UNSUPPORTED))
            for entry in message.group(_ENTRY_TYPES)
        }
        wanted = Wanted(read_isins(message), types, message.integer(264))
        if message[263] == UNSUBSCRIBE and self.subscriptions.close(session, message):
            return
        try:
            self._check(session, message, wanted)
        except Refusal as refusal:
            code = refusal.code if isinstance(refusal, Declined) else None
            code = _DUPLICATE if isinstance(refusal, DuplicateId) else code
            session.send("Y", [(262, message[262]), (281, code), (58, str(refusal)), (30, message[100])])
            return
        subscription = self.subscriptions.open(session, message, wanted)
        for isin in wanted.isins:
            self.refresher(subscription, isin)()

    def _check(self, session: Session, message: Message, wanted: Wanted) -> None:
        if message[263] == UNSUBSCRIBE:
            raise Refusal("No such subscription")
        self._venue.use_id(session, message, 262)
        if message[263] not in (SNAPSHOT, SUBSCRIBE):
            raise Declined(_REQUEST_TYPE, "SubscriptionRequestType(263) must be 0, 1 or 2")
        if not 1 <= wanted.depth <= _DEEPEST:
            raise Declined(_DEPTH, f"MarketDepth(264) must be from 1 to {_DEEPEST}")
        if wanted.depth > _DEEPEST_UNASKED and "deep_book" not in self._venue.members[session.comp_id].permissions:
            raise Declined(_NO_PERMISSION, f"A depth above {_DEEPEST_UNASKED} is not permitted")
        if message.get(265) == "1" or (message[263] == SUBSCRIBE and 265 not in message):
            raise Declined(_UPDATE_TYPE, "MDUpdateType(265) must be 0")
        if message.get(266) == "N":
            raise Declined(_AGGREGATION, "Only the aggregated book is available")
        if not wanted.types:
            raise Refusal("NoMDEntryTypes(267) must be at least 1")
        for isin in wanted.isins:
            try:
                instrument = self._venue.listed(isin, message[100])
            except Refusal as refusal:
                raise Declined(_UNKNOWN_SYMBOL, str(refusal)) from None
            if others := wanted.types - (_FOR_INDICES if instrument.kind == "index" else _FOR_OTHERS):
                raise Refusal(f"MDEntryType(269) {min(others)} is not supported for {isin}")
        self._venue.refuse_if_ordered()

    def _sender(self, subscription: Subscription[Wanted], isin: str) -> Callable[[], None]:
        return partial(self._send, subscription, isin)

    def _send(self, to: Subscription[Wanted], isin: str) -> None:
        wanted, day = to.terms, self._venue.statistics[isin]
        book = list(self._book(isin, wanted.depth)) if wanted.types & {"0", "1"} else []
        statistics = [entry for kind, entry in self._statistics(isin) if kind in wanted.types]
        before = wanted.sent.get(isin)
        # The volume tells a new trade from the last, even if price, size and time are all the same.
        volume: list[Field] = [(271, day.volume if "2" in wanted.types else None)]
        wanted.sent[isin] = now = book, [*statistics, volume]
        if now == before:
            return
        entries = book if before and before[1] == now[1] else [*book, *statistics]
        body: list[Field] = [
            (262, to.id),
            (48, isin),
            (22, 4),
            (55, self._venue.instruments[isin].symbol),
            (451, day.last.price - day.previous_close if day.last and day.previous_close else None),
            (30, to.market),
            *(repeating(268, entries) or [(268, 0)]),
        ]
        to.session.send("W", body, recoverable=False)

    def _book(self, isin: str, depth: int) -> Iterator[list[Field]]:
        for kind, side in ("0", Side.BUY), ("1", Side.SELL):
            levels = list(islice(self._venue.exchange.books[isin].levels(side), depth)) or [Level(ZERO, ZERO, 0)]
            for position, (price, quantity, orders) in enumerate(levels, 1):
                place = position if depth > 1 else None
                yield [(269, kind), (290, place), (270, price), (271, quantity), (346, orders or None)]

    def _statistics(self, isin: str) -> Iterator[tuple[str, list[Field]]]:
        """Each statistic that has a value, with the MDEntryType that asks for it."""
        day, today = self._venue.statistics[isin], self._venue.exchange.day
        if last := day.last:
            at: list[Field] = [(272, today), (273, f"{last.time.astimezone(UTC):%H:%M:%S.%f}"[:-3])]
            yield "2", [(269, "2"), (270, last.price), (271, last.quantity), *at, (2667, int(last.algorithmic))]
            yield "3", [(269, "3"), (270, last.price), *at]
        else:
            at = [(272, today), (273, _NO_TRADE_TIME)]
            yield "2", [(269, "2"), (270, day.previous_close or ZERO), (271, 0), *at, (2667, 0)]
            yield "3", [(269, "3"), (270, day.previous_close)]
        prices = day.open, day.close, day.high, day.low, day.previous_close, day.previous_close
        for kind, price in zip("4578pr", prices, strict=True):
            if price is not None:
                yield kind, [(269, kind), (270, price)]
        if auction := day.last_auction:
            yield "x", [(269, "x"), (270, auction.price), (271, auction.quantity)]
        if call := self._phases.indicative(isin):
            yield "i", [(269, "i"), (270, call.price), (271, call.volume)]
            if call.surplus:
                yield "s", [(269, "b" if call.surplus > 0 else "s"), (270, call.price), (271, abs(call.surplus))]
        yield "B", [(269, "B"), (271, day.volume)]
