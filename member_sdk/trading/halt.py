"""Who is halted, by whom, and who may loosen that.

A halt is on the whole firm or on one strategy. The firm, the strategy itself and a limit can each hold one at the same
time, and the strictest counts. It holds from the moment of the call, and is loosened once the journal has the note.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from member_sdk.client.events import EventKind
from member_sdk.client.state import State
from member_sdk.display import Displayed
from member_sdk.errors import InvalidRequest
from member_sdk.fix.values import moment
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact, Table

Authority = Literal["firm", "strategy", "limit"]
Note = dict[str, Any]

HALT = "halt"
"""The type of the note that halts or resumes, and the key of the row that holds the halts."""
_SPACE = "controls"
_ASKED_FOR = "halts"
"""The setting that holds the notes of halts through a failure of the journal."""
_FIRM_IS_HALTED = "halted"
"""The same as a flag, for the firm's full halt. The reserve keeps flags even when it is too small for the rest."""
_PLAIN: Note = {
    "type": HALT, "halted": True, "strategy": None, "reduce_only": False, "by": "firm", "who": "", "cause": "", "at": 0,
    "serial": "",
}  # fmt: skip
"""A note's defaults. Format 1 has only the first two keys."""
_BY = {"firm": "the firm", "strategy": "the strategy itself", "limit": "a limit"}


@dataclass(frozen=True, slots=True)
class Halt(Displayed):
    """A halt that is in force."""

    strategy: str | None
    """The strategy that is halted, or None if the whole firm is."""
    reduce_only: bool
    by: Authority
    """What set the halt: a strategy, a limit, or "firm" for the firm's view or the command line."""
    who: str
    """The person who set it, if it came from the command line."""
    cause: str
    time: datetime | None
    _shown = ("strategy", "reduce_only", "by", "who", "cause", "time")

    def __str__(self) -> str:
        state = "may only reduce its positions" if self.reduce_only else "is halted"
        return f"{whose(self.strategy)} {state}, by {self.who or _BY[self.by]}{self.cause and ': '}{self.cause}"


@dataclass(slots=True, eq=False)
class Halted:
    """The journal has a halt."""


def whose(strategy: str | None) -> str:
    return "the firm" if strategy is None else f"strategy {strategy!r}"


class Halts:
    def __init__(self, state: State) -> None:
        self._state, self._journal = state, state.journal
        self._rows: Table[Fact[Any]] = Table(state.journal, _SPACE, Fact.restore)
        self._journalled: list[Note] = []
        self.unjournalled: list[Note] = []
        self.in_force: dict[str | None, list[Halt]] = {}
        """By strategy, the strictest first. It is empty unless someone is halted."""
        state.kept_spaces.append(_SPACE)
        state.on_note(HALT, self._apply)
        state.journal.on_load(self.load)

    def on(self, strategy: str | None) -> list[Halt]:
        """The halts that bind a strategy, the firm's included. With None, those that bind the firm's own orders."""
        firms = self.in_force.get(None, [])
        return firms if strategy is None else firms + self.in_force.get(strategy, [])

    def stopping(self, strategy: str | None) -> Halt | None:
        """A halt under which a strategy may send nothing but cancels."""
        return next((halt for halt in self.on(strategy) if not halt.reduce_only), None)

    def check_authority(self, note: Note) -> None:
        """Refuse a strategy's call that would loosen what others have set, or that would seem to and could not."""
        if note["by"] != "strategy" or (note["halted"] and not note["reduce_only"]):
            return
        for halt in self.on(note["strategy"]):
            may_reduce = halt.reduce_only or (halt.by == "limit" and halt.strategy is not None)
            if halt.by != "strategy" and not (note["halted"] and may_reduce):
                raise InvalidRequest(f"halted: {halt}; only the firm's view or the command line can loosen that")

    @staticmethod
    def note(**fields: object) -> Note:
        return _PLAIN | fields

    def begin(self, note: Note) -> None:
        """Halt now, whether or not the journal can take the note that follows."""
        self.unjournalled.append(note)
        self._journal.insist(_ASKED_FOR, list(self.unjournalled))
        if note["strategy"] is None and not note["reduce_only"]:
            self._journal.insist(_FIRM_IS_HALTED, True)
        self._refresh()

    def hand_over(self) -> list[Note]:
        """The notes that the journal lacks. Write them now, so that the commit that drops the settings has them."""
        self._journal.set(_ASKED_FOR, None)
        self._journal.set(_FIRM_IS_HALTED, None)
        return list(self.unjournalled)

    def fit_reserve(self) -> None:
        """Keep room on the disk while trading, and give it to the journal while the firm is halted."""
        if (reserve := self._journal.store.reserve) is not None:
            reserve.keep(room=self.stopping(None) is None)

    def load(self) -> None:
        stored = (self._rows.lookup(HALT) or Fact(False)).value
        self._journalled = stored if isinstance(stored, list) else [_PLAIN] * stored  # format 1 has a flag
        self.unjournalled = list(self._journal.get(_ASKED_FOR, ()))
        self._refresh()
        if self._journal.get(_FIRM_IS_HALTED) and self.stopping(None) is None:
            self.unjournalled.append(_PLAIN)
            self._refresh()

    def _apply(self, note: Note, record: Record) -> None:
        note, before = _PLAIN | note | {"at": record.at}, self._journalled
        self.unjournalled = [each for each in self.unjournalled if each["serial"] != note["serial"]]
        self._journalled = _after(before, note)
        self._rows.put(HALT, Fact(self._journalled))
        self._refresh()
        strategy, is_news = note["strategy"], self._journalled != before
        if note["halted"]:
            if is_news:
                self._state.emit(EventKind.HALTED, str(_halt_of(note)), record, is_warning=True, strategy=strategy)
            self._state.publish(Halted())
        elif is_news:
            text = f"{whose(strategy)} is resumed, by {note['who'] or _BY[note['by']]}"
            self._state.emit(EventKind.RESUMED, text, record, strategy=strategy)

    def _refresh(self) -> None:
        self.in_force = {}
        halts = map(_halt_of, _distinct([*self._journalled, *self.unjournalled]))
        for halt in sorted(halts, key=lambda halt: halt.reduce_only):
            self.in_force.setdefault(halt.strategy, []).append(halt)


def _after(halts: list[Note], note: Note) -> list[Note]:
    """The halts that a note leaves. The firm may loosen any on its subject, and a strategy its own or a limit's."""
    others = [halt for halt in halts if halt["strategy"] != note["strategy"]]
    same = {halt["by"]: halt for halt in halts if halt["strategy"] == note["strategy"]}
    by = note["by"]
    if not note["halted"]:
        return others if by == "firm" else [halt for halt in halts if halt is not same.get(by)]
    after = dict(same)
    if note["reduce_only"]:
        after |= {each: halt | {"reduce_only": True} for each, halt in same.items() if by == "firm" or each != "firm"}
    if by not in same or same[by]["reduce_only"] != note["reduce_only"]:
        after[by] = note
    return halts if after == same else [*others, *after.values()]


def _distinct(notes: Iterable[Note]) -> Iterable[Note]:
    first: dict[object, Note] = {}
    for note in notes:
        first.setdefault((note["strategy"], note["by"], note["reduce_only"]), note)
    return first.values()


def _halt_of(note: Note) -> Halt:
    time = moment(note["at"]) if note["at"] else None
    return Halt(note["strategy"], note["reduce_only"], note["by"], note["who"], note["cause"], time)
