"""The harness for PTGW."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, ClassVar

from member_sdk import (
    FeedTrade,
    PtgwSubscriber,
)
from member_sdk.desk._harness.base import Harness
from member_sdk.sandbox import PtgwSandbox


class PtgwHarness(Harness[PtgwSubscriber, PtgwSandbox]):
    """A `PtgwSubscriber` as `client`, connected to a `PtgwSandbox` as `sandbox`."""

    _config: ClassVar[Mapping[str, Any]] = {"retry_pause": 0.1}

    async def trade(self, **terms: Any) -> FeedTrade:
        """Make a trade, and return the report that the feed delivers. It takes the keywords of `sandbox.trade`."""
        return await self._delivered(self.sandbox.trade(**terms).report_id)

    async def bust(self, trade: FeedTrade) -> FeedTrade:
        """Cancel a trade, and return the cancellation."""
        return await self._delivered(self.sandbox.cancel_trade(trade.report_id).report_id)

    async def correct(
        self, trade: FeedTrade, *, price: Decimal | str | None = None, quantity: int | None = None
    ) -> FeedTrade:
        """Amend a trade, and return the correction."""
        correction = self.sandbox.correct_trade(trade.report_id, price=price, quantity=quantity)
        return await self._delivered(correction.report_id)

    async def _delivered(self, report_id: str) -> FeedTrade:
        await self.sync()
        reports = self.client._history.reports
        if reports.find(report_id) is None:  # it was kept off the live feed
            await self.client.caught_up()
        if (report := reports.find(report_id)) is None:
            raise RuntimeError(f"the venue does not show this session the report {report_id}")
        return report
