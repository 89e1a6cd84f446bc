"""What a venue knows of its instruments. This base is for one that sends neither reference data nor books."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import Protocol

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


class ReferenceData:
    def instrument(self, name: object) -> str:
        """What orders, limits and positions call the instrument that a user has named. Raises InvalidRequest."""
        return validated(_Named, {"instrument": name}).instrument

    @property
    def symbols(self) -> Mapping[str, str]:
        """The instruments by their other names. The mapping is never changed, so any thread may keep it."""
        return {}

    def mid(self, instrument: str) -> Decimal | None:
        """The middle of a live book."""
        return None
