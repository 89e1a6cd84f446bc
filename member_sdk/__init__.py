"""An asyncio FIX SDK for an exchange's member firms.

The public API is what this module, `member_sdk.desk`, `member_sdk.sandbox` and each `member_sdk.venues.<venue>` export.
Every other module is private.
"""

import logging

from member_sdk.client.config import Tls
from member_sdk.client.events import Event, EventKind
from member_sdk.client.quirks import Quirks
from member_sdk.client.streams import Stream
from member_sdk.errors import (
    ConnectFailed,
    IdConflict,
    InvalidConfig,
    InvalidRequest,
    JournalError,
    JournalInUse,
    LogonRefused,
    MemberSdkError,
    NotSent,
    OutcomeUnknown,
    Rejected,
)
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.session.settings import Stats
from member_sdk.trading.halt import Halt
from member_sdk.trading.kill_switch import CancelResult
from member_sdk.trading.limits import Limits
from member_sdk.trading.messages import OrderStatus, OrderType, TimeInForce
from member_sdk.trading.order import Order
from member_sdk.trading.portfolio.api import Position
from member_sdk.trading.state import Fill
from member_sdk.trading.trader import Trader
from member_sdk.venues.ceeseg.client import CeesegTrader
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.oboe.client import OboeReporter
from member_sdk.venues.oboe.config import OboeConfig
from member_sdk.venues.oboe.trade import ReportedTrade
from member_sdk.venues.ptgw.client import PtgwSubscriber
from member_sdk.venues.ptgw.config import PtgwConfig
from member_sdk.venues.ptgw.trade import FeedTrade
from member_sdk.venues.xstream.client import XStreamRouter
from member_sdk.venues.xstream.config import XStreamConfig

__all__ = [
    "CancelResult",
    "CeesegConfig",
    "CeesegTrader",
    "ConnectFailed",
    "Event",
    "EventKind",
    "FeedTrade",
    "Fill",
    "Halt",
    "IdConflict",
    "InvalidConfig",
    "InvalidRequest",
    "JournalError",
    "JournalInUse",
    "Limits",
    "LogonRefused",
    "MemberSdkError",
    "NotSent",
    "OboeConfig",
    "OboeReporter",
    "Order",
    "OrderStatus",
    "OrderType",
    "OutcomeUnknown",
    "Position",
    "PtgwConfig",
    "PtgwSubscriber",
    "Quirks",
    "Rejected",
    "ReportedTrade",
    "Side",
    "Stats",
    "Stream",
    "TimeInForce",
    "Tls",
    "TradeKind",
    "Trader",
    "XStreamConfig",
    "XStreamRouter",
]

logging.getLogger(__name__).addHandler(logging.NullHandler())
