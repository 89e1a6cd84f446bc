"""The record of what crossed the line, for tests to inspect and wait on."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping

from simplefix import FixMessage

from member_sdk.sandbox._gateway.wire import Pair, build, fields_of

_SECRETS, _LENGTH_AND_SUM = (554, 925), (9, 10)


class Traffic:
    """The latest messages in one direction, and a count of all of them by type."""

    def __init__(self, history: int | None, aliases: Mapping[str, str]) -> None:
        self.messages: deque[FixMessage] = deque(maxlen=history)
        self._aliases = aliases
        self._totals: dict[str, int] = defaultdict(int)
        self._waiters: list[asyncio.Future[None]] = []

    def record(self, msg_type: str, pairs: Iterable[Pair]) -> None:
        if self.messages.maxlen != 0:
            self.messages.append(build((tag, "***" if tag in _SECRETS else value) for tag, value in pairs))
        self._totals[self._aliases.get(msg_type, msg_type)] += 1
        while self._waiters:
            if not (waiter := self._waiters.pop(0)).done():
                waiter.set_result(None)

    def record_frame(self, msg_type: str, frame: bytes) -> None:
        is_kept = self.messages.maxlen != 0
        self.record(msg_type, [pair for pair in fields_of(frame) if pair[0] not in _LENGTH_AND_SUM] if is_kept else ())

    async def wait_for(self, msg_type: str, count: int) -> None:
        while self._totals[self._aliases.get(msg_type, msg_type)] < count:
            waiter = asyncio.get_running_loop().create_future()
            self._waiters.append(waiter)
            await waiter
