"""Which strategy a request, order, quote, trade or fill belongs to.

The journal keeps a strategy's id as `strategy:NAME:ID`, so that key is all that any table needs to store. The firm may
have used such an id itself before there was a strategy of that name. So a key counts as a strategy's only once a note
has introduced the name, and a name that would take over one of the firm's ids is refused.
"""

from __future__ import annotations

import re
from typing import Any

from member_sdk.errors import InvalidRequest
from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact, Table

PREFIX = "strategy:"
INTRODUCED = "strategy"
"""The type of the note that comes before a strategy's first request."""
SPACE = "strategies"
_NAME = re.compile(r"[\w.-]{1,64}")


def check_name(name: object) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InvalidRequest(f"strategy: a name is 1 to 64 letters, digits, '_', '-' or '.', not {name!r:.80}")
    return str(name)


def prefix_of(name: str | None) -> str:
    return "" if name is None else f"{PREFIX}{name}:"


def named_in(key: str) -> str | None:
    """The strategy that a key would belong to, once its name has been introduced."""
    name, found, _ = key.removeprefix(PREFIX).partition(":")
    return name if key.startswith(PREFIX) and found and _NAME.fullmatch(name) else None


class Strategies:
    def __init__(self, journal: Journal) -> None:
        self.names: set[str] = set()
        """Those that the journal has, and those whose note is on its way there."""
        self._rows: Table[Fact[bool]] = Table(journal, SPACE, Fact.restore)
        journal.on_load(self.forget_unjournalled)

    def owner(self, key: str) -> str | None:
        """The strategy that a key belongs to, or None for the firm."""
        if self.names and key.startswith(PREFIX):
            name, found, _ = key[len(PREFIX) :].partition(":")
            if found and name in self.names:
                return name
        return None

    def own_id(self, key: str) -> str:
        """The id as its owner gave it."""
        return key.removeprefix(prefix_of(self.owner(key)))

    def apply(self, note: dict[str, Any], record: Record) -> None:
        self._rows.put(note["name"], Fact(True))
        self.names.add(note["name"])

    def forget_unjournalled(self) -> None:
        self.names.clear()
        self.names.update(self._rows)
