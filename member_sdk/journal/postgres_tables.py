"""One session's journal on the server. Everything here blocks, and runs on the connection's thread.

Each change is a single statement that commits by itself, so a client that freezes holds no lock that would keep its
standby out. `version` counts a session's commits. A commit names the version that it makes, so repeating one whose
answer was lost cannot apply it twice, and a reader asks only for the rows past the version that it has.
"""

from __future__ import annotations

import secrets
from collections.abc import Callable
from typing import NamedTuple

from member_sdk.errors import JournalError, JournalInUse
from member_sdk.journal.postgres_connection import Database, Unreachable
from member_sdk.journal.postgres_mirror import SESSION_KEY, Changes, Mirror
from member_sdk.journal.sqlite_file import APPLICATION_ID
from member_sdk.journal.store import FORMAT, check_format

_ROWS_PER_FETCH = 500

_CREATE = f"""
SELECT pg_advisory_xact_lock({APPLICATION_ID}, 0);
DO $$ BEGIN
    IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'member_sdk') THEN
        CREATE SCHEMA member_sdk;
    END IF;
    IF NOT EXISTS (SELECT FROM pg_tables WHERE schemaname = 'member_sdk' AND tablename = 'sessions') THEN
        CREATE TABLE member_sdk.sessions (
            id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
            name text NOT NULL UNIQUE,
            format integer NOT NULL,
            owner bigint,
            renewed timestamptz,
            version bigint NOT NULL DEFAULT 0,
            pruned bigint NOT NULL DEFAULT 0
        );
        CREATE TABLE member_sdk.rows (
            session integer NOT NULL,
            key bytea NOT NULL,
            version bigint NOT NULL,
            value bytea NOT NULL,
            PRIMARY KEY (session, key)
        );
        CREATE INDEX ON member_sdk.rows (session, version);
    END IF;
END $$
"""

# An owner holds a shared advisory lock on its own token. If we can take that lock, its connection has gone.
_CLAIM = f"""
UPDATE member_sdk.sessions SET owner = %(owner)s, renewed = clock_timestamp(), format = {FORMAT}
WHERE id = %(id)s AND format <= {FORMAT} AND (
    owner IS NULL OR owner = %(owner)s OR pg_try_advisory_xact_lock(owner)
    OR clock_timestamp() > renewed + make_interval(secs => %(lease)s)
)
"""

# Whether the session still has its rows. It is false after a TRUNCATE, which no other statement would notice.
_HAS_ROWS = f"""(
    sessions.version = 0
    OR EXISTS (SELECT FROM member_sdk.rows WHERE session = %(id)s AND key = decode('{SESSION_KEY.hex()}', 'hex'))
)"""

_HEAD = f"SELECT owner, version, pruned, format, {_HAS_ROWS} FROM member_sdk.sessions WHERE id = %(id)s"

_RENEW = f"""
UPDATE member_sdk.sessions SET renewed = clock_timestamp()
WHERE id = %(id)s AND owner = %(owner)s AND version = %(version)s AND {_HAS_ROWS}
"""

_COMMIT = f"""
WITH owned AS (
    UPDATE member_sdk.sessions
    SET version = %(version)s, renewed = clock_timestamp(), pruned = greatest(pruned, %(pruned)s)
    WHERE id = %(id)s AND owner = %(owner)s AND version = %(version)s - 1 AND {_HAS_ROWS}
    RETURNING id, version
), written AS (
    INSERT INTO member_sdk.rows
    SELECT id, key, version, value FROM owned, {{rows}} AS changed (key, value)
    ON CONFLICT (session, key) DO UPDATE SET version = excluded.version, value = excluded.value
){{deletion}}
SELECT 1 FROM owned
"""
_ONE_ROW = "(VALUES (%(key)b::bytea, %(value)b::bytea))"
_ROWS = "unnest(%(keys)b::bytea[], %(values)b::bytea[])"
_DELETION = """, deleted AS (
    DELETE FROM member_sdk.rows USING owned WHERE session = id AND key = ANY(%(deleted)b::bytea[])
)"""

_DROP = """
WITH dropped AS (DELETE FROM member_sdk.sessions WHERE name = %s RETURNING id)
DELETE FROM member_sdk.rows USING dropped WHERE session IN (id, -id)
"""


class News(NamedTuple):
    """What brings a mirror up to `version`: rows to add to it, or a whole new one."""

    version: int
    rows: list[bytes]
    mirror: Mirror | None = None


def lost_commits(found: int, expected: int) -> JournalError:
    return JournalError(f"the database has lost commits, as after a restore: it is at {found}, not {expected}")


def _has_tables(db: Database) -> bool:
    return db.execute("SELECT 1 WHERE to_regclass('member_sdk.sessions') IS NOT NULL").fetchone() is not None


