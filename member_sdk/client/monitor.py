"""How a session stands, as `member-sdk status`, `watch` and the metrics show it.

It works everything out when it is asked, so it adds nothing to the path of a message.
"""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from member_sdk.client.attached.link import this_process
from member_sdk.client.behind import why_behind
from member_sdk.client.dispatch import Started
from member_sdk.client.events import Event, EventKind
from member_sdk.client.overview import Activity, AttachedClient, Consumer, Notice, Overview, Status, latest
from member_sdk.client.services import Services
from member_sdk.client.state import log
from member_sdk.client.strategies import named_in
from member_sdk.client.streams import CONSUMER
from member_sdk.extras import require
from member_sdk.journal.records import Kind
from member_sdk.journal.series import Series

NEED_A_PERSON = frozenset({
    EventKind.UNRECONCILED, EventKind.UNRECOVERABLE_GAP, EventKind.UNDECODABLE, EventKind.BAD_FRAME, EventKind.FAILED,
    EventKind.PASSWORD_UNCHANGED, EventKind.CLOCK_SKEW, EventKind.UNMARKED,
})  # fmt: skip

_OWNER = "owner"
"""The setting that names the owner's process, from when it starts until it closes."""
_ACKNOWLEDGED = "acknowledged"
"""The type of the note, and the setting that holds the cursor of the last event that a person has seen."""
_MOST_LISTED = 20


@dataclass(slots=True)
class _Unacknowledged:
    after: int
    read_to: int
    count: int = 0
    latest: deque[Notice] = field(default_factory=lambda: deque(maxlen=_MOST_LISTED))


