"""The X-stream client."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import TypedDict, Unpack

from pydantic import BaseModel

from member_sdk.fix.codes import Side
from member_sdk.fix.validation import validated
from member_sdk.fix.values import Number
from member_sdk.session.messages import Logon
from member_sdk.session.profile import Profile
from member_sdk.trading.core import TradingCore
from member_sdk.trading.messages import TimeInForce
from member_sdk.trading.order import Order
from member_sdk.trading.terms import order_fields
from member_sdk.trading.trader import Trader
from member_sdk.venues.xstream.config import XStreamConfig
from member_sdk.venues.xstream.dialect import XStreamDialect
from member_sdk.venues.xstream.messages import INVESTOR_ROLE, Investor, OrderTerms, Party

_FIX50SP1 = "8"
_ROUTINE_OPTIONS = frozenset({"board", "account", "investor", "account_type", "trader", "time_in_force", "text"})


class XStreamOptions(TypedDict, total=False):
    """What an order may set besides its price. Where the config has the same key, that is the default."""

    board: str | None
    account: str | None
    investor: str | None
    account_type: str | None
    trader: str | None
    time_in_force: TimeInForce | str | None
    expire_date: date | None
    expire_time: datetime | None
    text: str | None


class _Holder(BaseModel, defer_build=True):
    investor: Investor


class XStreamCore(TradingCore):
    config: XStreamConfig

    def profile(self) -> Profile:
        logon = Logon(username=self.config.username, default_appl_ver_id=_FIX50SP1)
        return Profile("FIXT.1.1", logon, follows_reply_heartbeat=True)


class XStreamRouter(Trader):
    """Orders on Nasdaq X-stream. An order in doubt is never resent, for the venue would take it as a second one."""

    def __init__(self, config: XStreamConfig, *, clock: Callable[[], datetime] | None = None) -> None:
        super().__init__(XStreamCore(config, clock, XStreamDialect(config)), self._terms, _ROUTINE_OPTIONS)
        self.config = config
        self._defaults = config.model_dump(include=set(XStreamOptions.__optional_keys__), exclude_none=True)

    async def buy(
        self,
        symbol: str,
        quantity: Number,
        price: Number | None = None,
        *,
        id: str | None = None,
        **options: Unpack[XStreamOptions],
    ) -> Order:
        """Place an order and return it once the venue has acknowledged it. With no price it is a market order."""
        ticket = self._tickets.issue(symbol, Side.BUY, quantity, price, options)
        return self._placed(await self._core.place(ticket, id))

    async def sell(
        self,
        symbol: str,
        quantity: Number,
        price: Number | None = None,
        *,
        id: str | None = None,
        **options: Unpack[XStreamOptions],
    ) -> Order:
        """As `buy`."""
        ticket = self._tickets.issue(symbol, Side.SELL, quantity, price, options)
        return self._placed(await self._core.place(ticket, id))

    def _terms(
        self, symbol: str, side: Side, quantity: Number, price: Number | None, options: Mapping[str, object]
    ) -> OrderTerms:
        fields = order_fields(side, quantity, price, self._defaults, options, XStreamOptions.__optional_keys__)
        investor = validated(_Holder, fields).investor
        del fields["investor"]
        fields["symbol"], fields["parties"] = symbol, (Party(id=investor, role=INVESTOR_ROLE),)
        return validated(OrderTerms, fields)
