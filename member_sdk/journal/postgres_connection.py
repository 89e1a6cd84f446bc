"""A PostgreSQL connection on a thread of its own.

psycopg's asynchronous connection does not run on Windows' default event loop, and cannot be cancelled while the server
is silent. A thread works everywhere, and shutting its socket ends any wait.
"""

from __future__ import annotations

import asyncio
import re
import socket
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from operator import call
from queue import SimpleQueue
from typing import Any, TypeVar

import psycopg
from psycopg.conninfo import conninfo_attempts, conninfo_to_dict, timeout_from_conninfo

from member_sdk.errors import JournalError

T = TypeVar("T")
Database = psycopg.Connection[tuple[Any, ...]]

_DEFAULTS = {"application_name": "member-sdk"}
_FOR_WRITING = {"target_session_attrs": "read-write"}
_CONNECT_TIMEOUT, _CONNECT_TIMEOUT_AMONG_SEVERAL = 10, 3

# The keepalives let the server notice a lost machine in some 25 s. A commit must be on its disk when we hear of it.
_SET_UP = """
SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
SET default_transaction_isolation = 'read committed'; SET client_min_messages = warning;
SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
"""

_CAUSES = {
    "53100": "the server's disk is full",
    "25006": "the database is read-only",
    "42P01": "a table of the schema member_sdk is missing",
    "42703": "the tables in the schema member_sdk are not a member-sdk journal",
}
_PASSING = ("08", "25006", "40", "55P03", "57")
"""The SQLSTATEs of a lost connection, a demoted server, a conflict, a lock's timeout, and a stop or a start."""
_REFUSAL = re.compile(r"authentication failed|no password supplied|pg_hba\.conf|does not exist|permission denied for")
"""A failure to connect that waiting cannot mend. libpq gives no SQLSTATE for one, so in another language we wait."""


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


_Job = tuple[Callable[[Database], Any], "Future[Any] | asyncio.Future[Any]", Callable[..., object]]
"""Work, the future for its result, and a function that makes a call on the thread where that future belongs."""


