"""Finding an object again for as long as someone else holds it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Generic, TypeVar
from weakref import ref

V = TypeVar("V")

_FIRST_SWEEP = 1024


class WeakValues(Generic[V]):
    """Dead entries are swept now and then, which costs far less than a WeakValueDictionary's callback for each."""

    def __init__(self) -> None:
        self._refs: dict[str, ref[V]] = {}
        self._sweep_at = _FIRST_SWEEP

    def get(self, key: str) -> V | None:
        known = self._refs.get(key)
        return None if known is None else known()

    def put(self, key: str, value: V) -> None:
        if len(self._refs) >= self._sweep_at:
            self._sweep()
        self._refs[key] = ref(value)

    def discard(self, key: str) -> None:
        self._refs.pop(key, None)

    def update(self, values: Mapping[str, V]) -> None:
        if len(self._refs) >= self._sweep_at:
            self._sweep()
        self._refs.update(zip(values, map(ref, values.values()), strict=True))

    def _sweep(self) -> None:
        self._refs = {key: known for key, known in self._refs.items() if known() is not None}
        self._sweep_at = _FIRST_SWEEP + 2 * len(self._refs)
