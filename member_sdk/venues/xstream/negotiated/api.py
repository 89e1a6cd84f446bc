"""`router.negotiated`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Unpack

from pydantic import BaseModel, StrictBool

from member_sdk.client.handles import Handles
from member_sdk.client.scope import Scoped
from member_sdk.client.services import Services
from member_sdk.client.streams import Stream
from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Side
from member_sdk.fix.validation import given, validated
from member_sdk.fix.values import Number
from member_sdk.session.quirks import pack_tags
from member_sdk.trading.bilateral.trade import TradeContext, alleged_stream
from member_sdk.trading.services import TradingServices
from member_sdk.venues.xstream.codes import Role, TraderId
from member_sdk.venues.xstream.config import XStreamConfig
from member_sdk.venues.xstream.messages import Party
from member_sdk.venues.xstream.negotiated.entry import NegotiatedEntry, SubmitTrade
from member_sdk.venues.xstream.negotiated.messages import NEW_REPORT, OurReport, ReportSide, ReportType, Statement
from member_sdk.venues.xstream.negotiated.reports import NegotiatedReports
from member_sdk.venues.xstream.negotiated.state import TradeState
from member_sdk.venues.xstream.negotiated.trade import NegotiatedTrade, our_side
from member_sdk.venues.xstream.profile import PROTECTED_TAGS
from member_sdk.venues.xstream.terms import Account, ReportOptions, defaults_of

_ACCOUNT_KEYS = Account.__optional_keys__ - {"trader"}


class _TwoParty(BaseModel, defer_build=True):
    counterparty: TraderId
    short: StrictBool = False


class NegotiatedTrades(Scoped):
    """Trades agreed off the book: `router.negotiated`.

    A trade moves `positions` and appears in `fills()` only once it is confirmed.
    """

    def __init__(self, config: XStreamConfig, services: Services, trading: TradingServices) -> None:
        state, requests = services.state, services.requests
        self._narrow(services.scopes[None])
        self._config, defaults = config, defaults_of(config, None)
        self._reports = reports = NegotiatedReports(state, trading.orders, trading.reports, trading.accounts.new())
        context = TradeContext(reports, services.scopes, services.session)
        self._show = Handles[TradeState, NegotiatedTrade](partial(NegotiatedTrade, context, defaults)).of
        trading.register(
            NegotiatedEntry(state, reports, requests, services.dispatch, trading.risk, services.environment, self._show)
        )

    @property
    def trades(self) -> Mapping[str, NegotiatedTrade]:
        """Every negotiated trade in the journal by its id, oldest first."""
        return self._scope.view(self._reports.table, self._show)

    async def buy(
        self,
        symbol: str,
        quantity: Number,
        price: Number,
        *,
        counterparty: str,
        id: str | None = None,
        **options: Unpack[ReportOptions],
    ) -> NegotiatedTrade:
        """Report a purchase from the trader `counterparty`. `await trade.confirmed()` waits for them to accept."""
        return await self._two_party(Side.BUY, symbol, quantity, price, {"counterparty": counterparty}, options, id)

    async def sell(
        self,
        symbol: str,
        quantity: Number,
        price: Number,
        *,
        counterparty: str,
        short: bool = False,
        id: str | None = None,
        **options: Unpack[ReportOptions],
    ) -> NegotiatedTrade:
        """Report a sale to the trader `counterparty`. It works like `buy`."""
        other = {"counterparty": counterparty, "short": short}
        return await self._two_party(Side.SELL, symbol, quantity, price, other, options, id)

    async def cross(
        self,
        symbol: str,
        quantity: Number,
        price: Number,
        *,
        buyer: Mapping[str, str],
        seller: Mapping[str, str],
        board: str | None = None,
        trader: str | None = None,
        tags: Mapping[int, object] | None = None,
        id: str | None = None,
    ) -> NegotiatedTrade:
        """Report a trade between two of the firm's own accounts. Nobody has to accept it.

        `buyer` and `seller` are each a dict with `account`, and optionally `investor` and `account_type`. The config's
        defaults for those keys do not apply.
        """
        sides = (_crossing("buyer", Side.BUY, buyer), _crossing("seller", Side.SELL, seller))
        fields = {**self._defaults, **given({"board": board, "trader": trader}, {"board", "trader"}), "tags": tags}
        return await self._submit(symbol, quantity, price, sides, fields, id)

    def alleged(self, *, consumer: str | None = None, after: int | None = None) -> Stream[NegotiatedTrade]:
        """Stream the trades that others have reported against you. It skips any that no longer need your answer."""
        return alleged_stream(self._scope, self._reports, self._show, consumer, after)

    @property
    def _defaults(self) -> Mapping[str, object]:
        return defaults_of(self._config, self._scope.name)

    async def _two_party(
        self,
        side: Side,
        symbol: str,
        quantity: Number,
        price: Number,
        other: Mapping[str, object],
        options: Mapping[str, object],
        id: str | None,
    ) -> NegotiatedTrade:
        fields = {**self._defaults, **given(options, ReportOptions.__optional_keys__)}
        terms = validated(_TwoParty, other)
        contra = Party(id=terms.counterparty, role=Role.CONTRA_TRADER)
        ours = our_side(Side.SELL_SHORT if terms.short else side, fields, contra)
        return await self._submit(symbol, quantity, price, (ours,), fields, id)

    async def _submit(
        self,
        symbol: str,
        quantity: Number,
        price: Number,
        sides: tuple[ReportSide, ...],
        fields: Mapping[str, object],
        id: str | None,
    ) -> NegotiatedTrade:
        terms = {"symbol": symbol, "board": fields.get("board"), "quantity": quantity, "price": price, "sides": sides}
        terms["tags"] = pack_tags(fields.get("tags"), OurReport, PROTECTED_TAGS)
        header = {"trader": fields["trader"], "transaction": NEW_REPORT, "type": ReportType.SUBMIT}
        request = await self._requests.submit(SubmitTrade(validated(Statement, header | terms), id=id))
        return self._show(self._reports.table[request.target])


def _crossing(name: str, side: Side, account: object) -> ReportSide:
    if not isinstance(account, Mapping):
        raise InvalidRequest(f"{name}: must be a mapping such as {{'account': 'ACC001'}}")
    try:
        return our_side(side, given(account, _ACCOUNT_KEYS))
    except InvalidRequest as error:
        raise InvalidRequest(f"{name}.{error}") from None
