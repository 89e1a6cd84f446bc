"""The quotes that a user holds."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal

import simplefix

from member_sdk.client.strategies import prefix_of
from member_sdk.display import Displayed
from member_sdk.errors import Rejected
from member_sdk.fix.message import to_simplefix
from member_sdk.journal.table import Table
from member_sdk.trading.state import ZERO
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.quotes.messages import QuoteType
from member_sdk.venues.ceeseg.quotes.state import QuoteState, QuoteStatus


class Quote(Displayed):
    """A quote that the venue has accepted. The client keeps it up to date from the venue's reports."""

    __slots__ = ("_held", "_latest", "_strategy")
    _shown = ("strategy", "id", "isin", "bid_left", "bid", "offer", "offer_left", "status")

    def __init__(self, latest: Table[QuoteState], state: QuoteState, strategy: str | None) -> None:
        self._latest, self._held, self._strategy = latest, state, strategy

    @property
    def _current(self) -> QuoteState | None:
        """None once it is no longer its instrument's latest."""
        state = self._latest.lookup(self._held.key)
        if state is None or state.wire_id != self._held.wire_id:
            return None
        self._held = state
        return state

    @property
    def id(self) -> str:
        """The id that the quote was sent with. All the quotes of one mass quote have the same id."""
        return self._held.id.removeprefix(prefix_of(self._strategy))

    @property
    def strategy(self) -> str | None:
        """The strategy that sent it, or None."""
        return self._strategy

    @property
    def isin(self) -> str:
        return self._held.isin

    @property
    def market(self) -> Market:
        return Market.from_wire(self._held.market)

    @property
    def quote_type(self) -> QuoteType:
        return self._held.quote_type

    @property
    def bid(self) -> Decimal:
        return self._held.bid

    @property
    def bid_size(self) -> Decimal:
        return self._held.bid_size

    @property
    def offer(self) -> Decimal:
        return self._held.offer

    @property
    def offer_size(self) -> Decimal:
        return self._held.offer_size

    @property
    def bid_left(self) -> Decimal:
        """The bid size that is still on the market. It is 0 once the quote is no longer active."""
        return self._held.bid_left if self.is_active else ZERO

    @property
    def offer_left(self) -> Decimal:
        """The offer size that is still on the market. It is 0 once the quote is no longer active."""
        return self._held.offer_left if self.is_active else ZERO

    @property
    def status(self) -> QuoteStatus:
        state = self._current
        return state.status if state else QuoteStatus.REPLACED

    @property
    def is_active(self) -> bool:
        return self.status is QuoteStatus.ACTIVE

    @property
    def message(self) -> simplefix.FixMessage | None:
        """The venue's latest report. None if you looked the quote up after a later quote had replaced it."""
        frame = (self._current or self._held).frame
        return to_simplefix(frame) if frame else None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Quote) and (self._held.key, self._held.id) == (other._held.key, other._held.id)

    def __hash__(self) -> int:
        return hash((self._held.key, self.id))

    def __repr__(self) -> str:
        terms = f"{self.isin} {self.bid_size} @ {self.bid} / {self.offer_size} @ {self.offer}"
        return f"<Quote {self.id!r}: {terms}, {self.status}>"


class MassQuoteResult:
    """Which entries of a mass quote were accepted, and which were rejected."""

    __slots__ = ("_accepted", "_id", "_rejected")

    def __init__(self, id: str, accepted: Mapping[str, Quote], rejected: Mapping[str, Rejected]) -> None:
        self._id, self._accepted, self._rejected = id, accepted, rejected

    @property
    def id(self) -> str:
        return self._id

    @property
    def accepted(self) -> Mapping[str, Quote]:
        """The accepted quotes, by ISIN."""
        return self._accepted

    @property
    def rejected(self) -> Mapping[str, Rejected]:
        """The error for each rejected entry, by ISIN. Any earlier quote in that instrument stays on the market.

        For an entry that `partial=True` left out, `reason` is the name of the limit and `message` is None.
        """
        return self._rejected

    def __repr__(self) -> str:
        return f"<MassQuoteResult {self._id!r}: {len(self._accepted)} accepted, {len(self._rejected)} rejected>"
