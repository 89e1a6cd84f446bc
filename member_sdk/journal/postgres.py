"""A journal's store in PostgreSQL.

Reads come from a local mirror that is filled at open. A write goes to the mirror at once and to the server in order,
and its future ends when the server has committed it. Ownership is a token in the session's row that every commit
checks, so a client that has been replaced can commit nothing, and therefore send nothing.
"""

from __future__ import annotations

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from math import inf
from time import monotonic
from typing import Any, TypeVar

from tenacity import AsyncRetrying, retry_if_exception_type, stop_after_delay, wait_exponential

from member_sdk.errors import JournalError, JournalInUse
from member_sdk.journal.mailbox import LETTER
from member_sdk.journal.postgres_connection import Address, Connection, Database, Unreachable
from member_sdk.journal.postgres_mailbox import PostgresMailbox
from member_sdk.journal.postgres_mirror import Changes, Mirror
from member_sdk.journal.postgres_tables import Tables, lost_commits
from member_sdk.journal.store import Batch, CommitInDoubt, TableRow

T = TypeVar("T")

log = logging.getLogger("member_sdk.journal")

LEASE = 10.0
"""How long an owner may be silent, by the server's clock, before a standby replaces it."""
RENEWAL = 1.0
PATIENCE = 10.0
"""How long to wait for an answer, and then how long to try to reconnect."""
STANDBY_POLL = 0.2

_CLAIMS = 3
"""The server takes a moment to notice that the last owner has died."""
_SECONDS_PER_ROW = 0.001
_PULSE, _STALL = 0.25, 1.0
"""How often a timer shows that the event loop runs, and how long without it counts as a stall."""


class _TakenOverInDoubt(JournalInUse, CommitInDoubt):
    """Another client owns the journal, and may have inherited our last commit."""


