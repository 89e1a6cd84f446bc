"""One of the firm's sessions, as the exchange has configured it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from member_sdk.sandbox.ptgw._feed import Feed
from member_sdk.sandbox.ptgw._reports import Report
from member_sdk.sandbox.ptgw._throttle import RapidLogons, Throttle

AccountState: TypeAlias = Literal["active", "password_expiring", "password_expired", "locked", "barred", "unavailable"]


@dataclass(slots=True)
class Member:
    feed: Feed
    throttle: Throttle
    query_only: bool = False
    isins: Collection[str] | None = None
    trader_groups: Collection[str] | None = None
    account: AccountState = "active"
    may_query: bool = True
    may_recover: bool = True
    queries_today: int = 0
    logons: RapidLogons = field(default_factory=RapidLogons)

    def is_shown(self, report: Report) -> bool:
        return (self.isins is None or report.isin in self.isins) and (
            self.trader_groups is None or report.trader_group in self.trader_groups
        )
