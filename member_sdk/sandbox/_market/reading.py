"""Reading and checking a table of books. The checks run down whole columns, which is many times quicker."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from itertools import compress, count, pairwise, repeat
from operator import ge, gt, le
from typing import Any, NoReturn

from member_sdk.sandbox._market.chunk import Chunk, Side
from member_sdk.sandbox._market.snapshot import CONTINUOUS, micros_of, moment_of
from member_sdk.tables import Block, Column, ReadOptions, Remark, Table, TableError

RECORDING, VERSION = b"member_sdk.recording", 1
"""The key of a recording's Parquet metadata, and the newest version of it that this release reads."""

_DEEPEST = 60
"""A table has at most 256 columns."""
_SIDES = {"bid": ("bid",), "offer": ("offer", "ask")}
_FIELDS = {
    "price": ("price", "px"),
    "size": ("size", "sz", "qty", "quantity", "volume"),
    "orders": ("orders", "count"),
    "own": ("own",),
}
_LEVEL_ZERO = re.compile(r"(?i)(bid|offer|ask)\D*0+")
_EURO = ("EUR", "€")
_COUNTED = re.compile(r"_(size|orders|own)_")
_DETAILS = ("last_price", "last_size", "volume", "phase", "stale")
_LARGEST, _PLACES = 10**15, 10


@dataclass(frozen=True, slots=True)
class Rules:
    """What differs between venues. Each returns the name to use, or raises ValueError."""

    instrument: Callable[[str], str]
    phase: Callable[[str], str] = str


class BookTable:
    """One file or frame. It can be read once."""

    def __init__(self, source: object, rules: Rules, options: ReadOptions) -> None:
        self._table = table = Table(source, _columns(rules), stream=True, **options)
        self.listings = _listings(table.metadata.get(RECORDING))
        """A recording's reference data, by instrument."""
        self.symbols: dict[str, str] = {}
        header, has = table.header, table.header.positions
        self._depths = {
            side: max(n for n in range(1, _DEEPEST + 1) if f"{side}_price_{n}" in has or f"{side}_size_{n}" in has)
            for side in _SIDES
        }
        needed = [name for side, depth in self._depths.items() for n in range(depth) for name in _names(side, n + 1)]
        if "last_size" in has:
            needed.append("last_price")
        elif "last_price" in has and "volume" not in has:
            needed.append("last_size")
        if faults := header.lacking(needed):
            raise TableError(*faults)
        if zero := next(filter(_LEVEL_ZERO.fullmatch, header.others.values()), None):
            raise TableError(Remark(header.row or None, zero, "levels are numbered from 1, which is the best"))
        self._rules, self._latest = rules, 0

    @property
    def warnings(self) -> list[Remark]:
        return self._table.warnings

    def __iter__(self) -> Iterator[Chunk]:
        for block in self._table.blocks(name for name in self._table.header.positions if _COUNTED.search(name)):
            values = block.values
            instruments, times = self._instruments(block), self._times(block)
            levels = [_names(side, n + 1) for side, depth in self._depths.items() for n in range(depth)]
            is_full = all(all(values[name]) for level in levels for name in level)
            for side, depth in self._depths.items():
                _check_side(block, side, depth, is_full)
            _check_spread(block, is_full)
            sides = [_side(block, side, depth) for side, depth in self._depths.items()]
            is_full = is_full and all(all(side.sizes) for side in sides)
            yield Chunk(times, instruments, sides, is_full, [values.get(name) for name in _DETAILS])

    def _instruments(self, block: Block) -> Sequence[str]:
        isins, symbols = block.values.get("isin"), block.values.get("symbol")
        if isins and symbols:
            self.symbols |= {isin: symbol for isin, symbol in zip(isins, symbols, strict=True) if isin and symbol}
        if isins and all(isins):
            return isins
        found = []
        for index, (isin, symbol) in enumerate(zip(isins or repeat(None), symbols or repeat(None), strict=False)):
            if not (isin or symbol):
                _refuse(block, index, "isin" if isins else "symbol", "is empty")
            try:
                found.append(isin or self._rules.instrument(str(symbol)))
            except ValueError as error:
                _refuse(block, index, "symbol", str(error))
        return found

    def _times(self, block: Block) -> list[int]:
        if None in (moments := block.values["time"]):
            _refuse(block, moments.index(None), "time", "is empty")
        times = [*map(micros_of, moments)]
        before = [self._latest, *times]
        for index in compress(count(), map(gt, before, times)):
            this, above = (moment_of(micros).isoformat() for micros in (times[index], before[index]))
            _refuse(block, index, "time", f"{this} is before the row above, at {above}; sort the rows by time")
        self._latest = times[-1]
        return times


