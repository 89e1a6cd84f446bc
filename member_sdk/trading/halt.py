"""Whether the client is halted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NoReturn

from member_sdk.client.state import State
from member_sdk.errors import InvalidRequest
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact, Table

HALT = "halt"
"""The type of the note that halts or resumes, and the key of the row that holds which."""
_SPACE = "controls"
_ASKED_FOR = "halted"
"""The setting that holds a halt from the moment of the call, and through a failure of the journal."""


@dataclass(slots=True, eq=False)
class Halted:
    """The journal has a halt."""


class Halt:
    def __init__(self, state: State) -> None:
        self._state, self._journal = state, state.journal
        self._rows: Table[Fact[bool]] = Table(state.journal, _SPACE, Fact.restore)
        self.journalled = False
        self.is_on = False
        """From the call to `halt`, whether or not the journal has it yet."""
        state.kept_spaces.append(_SPACE)
        state.on_note(HALT, self._apply)
        state.journal.on_load(self._load)

    def refuse(self) -> NoReturn:
        raise InvalidRequest("halted: nothing but cancels is sent until resume()")

    def refresh(self) -> None:
        self.is_on = self.journalled or self._journal.get(_ASKED_FOR, False)

    def begin(self) -> None:
        """Halt now, whether or not the journal can take the note that follows."""
        self._journal.insist(_ASKED_FOR, True)
        self.is_on = True

    def end(self) -> None:
        """Call it with the note that resumes: one commit takes both, or neither."""
        self._journal.set(_ASKED_FOR, False)

    def fit_reserve(self) -> None:
        """Keep room on the disk while trading, and give it to the journal while halted."""
        if (reserve := self._journal.store.reserve) is not None:
            reserve.keep(room=not self.is_on)

    def _apply(self, note: dict[str, Any], record: Record) -> None:
        self.journalled = note["halted"]
        self._rows.put(HALT, Fact(self.journalled))
        self.refresh()
        if self.journalled:
            self._state.publish(Halted())

    def _load(self) -> None:
        self.journalled = (self._rows.lookup(HALT) or Fact(False)).value
        self.refresh()
