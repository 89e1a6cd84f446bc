"""The harness for OBOE."""

from __future__ import annotations

from member_sdk import (
    OboeReporter,
    ReportedTrade,
)
from member_sdk.desk._harness.base import Harness
from member_sdk.sandbox import OboeSandbox


class OboeHarness(Harness[OboeReporter, OboeSandbox]):
    """An `OboeReporter` as `client`, connected to an `OboeSandbox` as `sandbox`."""

    def reject_next(self, text: str = "Rejected on request") -> None:
        """Make the next report, amendment or cancel raise Rejected."""
        self.sandbox.reject_next(text=text)

    async def bust(self, trade: ReportedTrade) -> None:
        """Cancel the trade as if in OBOE's GUI, and wait until the client has seen that."""
        self.sandbox.gui_cancel(trade.trade_id)
        await self.sync()

    async def publish_deferred(self) -> None:
        """Publish every deferred trade now."""
        self.sandbox.publish_deferred()
        await self.sync()
