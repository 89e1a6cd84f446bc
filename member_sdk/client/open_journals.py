"""The clients of this process that own a journal.

Running a notebook's cell again gives its variable to a new client, and the first lives on without a name. This is how
the new one finds it.
"""

from __future__ import annotations

import asyncio
import os
from typing import Protocol

from member_sdk.client.config import Config
from member_sdk.errors import JournalInUse
from member_sdk.journal.location import MEMORY, describe, is_url


class Client(Protocol):
    async def close(self) -> None: ...


_LONGEST_BUSY = 2
"""A loop that takes no work for this long is waiting for us: it is the notebook's, and we are in one of its cells."""

_holders: dict[Client, tuple[str, asyncio.AbstractEventLoop]] = {}

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_holders.clear)


def add(client: Client, config: Config) -> None:
    if config.journal != MEMORY and not config.read_only:
        _holders[client] = _place(config), asyncio.get_running_loop()


def remove(client: Client) -> None:
    _holders.pop(client, None)


def explain(config: Config) -> JournalInUse | None:
    """A better error than the store's, if the journal is held from this process."""
    if not (found := _holding(config)):
        return None
    return JournalInUse(
        f"the journal {describe(config.journal, config._session_name)} is in use by a {type(found[0][0]).__name__} in"
        " this very process, as after running a cell twice; connect(close_previous=True) closes that one and carries on"
    )


async def close_others(client: Client, config: Config) -> None:
    if config.read_only:
        return
    for holder, loop in _holding(config):
        if holder is client:
            continue
        if loop is asyncio.get_running_loop() or not loop.is_running():
            await holder.close()
        else:
            await _close_on(loop, holder)


async def _close_on(loop: asyncio.AbstractEventLoop, holder: Client) -> None:
    awake, closed = (
        asyncio.wrap_future(asyncio.run_coroutine_threadsafe(work, loop)) for work in (asyncio.sleep(0), holder.close())
    )
    await asyncio.wait([awake], timeout=_LONGEST_BUSY)
    if not awake.done():
        raise JournalInUse(
            f"the journal is in use by a {type(holder).__name__} whose event loop is busy. It closes once that loop is"
            " free, which in a notebook is when this cell ends; then connect again"
        )
    await closed


def _holding(config: Config) -> list[tuple[Client, asyncio.AbstractEventLoop]]:
    place = _place(config)
    return [(client, loop) for client, (held, loop) in _holders.copy().items() if held == place]


def _place(config: Config) -> str:
    """The session is part of it, so that a journal named by mistake never costs another session its client."""
    where = describe(config.journal, config._session_name)
    return f"{config._session_name} {where if is_url(config.journal) else os.path.realpath(where)}"
