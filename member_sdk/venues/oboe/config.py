"""The settings of an OBOE session."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator

from member_sdk.client.config import Config, Password
from member_sdk.fix.identifiers import Lei
from member_sdk.fix.values import Text
from member_sdk.venues.oboe.codes import Capacity, Market, Name
from member_sdk.venues.oboe.profile import PROTECTED_TAGS, WORDING


class OboeConfig(Config):
    """The settings of an OBOE session. Build it directly, or with `load`."""

    _venue_wording: ClassVar[Mapping[str, str]] = WORDING
    _protected_tags: ClassVar[frozenset[int]] = PROTECTED_TAGS

    venue: Literal["oboe"] = "oboe"
    target_comp_id: Text = "OBOE_ENGINE"
    password: Password
    new_password: Password | None = None
    timezone: str = "Europe/Dublin"
    fix_version: Annotated[Literal["4.2", "4.4"], BeforeValidator(str)] = "4.4"
    simulation: bool = False
    """Whether the gateway is the exchange's simulation. Each gateway refuses a logon that is meant for the other."""

    lei: Lei
    """Your firm's LEI."""
    trader: Name
    """The user who reports, as set up in the member portal."""
    market: Market | None = None
    capacity: Capacity | None = None

    @property
    def _session_name(self) -> str:
        return super()._session_name + ("-simulation" if self.simulation else "")
