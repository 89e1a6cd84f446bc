"""Numbered items that the fold builds: fills, feed trades, events."""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from typing import Any, Generic, TypeVar

from member_sdk.journal.journal import Journal
from member_sdk.journal.store import Checkpoint, pack, unpack

T = TypeVar("T")

_PAGE = 128


class Series(Generic[T]):
    """Items are numbered from 1, and stay in memory only until the next checkpoint."""

    def __init__(self, journal: Journal, name: str, restore: Callable[[int, Any, bytes], T]) -> None:
        """`restore` makes an item from its number, its data and its frame."""
        self.name = name
        self.last = 0
        self._journal = journal
        self._restore = restore
        self._highest_key = ""
        self._entries: list[tuple[str | None, Any, str | None]] = []
        self._frames: list[bytes] = []
        self._keys: dict[str, int] = {}
        journal.register(self)

    def has(self, key: str) -> bool:
        # Venues' ids mostly rise, which spares most new ones the lookup.
        return key <= self._highest_key and (key in self._keys or bool(self._journal.store.page_of(self.name, key)))

    def find(self, key: str) -> T | None:
        """The item with this business key."""
        store, index = self._journal.store, self._keys.get(key)
        if index is not None:
            last, entries, frames = self.last, self._entries, self._frames
        elif (last := store.page_of(self.name, key)) and (page := store.page(self.name, last - 1, None)):
            entries, frames = unpack(page[2])
            index = [found for _, _, found in entries].index(key)
        else:
            return None
        number = last - len(entries) + 1 + index
        # A reader's store may be a checkpoint ahead of its fold.
        return self._restore(number, entries[index][1], frames[index]) if number <= self.last else None

    def add(self, data: Any, frame: bytes, subject: str | None = None, key: str | None = None) -> None:
        """Add an item. `data` is JSON values, `subject` what it is about, and `key` its business key."""
        if key is not None:
            self._keys[key] = len(self._entries)
            if key > self._highest_key:
                self._highest_key = key
        self.last += 1
        self._entries.append((subject, data, key))
        self._frames.append(frame)

    def read(self, after: int, subject: str | None = None) -> tuple[list[T], int]:
        """Return the next items after a number, and the number to go on from."""
        first = self.last - len(self._entries) + 1
        if after + 1 < first and (page := self._journal.store.page(self.name, after, subject)):
            entries, frames = unpack(page[2])
            first = page[0] - len(entries) + 1
        else:
            entries, frames = self._entries, self._frames
        start = max(after + 1 - first, 0)
        end = len(entries) if subject is not None else min(len(entries), start + _PAGE)
        restore = self._restore
        items = [
            restore(number, data, frame)
            for number, (about, data, _), frame in zip(count(first + start), entries[start:end], frames[start:end])
            if subject is None or about == subject
        ]
        return items, max(after, first + end - 1)

    def all(self, subject: str | None = None) -> list[T]:
        found: list[T] = []
        after = 0
        while after < self.last:
            items, after = self.read(after, subject)
            found += items
        return found

    @property
    def pruned(self) -> int:
        """The number of the last item that pruning has dropped."""
        return int(self._journal.get(f"pruned:{self.name}", 0))

    def note_pruning(self, before: int) -> None:
        """Call it after pruning to the log position `before`. Older pages may have stayed for an open order."""
        after, missing = 0, self.pruned
        while page := self._journal.store.page(self.name, after, None):
            previous = page[0] - len(unpack(page[2])[0])
            after, missing = page[0], max(missing, previous if previous > after else 0)
            if page[1] >= before:
                break
        else:
            missing = self.last if after < self.last else missing
        self._journal.set(f"pruned:{self.name}", missing)

    def load(self) -> None:
        self.last, self._highest_key = self._journal.get(f"series:{self.name}", (0, ""))
        self.saved()

    def save(self, checkpoint: Checkpoint) -> None:
        if not self._entries:
            return
        name, saved, pages = self.name, self.last - len(self._entries), []
        for start in range(0, len(self._entries), _PAGE):
            entries = self._entries[start : start + _PAGE]
            pages.append(page := saved + start + len(entries))
            items = pack(entries, self._frames[start : start + _PAGE])
            checkpoint.pages.append((name, page, self._journal.folded, items))
            subjects = dict.fromkeys([subject for subject, _, _ in entries])
            checkpoint.subjects += [(name, subject, page) for subject in subjects if subject is not None]
        checkpoint.keys += [(name, key, pages[index // _PAGE]) for key, index in self._keys.items()]
        checkpoint.settings[f"series:{name}"] = (self.last, self._highest_key)

    def saved(self) -> None:
        self._entries, self._frames, self._keys = [], [], {}
