"""A sandbox, a client that is connected to it, and the controls that every venue has.

A sandbox's control returns as soon as the venue has acted. A harness's returns once the client has seen the effect.
"""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from typing import Any, ClassVar, Generic, TypeVar

from member_sdk.client.client import Client
from member_sdk.sandbox._gateway import Sandbox

C = TypeVar("C", bound=Client)
S = TypeVar("S", bound=Sandbox[Any])

_POLL = 0.001
_NUDGE_AFTER = 0.25


class Harness(Generic[C, S]):
    _config: ClassVar[Mapping[str, Any]] = {}
    """Settings that suit a test better than the defaults do."""

    def __init__(self, client: C, sandbox: S) -> None:
        self.client, self.sandbox = client, sandbox

    def __repr__(self) -> str:
        return f"<{self.client!r} on a {type(self.sandbox).__name__}>"

    async def sync(self) -> None:
        """Wait until the client has processed everything that the venue has sent. Call it after using `sandbox`."""
        await self._until(self._in_step, "caught up with the venue")

    async def drop_line(self) -> None:
        """Cut the connection, and return once the client has logged on again and caught up."""
        async with self._reconnecting():
            self.sandbox.drop_line()

    @asynccontextmanager
    async def outage(self) -> AsyncIterator[None]:
        """Make the venue unreachable inside the block. Leaving the block waits until the client has caught up."""
        async with self._reconnecting():
            await self.sandbox.stop()
            try:
                await self._until(lambda: not self.client.connected, "noticed the outage")
                yield
            finally:
                await self.sandbox.start()

    @asynccontextmanager
    async def _reconnecting(self) -> AsyncIterator[None]:
        await self.sync()
        before = self.client.stats.reconnects
        yield
        await self._until(lambda: self.client.stats.reconnects > before and self._in_step(), "reconnected")

    def _in_step(self) -> bool:
        services = self.client._services
        if not self.client.connected or services.queries.open or services.state.journal.dirty:
            return False
        numbers, theirs = services.state.journal.numbers, self.sandbox.sequence_numbers(services.config.sender_comp_id)
        return (numbers.next_in, numbers.next_out) == (theirs.to_client, theirs.from_client)

    async def _until(self, condition: Callable[[], bool], what: str) -> None:
        services, now = self.client._services, asyncio.get_running_loop().time
        deadline, nudge_at = now() + services.config.timeout, now() + _NUDGE_AFTER
        while not condition():
            if services.session.failure is not None:
                raise services.session.failure
            if services.session.current is None:
                raise RuntimeError("the client is closed")
            if now() > deadline:
                raise TimeoutError(f"the client has not {what} after {services.config.timeout:g} s")
            if now() > nudge_at:  # a message that a fault destroyed is missed only when the next one comes
                nudge_at = now() + _NUDGE_AFTER
                self.sandbox.heartbeat()
                services.session.probe()
            await asyncio.sleep(_POLL)
        if services.session.current is not None:
            await services.session.commit()
        await asyncio.sleep(_POLL)  # for the strategy's tasks that the news has woken
