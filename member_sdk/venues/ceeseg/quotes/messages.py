"""The messages of quoting."""

from __future__ import annotations

from datetime import datetime
from decimal import Decimal
from typing import Annotated, ClassVar, Literal

from pydantic import PlainValidator

from member_sdk.fix.codes import Code, Side
from member_sdk.fix.identifiers import Isin
from member_sdk.fix.model import Block, Tag
from member_sdk.fix.values import Currency, Price, Quantity, to_decimal
from member_sdk.venues.ceeseg.codes import Capacity, Market
from member_sdk.venues.ceeseg.messages import Attribute, Party

ACCEPTED, REJECTED, NOT_FOUND, PENDING, ACTIVE, CANCELLED = 0, 5, 9, 10, 16, 17
"""QuoteStatus."""
ANNULLED, FINAL = 7, 8
"""ExecRestatementReason."""
_UNKNOWN_INSTRUMENT, UNKNOWN_QUOTE = "1", "5"
"""QuoteRejectReason."""
_NO_QUOTE = "NONE"


def code(reason: str | None) -> str:
    """A reason for a refusal without its leading zeros, or "" for none. No reason has the code 0."""
    return (reason or "").lstrip("0")


class QuoteType(Code):
    """The kind of quote. A price without turnover cannot trade, and may have sizes of zero."""

    TRADABLE = "tradable", "1"
    PRICE_WITHOUT_TURNOVER = "price_without_turnover", "4"
    MATCHING = "matching", "5"


class RequestedSide(Code):
    """The side on which someone who asks for a quote wants to trade."""

    BUY = "buy", "1"
    SELL = "sell", "2"
    BOTH = "both", "B"


def _size(value: object) -> Decimal:
    if (number := to_decimal(value)) < 0:
        raise ValueError(f"must not be negative, as {number} is")
    whole = number.to_integral_value()
    return whole.copy_abs() if whole == number else number


Size = Annotated[Decimal, PlainValidator(_size)]


class Security(Block):
    isin: Annotated[Isin, Tag(48)]
    id_source: Annotated[Literal["4"], Tag(22)] = "4"


class Prices(Security):
    """What a quote says of one instrument."""

    bid: Annotated[Price, Tag(132)]
    bid_size: Annotated[Size, Tag(134)]
    offer: Annotated[Price, Tag(133)]
    offer_size: Annotated[Size, Tag(135)]
    currency: Annotated[Currency, Tag(15)]
    attributes: Annotated[tuple[Attribute, ...], Tag(2593)] = ()


class Conditions(Block):
    """What holds for all the instruments in a message."""

    quote_type: Annotated[QuoteType, Tag(537)] = QuoteType.TRADABLE
    market: Annotated[Market, Tag(100)]
    capacity: Annotated[Capacity, Tag(528)]
    instruction: Annotated[Literal["c"] | None, Tag(18)] = None
    skip_check: Annotated[int | None, Tag(28743)] = None
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()
    self_match_id: Annotated[int | None, Tag(28744)] = None


class _Identified(Block):
    quote_id: Annotated[str, Tag(117)]


class _Entry(Block):
    entry_id: Annotated[str, Tag(299)]


class SingleQuote(Prices, Conditions, _Identified):
    msg_type: ClassVar[str] = "S"


class QuoteEntry(Prices, _Entry):
    pass


class QuoteSet(Block):
    set_id: Annotated[str, Tag(302)]
    total_entries: Annotated[int, Tag(304)] = 1
    entries: Annotated[tuple[QuoteEntry, ...], Tag(295)]


class MassQuote(Conditions, _Identified):
    msg_type: ClassVar[str] = "i"
    sets: Annotated[tuple[QuoteSet, ...], Tag(296)]


class QuoteCancel(_Identified):
    msg_type: ClassVar[str] = "Z"
    cancel_specified: Annotated[Literal["5"], Tag(298)] = "5"
    securities: Annotated[tuple[Security, ...], Tag(295)]
    market: Annotated[Market, Tag(100)]
    capacity: Annotated[Capacity, Tag(528)]
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()


class QuoteStatusRequest(Block):
    msg_type: ClassVar[str] = "a"
    request_id: Annotated[str, Tag(649)]
    market: Annotated[Market, Tag(100)]
    isin: Annotated[str, Tag(48)]
    id_source: Annotated[Literal["4"], Tag(22)] = "4"


