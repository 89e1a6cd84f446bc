"""A PostgreSQL connection on a thread of its own.

psycopg's asynchronous connection does not run on Windows' default event loop, and cannot be cancelled while the server
is silent. A thread works everywhere, and shutting its socket ends any wait.
"""

from __future__ import annotations

import asyncio
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

import psycopg
from psycopg.conninfo import conninfo_to_dict

from member_sdk.errors import JournalError

T = TypeVar("T")
Database = psycopg.Connection[tuple[Any, ...]]

_DEFAULTS = {"connect_timeout": "10", "application_name": "member-sdk"}

# The keepalives let the server notice a lost machine in some 25 s. A commit must be on its disk when we hear of it.
_SET_UP = """
SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
SET default_transaction_isolation = 'read committed';
SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
"""

_CAUSES = {
    "53100": "the server's disk is full",
    "25006": "the database is read-only",
    "42P01": "a table of the schema member_sdk is missing",
    "42703": "the tables in the schema member_sdk are not a member-sdk journal",
}
_PASSING = ("08", "40", "55P03", "57")
"""The SQLSTATEs of a lost connection, a conflict, a lock's timeout, and a server that is stopping or starting."""


class Unreachable(JournalError):
    """A round trip failed for a reason that may pass. It may have taken effect."""


class Address:
    """A parsed URL. Its text has no password, and neither have its errors: libpq's own would quote it."""

    def __init__(self, url: str) -> None:
        rest = url.partition("://")[2]
        try:
            # libpq would take a part of such a password for the host or the port, and name it when it fails.
            if rest.count("@") > min(rest.partition("/")[0].count("@"), 1) or "\0" in url:
                raise ValueError
            self.parameters: dict[str, Any] = {**_DEFAULTS, **conninfo_to_dict(url)}
        except (psycopg.Error, ValueError):
            raise JournalError(
                "the journal's URL is not of the form postgresql://user:password@host:port/database?option=value;"
                " percent-encode any @ / % & or space in a password, or set PGPASSWORD instead"
            ) from None

    def __str__(self) -> str:
        host, port, database = (self.parameters.get(key, "") for key in ("host", "port", "dbname"))
        return f"postgresql://{host}{':' if port else ''}{port}/{database}"


class _Worker(Executor):
    """One thread. The standard pool takes no work once the main thread has ended, which is too soon to log out."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        threading.Thread(target=self._serve, name="member-sdk journal", daemon=True).start()

    def submit(self, job: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        self._jobs.put((future, partial(job, *args, **kwargs)))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._jobs.put(None)

    def _serve(self) -> None:
        for future, job in iter(self._jobs.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except BaseException as error:
                    future.set_exception(error)


class Connection:
    """Runs one piece of work at a time, and connects anew after a failure."""

    def __init__(self, address: Address, on_connect: Callable[[Database], None]) -> None:
        self._address = address
        self._on_connect = on_connect
        self._thread = _Worker()
        self._db: Database | None = None
        self._socket: socket.socket | None = None
        self._heard = 0.0
        self._closed = False

    async def run(self, work: Callable[[Database], T], patience: float) -> T:
        """Give up after `patience` seconds in which the work has neither ended nor said that it `progressed`."""
        self.progressed()
        result = asyncio.get_running_loop().run_in_executor(self._thread, self._work, work)
        try:
            while not result.done():
                if (left := self._heard + patience - time.monotonic()) <= 0:
                    raise Unreachable(f"the server has not answered for {patience:.0f} s")
                await asyncio.wait([result], timeout=left)
        finally:
            if result.cancel():
                self._cut()
        return result.result()

    def progressed(self) -> None:
        self._heard = time.monotonic()

    def close(self) -> None:
        self._closed = True
        self._thread.submit(self._disconnect)
        self._thread.shutdown(wait=False)

    def _cut(self) -> None:
        if (line := self._socket) is not None:
            with suppress(OSError):
                line.shutdown(socket.SHUT_RDWR)

    def _work(self, work: Callable[[Database], T]) -> T:
        try:
            return work(self._db or self._connect())
        except psycopg.Error as error:
            self._disconnect()
            failure = _explained(error)
        raise failure  # outside the handler, since psycopg's error holds the connection and so its password

    def _connect(self) -> Database:
        db = self._db = psycopg.connect(autocommit=True, **self._address.parameters)
        if self._closed:
            raise Unreachable("the journal was closed")
        # A duplicate, because libpq closes its own descriptor when it likes, and the number is then used again.
        self._socket = socket.socket(fileno=socket.dup(db.fileno()))
        db.execute(_SET_UP)
        self._on_connect(db)
        return db

    def _disconnect(self) -> None:
        for resource in (self._db, self._socket):
            if resource is not None:
                resource.close()
        self._db = self._socket = None


def _explained(error: psycopg.Error) -> JournalError:
    state = error.sqlstate or ""
    text = " ".join((error.diag.message_primary or str(error).partition("\n")[0]).split())
    if state.startswith(_PASSING) or (not state and isinstance(error, psycopg.OperationalError)):
        return Unreachable(text)
    return JournalError(f"{_CAUSES[state]} ({text})" if state in _CAUSES else text)
