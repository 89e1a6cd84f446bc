"""A journal's mailbox in PostgreSQL.

Its keys are rows of `member_sdk.rows` under the negative of the session's id. So it needs no table and no grant of its
own, and no reader of the journal sees them.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from member_sdk.errors import JournalError
from member_sdk.journal.mailbox import Mailbox
from member_sdk.journal.postgres_connection import Address, Connection, Database, Unreachable
from member_sdk.journal.postgres_tables import Tables

T = TypeVar("T")

_PATIENCE = 10.0
_OURS = "(SELECT -id FROM member_sdk.sessions WHERE name = %s)"
_READ = f"SELECT key, value FROM member_sdk.rows WHERE session = {_OURS}"
_REMOVE = f"DELETE FROM member_sdk.rows WHERE session = {_OURS} AND key = %s"
_PUT = (
    f"INSERT INTO member_sdk.rows VALUES ({_OURS}, %s, 0, %s)"
    " ON CONFLICT (session, key) DO UPDATE SET value = excluded.value"
)
# An owner holds an advisory lock on its token for as long as it is connected.
_HAS_OWNER = """
SELECT 1 FROM member_sdk.sessions JOIN pg_locks ON owner = classid::bigint << 32 | objid::bigint
WHERE name = %s AND locktype = 'advisory' AND objsubid = 1 AND mode = 'ShareLock'
"""


class PostgresMailbox(Mailbox):
    """It has a connection of its own, so that an answer never holds up a commit."""

    def __init__(self, address: Address, session: str) -> None:
        super().__init__()
        self._address, self._session = address, session
        self._connection: Connection | None = None

    def fetch(self, db: Database, prefix: str) -> dict[str, bytes]:
        rows = ((key.decode("latin-1"), value) for key, value in db.execute(_READ, (self._session,)))
        return {key: value for key, value in rows if key.startswith(prefix)}

    async def has_journal(self) -> bool:
        return await self._run(Tables(self._session).exists)

    async def has_owner(self) -> bool:
        return await self.has_journal() and await self._execute(_HAS_OWNER) > 0

    async def read(self, prefix: str) -> dict[str, bytes]:
        return await self._run(partial(self.fetch, prefix=prefix))

    async def put(self, key: str, body: bytes) -> None:
        await self._execute(_PUT, key.encode("latin-1"), body)

    async def remove(self, key: str) -> None:
        await self._execute(_REMOVE, key.encode("latin-1"))

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    async def _execute(self, statement: str, *values: bytes) -> int:
        return await self._run(lambda db: db.execute(statement, (self._session, *values)).rowcount)

    async def _run(self, work: Callable[[Database], T]) -> T:
        try:
            if self._connection is not None:
                with suppress(Unreachable):  # it may have been idle for days, and the next try connects anew
                    return await self._connection.run(work, _PATIENCE)
            self._connection = self._connection or Connection(self._address, lambda db: None, writing=True)
            return await self._connection.run(work, _PATIENCE)
        except JournalError as error:
            raise JournalError(f"the owner of {self._session} cannot be reached in {self._address}: {error}") from None