class PostgresStore:
    def __init__(self, url: str, session: str) -> None:
        self.on_lost: Callable[[JournalError], None] = lambda error: None
        self._address = Address(url)
        self._session = session
        self._name = f"the journal of {session} in {self._address}"
        self._mirror = Mirror()
        self._version: int | None = None
        """The server's last commit that the mirror has."""
        self._written = 0
        """Our own last commit. Opening again must find it, so that a journal that was dropped is not begun afresh."""
        self._tables = Tables(session)
        self._connection: Connection | None = None
        self._queue: deque[tuple[Changes, asyncio.Future[None]]] = deque()
        self._due = asyncio.Event()
        self._shipping: asyncio.Task[None] | None = None
        self._closing = False
        self._lost: JournalError | None = None
        self.mailbox = PostgresMailbox(self._address, session)
        self._fetch_letters = partial(self.mailbox.fetch, prefix=LETTER)
        self._pulse: asyncio.TimerHandle | None = None
        self._stalled_at = inf

    def __getattr__(self, name: str) -> Any:
        """The rest of the `Store` protocol reads, and the mirror answers."""
        return getattr(self._mirror, name)

    async def open(self, *, owner: bool, standby: bool = False) -> None:
        if self._connection is not None:
            raise JournalInUse(f"{self._name} is open already")
        self._tables, self._version, self._lost, self._closing = Tables(self._session), None, None, False
        self._connection = Connection(self._address, self._tables.show_presence, writing=owner)
        try:
            await self._find(owner, standby)
            if owner:
                await self._take_over(standby)
            await self._catch_up()
            if owner:
                if (found := self._version or 0) < self._written:
                    raise lost_commits(found, self._written)
                await self._mirror.open(owner=True)
                self._mirror.record_changes()
                self.mailbox.reset()
                self.mailbox.found(await self._retried(self._fetch_letters))
                self._beat()
                self._due = asyncio.Event()
                self._shipping = asyncio.create_task(self._ship(), name=f"member-sdk journal {self._session}")
        except BaseException as error:
            self._disconnect()
            if isinstance(error, JournalError) and not isinstance(error, JournalInUse):
                raise JournalError(f"{self._name} cannot be opened: {error}") from None
            raise

    async def _find(self, owner: bool, standby: bool) -> None:
        """A standby waits for a server that is down, as it does for an owner."""
        find = partial(self._tables.find, create=owner and not self._written)
        if not standby:
            return await self._once(find)
        while True:
            with suppress(Unreachable):
                return await self._retried(find)

    async def _take_over(self, standby: bool) -> None:
        """Copy the journal before claiming it, so that the new owner has little left to fetch."""
        tries = 0
        while standby or tries < _CLAIMS:
            try:
                await self._catch_up()
                if await self._retried(partial(self._tables.claim, lease=LEASE if standby else None)):
                    return
            except Unreachable:
                if not standby:
                    raise
            if standby and not tries:
                log.info("%s has an owner; standing by", self._name)
            tries += 1
            await asyncio.sleep(STANDBY_POLL)
        raise JournalInUse(f"{self._name} is in use by another client; close that one first")

    async def refresh(self) -> None:
        if self._shipping is None:
            try:
                await self._catch_up()
            except JournalError as error:
                raise JournalError(f"{self._name} cannot be read: {error}") from None

    async def _catch_up(self) -> None:
        news = await self._retried(partial(self._tables.news, known=self._version, progressed=self._line.progressed))
        if news is not None:
            self._mirror = news.mirror or self._mirror
            self._mirror.absorb(news.rows)
            self._version = news.version

    async def close(self) -> None:
        try:
            if self._shipping is not None:
                self._closing = True
                self._due.set()
                await self._shipping
        finally:
            self._disconnect()

    def _disconnect(self) -> None:
        if self._connection is not None:
            self._connection.close()
        if self._pulse is not None:
            self._pulse.cancel()
        self.mailbox.close()
        self._connection = self._shipping = self._pulse = None
        self._stalled_at = inf

    def _beat(self) -> None:
        self._pulse = asyncio.get_running_loop().call_later(_PULSE, self._beat)
        if monotonic() >= self._stalled_at:
            self._look_after_stall()
        self._stalled_at = monotonic() + _STALL
        self.mailbox.deliver()

    def _look_after_stall(self) -> None:
        """Someone may have given us up as frozen, and left a halt. No order may be committed before we have looked."""
        with suppress(JournalError, TimeoutError):  # the server is away, and the commit has to wait for it too
            self.mailbox.found(self._line.run_blocking(self._fetch_letters, _STALL))
        self._stalled_at = monotonic() + _STALL

    def write(self, batch: Batch) -> asyncio.Future[None]:
        self._require_ownership()
        if monotonic() >= self._stalled_at:
            self._look_after_stall()
        if self.mailbox.waiting and batch.chunk is not None:
            self.mailbox.screen()
        try:
            self._mirror.write(batch)
            return self._enqueue()
        except JournalError as error:
            raise self._lose(error) from error

    def compact(self) -> None:
        """The server's autovacuum does that."""

    async def exists(self) -> bool:
        """For a store that is not open: whether the database has a journal of this session."""
        return await self._alone(self._tables.exists)

    async def put_rows(self, rows: Sequence[TableRow]) -> None:
        """Take in the rows of a journal that is being copied here."""
        self._require_ownership()
        try:
            self._mirror.put_rows(rows)
        except JournalError as error:
            raise self._lose(error) from error
        await self._enqueue()

    async def rename(self, session: str) -> None:
        """Make a closed journal that session's, unless it has one."""
        await self._alone(partial(self._tables.rename, session=session))

    async def drop(self) -> None:
        await self._alone(self._tables.drop)

    async def _alone(self, work: Callable[[Database], T]) -> T:
        self._connection = Connection(self._address, self._tables.show_presence, writing=True)
        try:
            return await self._once(work)
        except JournalError as error:
            raise JournalError(f"{self._address}: {error}") from None
        finally:
            self._disconnect()

    def _require_ownership(self) -> None:
        if self._lost is not None:
            raise self._lost
        if self._shipping is None or self._closing:
            raise JournalError(f"{self._name} is not open for writing")

    def _enqueue(self) -> asyncio.Future[None]:
        committed = asyncio.get_running_loop().create_future()
        self._queue.append((self._mirror.take_changes(), committed))
        self._due.set()
        return committed

    async def _ship(self) -> None:
        """The lease is renewed from the event loop, so that it lapses if the loop hangs."""
        loop, is_round, version = asyncio.get_running_loop(), False, self._version

        def ring() -> None:
            nonlocal is_round
            is_round = True
            self._due.set()

        timer = loop.call_later(RENEWAL, ring)
        try:
            while self._lost is None and (self._queue or not self._closing):
                self._due.clear()
                if is_round:
                    is_round = False
                    if version == self._version and not self._queue:  # a commit renews it too
                        await self._retried(partial(self._tables.renew, version=self._version or 0))
                    with suppress(JournalError):  # the next commit or renewal meets the cause too
                        self.mailbox.found(await self._once(self._fetch_letters))
                    self.mailbox.deliver()
                    timer, version = loop.call_later(RENEWAL, ring), self._version
                elif self._queue:
                    await self._commit()
                else:
                    await self._due.wait()
            with suppress(JournalError):  # closing the connection frees it too, a moment later
                await self._once(self._tables.release)
        except Exception as error:
            self._lose(error)
        except asyncio.CancelledError:
            self._lose(JournalError("its task was cancelled"), report=False)
            raise
        finally:
            timer.cancel()

    async def _commit(self) -> None:
        """Everything that is waiting goes in one transaction."""
        count, changes = len(self._queue), {key: row for batch, _ in self._queue for key, row in batch.items()}
        if changes:
            version = (self._version or 0) + 1
            await self._retried(partial(self._tables.commit, version=version, changes=changes), rows=len(changes))
            self._version = self._written = version
        for _ in range(min(count, len(self._queue))):
            if not (committed := self._queue.popleft()[1]).done():
                committed.set_result(None)

    def _lose(self, cause: Exception, *, report: bool = True) -> JournalError:
        """The mirror is ahead of the server for good. Only opening the journal again can tell what was committed."""
        if self._lost is None:
            kind: type[JournalError] = CommitInDoubt
            if isinstance(cause, JournalInUse):
                kind = _TakenOverInDoubt if self._queue else JournalInUse
            self._lost = kind(f"{self._name} cannot be written: {cause}")
            while self._queue:
                if not (committed := self._queue.popleft()[1]).done():
                    committed.set_exception(self._lost)
            if report:  # after the futures' callbacks, so that the writer hears of its own commit first
                asyncio.get_running_loop().call_soon(self.on_lost, self._lost)
        return self._lost

    @property
    def _line(self) -> Connection:
        if self._connection is None:
            raise JournalError("it is closed")
        return self._connection

    async def _once(self, work: Callable[[Database], T], rows: int = 0) -> T:
        return await self._line.run(work, PATIENCE + rows * _SECONDS_PER_ROW)

    async def _retried(self, work: Callable[[Database], T], rows: int = 0) -> T:
        """Only for work that can be repeated without harm."""
        try:
            return await self._once(work, rows)
        except Unreachable as error:
            log.warning("%s: reconnecting: %s", self._name, error)
        again = AsyncRetrying(
            retry=retry_if_exception_type(Unreachable),
            wait=wait_exponential(multiplier=0.05, max=0.5),
            stop=stop_after_delay(PATIENCE),
            reraise=True,
        )
        return await again(self._once, work, rows)
