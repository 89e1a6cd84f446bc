"""The PTGW client."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime

from member_sdk.client.client import Client
from member_sdk.client.streams import Stream
from member_sdk.venues.ptgw.config import PtgwConfig
from member_sdk.venues.ptgw.core import PtgwCore
from member_sdk.venues.ptgw.trade import FeedTrade


class PtgwSubscriber(Client):
    """Receives the firm's trades from Borsa Italiana, and recovers the ones that go missing."""

    _core: PtgwCore

    def __init__(self, config: PtgwConfig, *, clock: Callable[[], datetime] | None = None) -> None:
        super().__init__(PtgwCore(config, clock))
        self.config = config

    def trades(self, *, consumer: str | None = None, after: int | None = None) -> Stream[FeedTrade]:
        """Each report once, in the order of arrival: from the journal's first, a named consumer's place, or a cursor.

        Asking for a named consumer's next trade acknowledges the one before.
        """
        return self._items(self._core.trades, consumer, after)