class QuoteStatusReport(Block):
    msg_type: ClassVar[str] = "AI"
    request_id: Annotated[str | None, Tag(649)] = None
    quote_id: Annotated[str, Tag(117)] = ""
    market: Annotated[str, Tag(30)] = ""
    isin: Annotated[str, Tag(48)] = ""
    bid: Annotated[Decimal | None, Tag(132)] = None
    bid_size: Annotated[Decimal | None, Tag(134)] = None
    bid_order_id: Annotated[str | None, Tag(20050)] = None
    offer: Annotated[Decimal | None, Tag(133)] = None
    offer_size: Annotated[Decimal | None, Tag(135)] = None
    offer_order_id: Annotated[str | None, Tag(20051)] = None
    status: Annotated[int | None, Tag(297)] = None
    reason: Annotated[str | None, Tag(300)] = None
    text: Annotated[str, Tag(10320)] = ""
    crossed: Annotated[int, Tag(28745)] = 0

    @property
    def is_refusal(self) -> bool:
        """QuoteStatus is optional."""
        return bool(code(self.reason) or self.text or self.crossed) if self.status is None else self.status == REJECTED

    @property
    def is_gone(self) -> bool:
        """Whether it says that there is no such quote."""
        if self.is_refusal:
            return code(self.reason) in (_UNKNOWN_INSTRUMENT, UNKNOWN_QUOTE)
        return self.status in (CANCELLED, NOT_FOUND) or (self.quote_id == _NO_QUOTE and not self.has_terms)

    @property
    def has_terms(self) -> bool:
        return any((self.bid, self.bid_size, self.offer, self.offer_size, self.status == ACTIVE))

    def has_prices(self, bid: Decimal, offer: Decimal) -> bool | None:
        """None if it gives no price."""
        if self.bid is None and self.offer is None:
            return None
        return self.bid in (None, bid) and self.offer in (None, offer)


class EntryAck(Block):
    entry_id: Annotated[str | None, Tag(299)] = None
    isin: Annotated[str, Tag(48)]
    bid_order_id: Annotated[str | None, Tag(20050)] = None
    offer_order_id: Annotated[str | None, Tag(20051)] = None
    reason: Annotated[str | None, Tag(368)] = None
    text: Annotated[str, Tag(10320)] = ""
    crossed: Annotated[int, Tag(28745)] = 0

    @property
    def is_refused(self) -> bool:
        return bool(code(self.reason) or self.text or self.crossed)


class SetAck(Block):
    set_id: Annotated[str | None, Tag(302)] = None
    entries: Annotated[tuple[EntryAck, ...], Tag(295)] = ()


class MassQuoteAcknowledgement(Block):
    msg_type: ClassVar[str] = "b"
    quote_id: Annotated[str | None, Tag(117)] = None
    status: Annotated[int, Tag(297)]
    market: Annotated[str, Tag(30)] = ""
    reason: Annotated[str | None, Tag(300)] = None
    text: Annotated[str, Tag(10320)] = ""
    sets: Annotated[tuple[SetAck, ...], Tag(296)] = ()

    @property
    def entries(self) -> dict[str, EntryAck]:
        return {entry.isin: entry for each in self.sets for entry in each.entries}


class QuoteExecution(Block):
    """An ExecutionReport, as far as it concerns a quote."""

    quote_id: Annotated[str | None, Tag(117)] = None
    exec_type: Annotated[str, Tag(150)]
    reason: Annotated[int | None, Tag(378)] = None
    match_id: Annotated[str | None, Tag(880)] = None
    exec_id: Annotated[str | None, Tag(17)] = None
    time: Annotated[datetime | None, Tag(60)] = None
    order_id: Annotated[str, Tag(37)] = ""
    isin: Annotated[str, Tag(48)]
    side: Annotated[Side, Tag(54)]
    capacity: Annotated[Capacity | None, Tag(528)] = None
    size: Annotated[Decimal | None, Tag(38)] = None
    limit: Annotated[Decimal | None, Tag(44)] = None
    left: Annotated[Decimal | None, Tag(151)] = None
    filled: Annotated[Decimal | None, Tag(14)] = None
    market: Annotated[str, Tag(30)] = ""
    price: Annotated[Decimal | None, Tag(31)] = None
    quantity: Annotated[Decimal | None, Tag(32)] = None


class Requested(Security):
    quantity: Annotated[Quantity, Tag(38)]
    side: Annotated[RequestedSide, Tag(54)]


class RequestForQuote(Block):
    msg_type: ClassVar[str] = "R"
    request_id: Annotated[str, Tag(131)]
    quote_type: Annotated[QuoteType | None, Tag(537)] = None
    market: Annotated[Market | None, Tag(100)] = None
    last_market: Annotated[Market | None, Tag(30)] = None
    entries: Annotated[tuple[Requested, ...], Tag(146)]


class QuoteRequestReject(Block):
    msg_type: ClassVar[str] = "AG"
    request_id: Annotated[str, Tag(131)]
    reason: Annotated[str | None, Tag(658)] = None
    text: Annotated[str, Tag(10320)] = ""
