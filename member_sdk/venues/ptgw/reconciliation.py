"""Comparing the venue's list of the day's reports with ours."""

from __future__ import annotations

import asyncio
from dataclasses import dataclass

import simplefix

from member_sdk.fix.message import to_simplefix
from member_sdk.venues.ptgw.downloads import Results
from member_sdk.venues.ptgw.history import TradeHistory
from member_sdk.venues.ptgw.messages import Essentials
from member_sdk.venues.ptgw.trade import FeedTrade, frame_of, restore_trade


@dataclass(frozen=True, slots=True)
class Reconciliation:
    """The result of comparing the venue's list of today's reports with the feed's."""

    matched: int
    """The number of reports that are the same in both lists."""
    missing: tuple[FeedTrade, ...]
    """The reports that the venue lists and the feed has not delivered."""
    extra: tuple[FeedTrade, ...]
    """The reports that the feed delivered and the venue does not list."""
    different: tuple[tuple[FeedTrade, FeedTrade], ...]
    """Pairs (the feed's, the venue's) that differ in trade id, kind, reference, side, ISIN, price, quantity or time."""
    unreadable: tuple[simplefix.FixMessage, ...]
    """The messages in the venue's list that the client could not decode."""

    @property
    def ok(self) -> bool:
        """Whether the two lists agree."""
        return not (self.missing or self.extra or self.different or self.unreadable)


async def compare(history: TradeHistory, theirs: Results, asked_at: int) -> Reconciliation:
    """Reports past the cursor `asked_at` came after the question, and so may be too new for the venue's list."""
    matched, extra, different = 0, [], []
    for page in history.pages(history.day.after, history.reports.last):
        for ours in page:
            if (frame := theirs.pop(ours.report_id)) is None:
                if ours.cursor <= asked_at:
                    extra.append(ours)
            elif Essentials.from_frame(frame) == Essentials.from_frame(frame_of(ours)):
                matched += 1
            else:
                different.append((ours, restore_trade(0, None, frame)))
        await asyncio.sleep(0)
    # The feed has gone on meanwhile.
    rest = (restore_trade(0, None, frame) for frame in theirs)
    missing = tuple(trade for trade in rest if not history.has(trade.report_id, frame_of(trade)))
    unreadable = tuple(map(to_simplefix, theirs.unreadable))
    return Reconciliation(matched, missing, tuple(extra), tuple(different), unreadable)