class Connection:
    """Runs one piece of work at a time, and connects anew after a failure."""

    def __init__(self, address: Address, on_connect: Callable[[Database], None], *, writing: bool) -> None:
        self._parameters = (_FOR_WRITING if writing else {}) | address.parameters
        self._host = ""
        self._failed_at: dict[str, float] = {}
        """When each host last failed us. Those that never have are tried first, in the URL's order."""
        self._unreplicated = False
        self._on_connect = on_connect
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self._db: Database | None = None
        self._socket: socket.socket | None = None
        self._heard = 0.0
        self._closed = False
        # Not the standard pool, which takes no work once the main thread has ended: that is too soon to log out.
        threading.Thread(target=self._serve, name="member-sdk journal", daemon=True).start()

    async def run(self, work: Callable[[Database], T], patience: float) -> T:
        """Give up after `patience` seconds in which the work has neither ended nor said that it `progressed`."""
        loop = asyncio.get_running_loop()
        result: asyncio.Future[T] = loop.create_future()
        timer: asyncio.TimerHandle

        def check() -> None:
            nonlocal timer
            if (left := self._heard + patience - time.monotonic()) > 0:
                timer = loop.call_later(left, check)
            elif not result.done():
                self._failed_at[self._host] = time.monotonic()
                cause = "it may be cut off, or waiting for a lock or a synchronous replica"
                result.set_exception(Unreachable(f"the server has not answered for {patience:.0f} s; {cause}"))
                self._cut()

        self.progressed()
        timer = loop.call_later(patience, check)
        self._jobs.put((work, result, loop.call_soon_threadsafe))
        try:
            return await result
        finally:
            timer.cancel()
            if result.cancel() or result.cancelled():
                self._cut()

    def run_blocking(self, work: Callable[[Database], T], patience: float) -> T:
        """Hold up the event loop for the result. Raises TimeoutError after `patience`, and lets the work go on."""
        result: Future[T] = Future()
        self._jobs.put((work, result, call))
        return result.result(patience)

    def progressed(self) -> None:
        self._heard = time.monotonic()

    def close(self) -> None:
        self._closed = True
        self._jobs.put(None)

    def _serve(self) -> None:
        for work, result, hand_over in iter(self._jobs.get, None):
            if not result.done():
                ending: tuple[Callable[[Any], None], object]
                try:
                    ending = result.set_result, self._work(work)
                except BaseException as error:
                    ending = result.set_exception, error
                with suppress(RuntimeError):  # the event loop is closed
                    hand_over(_settle, result, *ending)
        self._disconnect()

    def _cut(self) -> None:
        if (line := self._socket) is not None:
            with suppress(OSError):
                line.shutdown(socket.SHUT_RDWR)

    def _work(self, work: Callable[[Database], T]) -> T:
        try:
            self._unreplicated = False
            result = work(self._db or self._connect())
            if self._unreplicated:
                raise Unreachable("the server was made to stop waiting for its synchronous replica")
            return result
        except psycopg.Error as error:
            self._disconnect()
            failure = _explained(error)
        raise failure  # outside the handler, since psycopg's error holds the connection and so its password

    def _connect(self) -> Database:
        db = self._db = self._connect_to_any()
        if self._closed:
            raise Unreachable("the journal was closed")
        # A duplicate, because libpq closes its own descriptor when it likes, and the number is then used again.
        self._socket = socket.socket(fileno=socket.dup(db.fileno()))
        db.add_notice_handler(self._noticed)
        db.execute(_SET_UP)
        self._on_connect(db)
        return db

    def _connect_to_any(self) -> Database:
        """Try the URL's hosts one by one. psycopg would too, but always from the first, however long that is silent."""
        attempts = sorted(conninfo_attempts(self._parameters), key=lambda it: self._failed_at.get(_host_of(it), 0))
        timeout = _CONNECT_TIMEOUT if len(attempts) == 1 else _CONNECT_TIMEOUT_AMONG_SEVERAL
        failures = []
        for attempt in attempts:
            if self._closed:
                raise Unreachable("the journal was closed")
            parameters: dict[str, Any] = {"connect_timeout": timeout, **attempt}
            self._host, self._heard = _host_of(attempt), time.monotonic()
            if attempt is not attempts[-1]:  # a silent host must not use up the patience that the next one needs
                self._heard += timeout_from_conninfo(parameters)
            try:
                return psycopg.connect(autocommit=True, **parameters)
            except psycopg.OperationalError as error:
                failures.append(f"{self._host}: {_text(error)}" if len(attempts) > 1 else _text(error))
                self._failed_at[self._host] = time.monotonic()
            finally:
                self.progressed()
        raise (JournalError if all(map(_REFUSAL.search, failures)) else Unreachable)("; ".join(failures))

    def _noticed(self, notice: psycopg.errors.Diagnostic) -> None:
        """A commit whose wait for a replica is cancelled reports success, with nothing but this warning."""
        if notice.source_function == "SyncRepWaitForLSN":
            self._unreplicated = True

    def _disconnect(self) -> None:
        for resource in (self._db, self._socket):
            if resource is not None:
                resource.close()
        self._db = self._socket = None


def _settle(result: Future[Any] | asyncio.Future[Any], end: Callable[[Any], None], value: object) -> None:
    if not result.done():
        end(value)


def _host_of(attempt: Mapping[str, object]) -> str:
    return f"{attempt.get('hostaddr') or attempt.get('host', '')}:{attempt.get('port', '')}".rstrip(":")


def _text(error: psycopg.Error) -> str:
    return " ".join((error.diag.message_primary or str(error).partition("\n")[0]).split())


def _explained(error: psycopg.Error) -> JournalError:
    state, text = error.sqlstate or "", _text(error)
    passing = state.startswith(_PASSING) or (not state and isinstance(error, psycopg.OperationalError))
    return (Unreachable if passing else JournalError)(f"{_CAUSES[state]} ({text})" if state in _CAUSES else text)
