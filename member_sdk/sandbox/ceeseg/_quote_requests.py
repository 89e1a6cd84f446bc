"""QuoteRequest, from a member to the market makers. One that is passed on gets no answer."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import count

from member_sdk.sandbox._gateway import Field, Fields, Group, Message, Session, repeating
from member_sdk.sandbox._trading import Order, Refusal, Side
from member_sdk.sandbox.ceeseg._instruments import Instrument
from member_sdk.sandbox.ceeseg._phases import Phases
from member_sdk.sandbox.ceeseg._quote_book import QuoteBook
from member_sdk.sandbox.ceeseg._requests import SIDE_CODES, Form
from member_sdk.sandbox.ceeseg._terms import check_lot
from member_sdk.sandbox.ceeseg._venue import Venue

_SECURITIES = Group(146, 48, 55, 22, 38, 54)
_REQUEST = Form((131, 100, 146), (644, 537, _SECURITIES), {537: "145"})
_ENTRY = Form((48, 22, 38, 54), choices={54: "12B"})

# QuoteRequestRejectReason(658)
_UNKNOWN_SYMBOL, _CLOSED, _OTHER = 1, 2, 99


class QuoteRequests:
    def __init__(self, venue: Venue, phases: Phases, quotes: QuoteBook) -> None:
        self.handlers = {"R": self._request}
        self._venue = venue
        self._phases = phases
        self._quotes = quotes
        self._ids = count(1)

    def market_makers(self) -> list[Session]:
        members = self._venue.members
        return [
            session
            for session in self._venue.connected_sessions()
            if members[session.comp_id].may_send("S") and "quotes" in members[session.comp_id].permissions
        ]

    def send(
        self, to: Sequence[Session], instrument: Instrument, side: str, quantity: Decimal, quote_type: str | None = None
    ) -> str:
        request_id = f"RFQ{next(self._ids)}"
        entry: list[Field] = [(48, instrument.isin), (55, instrument.symbol), (22, 4), (38, quantity), (54, side)]
        for session in to:
            session.send("R", [(131, request_id), (537, quote_type), (100, instrument.market), (146, 1), *entry])
        return request_id

    def alert_issuers(self, order: Order) -> None:
        """In a continuous auction, tell those whose indicative quote the order would match if it were tradable."""
        instrument = self._venue.instruments[order.instrument]
        book = self._venue.exchange.books[order.instrument]
        if instrument.kind != "warrant" or order not in book:
            return
        price_tag = 133 if order.side is Side.BUY else 132
        quotes = (quote for quote in self._quotes if quote.indicative and quote.fields[48] == order.instrument)
        if issuers := [quote.session for quote in quotes if book.allows(order, Decimal(quote.fields[price_tag]))]:
            self.send(issuers, instrument, SIDE_CODES[order.side], order.leaves)

    def _request(self, session: Session, message: Message) -> None:
        _REQUEST.check(message)
        venue, entries = self._venue, message.group(_SECURITIES)
        for entry in entries or [Fields([])]:
            _ENTRY.check_entry(entry)
        code = _UNKNOWN_SYMBOL
        try:
            instruments = [venue.tradable(entry[48], message[100]) for entry in entries]
            code = _CLOSED
            for instrument in instruments:
                self._phases.check_open(instrument)
            code = _OTHER
            venue.use_id(session, message, 131)
            for entry, instrument in zip(entries, instruments, strict=True):
                check_lot(instrument, entry.decimal(38), "OrderQty(38)")
            venue.refuse_if_ordered()
        except Refusal as refusal:
            head: list[Field] = [(131, message[131]), (644, message.get(644)), (658, code), (10320, str(refusal))]
            copied = [[(tag, entry.get(tag)) for tag in (48, 55, 22, 38, 54)] for entry in entries]
            session.send("AG", [*head, (537, message.get(537)), (30, message[100]), *repeating(146, copied)])
            return
        others = [maker for maker in self.market_makers() if maker is not session]
        for entry, instrument in zip(entries, instruments, strict=True):
            self.send(others, instrument, entry[54], entry.decimal(38), message.get(537))
