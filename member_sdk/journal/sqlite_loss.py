"""Remembering that a journal's files were lost, so that the next owner does not go on from less than was written."""

from __future__ import annotations

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from member_sdk.errors import JournalError
from member_sdk.journal import sqlite_file, sqlite_tail


class LossNote:
    """A file beside the journal, with the log position that it had reached, and on a second line the cause."""

    def __init__(self, journal: Path) -> None:
        self._journal, self._path = journal, sqlite_file.beside(journal, ".lost")
        self._unwritten = ""
        """The note, if it could not be written, as when the folder has gone. It then binds this client alone."""

    def write(self, position: int, cause: str) -> None:
        text = f"{position}\n{cause}\n"
        try:
            sqlite_file.touch(self._path)
            self._path.write_text(text, encoding="utf-8")
        except OSError:
            self._unwritten = text

    def check(self) -> None:
        """Refuse the journal unless it is whole and as long as it was. Then the note has served, and is removed."""
        text = self._unwritten
        with suppress(FileNotFoundError):
            text = self._path.read_text(encoding="utf-8", errors="replace")
        position, _, cause = text.strip().partition("\n")
        if position.isdecimal() and not self._reaches(int(position)):
            consent = "make a new client" if self._unwritten else f"remove {self._path.name}"
            raise JournalError(
                f"the journal {self._journal} lacks commits that it had when it was last in use ({cause}); restore it,"
                f" or {consent} to go on without them, at the risk of sending an id again"
            )
        self._unwritten = ""
        self._path.unlink(missing_ok=True)

    def _reaches(self, position: int) -> bool:
        try:
            with closing(sqlite_file.connect(self._journal, mode="ro", timeout=0)) as db:
                last = db.execute("SELECT max(position) FROM log").fetchone()[0] or 0
                for commit in sqlite_tail.unmoved(sqlite_tail.read(self._journal), db):
                    last = commit.position or last
                return last >= position and db.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)
        except sqlite3.Error as error:
            if sqlite_file.is_busy(error):
                raise
            return False
