"""Where messages wait, with no sequence number yet, until they can be sent."""

from __future__ import annotations

import math
from collections import deque
from enum import IntEnum
from typing import Protocol

from member_sdk.client.live import LiveSession
from member_sdk.client.state import State

_MOST_IN_ONE_TURN = 64
"""A longer backlog is sent over several turns of the event loop, so that it holds up nothing else."""
_ORDERS_FOR_A_QUERY = 4
"""After so many orders from the queue a query has its turn, so that a flood keeps no strategy from its books."""
_SAME_MOMENT = 0.005
"""Seconds. Waits that end within this of each other share a timer."""


class Priority(IntEnum):
    CANCEL = 0
    ORDER = 1
    FOLLOW_UP = 2
    """A query that settles a request, which a call or a halt may be waiting for."""
    QUERY = 3


_ORDERS_FIRST = tuple(Priority)
_QUERIES_FIRST = Priority.CANCEL, Priority.FOLLOW_UP, Priority.QUERY, Priority.ORDER


class NotYet(Exception):
    """A rate limit holds back a message, and its strategy's of the same priority, for so many seconds."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


class Outgoing(Protocol):
    @property
    def withdrawn(self) -> bool: ...

    def send(self) -> None:
        """Its turn has come. It leaves the outbox, unless this raises NotYet."""


_Lane = tuple[str, str | None]
"""A market, and a strategy or None for the firm."""


class Outbox:
    """Cancels go first, then orders, then queries. Only a long run of orders lets a query in between.

    Within each, the strategies take turns, and one strategy's messages for a market go in order of arrival.
    """

    def __init__(self, state: State, session: LiveSession) -> None:
        self._state, self._session = state, session
        self._queues: list[dict[_Lane, deque[Outgoing]]] = [{} for _ in Priority]
        self._pumping = False
        self._pump_at = math.inf
        """When the next timer for a rate limit is due, by the event loop."""
        self._left_in_turn = _MOST_IN_ONE_TURN
        self._orders_in_a_row = 0
        """Those that have gone ahead of a waiting query."""
        self.occupied = False

    def is_clear(self, market: str) -> bool:
        """Whether an order could go now, with nothing that it must let go first."""
        queues, session = self._queues, self._session.current
        if queues[0] or queues[1] or self._pumping or session is None:
            return False
        return self._state.markets.is_ready(market) and session.has_room()

    def put(
        self, item: Outgoing, market: str, priority: Priority, strategy: str | None = None, *, first: bool = False
    ) -> None:
        """It is sent by the next `pump`. With `first`, it has already had its turn, and goes back to the front."""
        queue = self._queues[priority].setdefault((market, strategy), deque())
        while queue and queue[0].withdrawn:
            queue.popleft()
        (queue.appendleft if first else queue.append)(item)
        self.occupied = True

    def pump(self) -> None:
        if self._pumping:
            return
        self._pumping = True
        try:
            self._send_some()
        finally:
            self._pumping, self.occupied = False, any(self._queues)

    def clear(self) -> None:
        self._queues, self.occupied, self._pump_at = [{} for _ in Priority], False, math.inf
        self._left_in_turn = _MOST_IN_ONE_TURN

    def _send_some(self) -> None:
        session, held = self._session.current, set[tuple[int, str | None]]()
        while self._left_in_turn:
            if session is None or (found := self._next_queue(held)) is None or not session.has_room():
                self._left_in_turn = _MOST_IN_ONE_TURN
                return
            self._left_in_turn -= 1
            if not self._left_in_turn:
                self._session.later(0, self._next_turn)
            priority, lane = found
            queues = self._queues[priority]
            item = (queue := queues[lane]).popleft()
            try:
                item.send()
            except NotYet as wait:
                queue.appendleft(item)
                held.add((priority, lane[1]))
                self._pump_after(wait.seconds, session.loop.time())
            else:
                if priority != Priority.CANCEL:
                    has_overtaken = priority == Priority.ORDER and any(self._queues[Priority.FOLLOW_UP :])
                    self._orders_in_a_row = self._orders_in_a_row + 1 if has_overtaken else 0
                if len(queues) > 1:
                    _go_to_the_back(queues, lane[1])

    def _next_turn(self) -> None:
        self._left_in_turn = _MOST_IN_ONE_TURN

    def _next_queue(self, held: set[tuple[int, str | None]]) -> tuple[int, _Lane] | None:
        for priority in _ORDERS_FIRST if self._orders_in_a_row < _ORDERS_FOR_A_QUERY else _QUERIES_FIRST:
            queues = self._queues[priority]
            for lane, queue in tuple(queues.items()):
                while queue and queue[0].withdrawn:
                    queue.popleft()
                if not queue:
                    del queues[lane]
                elif (priority, lane[1]) not in held and self._state.markets.is_ready(lane[0]):
                    return priority, lane
        return None

    def _pump_after(self, seconds: float, now: float) -> None:
        """One strategy's long wait must not put off the end of another's short one."""

        def ring() -> None:
            self._pump_at = math.inf

        if now + seconds < self._pump_at - _SAME_MOMENT:
            self._pump_at = now + seconds
            self._session.later(seconds, ring)


def _go_to_the_back(queues: dict[_Lane, deque[Outgoing]], strategy: str | None) -> None:
    for lane in [lane for lane in queues if lane[1] == strategy]:
        queues[lane] = queues.pop(lane)
