"""The settings of an X-stream session."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from member_sdk.client.config import Password
from member_sdk.fix.values import Text
from member_sdk.trading.config import StrategyConfig, StrategyName, TradingConfig
from member_sdk.trading.limits import IN_MONEY
from member_sdk.venues.xstream.codes import Account, AccountType, Investor, TraderId
from member_sdk.venues.xstream.profile import PROTECTED_TAGS, WORDING


class XStreamStrategy(StrategyConfig):
    """A strategy's limits, and the defaults in which it differs from the firm."""

    trader: TraderId | None = None
    board: Text | None = None
    account: Account | None = None
    investor: Investor | None = None
    account_type: AccountType | None = None


class XStreamConfig(TradingConfig):
    """The settings of an X-stream session. Build it directly, or with `load`."""

    _venue_wording: ClassVar[Mapping[str, str]] = WORDING
    _protected_tags: ClassVar[frozenset[int]] = PROTECTED_TAGS

    venue: Literal["xstream"] = "xstream"
    username: Text
    password: Password
    heartbeat: Annotated[int, Field(ge=10, le=60)] = 30
    timezone: str = "Asia/Dhaka"
    fix_version: Annotated[Literal["5.0", "4.4"], BeforeValidator(str)] = "5.0"
    """The FIX version: "5.0" is FIX 5.0 SP1 over FIXT.1.1."""
    daily_reset: bool = True
    """Whether the sequence numbers restart at `day_start`. The specification does not say."""
    strategies: Mapping[StrategyName, XStreamStrategy] = Field(default_factory=dict)

    trader: TraderId
    """The user on whose behalf orders are entered."""
    board: Text | None = None
    account: Account | None = None
    investor: Investor | None = None
    account_type: AccountType | None = None

    @model_validator(mode="after")
    def _limits_need_no_data(self) -> Self:
        for place, limits in self._all_limits():
            if limits.collar_around == "mid":
                raise ValueError(f"{place}.collar_around: X-stream sends no books; call set_reference_price() instead")
            if limits.round_lots is True:
                raise ValueError(f"{place}.round_lots: X-stream lists no lot sizes, so give one, or one by instrument")
            for name in IN_MONEY:
                if isinstance(amounts := getattr(limits, name), dict) and self.currency not in amounts:
                    raise ValueError(f"{place}.{name}: X-stream states no currency, so `currency` must be one of these")
        return self
