"""An attached client's readers of trades. The reports reach it through the journal, and the owner subscribes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from member_sdk.client.live import LiveSession, OwnerLink
from member_sdk.errors import Rejected
from member_sdk.venues.ceeseg.trade_capture.feeds import Feeds, Reader, Selection

_WATCH = "trades"


def share(feeds: Feeds, session: LiveSession) -> Feeds | OwnersFeeds:
    """What this client's readers join."""
    session.offer(_WATCH, partial(_Guest, feeds))
    return feeds if session.link is None else OwnersFeeds(session.link, feeds.on_change[None])


class _Guest:
    """In the owner, the reader that stands for an attached client's."""

    def __init__(self, feeds: Feeds, changed: Callable[[], None], selections: tuple[Selection, ...]) -> None:
        self._feeds, self._reader = feeds, Reader(selections)
        feeds.join(self._reader)
        feeds.on_change[self] = changed

    def read(self) -> tuple[bool, Rejected | None]:
        return self._feeds.is_serving(self._reader), self._reader.refusal

    def close(self) -> None:
        del self._feeds.on_change[self]
        self._feeds.leave(self._reader)


class OwnersFeeds:
    def __init__(self, link: OwnerLink, wake_readers: Callable[[], None]) -> None:
        self._link, self._wake_readers = link, wake_readers
        self._stops: dict[Reader, Callable[[], None]] = {}
        self._served: set[Reader] = set()

    def join(self, reader: Reader) -> None:
        take, lost = partial(self._take, reader), partial(self._served.discard, reader)
        self._stops[reader] = self._link.watch(_WATCH, (reader.selections,), take, lost)

    def leave(self, reader: Reader) -> None:
        reader.has_left = True
        self._served.discard(reader)
        self._wake_readers()
        if stop := self._stops.pop(reader, None):
            stop()

    def is_serving(self, reader: Reader) -> bool:
        return reader in self._served

    def _take(self, reader: Reader, news: tuple[bool, Rejected | None]) -> None:
        is_served, reader.refusal = news
        (self._served.add if is_served else self._served.discard)(reader)
        self._wake_readers()
