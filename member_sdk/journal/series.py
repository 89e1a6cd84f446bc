"""Numbered items that the fold builds, each pointing at its record: fills, feed trades, events."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from pydantic_core import from_json, to_json

from member_sdk.journal.journal import PAGE, Journal
from member_sdk.journal.records import ItemRow, Record, StateRow

T = TypeVar("T")

_RECENT = 2048


class Series(Generic[T]):
    """Items are numbered from 1. The latest stay in memory, so a reader that keeps up never goes to the store."""

    def __init__(self, journal: Journal, name: str, restore: Callable[[int, str | None, Any, Record], T]) -> None:
        """`restore` rebuilds an item from its number, subject, note and record."""
        self.name = name
        self.last = 0
        self._journal = journal
        self._restore = restore
        self._recent: list[tuple[str | None, T]] = []
        self._unsaved: list[ItemRow] = []
        self._unsaved_keys: set[str | None] = set()
        journal.register(self)

    def has(self, key: str) -> bool:
        return key in self._unsaved_keys or self._journal.store.has_item(self.name, key)

    def add(
        self, item: T, record: Record, *, subject: str | None = None, key: str | None = None, note: Any = None
    ) -> None:
        """Add the item numbered `last + 1`. `key` is its business key, and `note` what its record does not tell."""
        self.last += 1
        self._recent.append((subject, item))
        self._unsaved.append(ItemRow(self.name, self.last, record.position, subject, key, note and to_json(note)))
        self._unsaved_keys.add(key)

    def read(self, after: int, subject: str | None = None) -> tuple[list[T], int]:
        """Return the next page of items after a number, and the number to go on from."""
        before_recent = self.last - len(self._recent)
        if after < before_recent:
            rows = self._journal.store.items(self.name, after, PAGE, subject)
            if rows:
                items = [self._restore(r.number, r.subject, r.note and from_json(r.note), record) for r, record in rows]
                return items, rows[-1][0].number
            after = before_recent
        recent = self._recent[after - before_recent :]
        return [item for about, item in recent if subject is None or about == subject], max(after, self.last)

    def all(self, subject: str | None = None) -> list[T]:
        found: list[T] = []
        after = 0
        while after < self.last:
            items, after = self.read(after, subject)
            found += items
        return found

    def load(self) -> None:
        self.last = self._journal.get(f"series:{self.name}", 0)
        self._recent, self._unsaved, self._unsaved_keys = [], [], set()

    def save(self, rows: list[StateRow], items: list[ItemRow], settings: dict[str, Any]) -> None:
        if self._unsaved:
            items += self._unsaved
            settings[f"series:{self.name}"] = self.last

    def saved(self) -> None:
        self._unsaved, self._unsaved_keys = [], set()
        del self._recent[:-_RECENT]
