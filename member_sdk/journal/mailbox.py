"""A place beside a journal where others can leave letters for its owner, and find the answers.

It reaches an owner that no socket does: one on another machine, one that does not share its session, and one that is
frozen. The store looks for letters on a timer that it has anyway, and before its first commit after a stall.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Protocol

LETTER, ANSWER = "letter-", "answer-"
"""How the keys begin."""


class Addressee(Protocol):
    def deliver(self, key: str, body: bytes) -> None:
        """Act on a letter. It stays among the `waiting` ones until the addressee takes it out."""

    def screen(self) -> None:
        """Raise JournalError if a waiting letter forbids what is about to be committed."""


class Mailbox(ABC):
    def __init__(self) -> None:
        self.addressee: Addressee | None = None
        """The owner's client, while its session runs."""
        self.waiting: dict[str, bytes] = {}
        """The letters that the store has found, and that have not taken effect yet."""
        self._found: tuple[set[str], set[str]] = set(), set()
        """The keys at the last two looks, whose results may have overtaken each other."""
        self._undelivered: list[str] = []

    # For the owner's store.

    def found(self, letters: Mapping[str, bytes]) -> None:
        """Take in all that are there now. It may be called in the middle of a commit."""
        for key in sorted(set(letters).difference(*self._found)):
            self.waiting[key] = letters[key]
            self._undelivered.append(key)
        self._found = set(letters), self._found[0]

    def deliver(self) -> None:
        while self._undelivered and self.addressee is not None:
            key = self._undelivered.pop(0)
            self.addressee.deliver(key, self.waiting[key])

    def screen(self) -> None:
        if self.addressee is not None:
            self.addressee.screen()

    def reset(self) -> None:
        self.waiting, self._found, self._undelivered = {}, (set(), set()), []

    # For anyone. The journal need not be open, and each raises JournalError.

    @abstractmethod
    async def has_journal(self) -> bool: ...

    @abstractmethod
    async def has_owner(self) -> bool:
        """Whether some process holds the journal now, frozen or not."""

    @abstractmethod
    async def read(self, prefix: str) -> dict[str, bytes]: ...

    @abstractmethod
    async def put(self, key: str, body: bytes) -> None: ...

    @abstractmethod
    async def remove(self, key: str) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Give up what the calls above have opened."""
