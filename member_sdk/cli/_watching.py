"""Keeping up with one session, for `member-sdk watch`."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import Any

from pydantic_core import to_jsonable_python

from member_sdk.cli._sessions import Remote, Vacant
from member_sdk.client.attached.link import OwnerFrozen
from member_sdk.client.monitor import Monitor
from member_sdk.client.overview import Execution, Notice, Overview, Status
from member_sdk.errors import MemberSdkError

MOST_ROWS = 100
PAUSE = 0.4
_JOURNAL_LASTS = 30
"""Seconds for which what was read from the journal does, while no owner answers."""


class Watched:
    """The owner works out the figures, for only it has every book and the limits in force."""

    def __init__(self, path: Path, name: str) -> None:
        """Raises InvalidConfig."""
        self.name, self._remote = name, Remote(path, name)
        self.overview = Overview(Status("unknown", "asking its owner"))
        self.events, self.fills = deque[Notice](maxlen=MOST_ROWS), deque[Execution](maxlen=MOST_ROWS)
        """The latest. Those in `overview` are the ones that came with the last look."""
        self.is_trading = self._remote.is_trading
        self.looked_at = monotonic()
        self._read: tuple[type, float] | None = None
        """Why and when the journal was last read in place of asking the owner."""

    async def follow(self, changed: Callable[[Watched], None]) -> None:
        async with self._remote:
            while True:
                try:
                    self.overview = await self._look()
                except MemberSdkError as error:
                    self.overview, self._read = Overview(Status("unknown", str(error))), None
                self.events += self.overview.events
                self.fills += () if self.overview.activity is None else self.overview.activity.fills
                self.looked_at = monotonic()
                changed(self)
                await asyncio.sleep(PAUSE)

    async def _look(self) -> Overview:
        places = self.events[-1].cursor if self.events else 0, self.fills[-1].cursor if self.fills else 0, MOST_ROWS
        try:
            overview, self._read = await self._remote.ask(Monitor.overview, *places), None
        except (Vacant, OwnerFrozen) as error:
            if self._read is not None and self._read[0] is type(error) and monotonic() < self._read[1] + _JOURNAL_LASTS:
                return self._aged()
            overview = await self._remote.overview_in_journal(*places, is_frozen=isinstance(error, OwnerFrozen))
            self._read = type(error), monotonic()
        return overview

    def _aged(self) -> Overview:
        status, activity = self.overview.status, self.overview.activity
        if status.last_message_age is not None:
            status = replace(status, last_message_age=round(status.last_message_age + monotonic() - self.looked_at, 3))
        return Overview(status, (), activity and replace(activity, fills=()))

    def as_json(self) -> dict[str, Any]:
        return dict(to_jsonable_python(self.overview))
