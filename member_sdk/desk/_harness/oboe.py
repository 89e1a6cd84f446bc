"""The harness for OBOE."""

from __future__ import annotations

from member_sdk import (
    OboeReporter,
    ReportedTrade,
)
from member_sdk.desk._harness.base import Harness
from member_sdk.sandbox import OboeSandbox


class OboeHarness(Harness[OboeReporter, OboeSandbox]):
    def reject_next(self, text: str = "Rejected on request") -> None:
        """Have the next report, amendment or cancel raise Rejected."""
        self.sandbox.reject_next(text=text)

    async def bust(self, trade: ReportedTrade) -> None:
        """Cancel the trade in OBOE's GUI."""
        self.sandbox.gui_cancel(trade.trade_id)
        await self.sync()

    async def publish_deferred(self) -> None:
        """Publish every deferred trade now."""
        self.sandbox.publish_deferred()
        await self.sync()
