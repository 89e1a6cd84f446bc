"""The settings of a PTGW session."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field

from member_sdk.client.config import Config, Password
from member_sdk.fix.values import Text
from member_sdk.venues.ptgw.profile import PROTECTED_TAGS, WORDING

_Password = Annotated[Password, Field(max_length=20)]
_Partition = Annotated[Text, BeforeValidator(lambda name: str(name) if type(name) is int else name)]


class PtgwConfig(Config):
    """The settings of a PTGW session. Build it directly, or with `load`."""

    _venue_wording: ClassVar[Mapping[str, str]] = WORDING
    _protected_tags: ClassVar[frozenset[int]] = PROTECTED_TAGS

    venue: Literal["ptgw"] = "ptgw"
    target_comp_id: Text = "PTGW"
    password: _Password
    new_password: _Password | None = None
    timezone: str = "Europe/Rome"
    timeout: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 30
    """Seconds to wait without progress. The default allows three attempts at each of two gateways."""
    retry_pause: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 3
    """Seconds between tries to connect. The venue asks for 3."""
    partitions: tuple[_Partition, ...] = ()
    """The matching partitions to check for lost trades. The client learns of others from their first report."""
    daily_reset: bool = True
    """Whether the session's sequence numbers restart each day. The specification does not say."""
