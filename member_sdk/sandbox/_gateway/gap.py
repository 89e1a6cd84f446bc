"""A gap in the member's numbers, from its discovery until it is filled or the connection ends."""

import heapq
import math

from member_sdk.sandbox._gateway.message import Message

_MAX_WAITING = 10_000


class Gap:
    """Holds the messages that came too early, and decides when to ask for the missing ones."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._waiting: dict[int, Message] = {}
        self._numbers: list[int] = []  # the keys of `_waiting`, as a heap
        self._highest = 0
        self._asked_at: float | None = None
        self._last_replayed = math.inf

    def hold(self, message: Message, now: float) -> bool:
        """Keep a message that is ahead of sequence; return whether to send a ResendRequest."""
        self._highest = max(self._highest, message.seq)
        # What does not fit is dropped: the request is open-ended, so it will come again.
        if message.seq not in self._waiting and len(self._waiting) < _MAX_WAITING:
            self._waiting[message.seq] = message
            heapq.heappush(self._numbers, message.seq)
        # A replay that is itself ahead of sequence has a hole. Ask once for each such replay, not for each message.
        replay_has_hole = message.poss_dup and message.seq <= self._last_replayed
        if message.poss_dup:
            self._last_replayed = message.seq
        if self._asked_at is None or replay_has_hole or now - self._asked_at >= self._patience:
            self._asked_at = now
            return True
        return False

    def release(self, expected: int) -> Message | None:
        """The earliest message held that is now due, or that a gap fill has passed over."""
        if self._numbers and self._numbers[0] <= expected:
            return self._waiting.pop(heapq.heappop(self._numbers))
        return None

    def is_filled(self, expected: int) -> bool:
        return expected > self._highest
