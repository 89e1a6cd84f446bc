"""What a recording holds: a row for each book, and the instruments' reference data in the file's metadata.

Version 1. If an older release would misread a change, raise `VERSION`. Prices and sizes are 64-bit floats, which pandas
and Polars compute with. Their 15 digits give back exactly the decimals that the venue sent.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from typing import Any

from member_sdk import Side
from member_sdk.sandbox._market import VERSION
from member_sdk.tables import TableError
from member_sdk.tables.growing import Type
from member_sdk.venues.ceeseg import Instrument, PriceType
from member_sdk.venues.ceeseg.data.ticks import TickTable
from member_sdk.venues.ceeseg.own_levels import OwnLevels

Ladder = Sequence[tuple[Decimal | None, Decimal | int, int | None]]

_NO_CEILING = Decimal(99_999_999)


def columns(depth: int) -> dict[str, Type]:
    found: dict[str, Type] = {"time": "time", "isin": "text", "symbol": "text", "phase": "text", "stale": "flag"}
    found |= dict.fromkeys(("last_price", "last_size", "volume"), "number")
    for level in range(1, depth + 1):
        for side in "bid", "offer":
            found |= {f"{side}_price_{level}": "number", f"{side}_size_{level}": "number"}
            found |= {f"{side}_orders_{level}": "count", f"{side}_own_{level}": "number"}
    return found


def row(
    about: tuple[datetime, str, str | None, str | None, bool], traded: Iterable[Decimal | None], bids: Ladder,
    offers: Ladder, own: OwnLevels, depth: int,
) -> list[object]:  # fmt: skip
    """`about` has the first five columns, and `traded` the next three."""
    cells: list[object] = [*about, *map(_float, traded)]
    for level in range(depth):
        for side, ladder in (Side.BUY, bids), (Side.SELL, offers):
            if level < len(ladder):
                price, size, orders = ladder[level]
                cells += _float(price), float(size), orders, float(min(own.get((side, price), 0), size))
            else:
                cells += (None,) * 4
    return cells


def listing(instrument: Instrument, ticks: TickTable | None, previous_close: Decimal | None) -> dict[str, Any]:
    """Reference data under the names of the sandbox's `Instrument`."""
    bands = [*ticks.bands, (_NO_CEILING, None)] if ticks else []
    same = "isin symbol name market currency segment maturity pool_factor min_peak min_quote_quantity"
    fields = {name: getattr(instrument, name) for name in f"{same} min_iceberg_quantity min_iceberg_value".split()}
    fields |= {
        "kind": "bond" if instrument.price_type is PriceType.PERCENTAGE else "share",
        "lot": instrument.lot_size,
        "max_quote_spread": instrument.max_quote_spread if instrument.spread_is_percent else None,
        "reference_price": previous_close,
        "ticks": [(low, high, tick) for (low, tick), (high, _) in pairwise(bands)],
    }
    return {name: value for name, value in fields.items() if value}


def described(listings: Iterable[dict[str, Any]], earlier: bytes | None) -> bytes:
    """The metadata of a recording that goes on from one with the `earlier` metadata."""
    before: dict[str, Any] = json.loads(earlier) if earlier else {"version": VERSION, "instruments": []}
    if before["version"] != VERSION:
        raise TableError(f"--out is a recording of version {before['version']}, which this release cannot add to")
    by_isin = {each["isin"]: each for each in (*listings, *before["instruments"])}
    return json.dumps({"version": VERSION, "instruments": list(by_isin.values())}, default=str).encode()


def _float(number: Decimal | None) -> float | None:
    return None if number is None else float(number)
