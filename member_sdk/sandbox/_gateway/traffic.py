"""The record of what crossed the line, for tests to inspect and wait on."""

import asyncio
from collections import Counter, deque
from collections.abc import Iterable, Mapping

from simplefix import FixMessage

from member_sdk.sandbox._gateway.wire import Pair, build

_SECRETS = (554, 925)


class Traffic:
    """The latest messages in one direction, and a count of all of them by type."""

    def __init__(self, history: int | None, aliases: Mapping[str, str]) -> None:
        self.messages: deque[FixMessage] = deque(maxlen=history)
        self._aliases = aliases
        self._totals: Counter[str] = Counter()
        self._waiters: list[asyncio.Future[None]] = []

    def record(self, msg_type: str, pairs: Iterable[Pair]) -> None:
        if self.messages.maxlen != 0:
            self.messages.append(build((tag, "***" if tag in _SECRETS else value) for tag, value in pairs))
        self._totals[self._aliases.get(msg_type, msg_type)] += 1
        waiters, self._waiters = self._waiters, []
        for waiter in waiters:
            if not waiter.done():
                waiter.set_result(None)

    async def wait_for(self, msg_type: str, count: int) -> None:
        while self._totals[self._aliases.get(msg_type, msg_type)] < count:
            waiter = asyncio.get_running_loop().create_future()
            self._waiters.append(waiter)
            await waiter
