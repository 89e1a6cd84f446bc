"""The most that an order's unanswered replaces ask for, so that the limits count whichever of them takes effect."""

from __future__ import annotations

from decimal import Decimal
from heapq import heappop, heappush

from member_sdk.client.request import Request, Stage


class Highest:
    """By order, the highest of one number that each unanswered replace has."""

    def __init__(self) -> None:
        self._heaps: dict[str, list[tuple[Decimal, int, Request]]] = {}

    def of(self, id: str, least: Decimal) -> Decimal:
        heap = self._heaps.get(id)
        return max(least, heap[0][0].copy_negate()) if heap else least

    def add(self, request: Request, number: Decimal) -> None:
        heappush(self._heaps.setdefault(request.target, []), (number.copy_negate(), id(request), request))

    def forget(self, *requests: Request) -> None:
        """They are all for one order, and their terms are about to change."""
        heap = self._heaps[requests[0].target]
        heap[:] = sorted(entry for entry in heap if entry[2] not in requests)

    def drop_ended(self, id: str) -> None:
        if (heap := self._heaps.get(id)) is not None:
            while heap and heap[0][2].stage in Stage.ENDED:
                heappop(heap)
            if not heap:
                del self._heaps[id]
