"""Displays that follow a client."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, Self
from weakref import WeakKeyDictionary

from member_sdk.client.client import Client
from member_sdk.desk.frames.sources import AnyClient, at_home, unfit
from member_sdk.desk.notebook.views import BookView, Overview, View
from member_sdk.display import MOST_ROWS, Badge, note
from member_sdk.errors import InvalidRequest
from member_sdk.extras import require
from member_sdk.fix.validation import plain
from member_sdk.venues.ceeseg import Instrument

log = logging.getLogger("member_sdk.desk")

_PAUSE = 0.25
_REST = 20
"""It rests this many times as long as a look took, so a large journal slows the blotter and not the session."""
_MOST_ROWS = 500

_running: WeakKeyDictionary[Client, dict[str, LiveBlotter]] = WeakKeyDictionary()
"""By the subject of their views."""


def blotter(client: AnyClient, *, rows: int = MOST_ROWS) -> LiveBlotter:
    """Show a client's state, orders or trades, quotes, positions and P&L below the cell, and keep them up to date.

    The display runs until you call `stop()`, close the client, or show another blotter for that client, as when you run
    the cell again. For an async client, it updates only while the client's event loop runs.
    """
    rows = plain("rows", rows)
    if type(rows) is not int or not 1 <= rows <= _MOST_ROWS:
        raise InvalidRequest(f"rows: must be a whole number from 1 to {_MOST_ROWS}, not {rows!r}")
    return LiveBlotter(client, lambda target: Overview(target, rows))


def live_book(
    trader: AnyClient, instrument: str | Instrument, *, depth: int = 10, market: str | None = None
) -> LiveBlotter:
    """Show a CEESEG order book below the cell, with your own orders marked, and keep it up to date.

    The client stays subscribed while the display runs. It runs until you call `stop()`, close the client, or show
    another live book for that instrument.
    """
    return LiveBlotter(trader, lambda target: BookView(target, instrument, depth, market))


class LiveBlotter:
    """What `blotter()` and `live_book()` return. As a context manager, it stops at the end of the block."""

    def __init__(self, client: AnyClient, make_view: Callable[[Client], View]) -> None:
        if require("IPython", "notebook").get_ipython() is None:
            raise InvalidRequest("a live display needs a notebook; in a script, print a frame")
        self._client = client
        self._task: asyncio.Task[None] | None = None
        self._view = at_home(client, lambda target: make_view(_opened(target)))
        self._shown = at_home(client, self._look)
        # On the caller's thread, which is how the notebook knows the cell.
        self._handle = require("IPython.display", "notebook").DisplayHandle()
        self._handle.display(self._bundle(self._shown), raw=True)
        at_home(client, self._start)

    @property
    def running(self) -> bool:
        return self._task is not None and not self._task.done()

    def stop(self) -> None:
        """Update the display one last time, and mark it as stopped."""
        at_home(self._client, self._stop)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exc_info: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        return f"<LiveBlotter, {'running' if self.running else 'stopped'}>"

    def _look(self, client: Client) -> str:
        return (_stopped("the client is closed") if client._session.closed else note("Live")) + self._view.html()

    def _start(self, client: Client) -> None:
        if not client._session.closed:
            running = _running.setdefault(client, {})
            if earlier := running.get(self._view.subject):
                earlier._stop(client)
            self._task = asyncio.create_task(self._follow(client))
            running[self._view.subject] = self

    async def _follow(self, client: Client) -> None:
        seen = None
        try:
            async with self._view.following():
                while not client._session.closed:
                    started = time.perf_counter()
                    if seen != (seen := (client._state.journal.applied, client.connected, self._view.version())):
                        self._show(self._look(client))
                    await asyncio.sleep(max(_PAUSE, _REST * (time.perf_counter() - started)))
            self._show(self._look(client))
        except Exception as error:  # a display that froze without a word would pass for a quiet market
            log.exception("a live display has stopped")
            self._show(_stopped(str(error)))
        finally:
            self._forget(client)

    def _stop(self, client: Client) -> None:
        if self._task is not None and self.running:
            task, self._task = self._task, None
            task.cancel()
            self._forget(client)
            self._show(_stopped("this is no longer live") + self._view.html())

    def _forget(self, client: Client) -> None:
        if _running.get(client, {}).get(self._view.subject) is self:
            del _running[client][self._view.subject]

    def _show(self, html: str) -> None:
        if html != self._shown:
            self._shown = html
            self._handle.update(self._bundle(html), raw=True)

    def _bundle(self, html: str) -> dict[str, Any]:
        return {"text/html": html, "text/plain": "A live display, which needs a notebook"}


def _opened(client: object) -> Client:
    if not isinstance(client, Client):
        raise unfit(client, "live displays", "a client")
    client._state.require_journal()
    return client


def _stopped(why: str) -> str:
    return note(Badge(f"Stopped at {datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC: {why}"))
