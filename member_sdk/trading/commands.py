"""What a call asks to be done with an order."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from member_sdk.client.feature import Command
from member_sdk.fix.codes import Side
from member_sdk.fix.values import Number
from member_sdk.trading.reference import Named
from member_sdk.trading.state import CANCEL, NEW, REPLACE


@dataclass(slots=True)
class Place(Command):
    """The call's arguments, not yet validated."""

    kind: ClassVar[str] = NEW
    id: str | None
    """It comes first, for a keyword argument would make this slower to build."""
    instrument: Named
    side: Side
    quantity: Number
    price: Number | None
    options: Mapping[str, Any]
    paced: bool = False
    """See `Request.is_paced`."""


@dataclass(slots=True)
class Replace(Command):
    kind: ClassVar[str] = REPLACE
    order: str
    changes: Mapping[str, Any]
    supersede: bool = False


@dataclass(slots=True)
class Cancel(Command):
    kind: ClassVar[str] = CANCEL
    is_cancel: ClassVar[bool] = True
    order: str
