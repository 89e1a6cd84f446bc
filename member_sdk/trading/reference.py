"""What a venue knows of its instruments. This base is for one that sends neither reference data nor books."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple, Protocol

from pydantic import BaseModel

from member_sdk.fix.validation import validated
from member_sdk.fix.values import Text


class Listed(Protocol):
    """An instrument from a venue's reference data."""

    @property
    def isin(self) -> str: ...


Named = str | Listed
"""An instrument's ISIN, its symbol, or its entry in the reference data."""


class _Named(BaseModel, defer_build=True):
    instrument: Text


ONE, PERCENT = Decimal(1), Decimal("0.01")


class Valuation(NamedTuple):
    currency: str | None
    factor: Decimal | None
    """Times quantity times price, it gives money. None for an instrument that is priced by yield."""


class ReferenceData:
    def __init__(self) -> None:
        self.on_lists: list[Callable[[], None]] = []
        """They are called whenever the lists of instruments have changed."""

    def instrument(self, name: object) -> str:
        """What orders, limits and positions call the instrument that a user has named. Raises InvalidRequest."""
        return validated(_Named, {"instrument": name}).instrument

    def other_market(self, name: object) -> str | None:
        """The market of an entry in the reference data, unless it is the config's. None for any other name."""
        return None

    @property
    def symbols(self) -> Mapping[str, str]:
        """The instruments by their other names. The mapping is never changed, so any thread may keep it."""
        return {}

    def symbol(self, instrument: str) -> str | None:
        """What a person calls it. None if only a list that has not been loaded could tell."""
        return instrument

    def listed(self) -> Iterable[str]:
        return ()

    def valuation(self, instrument: str, market: str | None = None) -> Valuation | None:
        """None unless the instrument is in a list that has been loaded."""
        return None

    def lot_size(self, instrument: str, market: str) -> Decimal | None:
        return None

    def mid(self, instrument: str, market: str | None = None, currency: str | None = None) -> Decimal | None:
        """The middle of a live book: that on `market`, or else one in `currency`."""
        return None

    def follow_books(self, changed: Callable[[str], None]) -> None:
        """From now on, call back with the instrument of each book that arrives."""
