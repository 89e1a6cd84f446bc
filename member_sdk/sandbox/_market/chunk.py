"""Some hundred checked books, packed so that storing them and playing them makes few objects."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, repeat
from typing import Any, NamedTuple

from member_sdk.sandbox._market.snapshot import Ladder, Rung, Snapshot

_MOST_CODES = 2**16
_NO_ORDERS = repeat(None)


class Codes(dict[object, int]):
    """Numbers the distinct prices. A column of such numbers is far quicker to store than one of decimals."""

    def __init__(self) -> None:
        self._values: list[object] = []

    def __missing__(self, value: object) -> int:
        self._values.append(value)
        return self.setdefault(value, len(self))

    def encode(self, column: Sequence[object]) -> Sequence[Any]:
        return array("H", [*map(self.__getitem__, column)]) if len(self) + len(column) < _MOST_CODES else column

    def decode(self, column: Sequence[Any]) -> Iterable[Any]:
        return map(self._values.__getitem__, column) if isinstance(column, array) else column


class Side(NamedTuple):
    """The bids or the offers. Each sequence has every book's first level, then every book's second, and so on."""

    prices: Sequence[Any]
    sizes: Sequence[Any]
    orders: Sequence[Any]
    """Empty if the table has none."""

    def packed(self, codes: Codes) -> "Side":
        return Side(codes.encode(self.prices), _packed(self.sizes), _packed(self.orders))


@dataclass(slots=True)
class Chunk:
    times: list[int]
    instruments: Sequence[str]
    sides: list[Side]
    is_full: bool
    """Whether every book has every level."""
    details: list[Sequence[Any] | None]
    """A snapshot's fields from `last_price` on. None for a column that the table lacks."""

    def snapshots(self, codes: Codes) -> Iterator[Snapshot]:
        bids, offers = sides = tuple(_Ladders(side, len(self.times), self.is_full, codes) for side in self.sides)
        details = (column or repeat(None) for column in self.details)
        columns = self.times, self.instruments, bids.bests(), offers.bests(), repeat(sides), count()
        return map(tuple.__new__, repeat(Snapshot), zip(*columns, repeat(any(self.details)), *details, strict=False))


class _Ladders:
    def __init__(self, side: Side, books: int, is_full: bool, codes: Codes) -> None:
        self._side, self._books, self._is_full, self._decode = side, books, is_full, codes.decode
        self._row = -1
        self._ladder: Ladder = ()
        """The last that was asked for. The fill model reads a book several times."""

    def __getitem__(self, row: int) -> Ladder:
        if row != self._row:
            rungs = self._rungs(slice(row, None, self._books))
            self._row, self._ladder = row, tuple(rungs if self._is_full else [at for at in rungs if at[0] and at[1]])
        return self._ladder

    def bests(self) -> Iterator[Rung | None]:
        firsts = self._rungs(slice(self._books))
        if self._is_full:
            return firsts
        return (at if at[0] and at[1] else next(iter(self[row]), None) for row, at in enumerate(firsts))

    def _rungs(self, cells: slice) -> Iterator[Rung]:
        prices, sizes, orders = self._side
        return zip(self._decode(prices[cells]), sizes[cells], orders[cells] or _NO_ORDERS)  # noqa: B905


def _packed(column: Sequence[Any]) -> Sequence[Any]:
    with suppress(TypeError, OverflowError):  # a cell is empty, is no int, or is very large
        return array("I", column)
    return column
