"""The mailbox of a journal that is a file."""

from __future__ import annotations

import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from member_sdk.errors import JournalError
from member_sdk.journal import sqlite_file
from member_sdk.journal.mailbox import LETTER, Mailbox

_LARGEST = 16 * 1024 * 1024


class FileMailbox(Mailbox):
    """A folder with a file for each key. It is made when the first letter is left."""

    def __init__(self, journal: Path) -> None:
        super().__init__()
        self._journal, self._folder = journal, sqlite_file.beside(journal, ".mail")

    def look(self) -> bool:
        """For the owner. Return whether any letters are waiting for its client."""
        with suppress(OSError):
            self.found(self._read(LETTER))
        return bool(self.waiting) and self.addressee is not None

    async def has_journal(self) -> bool:
        with self._explained():
            return self._journal.exists()

    async def has_owner(self) -> bool:
        with self._explained():
            if not (lock := sqlite_file.beside(self._journal, ".lock")).exists():
                return False
            try:
                with closing(sqlite_file.connect(lock, mode="ro", timeout=0)) as connection:
                    connection.execute("PRAGMA user_version")
            except sqlite3.Error as error:
                if sqlite_file.is_busy(error):
                    return True
                raise
            return False

    async def read(self, prefix: str) -> dict[str, bytes]:
        with self._explained():
            return self._read(prefix)

    def _read(self, prefix: str) -> dict[str, bytes]:
        found = {}
        for key in os.listdir(self._folder) if os.path.isdir(self._folder) else ():
            if key.startswith(prefix):
                with suppress(FileNotFoundError), (self._folder / key).open("rb") as file:
                    found[key] = file.read(_LARGEST)
        return found

    async def put(self, key: str, body: bytes) -> None:
        draft = self._folder / f"draft-{key}"
        with self._explained():
            owner = self._other_user()
            self._folder.mkdir(mode=0o700, exist_ok=True)
            draft.write_bytes(body)
            if owner is not None and sys.platform != "win32":
                for path in (self._folder, draft):
                    os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)
            draft.replace(self._folder / key)

    def _other_user(self) -> os.stat_result | None:
        """The journal's user must be able to read and remove a letter, and only root can give it a file."""
        if sys.platform == "win32" or (journal := self._journal.stat()).st_uid == os.geteuid():
            return None
        if os.geteuid():
            raise PermissionError("it is another user's; run this as that user")
        return journal

    async def remove(self, key: str) -> None:
        with self._explained():
            (self._folder / key).unlink(missing_ok=True)

    def close(self) -> None:
        pass

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            raise JournalError(f"the owner of the journal {self._journal} cannot be reached: {error}") from None
