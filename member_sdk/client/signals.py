"""Waking the tasks that wait for something to change."""

from __future__ import annotations

import asyncio
from collections.abc import Hashable


class Signals:
    def __init__(self) -> None:
        self._waiters: dict[Hashable, list[asyncio.Future[None]]] = {}

    async def wait(self, subject: Hashable) -> None:
        waiter = asyncio.get_running_loop().create_future()
        waiters = self._waiters.setdefault(subject, [])
        waiters.append(waiter)
        try:
            await waiter
        except asyncio.CancelledError:
            waiters.remove(waiter)
            if not waiters and self._waiters.get(subject) is waiters:
                del self._waiters[subject]
            raise

    def notify(self, subject: Hashable) -> None:
        for waiter in self._waiters.pop(subject, ()):
            if not waiter.done():
                waiter.set_result(None)

    def notify_all(self) -> None:
        for subject in list(self._waiters):
            self.notify(subject)
