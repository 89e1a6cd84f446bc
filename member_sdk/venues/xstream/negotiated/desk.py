"""`router.negotiated`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, Unpack

from pydantic import BaseModel, Field, StrictBool

from member_sdk.client.handles import Handles
from member_sdk.client.streams import Stream
from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Side
from member_sdk.fix.validation import given, validated
from member_sdk.fix.values import Number, Text
from member_sdk.journal.table import View
from member_sdk.session.quirks import pack_tags
from member_sdk.venues.xstream.codes import AccountType, Investor, Price, Quantity, Role, TraderId
from member_sdk.venues.xstream.messages import OnBehalf, Party
from member_sdk.venues.xstream.negotiated.book import reply
from member_sdk.venues.xstream.negotiated.messages import NEW_REPORT, OurReport, ReportSide, ReportType, Statement
from member_sdk.venues.xstream.negotiated.state import ACCEPT, SUBMIT, TradeState
from member_sdk.venues.xstream.negotiated.trade import NegotiatedTrade
from member_sdk.venues.xstream.profile import PROTECTED_TAGS
from member_sdk.venues.xstream.terms import Account, ReportOptions

if TYPE_CHECKING:
    from member_sdk.venues.xstream.client import XStreamRouter

_ACCOUNT_KEYS = Account.__optional_keys__ - {"trader"}


class _Side(BaseModel, defer_build=True):
    account: Annotated[Text, Field(max_length=12)]
    investor: Investor | None = None
    account_type: AccountType | None = None


class _TwoParty(BaseModel, defer_build=True):
    counterparty: TraderId
    short: StrictBool = False


class _Agreed(BaseModel, defer_build=True):
    instrument: Text | None = None
    side: Side | None = None
    quantity: Quantity | None = None
    price: Price | None = None


class NegotiatedTrades:
    """Trades agreed off the book. A confirmed one moves `positions` and appears in `fills()`; no other does."""

    def __init__(self, client: XStreamRouter, defaults: Mapping[str, object]) -> None:
        self._client, self._book, self._defaults = client, client._core.negotiated, defaults
        self._handle = Handles[TradeState, NegotiatedTrade](partial(NegotiatedTrade, self)).of

    @property
    def trades(self) -> Mapping[str, NegotiatedTrade]:
        """Every negotiated trade in the journal by its id, oldest first."""
        return View(self._book.trades, self._handle)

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
        """Report a purchase from the trader `counterparty`, who must accept it: `await trade.confirmed()` for that."""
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
        """As `buy`."""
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

        `buyer` and `seller` each hold `account`, and may hold `investor` and `account_type`. The config's do not apply.
        """
        sides = (_crossing("buyer", Side.BUY, buyer), _crossing("seller", Side.SELL, seller))
        fields = {**self._defaults, **given({"board": board, "trader": trader}, {"board", "trader"}), "tags": tags}
        return await self._submit(symbol, quantity, price, sides, fields, id)

    def alleged(self, *, consumer: str | None = None, after: int | None = None) -> Stream[NegotiatedTrade]:
        """The trades that others have reported against us and that still await our answer when their turn comes."""

        def read(cursor: int) -> tuple[list[NegotiatedTrade], int]:
            ids, cursor = self._book.alleged.read(cursor)
            return [self._handle(state) for id in ids if (state := self._book.trades.open.get(id))], cursor

        return self._client._streams.items(self._book.alleged, consumer, after, read)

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
        fields, terms = (
            {**self._defaults, **given(options, ReportOptions.__optional_keys__)},
            validated(_TwoParty, other),
        )
        contra = Party(id=terms.counterparty, role=Role.CONTRA_TRADER)
        ours = _side(Side.SELL_SHORT if terms.short else side, fields, contra)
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
        return self.trades[(await self._book.send(SUBMIT, None, validated(Statement, header | terms), id)).target]

    async def _accept(
        self, trade: NegotiatedTrade, agreed: Mapping[str, object], account: Mapping[str, object], id: str | None
    ) -> None:
        state = trade._state
        if state.submitted_by or state.side is None:
            raise InvalidRequest(f"the trade {trade.id!r} is our own report, so it is not ours to accept")
        for name, value in validated(_Agreed, agreed):
            if value is not None and value != getattr(trade, name):
                raise InvalidRequest(f"{name}: the counterparty has reported {getattr(trade, name)}, not {value}")
        fields = {**self._defaults, **given(account, Account.__optional_keys__)}
        trader = validated(OnBehalf, {"trader": fields["trader"]}).trader
        await self._book.send(ACCEPT, trade.id, reply(state, ReportType.ACCEPT, trader, _side(state.side, fields)), id)

    async def _decline(self, state: TradeState, trader: str | None, id: str | None) -> None:
        if trader is None:
            trader = state.submitted_by or self._client.config.trader
        await self._book.decline(state.id, validated(OnBehalf, {"trader": trader}).trader, id)


def _side(side: Side, fields: Mapping[str, object], *others: Party) -> ReportSide:
    holder = validated(_Side, fields)
    investor = () if holder.investor is None else (Party(id=holder.investor, role=Role.INVESTOR),)
    return ReportSide(side=side, parties=(*investor, *others), account=holder.account, account_type=holder.account_type)


def _crossing(name: str, side: Side, account: object) -> ReportSide:
    if not isinstance(account, Mapping):
        raise InvalidRequest(f"{name}: must be a mapping such as {{'account': 'ACC001'}}")
    try:
        return _side(side, given(account, _ACCOUNT_KEYS))
    except InvalidRequest as error:
        raise InvalidRequest(f"{name}.{error}") from None
