"""A stream of trade reports that holds a subscription for as long as it is read."""

from __future__ import annotations

import asyncio
from collections.abc import Hashable
from functools import partial
from typing import Self

from member_sdk.client.config import Config
from member_sdk.client.live import LiveSession
from member_sdk.client.streams import Stream, when_collected
from member_sdk.errors import NotSent
from member_sdk.venues.ceeseg.trade_capture.feeds import Feeds, Reader
from member_sdk.venues.ceeseg.trade_capture.report import TradeReport
from member_sdk.venues.ceeseg.trade_capture.sharing import OwnersFeeds


class TradeSubscription:
    """An async iterator over trade reports.

    The client subscribes when you first read it, and unsubscribes when you close it or nothing refers to it any more.
    Use `async with` to subscribe on entry and unsubscribe on exit, and to wait for the venue's confirmation.
    """

    def __init__(
        self,
        config: Config,
        session: LiveSession,
        feeds: Feeds | OwnersFeeds,
        reader: Reader,
        stream: Stream[TradeReport],
        subject: Hashable,
    ) -> None:
        self._config, self._session, self._feeds = config, session, feeds
        self._reader, self._stream, self._subject = reader, stream, subject
        self._joined = False

    def __repr__(self) -> str:
        return "<TradeSubscription: read it with `async for report in subscription` or `await anext(subscription)`>"

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> TradeReport:
        self._join()
        try:
            return await anext(self._stream)
        except Exception:
            await self.aclose()
            raise
        finally:
            del self  # a cancelled reader's traceback must not keep it subscribed

    async def __aenter__(self) -> Self:
        self._join()
        try:
            if not self._config.read_only:
                await self._confirmation()
        except BaseException:
            await self.aclose()
            raise
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        """End the stream. A named consumer gets the last report again next time, since it did not ask for the next."""
        self._joined = True
        self._feeds.leave(self._reader)
        await self._stream.aclose()

    def _join(self) -> None:
        if not self._joined:
            self._joined = True
            self._feeds.join(self._reader)
            when_collected(self, partial(self._feeds.leave, self._reader))

    async def _confirmation(self) -> None:
        name, timeout = "trade subscription", self._config.timeout
        try:
            async with asyncio.timeout(timeout):
                while not self._feeds.is_serving(self._reader):
                    if self._reader.refusal is not None:
                        raise self._reader.refusal
                    self._session.require_running(name)
                    await self._session.changed(self._subject)
        except TimeoutError:
            raise NotSent(f"the venue has not confirmed it within {timeout:g} s", id=name) from None
