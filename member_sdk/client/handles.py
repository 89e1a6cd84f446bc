"""The live objects that a user holds, such as orders."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from member_sdk.journal.weak import WeakValues


class Identified(Protocol):
    @property
    def id(self) -> str: ...


S = TypeVar("S", bound=Identified)
H = TypeVar("H")


class Handles(Generic[S, H]):
    """Gives the same object for an id for as long as someone holds it."""

    def __init__(self, make: Callable[[S], H]) -> None:
        self._make = make
        self._held: WeakValues[H] = WeakValues()

    def of(self, state: S) -> H:
        if (handle := self._held.get(state.id)) is None:
            self._held.put(state.id, handle := self._make(state))
        return handle
