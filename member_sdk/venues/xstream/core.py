"""X-stream's session rules, and the parts of its client."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime

from member_sdk.journal.records import Record
from member_sdk.session.messages import Logon
from member_sdk.session.profile import Profile
from member_sdk.trading.core import TradingCore
from member_sdk.venues.xstream import trading_limits
from member_sdk.venues.xstream.config import XStreamConfig
from member_sdk.venues.xstream.dialect import XStreamDialect
from member_sdk.venues.xstream.negotiated.book import Book

_FIX50SP1 = "8"


class XStreamCore(TradingCore):
    config: XStreamConfig
    kept_spaces = (*TradingCore.kept_spaces, trading_limits.SPACE)

    def __init__(self, config: XStreamConfig, clock: Callable[[], datetime] | None) -> None:
        super().__init__(config, clock, XStreamDialect(config))
        self.negotiated = Book(self)
        self.trading_limits = trading_limits.TradingLimits(self)

    def profile(self) -> Profile:
        fixt = self.config.fix_version != "4.4"
        return Profile(
            "FIXT.1.1" if fixt else "FIX.4.4",
            Logon(username=self.config.username, default_appl_ver_id=_FIX50SP1 if fixt else None),
            follows_reply_heartbeat=True,
            restarts_daily=self.config.daily_reset,
        )

    def on_reset(self, record: Record, *, new_day: bool) -> None:
        if new_day:
            self.negotiated.end_day(record)
