"""Checking what a user says of an off-book trade."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Self, TypedDict

from pydantic import BaseModel, Field, StrictBool, model_validator

from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Side
from member_sdk.fix.identifiers import Isin
from member_sdk.fix.validation import validated
from member_sdk.fix.values import Currency, Date, Number, Price, Quantity, Text
from member_sdk.session.quirks import pack_tags
from member_sdk.venues.ceeseg import short_codes
from member_sdk.venues.ceeseg.codes import Capacity, Market
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.messages import Attribute
from member_sdk.venues.ceeseg.off_book import messages as wire
from member_sdk.venues.ceeseg.off_book.messages import FxCalculation, OurReport, OurSide
from member_sdk.venues.ceeseg.profile import PROTECTED_TAGS
from member_sdk.venues.ceeseg.trade_capture.messages import Party, TradeType

_SATURDAY = 5


class SideOptions(TypedDict, total=False):
    """Our side of a trade. Where the config has the same key, that is the default."""

    trader: str | None
    capacity: Capacity | str | None
    client_code: str | int | None
    reference: str | None
    text: str | None
    liquidity_provision: bool | None
    skip_value_check: bool | None
    skip_volume_check: bool | None


class ReportOptions(SideOptions, total=False):
    block: bool | None
    market: Market | str | None
    currency: str | None
    trade_date: date | None
    settlement_date: date | None
    fx_rate: Number | None
    fx_calculation: str | None
    tags: Mapping[int, object] | None
    """More fields for the message, by tag, for a gateway that wants them."""


class _Side(BaseModel, defer_build=True):
    trader: Text
    capacity: Capacity
    reference: Annotated[Text, Field(max_length=16)] | None = None
    text: Annotated[Text, Field(max_length=12)] | None = None
    liquidity_provision: StrictBool = False
    skip_value_check: StrictBool = False
    skip_volume_check: StrictBool = False


class _Trade(BaseModel, defer_build=True):
    isin: Isin
    quantity: Quantity
    price: Price
    counterparty: Text
    block: StrictBool = False
    market: Market
    currency: Currency | None = None
    trade_date: Date | None = None
    settlement_date: Date | None = None
    fx_rate: Price | None = None
    fx_calculation: FxCalculation | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (settles := self.settlement_date) is not None:
            if settles.weekday() >= _SATURDAY:
                raise ValueError(f"settlement_date: must be a business day, and {settles} is a {settles:%A}")
            if self.trade_date and settles < self.trade_date:
                raise ValueError("settlement_date: must not be before the trade_date")
        if (self.fx_rate is None) != (self.fx_calculation is None):
            raise ValueError("fx_rate: goes together with fx_calculation, 'multiply' or 'divide'")
        return self


class Agreed(BaseModel, defer_build=True):
    isin: Isin | None = None
    side: Side | None = None
    quantity: Quantity | None = None
    price: Price | None = None
    counterparty: Text | None = None


def our_side(
    config: CeesegConfig, side: Side, role: int, options: Mapping[str, object], **more: Any
) -> tuple[OurSide, dict[str, Any]]:
    """Our entry among the sides, and the fields that its options set in the message."""
    defaults = config.model_dump(include={"trader", "capacity", "liquidity_provision"}, exclude_none=True)
    chosen = validated(_Side, {**defaults, **options})
    codes = {name: options[name] for name in options.keys() & {"client_code"}}
    clients = [party for party in short_codes.parties(config, codes, chosen.capacity) if party.role == wire.CLIENT]
    if chosen.capacity is Capacity.AGENCY and not clients:
        raise InvalidRequest("client_code: is required for a trade as agent")
    if chosen.capacity is Capacity.PRINCIPAL and clients:
        raise InvalidRequest("client_code: a trade as principal has no client")
    parties = (
        Party(code=chosen.trader, source=wire.TRADER_ID, role=role),
        *(Party(code=client.code, source=wire.SHORT_CODE, role=wire.CLIENT) for client in clients),
    )
    entry = OurSide(
        side=side, capacity=chosen.capacity, reference=chosen.reference, text=chosen.text, parties=parties, **more
    )
    skipped = chosen.skip_value_check + 2 * chosen.skip_volume_check
    return entry, {"attributes": (Attribute(),) if chosen.liquidity_provision else (), "skip_check": skipped or None}


def new_report(config: CeesegConfig, side: Side, fields: Mapping[str, object]) -> OurReport:
    trade = validated(_Trade, fields)
    money = {"currency": trade.currency, "fx_rate": trade.fx_rate, "fx_calculation": trade.fx_calculation}
    ours, extras = our_side(config, side, wire.INITIATOR, fields, **money)
    acceptor = Party(code=trade.counterparty, source=wire.TRADER_ID, role=wire.ACCEPTOR)
    theirs = OurSide(side=Side.SELL if side is Side.BUY else Side.BUY, parties=(acceptor,))
    return OurReport(
        trade_type=TradeType.BLOCK if trade.block else TradeType.OTC,
        market=trade.market,
        isin=trade.isin,
        price=trade.price,
        quantity=trade.quantity,
        trade_date=trade.trade_date,
        settlement_date=trade.settlement_date,
        sides=(ours, theirs),
        tags=pack_tags(fields.get("tags"), OurReport, PROTECTED_TAGS),
        **extras,
    )