class Tables:
    def __init__(self, session: str) -> None:
        self._session = session
        self._id = 0
        self._token = secrets.randbits(63)

    def show_presence(self, db: Database) -> None:
        db.execute("SELECT pg_advisory_lock_shared(%s)", (self._token,))

    def exists(self, db: Database) -> bool:
        query = "SELECT 1 FROM member_sdk.sessions WHERE name = %s"
        return _has_tables(db) and db.execute(query, (self._session,)).fetchone() is not None

    def rename(self, db: Database, session: str) -> None:
        """It fails if the name is taken, for names are unique."""
        db.execute("UPDATE member_sdk.sessions SET name = %s WHERE id = %s", (session, self._id))

    def drop(self, db: Database) -> None:
        db.execute(_DROP, (self._session,))

    def find(self, db: Database, *, create: bool) -> None:
        query = "SELECT id, format FROM member_sdk.sessions WHERE name = %s"
        exists = _has_tables(db)
        found = exists and db.execute(query, (self._session,)).fetchone()
        if not found and create:
            if not exists:
                db.execute(_CREATE)
            insert = "INSERT INTO member_sdk.sessions (name, format) VALUES (%s, %s) ON CONFLICT (name) DO NOTHING"
            db.execute(insert, (self._session, FORMAT))
            found = db.execute(query, (self._session,)).fetchone()
        if not found:
            raise JournalError("it is missing: the database has no such session")
        check_format(found[1], "of this session")
        self._id = found[0]

    def claim(self, db: Database, lease: float | None) -> bool:
        """Become the owner if there is none, or it is gone, or it has been silent for longer than `lease`."""
        return bool(db.execute(_CLAIM, {"id": self._id, "owner": self._token, "lease": lease}).rowcount)

    def renew(self, db: Database, version: int) -> None:
        """Extend the lease, or raise the reason why the journal is no longer ours at `version`."""
        if db.execute(_RENEW, {"id": self._id, "owner": self._token, "version": version}).rowcount:
            return
        owner, found, _ = self._head(db)
        if found < version - 1 or (owner == self._token and found != version):
            raise lost_commits(found, version)
        if owner != self._token:
            raise JournalInUse("it was taken over by another client")
        raise Unreachable("an earlier try at the commit was still under way")

    def release(self, db: Database) -> None:
        db.execute("UPDATE member_sdk.sessions SET owner = NULL WHERE id = %s AND owner = %s", (self._id, self._token))

    def commit(self, db: Database, version: int, changes: Changes) -> None:
        written = {key: value for key, value in changes.items() if value is not None}
        deleted = [key for key in changes if key not in written]
        arguments: dict[str, object] = {
            "id": self._id,
            "owner": self._token,
            "version": version,
            "keys": list(written),
            "values": list(written.values()),
            "deleted": deleted,
            "pruned": version if deleted else 0,
        }
        if len(written) == 1:  # as most commits have, and arrays are slower
            [(arguments["key"], arguments["value"])] = written.items()
        statement = _COMMIT.format(rows=_ONE_ROW if len(written) == 1 else _ROWS, deletion=_DELETION if deleted else "")
        if not db.execute(statement, arguments).rowcount:
            # An earlier try may have made it, and been ended before a synchronous replica had it. Renewing is a write,
            # so it waits for the replica, which then has everything before it too.
            self.renew(db, version)

    def _head(self, db: Database) -> tuple[int | None, int, int]:
        if (row := db.execute(_HEAD, {"id": self._id}).fetchone()) is None:
            raise JournalError("it has been deleted from the database")
        check_format(row[3], "of this session")  # a reader or a standby may outlive an upgrade
        if not row[4]:
            raise JournalError("its rows are gone, as if the table was truncated; restore them")
        return row[0], row[1], row[2]

    def news(self, db: Database, known: int | None, progressed: Callable[[], None]) -> News | None:
        """Fetch, as of one moment, what a mirror at version `known` lacks."""
        if self._head(db)[1] == known:
            return None
        with db.transaction():
            db.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            _, version, pruned = self._head(db)
            if known is not None and version < known:
                if db.execute("SELECT 1 WHERE pg_is_in_recovery()").fetchone():
                    return None  # a reader has failed over to a replica, which has yet to catch up
                raise lost_commits(version, known)
            after = 0 if known is None or pruned > known else known  # a deleted row leaves nothing to fetch
            news = News(version, [], None if after else Mirror())
            with db.cursor("news", binary=True) as cursor:
                query = "SELECT value FROM member_sdk.rows WHERE session = %s AND version > %s"
                cursor.execute(query, (self._id, after))
                while rows := [value for (value,) in cursor.fetchmany(_ROWS_PER_FETCH)]:
                    (news.rows.extend if news.mirror is None else news.mirror.absorb)(rows)
                    progressed()
        return news
