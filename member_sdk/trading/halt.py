"""Whether the client is halted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from member_sdk.client.state import State
from member_sdk.errors import InvalidRequest
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact, Table

HALT = "halt"
"""The type of the note that halts or resumes, and the key of the row that holds which."""
_SPACE = "controls"


@dataclass(slots=True, eq=False)
class Halted:
    """The journal has a halt."""


class Halt:
    def __init__(self, state: State) -> None:
        self._state = state
        self._rows: Table[Fact[bool]] = Table(state.journal, _SPACE, Fact.restore)
        self.journalled = False
        self.asked_for = False
        """Set before the journal has the halt, and even if it cannot be written."""
        state.kept_spaces.append(_SPACE)
        state.on_note(HALT, self._apply)
        state.journal.on_load(self._load)

    @property
    def is_on(self) -> bool:
        return self.journalled or self.asked_for

    def check(self) -> None:
        if self.journalled or self.asked_for:
            raise InvalidRequest("halted: nothing but cancels is sent until resume()")

    def _apply(self, note: dict[str, Any], record: Record) -> None:
        self.journalled = note["halted"]
        self._rows.put(HALT, Fact(self.journalled))
        if self.journalled:
            self._state.publish(Halted())

    def _load(self) -> None:
        self.journalled = (self._rows.lookup(HALT) or Fact(False)).value
