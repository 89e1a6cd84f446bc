"""What the journal knows of quotes: for each instrument the latest alone, so that requoting adds nothing."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple

from member_sdk.client.request import Request
from member_sdk.fix.codes import Code
from member_sdk.journal.table import Dump
from member_sdk.venues.ceeseg.codes import Capacity
from member_sdk.venues.ceeseg.quotes.messages import Conditions, MassQuote, Prices, QuoteType

QUOTE, MASS_QUOTE, CANCEL = "quote", "mass_quote", "cancel_quote"
"""The kinds of request."""
QUOTING = (QUOTE, MASS_QUOTE)
LEFT_OUT = "left_out"
"""In the `detail` of a partial mass quote. By ISIN: the limit that kept an entry out, why, and the entry's figures."""


class QuoteStatus(Code):
    """Whether a quote is on the market and, if not, why not."""

    ACTIVE = "active"
    FILLED = "filled"
    """Both sides have traded in full."""
    CANCELLED = "cancelled"
    """You cancelled it, or the venue did and sent a report."""
    DROPPED = "dropped"
    """The connection or the market went down, and the venue deleted it without a report."""
    REPLACED = "replaced"
    """You have sent a later quote in the same instrument."""


class Offering(NamedTuple):
    """The terms of a quote or a mass quote."""

    conditions: Conditions
    prices: dict[str, Prices]
    """By ISIN."""


def offering_of(request: Request) -> Offering:
    if isinstance(request.terms, Offering):
        return request.terms
    message = request.message
    if request.kind == QUOTE:
        entries = [Prices.decode(message)]
    else:
        found = (entry for each in MassQuote.decode(message).sets for entry in each.entries)
        entries = [Prices.model_construct(**{n: getattr(entry, n) for n in Prices.model_fields}) for entry in found]
    offering = Offering(Conditions.decode(message), {entry.isin: entry for entry in entries})
    if request.open:
        request.terms = offering
    return offering


def slots_of(request: Request) -> list[str]:
    """The keys of the instruments that a request quotes, or has yet to cancel."""
    isins = request.detail if request.kind == CANCEL else offering_of(request).prices
    return [slot_key(request.market, isin) for isin in isins]


def slot_key(market: str, isin: str) -> str:
    """One ISIN can be listed on several markets."""
    return f"{market}:{isin}"


@dataclass(slots=True, weakref_slot=True, eq=False)
class QuoteState:
    id: str
    wire_id: str
    market: str
    isin: str
    quote_type: QuoteType
    capacity: Capacity
    bid: Decimal
    bid_size: Decimal
    offer: Decimal
    offer_size: Decimal
    bid_left: Decimal
    offer_left: Decimal
    status: QuoteStatus
    frame: bytes
    """The venue's latest word on it."""
    bid_order_id: str | None = None
    offer_order_id: str | None = None
    in_doubt: bool = False
    """Whether it counts as dropped and may yet be on the market, because it was accepted after an outage."""
    currency: str | None = None
    alias: ClassVar[None] = None

    @classmethod
    def of(cls, request: Request, conditions: Conditions, prices: Prices, status: QuoteStatus) -> QuoteState:
        return cls(
            request.id, request.wire_id, request.market, prices.isin, conditions.quote_type, conditions.capacity,
            prices.bid, prices.bid_size, prices.offer, prices.offer_size, prices.bid_size, prices.offer_size, status,
            request.answer, currency=prices.currency,
        )  # fmt: skip

    @property
    def key(self) -> str:
        return slot_key(self.market, self.isin)

    @property
    def active(self) -> bool:
        return self.status is QuoteStatus.ACTIVE

    @property
    def open(self) -> bool:
        """Whether it could still trade."""
        return self.status is QuoteStatus.ACTIVE or self.in_doubt

    def end(self, status: QuoteStatus) -> None:
        """A quote that was in doubt stays dropped."""
        self.status, self.in_doubt = self.status if self.in_doubt else status, False

    def dump(self) -> Dump:
        amounts = (self.bid, self.bid_size, self.offer, self.offer_size, self.bid_left, self.offer_left)
        return (
            self.id, self.wire_id, self.market, self.isin, self.quote_type.wire, self.capacity.wire,
            [str(amount) for amount in amounts], self.status.wire, self.bid_order_id, self.offer_order_id,
            self.in_doubt, self.currency,
        ), (self.frame,)  # fmt: skip

    @classmethod
    def restore(cls, key: str, stored: list[Any], frames: list[bytes]) -> QuoteState:
        id, wire_id, market, isin, quote_type, capacity, amounts, status, *rest = stored  # format 1 lacks the last two
        bid, bid_size, offer, offer_size, bid_left, offer_left = map(Decimal, amounts)
        return cls(
            id, wire_id, market, isin, QuoteType.from_wire(quote_type), Capacity.from_wire(capacity), bid, bid_size,
            offer, offer_size, bid_left, offer_left, QuoteStatus(status), frames[0], *rest,
        )  # fmt: skip
