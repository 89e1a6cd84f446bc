"""The settings of an X-stream session."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from member_sdk.client.config import Config, Password
from member_sdk.fix.values import Text
from member_sdk.venues.xstream.messages import Account, AccountType, Investor, TraderId


class XStreamConfig(Config):
    venue: Literal["xstream"] = "xstream"
    username: Text
    password: Password
    heartbeat: Annotated[int, Field(ge=10, le=60)] = 30
    timezone: str = "Asia/Dhaka"

    trader: TraderId
    """The user on whose behalf orders are entered."""
    board: Text | None = None
    account: Account | None = None
    investor: Investor | None = None
    account_type: AccountType | None = None
