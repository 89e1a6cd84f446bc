"""The live objects that a user holds, such as orders."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar
from weakref import ref

_FIRST_SWEEP = 1024


class Identified(Protocol):
    @property
    def id(self) -> str: ...


S = TypeVar("S", bound=Identified)
H = TypeVar("H")


class Handles(Generic[S, H]):
    """Gives the same object for an id for as long as someone holds it.

    Dead entries are swept now and then, at a fraction of what a WeakValueDictionary's callback for each would cost.
    """

    def __init__(self, make: Callable[[S], H]) -> None:
        self._make = make
        self._refs: dict[str, ref[H]] = {}
        self._sweep_at = _FIRST_SWEEP

    def of(self, state: S) -> H:
        known = self._refs.get(state.id)
        if known is not None and (handle := known()) is not None:
            return handle
        if len(self._refs) >= self._sweep_at:
            self._refs = {id: alive for id, alive in self._refs.items() if alive() is not None}
            self._sweep_at = _FIRST_SWEEP + 2 * len(self._refs)
        handle = self._make(state)
        self._refs[state.id] = ref(handle)
        return handle
