"""What a query asks for."""

from __future__ import annotations

from typing import Annotated, TypedDict

from pydantic import AfterValidator

from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.identifiers import Isin
from member_sdk.fix.model import Frozen
from member_sdk.fix.values import Text
from member_sdk.venues.ptgw.codes import MatchType, PartySource, TradeType
from member_sdk.venues.ptgw.details import NAMED_ROLES
from member_sdk.venues.ptgw.messages import AlternativeId, Party, TradeCaptureReportRequest, Underlying

_EXCHANGE_SYMBOL = "8"


class Keywords(TypedDict, total=False):
    """The keywords of `query`, named like the fields of a `FeedTrade`."""

    kind: TradeKind | str | None
    side: Side | str | None
    match_type: MatchType | str | None
    trade_type: TradeType | str | None
    isin: str | None
    instrument_id: str | None
    security_type: str | None
    segment: str | None
    underlying: str | None
    issuer: str | None
    order_id: str | None
    client_order_id: str | None
    account: str | None
    firm: str | None
    trader_group: str | None
    trader: str | None
    clearing_member: str | None
    counterparty: str | None
    on_behalf_of: str | None


def _buy_or_sell(side: Side) -> Side:
    if side not in (Side.BUY, Side.SELL):
        raise ValueError(f"must be buy or sell, not {side.value!r}")
    return side


class Criteria(Frozen):
    kind: TradeKind | None = None
    side: Annotated[Side, AfterValidator(_buy_or_sell)] | None = None
    match_type: MatchType | None = None
    trade_type: TradeType | None = None
    isin: Isin | None = None
    instrument_id: Text | None = None
    security_type: Text | None = None
    segment: Text | None = None
    underlying: Text | None = None
    issuer: Text | None = None
    order_id: Text | None = None
    client_order_id: Text | None = None
    account: Text | None = None
    firm: Text | None = None
    trader_group: Text | None = None
    trader: Text | None = None
    clearing_member: Text | None = None
    counterparty: Text | None = None
    on_behalf_of: Text | None = None
    """Not a criterion: the venue only stamps it on its answer."""

    def compose(self, wire_id: str) -> tuple[str, bytes]:
        given = {name: value for name, value in self.__dict__.items() if value is not None}
        parties = [(given[role], role) for role in NAMED_ROLES if role in given]
        return TradeCaptureReportRequest.compose(
            **given,
            request_id=wire_id,
            selective=int(bool(given.keys() - {"on_behalf_of"})),
            instrument_id_source=self.instrument_id and _EXCHANGE_SYMBOL,
            alternative_ids=(AlternativeId(id=self.isin),) if self.isin else (),
            underlyings=(Underlying(instrument_id=self.underlying),) if self.underlying else (),
            parties=tuple(Party(id=id, source=PartySource.PROPRIETARY, role=role) for id, role in parties),
        )
