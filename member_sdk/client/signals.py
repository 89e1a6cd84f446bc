"""Waking the tasks that wait for something to change."""

from __future__ import annotations

import asyncio
from collections.abc import Hashable


class Signals:
    def __init__(self) -> None:
        self.waiting: dict[Hashable, list[asyncio.Future[None]]] = {}

    async def wait(self, subject: Hashable) -> None:
        waiter = asyncio.get_running_loop().create_future()
        waiters = self.waiting.setdefault(subject, [])
        waiters.append(waiter)
        try:
            await waiter
        except asyncio.CancelledError:
            waiters.remove(waiter)
            if not waiters and self.waiting.get(subject) is waiters:
                del self.waiting[subject]
            raise

    def notify(self, subject: Hashable) -> None:
        for waiter in self.waiting.pop(subject, ()):
            if not waiter.done():
                waiter.set_result(None)

    def notify_all(self) -> None:
        for subject in list(self.waiting):
            self.notify(subject)
