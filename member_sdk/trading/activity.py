"""What a trading client does besides orders, such as quoting or negotiating trades."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Mapping
from decimal import Decimal
from typing import Any, ClassVar, cast

from member_sdk.client.request import Request
from member_sdk.journal.records import Record
from member_sdk.trading.core import TradingCore

Cancellations = Mapping[str, Callable[[], Awaitable[object]]]
"""By the id of something that could still trade, the call that takes it away."""


class Activity:
    """It has its own kinds of request, and shares the client's ids, fills, risk limits and kill switch."""

    kinds: ClassVar[frozenset[str]]

    def __init__(self, core: TradingCore) -> None:
        self.core = core
        core.own(*self.kinds)
        core.kill_switch.features.append(cast(Any, self))
        core.trading.risk.other_exposure.append(lambda instrument, direction: self.exposure(instrument, direction))
        core.trading.risk.rate_limited_kinds |= self.kinds
        core.activity_of.update(dict.fromkeys(self.kinds, self))

    def may_resend(self, request: Request) -> bool:
        return False

    def follow_up(self, request: Request) -> None:
        """Do what can be done for a pending request whose answer is in doubt."""

    def on_refusal(self, request: Request, reason: str | None, text: str, record: Record) -> None:
        self.core.requests.reject(request, reason, text, record.frame)

    def is_in_doubt(self, id: str) -> bool:
        """Whether `id` names something that counts as live, that the venue will not confirm, and that is no request."""
        return False

    def on_resolved(self, id: str, record: Record) -> None:
        """A person has said that `id` is gone. End it, if it is still in doubt."""

    def check_join(self, request: Request) -> None:
        """Raise IdConflict if an accepted request's id may no longer be repeated."""

    def result(self, request: Request) -> Any:
        """What the call that made an accepted request returns."""

    def exposure(self, instrument: str, direction: int) -> Decimal:
        """How much more it could buy (1) or sell (-1), counting its requests that have no answer yet."""
        return Decimal(0)

    def withdrawable(self, instrument: str | None) -> list[Request]:
        """Its unanswered requests that could lead to a trade. `cancel_all` withdraws those that are not yet sent."""
        return []

    def unanswered(self, instrument: str | None) -> list[Request]:
        return self.withdrawable(instrument)

    def cancellations(self, instrument: str | None) -> Cancellations:
        """Its part in `cancel_all`, for one instrument or all."""
        return {}
