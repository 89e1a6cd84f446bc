"""`trader.instruments`."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import Literal

from pydantic import BaseModel

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.live import LiveSession
from member_sdk.client.shared_subscriptions import SharedSubscriptions
from member_sdk.display import MOST_ROWS, listing
from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import validated
from member_sdk.fix.values import EXACT, Number, Price
from member_sdk.journal.records import Record
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.data.loading import Loader
from member_sdk.venues.ceeseg.data.messages import (
    SecurityList,
    SecurityListRequest,
    SecurityStatus,
    SecurityStatusRequest,
    TickSizeList,
)
from member_sdk.venues.ceeseg.data.status import InstrumentStatus, StatusRequest
from member_sdk.venues.ceeseg.data.subscription import Source, Subscription
from member_sdk.venues.ceeseg.data.ticks import TickTable
from member_sdk.venues.ceeseg.session_types import SessionType, require

Direction = Literal["nearest", "up", "down"]


class _Rounding(BaseModel, defer_build=True):
    price: Price
    direction: Direction = "nearest"


class Instruments:
    """Reference data: `trader.instruments`. Name an instrument by its ISIN or, after `load()`, by its symbol.

    `market` defaults to the config's. Iterating gives every instrument that has been loaded.
    """

    def __init__(
        self, session_type: SessionType, catalogue: Catalogue, subscriptions: SharedSubscriptions, dispatch: Dispatch,
        session: LiveSession,
    ) -> None:  # fmt: skip
        self._session_type, self._catalogue, self._subscriptions = session_type, catalogue, subscriptions
        self._dispatch, self._session = dispatch, session
        self._loader = Loader(catalogue, subscriptions, dispatch, session)
        subscriptions.offer(StatusRequest)
        dispatch.on_message_as(SecurityList.msg_type, SecurityList.read, self._on_answer)
        dispatch.on_message(SecurityStatus, self._on_answer)
        dispatch.on_message(TickSizeList, self._on_answer)

    def _on_answer(self, answer: SecurityList | SecurityStatus | TickSizeList, record: Record) -> None:
        self._subscriptions.on_answer(answer.request_id, record, answer)

    async def load(self, market: str | None = None, *, ticks: bool = True) -> list[Instrument]:
        """Load a market's instruments and return them. From then on the client keeps the list up to date.

        With `ticks`, it also loads the tick tables that are missing, a hundred to a request.
        """
        catalogue, place = self._catalogue, self._catalogue.market(market)
        require(self._session_type, SecurityListRequest.msg_type)
        await self._loader.load_list(place)
        instruments = [instrument for instrument in catalogue if instrument.market == place]
        if ticks:
            await self._loader.load_ticks([(each.isin, place) for each in instruments if each.tradable])
        return instruments

    async def load_ticks(self, *instruments: str | Instrument, market: str | None = None) -> None:
        """Load these instruments' tick tables. It works without `load()`, and on every type of session."""
        await self._loader.load_ticks([self._catalogue.locate(each, market) for each in instruments], anew=True)

    def get(self, instrument: str, market: str | None = None) -> Instrument | None:
        """Return the loaded instrument with this ISIN or symbol, or None."""
        place = None if market is None else self._catalogue.market(market)
        try:
            return self._catalogue.get(*self._catalogue.locate(instrument, place))
        except InvalidRequest:
            return None

    def __getitem__(self, instrument: str) -> Instrument:
        if (found := self.get(instrument)) is None:
            raise KeyError(instrument)
        return found

    def __contains__(self, instrument: str) -> bool:
        return self.get(instrument) is not None

    def __iter__(self) -> Iterator[Instrument]:
        return iter(self._catalogue)

    def __len__(self) -> int:
        return len(self._catalogue)

    def __repr__(self) -> str:
        return f"<Instruments: {len(self):,} loaded>"

    def _repr_html_(self) -> str | None:
        first = list(islice(self, MOST_ROWS))
        return listing(f"Instruments: {len(first)} of {len(self):,}", first) if first else None

    def tick_size(self, instrument: str | Instrument, price: Number, *, market: str | None = None) -> Decimal:
        """Return the instrument's tick size at this price. Its tick table must be loaded."""
        return self._table(instrument, market).tick_at(validated(_Rounding, {"price": price}).price)

    def round_price(
        self,
        instrument: str | Instrument,
        price: Number,
        direction: Direction = "nearest",
        *,
        market: str | None = None,
    ) -> Decimal:
        """Round a price to the instrument's tick. With "nearest", a price halfway between two ticks rounds up."""
        table = self._table(instrument, market)
        exact = validated(_Rounding, {"price": price, "direction": direction}).price
        below, above = table.below(exact), table.above(exact)
        if below is None:
            if direction == "down":
                raise InvalidRequest(f"price: {exact:f} is below the lowest tick, {above:f}")
            return above
        nearer_below = EXACT.subtract(exact, below) < EXACT.subtract(above, exact)
        return below if direction == "down" or (direction == "nearest" and nearer_below) else above

    def _table(self, instrument: str | Instrument, market: str | None) -> TickTable:
        isin, place = self._catalogue.locate(instrument, market)
        if (table := self._catalogue.ticks.get((isin, place))) is None:
            raise InvalidRequest(f"isin: no tick table is loaded for {isin} on {place}; call load() or load_ticks()")
        return table

    async def status(self, instrument: str | Instrument, *, market: str | None = None) -> InstrumentStatus:
        """Ask the venue for the instrument's trading status and phase."""
        request = StatusRequest(*self._catalogue.locate(instrument, market), standing=False)
        require(self._session_type, SecurityStatusRequest.msg_type)
        await self._subscriptions.get(request)
        return request.read()

    def statuses(self, *instruments: str | Instrument, market: str | None = None) -> Subscription[InstrumentStatus]:
        """Subscribe to these instruments' statuses. You get each one now, and whenever it changes or goes `stale`."""
        require(self._session_type, SecurityStatusRequest.msg_type)
        if not instruments:
            raise InvalidRequest("instruments: name at least one")
        wanted = dict.fromkeys(self._catalogue.locate(instrument, market) for instrument in instruments)
        requests = [StatusRequest(isin, place, standing=True) for isin, place in wanted]
        sources = [Source([request], request.read) for request in requests]
        return Subscription(self._subscriptions, self._dispatch, self._session, sources)
