"""How a part of the CEESEG client, such as market data or quoting, follows the session."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from member_sdk.journal.records import Record
from member_sdk.session.messages import BusinessMessageReject, Reject
from member_sdk.trading.messages import ExecutionReport

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore


class Topic:
    """Its hooks belong to the fold: they run live and when the journal is reopened, and may `ask` but never send."""

    def __init__(self, core: CeesegCore) -> None:
        self.core = core
        core.topics.append(self)

    def on_logon(self, record: Record) -> None:
        """A connection has begun, with no market connected. After a crash, no `on_line_lost` comes before it."""

    def on_line_lost(self, record: Record) -> None:
        """A connection has ended, in good order or not."""

    def on_market(self, market: str, record: Record, *, connected: bool) -> None:
        """The gateway has said that it has reached a market, or lost it."""

    def on_reset(self, record: Record, *, new_day: bool) -> None:
        """The sequence numbers have restarted."""

    def on_reject(self, reject: Reject | BusinessMessageReject, record: Record) -> None:
        """The gateway has refused one of our messages. A request that it ends has not been ended yet."""

    def claims(self, report: ExecutionReport, record: Record) -> bool:
        """Offered each report that has no ClOrdID. Return True to keep it from the order ledger."""
        return False

    def takes_note(self, note: dict[str, Any], record: Record) -> bool:
        """Offered each decision of the user's that is in the journal. Return True if it is this topic's."""
        return False

    def reconcile(self, market: str) -> None:
        """Ask a connected market about what may have been missed. It may be called again for the same outage."""
