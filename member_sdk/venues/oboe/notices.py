"""Warnings about a trade: the venue's, and our own about the market's time limits. None of them stops a request."""

from __future__ import annotations

from collections.abc import Set
from datetime import datetime, timedelta
from typing import Literal, Self

from member_sdk.venues.oboe.calendar import DUBLIN
from member_sdk.venues.oboe.codes import Flag, Severity

_ON_TIME = timedelta(minutes=1)


class Notice(str):
    """A warning about a report. It is a string that also has a `severity`, and a `source`: "venue" or "client"."""

    severity: Severity
    source: Literal["venue", "client"]

    def __new__(
        cls, text: str, severity: Severity = Severity.WARNING, source: Literal["venue", "client"] = "client"
    ) -> Self:
        notice = super().__new__(cls, text)
        notice.severity, notice.source = severity, source
        return notice

    @property
    def text(self) -> str:
        return str(self)


_LATE_REPORT = Notice("late report: more than a minute after the trade, and flagged neither LT nor AH")


def late_report(traded_at: datetime, flags: Set[Flag], reported_at: datetime) -> Notice | None:
    late = reported_at - traded_at > _ON_TIME and Flag.LT not in flags and Flag.AH not in flags
    return _LATE_REPORT if late else None


def late_change(reported_at: datetime, changed_at: datetime) -> Notice | None:
    deadline = DUBLIN.amendable_until(reported_at)
    if changed_at <= deadline:
        return None
    return Notice(
        f"late change: the deadline for amending and cancelling was the end of T+2, {deadline:%Y-%m-%d %H:%M} UTC"
    )