def _check_side(block: Block, side: str, depth: int, is_full: bool) -> None:
    values, is_misplaced = block.values, le if side == "bid" else ge
    names = [_names(side, n) for n in range(1, depth + 1)]
    for price, size in () if is_full else names:
        for index, level in enumerate(zip(values[price], values[size], strict=True)):
            if level[0] and level[1] is None:
                _refuse(block, index, size, f"is empty, although {price} is not")
            # A venue's feed shows market orders as a first level without a price. They are left out.
            if level[1] and not level[0] and not (price == names[0][0] and "phase" in values):
                _refuse(block, index, price, f"has no price, although {size} is {level[1]}")
    for (better, _), (worse, _) in pairwise(names):
        test = is_misplaced if is_full else partial(_if_both, is_misplaced)
        for index in compress(count(), map(test, values[better], values[worse])):
            way = "below" if side == "bid" else "above"
            _refuse(block, index, worse, f"{values[worse][index]} is not {way} {better}, {values[better][index]}")


def _check_spread(block: Block, is_full: bool) -> None:
    """Only outside continuous trading can a book be crossed, so only a table that has phases may hold one."""
    bids, offers, phases = block.values["bid_price_1"], block.values["offer_price_1"], block.values.get("phase")
    for index in compress(count(), map(ge if is_full else partial(_if_both, ge), bids, offers)):
        if phases is None or phases[index] == CONTINUOUS:
            problem = f"the book is crossed: the bid, {bids[index]}, is not below the offer, {offers[index]}"
            _refuse(block, index, "bid_price_1", problem)


def _side(block: Block, side: str, depth: int) -> Side:
    """The recording firm's own orders are taken out, or a strategy would queue behind its own past."""
    values = block.values
    prices, sizes, orders = list[Any](), list[Any](), list[Any]()
    for number in range(1, depth + 1):
        price, size = (values[name] for name in _names(side, number))
        if any(own := values.get(f"{side}_own_{number}", ())):
            size = [max((each or 0) - (ours or 0), 0) for each, ours in zip(size, own, strict=True)]
        prices += price
        sizes += size
        orders += values.get(f"{side}_orders_{number}") or [None] * len(price)
    return Side(prices, sizes, orders if orders.count(None) < len(orders) else ())


def _if_both(test: Callable[[Any, Any], bool], one: Decimal | None, other: Decimal | None) -> bool:
    return bool(one and other and test(one, other))


def _refuse(block: Block, index: int, column: str, problem: str) -> NoReturn:
    raise TableError(Remark(block.numbers[index], column, problem))


def _names(side: str, level: int) -> tuple[str, str]:
    return f"{side}_price_{level}", f"{side}_size_{level}"


def _columns(rules: Rules) -> Sequence[Column]:
    columns = [
        Column("time", "time", also=("timestamp", "datetime")),
        Column("date", "date", required=False),
        Column("isin", also=("instrument",), unless=("symbol",), check=rules.instrument),
        Column("symbol", also=("ticker",), required=False),
        Column("last_price", "price", also=("last", "last_px"), required=False, units=_EURO, check=_amount),
        Column("last_size", "quantity", also=("last_qty", "last_quantity"), required=False, check=_size),
        Column("volume", "quantity", required=False, check=_size),
        Column("phase", required=False, check=rules.phase),
        Column("stale", "flag", required=False),
    ]
    checks: dict[str, Callable[[Any], Any]] = {"price": _amount, "size": _size, "orders": int, "own": _size}
    for side, side_words in _SIDES.items():
        for field, field_words in _FIELDS.items():
            stems = [f"{one}_{other}" for one in side_words for other in field_words]
            for level in range(1, _DEEPEST + 1):
                also = [f"{stem}_{number}" for stem in stems for number in (level, f"{level:02}")]
                if level == 1:
                    also += [*stems, *(side_words if field == "price" else ())]
                columns.append(
                    Column(
                        f"{side}_{field}_{level}",
                        "price" if field == "price" else "quantity",
                        also=tuple(also),
                        required=level == 1 and field in ("price", "size"),
                        units=_EURO if field == "price" else (),
                        check=checks[field],
                    )
                )
    return columns


def _amount(number: Decimal) -> Decimal:
    """Floats that were computed have noise in their last digits, as 45.1 + 0.2 has. No order would meet that price."""
    if not 0 <= number < _LARGEST:
        raise ValueError(f"must not be negative, as {number} is" if number < 0 else f"{number} is too large")
    rounded = round(number, _PLACES)
    return number if rounded == number else Decimal(f"{rounded.normalize():f}")


def _size(number: Decimal) -> Decimal:
    """A frame with an empty cell holds 500 as 500.0."""
    number = _amount(number)
    return Decimal(int(number)) if number == int(number) else number


def _listings(metadata: bytes | None) -> dict[str, dict[str, Any]]:
    if metadata is None:
        return {}
    try:
        recording = json.loads(metadata)
        if recording["version"] > VERSION:
            raise TableError(f"is a recording of version {recording['version']}; upgrade member-sdk to read it")
        return {listing["isin"]: listing for listing in recording["instruments"]}
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise TableError(f"is a recording whose reference data is damaged ({error!r})") from None
