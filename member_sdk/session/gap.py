"""Messages that have arrived ahead of their turn."""

from __future__ import annotations

from heapq import heappop, heappush

from member_sdk.fix.message import Message

MAX_HELD_MESSAGES = 10_000
MAX_HELD_BYTES = 32 * 1024 * 1024


class Gap:
    """One hole in the gateway's numbers. It is made when the hole is seen, and dies with it or with the connection."""

    def __init__(self) -> None:
        self.highest = 0
        """The highest number seen, whether or not there was room to hold its message."""
        self._asked_from = self._asked_to = 0
        self._held: dict[int, bytes] = {}
        self._order: list[int] = []
        self._size = 0

    def hold(self, message: Message) -> None:
        """Keep `message` for its turn. Past the limits it is dropped, to be asked for again."""
        self.highest = max(self.highest, message.seq)
        room = len(self._held) < MAX_HELD_MESSAGES and self._size + len(message.frame) <= MAX_HELD_BYTES
        if room and message.seq not in self._held:
            self._held[message.seq] = message.frame
            self._size += len(message.frame)
            heappush(self._order, message.seq)

    def release(self, expected: int) -> Message | None:
        """Return the lowest held message if its turn has come or gone."""
        if not self._order or self._order[0] > expected:
            return None
        frame = self._held.pop(heappop(self._order))
        self._size -= len(frame)
        return Message(frame)

    def ask(self, expected: int, *, replay_has_hole: bool = False) -> bool:
        """Say whether to send a ResendRequest now: not while the last one is still being answered."""
        if expected <= self._asked_to and not (replay_has_hole and expected != self._asked_from):
            return False
        self._asked_from, self._asked_to = expected, self.highest
        return True
