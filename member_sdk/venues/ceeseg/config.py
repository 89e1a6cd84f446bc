"""The settings of a CEESEG session."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from member_sdk.client.config import Config, Password
from member_sdk.fix.values import Currency, Text
from member_sdk.trading.limits import Limits
from member_sdk.venues.ceeseg.codes import Actor, Capacity, Market, SelfMatchId, ShortCode
from member_sdk.venues.ceeseg.session_types import SessionType


class CeesegConfig(Config):
    venue: Literal["ceeseg"] = "ceeseg"
    new_password: Password | None = None
    heartbeat: Annotated[int, Field(ge=30)] = 30
    timezone: str = "Europe/Vienna"
    limits: Limits | None = None

    session_type: SessionType = SessionType.COMBINED
    """As the exchange has set it up. A call that it does not allow is refused before anything is sent."""
    market: Market | None = None
    capacity: Capacity | None = None
    currency: Currency | None = None
    trader: Text | None = None
    """Our member and trader id, by which off-book trades name us."""
    self_match_id: SelfMatchId | None = None
    direct_access: bool = False
    liquidity_provision: bool = False
    client_code: ShortCode | None = None
    """Sent only with agency and riskless principal orders."""
    executor_code: ShortCode | None = None
    executor_type: Actor | None = None
    decision_maker_code: ShortCode | None = None
    decision_maker_type: Actor | None = None