class Monitor:
    def __init__(self, services: Services) -> None:
        self._services, self._session, self._state = services, services.session, services.state
        self._journal = services.state.journal
        self.attached: Callable[[], Sequence[AttachedClient]] = tuple
        self.halts: Callable[[], Sequence[Any]] = tuple
        self.activity: Callable[[int, int], Awaitable[Activity]] | None = None
        """The client sets these three, if it has such parts."""
        self.outlives_the_session = False
        """Whether the metrics go on being served once the client has closed, until `withdraw_metrics`."""
        self._withdraw: Callable[[], None] | None = None
        self._unacknowledged = _Unacknowledged(0, 0)
        self._others_to: dict[str, int] = {}
        """By a strategy's consumer, the cursor up to which the items that it has not read are not its strategy's."""
        services.session.at_owner(self.status)
        services.session.at_owner(self.acknowledge)
        services.session.at_owner(self.overview)
        services.dispatch.on(Started, self._on_start)

    def _on_start(self, event: Started) -> None:
        if self._journal.store.mailbox is not None:
            self._journal.set(_OWNER, this_process())
        self.serve_metrics()

    def closing(self) -> None:
        """For the owner, before its last commit."""
        if self._journal.get(_OWNER) is not None:
            self._journal.set(_OWNER, None)
        if not self.outlives_the_session:
            self.withdraw_metrics()

    @property
    def owner(self) -> str | None:
        """The process that owns the session, or that did and has not closed it."""
        owner: str | None = self._journal.get(_OWNER)
        return owner

    async def status(self) -> Status:
        """On a journal that is only being read, the session counts as down."""
        consumers = [await self._consumer(*each) for each in self._journal.settings(CONSUMER).items()]
        events = await self._read_events()
        pending, now = self._state.requests.pending(), self._services.environment.seconds()
        return Status(
            "up" if self._session.steady else "down",
            self._detail(),
            self.owner,
            self._last_message_age(now),
            self.halts(),
            len(pending),
            [request.id for request in pending[:_MOST_LISTED]],
            _age(now - pending[0].sent_at) if pending else None,
            consumers,
            self.attached(),
            events.count,
            list(events.latest),
            why_behind(self._journal, self._services.config),
            None if self._session.current is None else replace(self._services.stats),
        )

    async def acknowledge(self, cursor: int, who: str) -> None:
        """A person has seen the events up to this one."""
        if self._journal.get(_ACKNOWLEDGED, 0) < cursor <= self._state.events.last:
            self._session.require_writable()
            self._journal.set(_ACKNOWLEDGED, cursor)
            await self._session.write_note({"type": _ACKNOWLEDGED, "cursor": cursor, "who": who})

    async def overview(self, events_after: int, fills_after: int, most: int) -> Overview:
        """With at most `most` open orders, and as many of the events and of the fills after these cursors."""
        activity = None if self.activity is None else await self.activity(fills_after, most)
        return Overview(
            await self.status(), [*map(Notice.of, latest(self._state.events, events_after, most))], activity
        )

    def serve_metrics(self) -> None:
        """A failure is logged, for it must not stop a program that only wants to trade."""
        config = self._services.config
        if (address := config._metrics_address) is not None and self._withdraw is None:
            try:
                require("prometheus_client", "metrics")
                from member_sdk.client import metrics

                self._withdraw = metrics.expose(address, config._session_name, self._for_metrics)
            except (ImportError, OSError, UnicodeError) as error:
                log.warning("%s: cannot serve metrics at %s: %s", config._session_name, address, error)

    def withdraw_metrics(self) -> None:
        withdraw, self._withdraw = self._withdraw, None
        if withdraw is not None:
            withdraw()

    async def _for_metrics(self) -> Overview:
        return await self.overview(0, 0, 0) if self._session.running else Overview(Status("down"))

    def _detail(self) -> str:
        session, markets = self._session.current, self._state.markets
        if session is None or not self._session.running:
            return self._session.why_stopped()
        if not session.steady:
            return session.trouble
        return "" if markets.is_ready(markets.home) else markets.why_not_ready(markets.home)

    def _last_message_age(self, now: float) -> float | None:
        connection = None if self._session.current is None else self._session.current.connection
        if connection is not None and (silence := connection.silence) is not None:
            return _age(silence)
        end = self._journal.store.last_position()
        for span in (16, 1024, 16_384):
            if last := deque(self._journal.read(max(end - span, 0), Kind.RECEIVED), maxlen=1):
                return _age(now - last[0].at)
        return None

    async def _read_events(self) -> _Unacknowledged:
        """Each is read once, and a long history over many turns of the event loop."""
        series = self._state.events
        while True:
            if (after := self._journal.get(_ACKNOWLEDGED, 0)) != self._unacknowledged.after:
                self._unacknowledged = _Unacknowledged(after, after)
            if (found := self._unacknowledged).read_to >= series.last:
                return found
            events, found.read_to = series.read(found.read_to)
            notices = [Notice.of(event) for event in events if event.kind in NEED_A_PERSON]
            found.count += len(notices)
            found.latest += notices
            await asyncio.sleep(0)

    async def _consumer(self, setting: str, cursor: int) -> Consumer:
        stream, _, name = setting.partition(":")
        series = next((each for each in self._journal.derived if getattr(each, "name", None) == stream), None)
        if not isinstance(series, Series):
            return Consumer(stream, name, 0)
        if strategy := named_in(name):  # its place does not move past the items of others
            cursor = max(cursor, self._others_to.get(setting, 0))
            while cursor < series.last:
                items, end = series.read(cursor)
                if (own := next((item for item in items if _is_for(strategy, item)), None)) is not None:
                    cursor = max(cursor, getattr(own, "cursor", 0) - 1)
                    break
                cursor = end
                await asyncio.sleep(0)
            self._others_to[setting] = cursor
        return Consumer(stream, name, max(series.last - cursor, 0))


def _is_for(strategy: str, item: object) -> bool:
    owner = getattr(item, "strategy", strategy)
    return owner == strategy or (owner is None and isinstance(item, Event))


def _age(seconds: float) -> float:
    return round(max(seconds, 0.0), 3)
