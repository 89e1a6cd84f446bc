"""Reference data: SecurityListRequest, SecurityStatusRequest and TickSizeRequest."""

from collections import defaultdict
from uuid import UUID

from member_sdk.sandbox._gateway import BusinessReject, Field, Message, Session, repeating
from member_sdk.sandbox._trading import Refusal
from member_sdk.sandbox.ceeseg._instruments import Instrument
from member_sdk.sandbox.ceeseg._phases import TRADING_STATUS, Phases
from member_sdk.sandbox.ceeseg._requests import SECURITIES, Form, read_isins
from member_sdk.sandbox.ceeseg._subscriptions import UNSUBSCRIBE, Subscription, Subscriptions
from member_sdk.sandbox.ceeseg._venue import Venue

_LIST = Form((320, 559, 263, 100), choices={559: ("4",), 263: tuple("012")})
_STATUS = Form((324, 48, 22, 263, 100), choices={263: tuple("012")})
_TICKS = Form((24127, 146, 100), (SECURITIES,))

_VALID, _INVALID = 0, 1  # SecurityRequestResult(560)
_UNKNOWN_OR_INVALID = 20  # SecurityTradingStatus(326)
_KNOCK_OUT = 5  # ComplexEventType(1484)

# PriceType(423), Product(460), SecurityType(167) and MatchType(574)
_CLASSES = {
    "share": (2, 5, "CS", 2),
    "bond": (1, 3, "BOND", 2),
    "warrant": (2, 2, "WAR", 8),
    "index": (None, 12, "OTHER", None),
}


class ReferenceData:
    def __init__(self, venue: Venue, phases: Phases) -> None:
        self.handlers = {"x": self._list, "e": self._status, "XTR": self._ticks}
        self.lists: Subscriptions[None] = Subscriptions("security_list", 320)
        self.statuses: Subscriptions[str] = Subscriptions("security_status", 324)
        self._venue = venue
        self._phases = phases

    def publish_listing(self, instrument: Instrument) -> None:
        for subscription in self.lists:
            if subscription.market == instrument.market:
                self._send_list(subscription, [[instrument]])

    def publish_status(self, isin: str) -> None:
        for subscription in self.statuses:
            if subscription.terms == isin:
                self._send_status(subscription)

    def _list(self, session: Session, message: Message) -> None:
        _LIST.check(message)
        if message[263] == UNSUBSCRIBE:
            # The table does not say that the subscription's identifier is repeated, so any will do.
            self.lists.drop(session, message[100])
            return
        try:
            self._venue.use_id(session, message, 320)
            self._venue.refuse_if_ordered()
        except Refusal:
            session.send("y", [(30, message[100]), (320, message[320]), (322, self._guid()), (560, _INVALID)])
            return
        segments: dict[str, list[Instrument]] = defaultdict(list)
        for instrument in sorted(self._venue.instruments.values(), key=lambda each: each.kind == "index"):
            if instrument.market == message[100] or instrument.kind == "index":
                segments[instrument.segment].append(instrument)
        self._send_list(self.lists.open(session, message, None), list(segments.values()))

    def _send_list(self, to: Subscription[None], fragments: list[list[Instrument]]) -> None:
        for fragment in fragments:
            indices = fragment[0].kind == "index"
            body: list[Field] = [
                (30, to.market),
                (320, to.id),
                (322, self._guid()),
                (393, sum(map(len, fragments)) if fragment is fragments[0] else None),
                (560, _VALID),
                (893, fragment is fragments[-1] or None),
                (1301, None if indices else to.market),
                (1300, None if indices else fragment[0].segment),
            ]
            to.session.send("y", [*body, *repeating(146, [_describe(instrument) for instrument in fragment])])

    def _status(self, session: Session, message: Message) -> None:
        _STATUS.check(message)
        if message[263] == UNSUBSCRIBE and self.statuses.close(session, message):
            return
        try:
            if message[263] == UNSUBSCRIBE:
                raise Refusal("No such subscription")
            self._venue.use_id(session, message, 324)
            self._venue.listed(message[48], message[100])
            self._venue.refuse_if_ordered()
        except Refusal:
            about: list[Field] = [(324, message[324]), (48, message[48]), (22, 4)]
            session.send("f", [*about, (326, _UNKNOWN_OR_INVALID), (30, message[100])])
            return
        self._send_status(self.statuses.open(session, message, message[48]))

    def _send_status(self, to: Subscription[str]) -> None:
        state = self._phases[to.terms]
        body: list[Field] = [
            (324, to.id),
            (55, self._venue.instruments[to.terms].symbol),
            (48, to.terms),
            (22, 4),
            (1484, _KNOCK_OUT if state.knocked_out else None),
            (326, TRADING_STATUS[state.phase]),
            (336, state.phase),
            (625, state.interruption),
            (28746, int(state.stressed)),
            (30, to.market),
        ]
        to.session.send("f", body)

    def _ticks(self, session: Session, message: Message) -> None:
        """A TickSizeList cannot say no, so a BusinessMessageReject does."""
        _TICKS.check(message)
        isins = read_isins(message)
        try:
            instruments = [self._venue.tradable(isin, message[100]) for isin in isins]
        except Refusal as refusal:
            raise BusinessReject(2, str(refusal)) from None
        try:
            self._venue.use_id(session, message, 24127)
            self._venue.refuse_if_ordered()
        except Refusal as refusal:
            raise BusinessReject(0, str(refusal)) from None
        tables = repeating(146, [_tick_table(instrument) for instrument in instruments])
        session.send("XTL", [(30, message[100]), (24127, message[24127]), *tables])

    def _guid(self) -> str:
        return str(UUID(int=self._venue.random.getrandbits(128), version=4))


def _tick_table(instrument: Instrument) -> list[Field]:
    bands = [[(27121, low), (27122, high), (27123, tick)] for low, high, tick in instrument.ticks]
    return [(48, instrument.isin), (22, 4), *repeating(27120, bands)]


def _describe(instrument: Instrument) -> list[Field]:
    price_type, product, security_type, match_type = _CLASSES[instrument.kind]
    traded = instrument.kind != "index"
    attributes: list[Field] = [
        (29, traded or None),
        (1001, instrument.min_iceberg_quantity),
        (1002, instrument.min_peak),
        (1003, instrument.min_iceberg_value),
        (1011, instrument.min_quote_quantity),
        (1012, instrument.max_quote_spread),
        (1013, "P" if instrument.max_quote_spread else None),
    ]
    return [
        (55, instrument.symbol),
        (48, instrument.isin),
        (1151, instrument.segment if traded else None),
        (106, instrument.name if traded else instrument.market),
        (107, instrument.name),
        (15, instrument.currency),
        (561, instrument.lot if traded else None),
        (562, instrument.lot if traded else None),
        (22, 4),
        (423, price_type),
        (460, product),
        (167, security_type),
        (574, match_type),
        (541, instrument.maturity),
        (228, instrument.pool_factor),
        (207, instrument.market if traded else None),
        (27500, True if instrument.min_quote_quantity else None),
        *repeating(870, [[(871, kind), (872, value)] for kind, value in attributes if value is not None]),
    ]
