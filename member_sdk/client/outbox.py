"""Where messages wait, unnumbered, until they can be sent."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Protocol


class Outgoing(Protocol):
    @property
    def withdrawn(self) -> bool: ...

    def try_send(self) -> bool:
        """Send it, or return False if it must wait for something of its own, such as an earlier replace."""


class Outbox:
    """First in, first out within a lane, such as a market. Urgent messages go ahead of all others."""

    def __init__(self, has_room: Callable[[], bool], is_ready: Callable[[str], bool]) -> None:
        self._has_room = has_room
        self._is_ready = is_ready
        self._urgent: dict[str, deque[Outgoing]] = {}
        self._normal: dict[str, deque[Outgoing]] = {}
        self._pumping = False
        self.occupied = False

    def is_clear(self, lane: str) -> bool:
        """Whether a message could go now, with none ahead of it."""
        return not self.occupied and self._is_ready(lane) and self._has_room()

    def put(self, item: Outgoing, lane: str, *, urgent: bool = False) -> None:
        lanes = self._urgent if urgent else self._normal
        queue = lanes.get(lane)
        if queue is None:
            queue = lanes[lane] = deque()
        while queue and queue[0].withdrawn:
            queue.popleft()
        queue.append(item)
        self.occupied = True
        self.pump()

    def pump(self) -> None:
        if self._pumping:
            return
        self._pumping = True
        try:
            for lanes in (self._urgent, self._normal):
                for lane, queue in tuple(lanes.items()):
                    if queue and self._is_ready(lane):
                        self._drain(queue)
                    if not queue:
                        del lanes[lane]
        finally:
            self._pumping, self.occupied = False, bool(self._urgent or self._normal)

    def _drain(self, queue: deque[Outgoing]) -> None:
        held = []
        while queue and self._has_room():
            item = queue.popleft()
            if not item.withdrawn and not item.try_send():
                held.append(item)
        queue.extendleft(reversed(held))
