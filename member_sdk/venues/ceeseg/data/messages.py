"""The messages of reference data and market data."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Annotated, ClassVar

from member_sdk.fix.message import Message
from member_sdk.fix.model import Block, Bulk, DecodeError, Tag
from member_sdk.venues.ceeseg.data.codes import PriceType, Product, TradingModel, TradingStatus
from member_sdk.venues.ceeseg.messages import Related


class SecurityListRequest(Block):
    msg_type: ClassVar[str] = "x"
    request_id: Annotated[str, Tag(320)]
    all_securities: Annotated[str, Tag(559)] = "4"
    mode: Annotated[int, Tag(263)]
    market: Annotated[str, Tag(100)]


class InstrumentAttribute(Block):
    type: Annotated[int, Tag(871)]
    value: Annotated[str, Tag(872)] = ""


class Listing(Block):
    symbol: Annotated[str | None, Tag(55)] = None
    isin: Annotated[str, Tag(48)]
    group: Annotated[str | None, Tag(1151)] = None
    issuer: Annotated[str, Tag(106)] = ""
    name: Annotated[str, Tag(107)] = ""
    set_id: Annotated[str | None, Tag(691)] = None
    currency: Annotated[str | None, Tag(15)] = None
    lot_size: Annotated[Decimal | None, Tag(561)] = None
    min_quantity: Annotated[Decimal | None, Tag(562)] = None
    price_type: Annotated[PriceType | None, Tag(423)] = None
    product: Annotated[Product | None, Tag(460)] = None
    security_type: Annotated[str | None, Tag(167)] = None
    trading_model: Annotated[TradingModel | None, Tag(574)] = None
    maturity: Annotated[date | None, Tag(541)] = None
    pool_factor: Annotated[Decimal | None, Tag(228)] = None
    segment_mic: Annotated[str | None, Tag(207)] = None
    has_market_maker: Annotated[bool, Tag(27500)] = False
    attributes: Annotated[tuple[InstrumentAttribute, ...], Tag(870)] = ()


class SecurityList(Block):
    """Less its listings, which can be tens of thousands: see `Listings`."""

    msg_type: ClassVar[str] = "y"
    request_id: Annotated[str, Tag(320)]
    total: Annotated[int | None, Tag(393)] = None
    result: Annotated[int, Tag(560)] = 0
    last: Annotated[bool, Tag(893)] = False
    segment: Annotated[str | None, Tag(1300)] = None

    @classmethod
    def read(cls, message: Message) -> SecurityList:
        """Decode the fields on either side of the listings, without splitting all those between."""
        frame = message.frame
        start, end = frame.find(_GROUP), frame.rfind(_ISIN)
        return cls.decode(Message(frame[:start] + frame[end:]) if 0 <= start < end else message)


_GROUP, _ISIN = b"\x01146=", b"\x0148="
_SYMBOL_OR_ISIN = re.compile(b"\x01(?:55=(?!\x01)|(48)=(?!\x01))")


class Listings(Block):
    entries: Annotated[tuple[Listing, ...], Tag(146)] = ()

    @staticmethod
    def count_in(frame: bytes) -> int:
        return frame.count(_ISIN)

    @classmethod
    def each_in(cls, frame: bytes) -> Iterator[Listing]:
        """Decode a SecurityList's entries one by one. So they share a few shapes, and the reader can pause."""
        if (start := frame.find(_GROUP)) < 0:
            return
        after_symbol = False
        for field in _SYMBOL_OR_ISIN.finditer(frame, start):
            is_isin = field[1] is not None
            if not (is_isin and after_symbol):  # the symbol is optional, so either may open an entry
                yield from cls._between(frame, start, field.start())
                start = field.start()
            after_symbol = not is_isin
        yield from cls._between(frame, start, len(frame) - 1)

    @classmethod
    def _between(cls, frame: bytes, start: int, end: int) -> tuple[Listing, ...]:
        try:
            return cls.from_frame(b"%s1%s\x01" % (_GROUP[1:], frame[start:end])).entries
        except DecodeError:  # as with any entry of a group that cannot be read
            return ()


class SecurityStatusRequest(Block):
    msg_type: ClassVar[str] = "e"
    request_id: Annotated[str, Tag(324)]
    isin: Annotated[str, Tag(48)]
    id_source: Annotated[str, Tag(22)] = "4"
    mode: Annotated[int, Tag(263)]
    market: Annotated[str, Tag(100)]


class SecurityStatus(Block):
    msg_type: ClassVar[str] = "f"
    request_id: Annotated[str, Tag(324)]
    event: Annotated[int | None, Tag(1484)] = None
    status: Annotated[TradingStatus, Tag(326)]
    phase: Annotated[str | None, Tag(336)] = None
    interruptions: Annotated[str, Tag(625)] = ""
    condition: Annotated[int, Tag(28746)] = 0


class TickSizeRequest(Block):
    msg_type: ClassVar[str] = "XTR"
    market: Annotated[str, Tag(100)]
    request_id: Annotated[str, Tag(24127)]
    related: Annotated[tuple[Related, ...], Tag(146)]


class TickBand(Block):
    low: Annotated[Decimal, Tag(27121)]
    high: Annotated[Decimal, Tag(27122)]
    tick: Annotated[Decimal, Tag(27123)]


class TickSizes(Block):
    isin: Annotated[str, Tag(48)]
    bands: Annotated[tuple[TickBand, ...], Tag(27120)] = ()


class TickSizeList(Block):
    msg_type: ClassVar[str] = "XTL"
    request_id: Annotated[str, Tag(24127)]
    tables: Annotated[tuple[TickSizes, ...], Tag(146)] = ()


class EntryType(Block):
    type: Annotated[str, Tag(269)]


class MarketDataRequest(Block):
    msg_type: ClassVar[str] = "V"
    request_id: Annotated[str, Tag(262)]
    mode: Annotated[int, Tag(263)]
    depth: Annotated[int, Tag(264)]
    full_refresh: Annotated[str, Tag(265)] = "0"
    aggregated: Annotated[bool, Tag(266)] = True
    market: Annotated[str, Tag(100)]
    types: Annotated[tuple[EntryType, ...], Tag(267)]
    related: Annotated[tuple[Related, ...], Tag(146)]


class Entry(Bulk):
    type: Annotated[str, Tag(269)]
    position: Annotated[int, Tag(290)] = 0
    price: Annotated[Decimal | None, Tag(270)] = None
    quantity: Annotated[Decimal | None, Tag(271)] = None
    day: Annotated[date | None, Tag(272)] = None
    time: Annotated[str, Tag(273)] = ""
    orders: Annotated[int | None, Tag(346)] = None
    algorithmic: Annotated[int | None, Tag(2667)] = None


class Entries(Bulk):
    """Some of the entries of a MarketDataSnapshotFullRefresh: see `refreshes`."""

    entries: Annotated[tuple[Entry, ...], Tag(268)] = ()


class MarketDataRequestReject(Block):
    msg_type: ClassVar[str] = "Y"
    request_id: Annotated[str, Tag(262)]
    reason: Annotated[str | None, Tag(281)] = None
    text: Annotated[str, Tag(58)] = ""
