"""Comparing the journal's trades with another list. Both wait in a temporary database, and not in memory.

The other list may name a trade by any of its ids or by none, and may sum up an order's fills. So trades are paired off
in rounds, the surest first, and what no round pairs is missing or extra.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from functools import reduce
from typing import Any

from pydantic_core import from_json, to_json

from member_sdk.client.back_office import Difference, Trade
from member_sdk.fix.codes import Side
from member_sdk.fix.values import EXACT

_ROUNDING = Decimal("0.00005")
"""How far an average price may be from the exact one."""
_LEI_LENGTH = 20

_SCHEMA = """
CREATE TABLE ours (n INTEGER PRIMARY KEY, kind TEXT, price TEXT, quantity TEXT, trade BLOB);
CREATE INDEX ours_by_terms ON ours (kind, price, quantity);
CREATE TABLE names (name TEXT, kind TEXT, price TEXT, quantity TEXT, n INTEGER,
    PRIMARY KEY (name, kind, price, quantity, n)) WITHOUT ROWID;
CREATE TABLE theirs (n INTEGER PRIMARY KEY, name TEXT, kind TEXT, price TEXT, quantity TEXT, trade BLOB);
CREATE INDEX theirs_by_name ON theirs (name, kind);
"""
_NAMED = "SELECT n, trade FROM names CROSS JOIN ours USING (n) WHERE name = ?"

Numbered = list[tuple[int, Trade]]


class Comparison:
    def __init__(self) -> None:
        self._db = sqlite3.connect("")
        self._db.executescript(_SCHEMA)
        self.agreed = self.agreed_without_id = 0
        """How many of theirs agree, and how many of those did so by their terms alone."""

    def close(self) -> None:
        self._db.close()

    def add_ours(self, trade: Trade) -> None:
        terms = _terms(trade)
        n = self._db.execute("INSERT INTO ours VALUES (NULL, ?, ?, ?, ?)", (*terms, to_json(trade))).lastrowid
        self._db.executemany("INSERT INTO names VALUES (?, ?, ?, ?, ?)", [(name, *terms, n) for name in _names(trade)])

    def add_theirs(self, trade: Trade) -> None:
        id = trade.id or trade.trade_id or trade.order_id
        name = id and _name(id)
        self._db.execute("INSERT INTO theirs VALUES (NULL, ?, ?, ?, ?, ?)", (name, *_terms(trade), to_json(trade)))

    def take_back(self, id: str) -> list[Trade]:
        """Remove theirs with this id, which a later row amends or cancels."""
        found = self._select("SELECT n, trade FROM theirs WHERE name = ?", _name(id))
        self._remove([], found)
        return [trade for _, trade in found]

    def differences(self, progress: Callable[[int, int | None], object]) -> Iterator[Difference]:
        yield from self._by_id_and_terms(progress)
        yield from self._by_id_and_totals()
        yield from self._by_id_alone()
        by_id = self.agreed
        yield from self._by_terms()
        yield from self._by_totals_at_a_price()
        self.agreed_without_id = self.agreed - by_id
        yield from (Difference((), (_restore(t),)) for (t,) in self._db.execute("SELECT trade FROM theirs ORDER BY n"))
        yield from (Difference((_restore(t),), ()) for (t,) in self._db.execute("SELECT trade FROM ours ORDER BY n"))

    def _by_id_and_terms(self, progress: Callable[[int, int | None], object]) -> Iterator[Difference]:
        total = self._db.execute("SELECT count(*) FROM theirs").fetchone()[0]
        query = f"{_NAMED} AND (names.kind, names.price, names.quantity) = (?, ?, ?) LIMIT 1"
        for done, (theirs, name, terms) in enumerate(self._theirs(), 1):
            yield from self._pair(self._select(query, name, *terms), theirs)
            progress(done, total)

    def _by_id_and_totals(self) -> Iterator[Difference]:
        for _, name, (kind, *_) in self._theirs():
            if ours := self._select(f"{_NAMED} AND names.kind = ?", name, kind):
                theirs = self._select("SELECT n, trade FROM theirs WHERE name = ? AND kind = ?", name, kind)
                yield from self._pair(ours, theirs)

    def _by_id_alone(self) -> Iterator[Difference]:
        """A firm's own number for a trade may happen to be the venue's for one in another instrument."""
        for theirs, name, _ in self._theirs():
            named, instrument = self._select(_NAMED, name), theirs[0][1].instrument
            ours = [(n, t) for n, t in named if t.instrument == instrument or (t.id and _name(t.id) == name)]
            yield from self._pair(ours, theirs)

    def _by_terms(self) -> Iterator[Difference]:
        query = "SELECT n, trade FROM ours WHERE (kind, price, quantity) = (?, ?, ?) LIMIT 1"
        for theirs, _, terms in self._theirs():
            yield from self._pair(self._select(query, *terms), theirs)

    def _by_totals_at_a_price(self) -> Iterator[Difference]:
        self._db.execute("CREATE INDEX theirs_by_terms ON theirs (kind, price)")
        levels = self._db.execute("SELECT kind, price FROM ours INTERSECT SELECT kind, price FROM theirs")
        for level in levels.fetchall():
            ours = self._select("SELECT n, trade FROM ours WHERE (kind, price) = (?, ?)", *level)
            theirs = self._select("SELECT n, trade FROM theirs WHERE (kind, price) = (?, ?)", *level)
            if _agree([trade for _, trade in ours], [trade for _, trade in theirs]):
                yield from self._pair(ours, theirs)

    def _theirs(self) -> Iterator[tuple[Numbered, str | None, Sequence[str]]]:
        """Each of theirs that is still unpaired when its turn comes, with its name and terms."""
        query, n = "SELECT n, trade, name, kind, price, quantity FROM theirs WHERE n > ? ORDER BY n LIMIT 1", 0
        while row := self._db.execute(query, (n,)).fetchone():
            yield [(n := row[0], _restore(row[1]))], row[2], row[3:]

    def _pair(self, ours: Numbered, theirs: Numbered) -> Iterator[Difference]:
        if ours:
            self._remove(ours, theirs)
            pair = Difference(tuple(trade for _, trade in ours), tuple(trade for _, trade in theirs))
            if _agree(*pair):
                self.agreed += len(theirs)
            else:
                yield pair

    def _remove(self, ours: Numbered, theirs: Numbered) -> None:
        self._db.executemany("DELETE FROM ours WHERE n = ?", [(n,) for n, _ in ours])
        self._db.executemany("DELETE FROM theirs WHERE n = ?", [(n,) for n, _ in theirs])
        names = [(name, *_terms(trade), n) for n, trade in ours for name in _names(trade)]
        self._db.executemany("DELETE FROM names WHERE (name, kind, price, quantity, n) = (?, ?, ?, ?, ?)", names)

    def _select(self, query: str, *arguments: object) -> Numbered:
        return [(n, _restore(trade)) for n, trade in self._db.execute(query, arguments)]


def totals(trades: Iterable[Trade]) -> tuple[Decimal, Decimal]:
    """Their quantity and their value."""
    return reduce(
        lambda sums, trade: (EXACT.add(sums[0], trade.quantity), EXACT.fma(trade.price, trade.quantity, sums[1])),
        trades,
        (Decimal(0), Decimal(0)),
    )


def _agree(ours: Sequence[Trade], theirs: Sequence[Trade]) -> bool:
    both = (*ours, *theirs)
    (quantity, value), (their_quantity, their_value) = totals(ours), totals(theirs)
    is_average = any(len({trade.price for trade in side}) > 1 for side in (ours, theirs))
    leis = [{t.counterparty for t in side if len(t.counterparty or "") == _LEI_LENGTH} for side in (ours, theirs)]
    return (
        len(set(map(_kind, both))) == 1
        and quantity == their_quantity
        and EXACT.subtract(value, their_value).copy_abs() <= EXACT.multiply(quantity, _ROUNDING if is_average else 0)
        and (leis[0] == leis[1] or not all(leis))
    )


def _names(trade: Trade) -> set[str]:
    in_full = trade.strategy and f"strategy:{trade.strategy}:{trade.id}"
    return {_name(id) for id in (trade.id, in_full, trade.trade_id, trade.exec_id, trade.order_id) if id}


def _name(id: str) -> str:
    """A spreadsheet drops leading zeros, and our own files have an apostrophe before what could be a formula."""
    return id.lstrip("'0") or "0"


def _kind(trade: Trade) -> str:
    return f"{trade.instrument.upper()} {Side.SELL if trade.side is Side.SELL_SHORT else trade.side}"


def _terms(trade: Trade) -> tuple[str, str, str]:
    return _kind(trade), str(trade.price.normalize(EXACT)), str(trade.quantity.normalize(EXACT))


def _restore(stored: bytes) -> Trade:
    values: list[Any] = from_json(stored)
    instrument, side, quantity, price, time, *rest = values
    when = time and datetime.fromisoformat(time)
    return Trade(instrument, side and Side(side), Decimal(quantity), Decimal(price), when, *rest)
