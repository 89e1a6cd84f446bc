"""The settings of a CEESEG session."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from member_sdk.client.config import Password
from member_sdk.fix.identifiers import check_isin
from member_sdk.fix.values import Text
from member_sdk.trading.config import StrategyConfig, StrategyName, TradingConfig
from member_sdk.trading.limits import IN_MONEY, OTHERS, Limits
from member_sdk.venues.ceeseg.codes import Actor, Capacity, Market, SelfMatchId, ShortCode
from member_sdk.venues.ceeseg.profile import PROTECTED_TAGS, WORDING
from member_sdk.venues.ceeseg.session_types import SessionType


class CeesegStrategy(StrategyConfig):
    """A strategy's limits, and the defaults in which it differs from the firm."""

    capacity: Capacity | None = None
    trader: Text | None = None
    self_match_id: SelfMatchId | None = None
    liquidity_provision: bool | None = None
    client_code: ShortCode | None = None
    executor_code: ShortCode | None = None
    executor_type: Actor | None = None
    decision_maker_code: ShortCode | None = None
    decision_maker_type: Actor | None = None

    @field_validator("limits")
    @classmethod
    def _by_isin(cls, limits: Limits | None) -> Limits | None:
        return _by_isin(limits)


class CeesegConfig(TradingConfig):
    """The settings of a CEESEG session. Build it directly, or with `load`."""

    _venue_wording: ClassVar[Mapping[str, str]] = WORDING
    _protected_tags: ClassVar[frozenset[int]] = PROTECTED_TAGS

    venue: Literal["ceeseg"] = "ceeseg"
    new_password: Password | None = None
    heartbeat: Annotated[int, Field(ge=30)] = 30
    timezone: str = "Europe/Vienna"
    strategies: Mapping[StrategyName, CeesegStrategy] = Field(default_factory=dict)

    session_type: SessionType = SessionType.COMBINED
    """The type of session that the exchange has set up. The client refuses calls that the type does not allow."""
    follow_trades: bool = True
    """Whether the client subscribes to your own trades by itself. The venue may report a bust in no other way."""
    market: Market | None = None
    capacity: Capacity | None = None
    trader: Text | None = None
    """Your member and trader id, which identifies you in off-book trades."""
    self_match_id: SelfMatchId | None = None
    direct_access: bool = False
    liquidity_provision: bool = False
    client_code: ShortCode | None = None
    """Your client's MiFID short code. It is sent only on agency and riskless principal orders."""
    executor_code: ShortCode | None = None
    executor_type: Actor | None = None
    decision_maker_code: ShortCode | None = None
    decision_maker_type: Actor | None = None

    @field_validator("limits")
    @classmethod
    def _by_isin(cls, limits: Limits | None) -> Limits | None:
        return _by_isin(limits)

    @field_validator("percent_priced")
    @classmethod
    def _are_isins(cls, names: frozenset[str]) -> frozenset[str]:
        return frozenset(map(check_isin, names))

    @model_validator(mode="after")
    def _amounts_have_a_currency(self) -> Self:
        for place, limits in self._all_limits():
            for name in IN_MONEY:
                if self.currency is None and isinstance(amount := getattr(limits, name), Decimal):
                    raise ValueError(f"{place}.{name}: set `currency`, or name it, as in {{ EUR = {amount} }}")
        return self


def _by_isin(limits: Limits | None) -> Limits | None:
    """An entry under a symbol would never apply, and its instrument would get the limit for the rest."""
    if limits is not None:
        lots = None if isinstance(limits.round_lots, bool) else limits.round_lots
        for names in (limits.max_quantity, limits.max_value, limits.max_position, limits.reference_prices, lots):
            for name in (names or {}).keys() - {OTHERS}:
                check_isin(name)
    return limits
