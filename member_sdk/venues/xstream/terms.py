"""From a call's arguments, or a replace's changes, to the fields of an X-stream order."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from datetime import date, datetime
from typing import Any, TypedDict

from pydantic import BaseModel, StrictBool

from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Side
from member_sdk.fix.message import Message
from member_sdk.fix.validation import given, validated
from member_sdk.fix.values import Number, to_decimal
from member_sdk.session.quirks import pack_tags
from member_sdk.trading.messages import ExecutionReport, OrderStatus, OrderType, TimeInForce
from member_sdk.trading.state import OrderState
from member_sdk.venues.xstream.codes import Instruction, Investor, Role
from member_sdk.venues.xstream.config import XStreamConfig
from member_sdk.venues.xstream.messages import Amendable, OrderCancelReplaceRequest, OrderTerms, Party, Placement, party
from member_sdk.venues.xstream.profile import PROTECTED_TAGS


class Account(TypedDict, total=False):
    """Who trades. The config gives the defaults."""

    trader: str | None
    account: str | None
    investor: str | None
    account_type: str | None


class Holder(Account, total=False):
    board: str | None


class ReportOptions(Holder, total=False):
    tags: Mapping[int, object] | None
    """More fields for the message, by tag, for a gateway that wants them."""


class OrderOptions(ReportOptions, total=False):
    order_type: OrderType | str | None
    """"market_at_best". A limit or a market order needs no saying."""
    yield_: Number | None
    """A bond's limit, in place of a price. It is sent as given."""
    time_in_force: TimeInForce | str | None
    expire_date: date | None
    expire_time: datetime | None
    display_quantity: Number | None
    min_quantity: Number | None
    all_or_none: bool | None
    suspended: bool | None
    """Enter it as a private order, which does not trade until `release()`."""
    text: str | None


class SellOptions(OrderOptions, total=False):
    short: bool | None


_MATCHING = (OrderStatus.NEW.wire, OrderStatus.PARTIALLY_FILLED.wire)

ROUTINE_OPTIONS = Holder.__optional_keys__ | {"time_in_force", "text"}


class _Switches(BaseModel, defer_build=True):
    all_or_none: StrictBool = False
    suspended: StrictBool = False
    short: StrictBool = False


class _Depositor(BaseModel, defer_build=True):
    investor: Investor


def defaults_of(config: XStreamConfig, strategy: str | None) -> dict[str, object]:
    config = config._for(strategy)
    return {name: value for name in Holder.__optional_keys__ if (value := getattr(config, name)) is not None}


def new_terms(
    config: XStreamConfig, symbol: str, side: Side, quantity: Any, price: Any, options: Mapping[str, object],
    strategy: str | None,
) -> OrderTerms:  # fmt: skip
    defaults = defaults_of(config, strategy)
    known = (SellOptions if side is Side.SELL else OrderOptions).__optional_keys__
    fields = {**defaults, **given(options, known), "symbol": symbol, "quantity": quantity, "price": price}
    switches, investor = validated(_Switches, fields), validated(_Depositor, fields).investor
    for name in (*_Switches.model_fields, "investor"):
        fields.pop(name, None)
    fields.setdefault("order_type", OrderType.MARKET if price is None and "yield_" not in fields else OrderType.LIMIT)
    fields["side"] = Side.SELL_SHORT if switches.short else side
    fields["parties"] = (Party(id=investor, role=Role.INVESTOR),)
    fields["instruction"] = _instruction(switches)
    fields["tags"] = pack_tags(fields.get("tags"), OrderCancelReplaceRequest, PROTECTED_TAGS)
    return validated(OrderTerms, fields)


def _instruction(switches: _Switches) -> Instruction | None:
    if switches.all_or_none and switches.suspended:
        raise InvalidRequest("suspended: X-stream cannot suspend an all_or_none order")
    if switches.suspended:
        return Instruction.SUSPEND
    return Instruction.ALL_OR_NONE if switches.all_or_none else None


def current_terms(order: OrderState, trader: str) -> dict[str, Any]:
    """`trader` acts on an order that was entered elsewhere."""
    terms = dict(OrderTerms.from_frame(order.terms)) if order.own else _reported_terms(order, trader)
    if order.amendment:
        terms |= _amended(Message(order.amendment))
    if order.amendment or not order.own:
        terms |= _as_ordered(terms, order)
    return terms | {"instruction": _instruction_in_force(terms["instruction"], order)}


def likeness(order: OrderState) -> Hashable:
    """All that `current_terms` goes by, for an order of ours. None if it was changed elsewhere, or may be suspended."""
    if order.amendment or order.status is OrderStatus.SUSPENDED:
        return None
    texts = OrderTerms.texts(Message(order.terms), without=("price", "quantity"))
    return None if Instruction.SUSPEND.wire in texts[1] else texts


def _amended(report: Message) -> dict[str, Any]:
    """What a report of a change made elsewhere states. A term that it leaves out stays, unless another replaces it."""
    amended = Amendable.decode(report)
    terms = {name: value for name, value in amended if value is not None}
    if amended.expire_date or amended.expire_time:
        terms |= {"expire_date": amended.expire_date, "expire_time": amended.expire_time}
    if ExecutionReport.decode(report).price is not None or amended.order_type not in (None, OrderType.LIMIT):
        terms["yield_"] = amended.yield_
    return terms


def _as_ordered(terms: Mapping[str, Any], order: OrderState) -> dict[str, Any]:
    """A report may spell out what an order must leave unsaid."""
    dated, peak = terms["time_in_force"] is TimeInForce.GTD, terms["display_quantity"]
    return {
        "expire_time": terms["expire_time"] if dated else None,
        "expire_date": terms["expire_date"] if dated and terms["expire_time"] is None else None,
        "min_quantity": terms["min_quantity"] or None,
        "display_quantity": peak if peak and peak < order.quantity else None,
    }


def _instruction_in_force(stated: Instruction | None, order: OrderState) -> Instruction | None:
    """Market Control suspends and releases orders too, and a replace must not undo that by the way."""
    if order.status is OrderStatus.SUSPENDED and stated is not Instruction.ALL_OR_NONE:
        return Instruction.SUSPEND
    if stated is Instruction.SUSPEND and ExecutionReport.from_frame(order.report).status in _MATCHING:
        return None
    return stated


def _reported_terms(order: OrderState, trader: str) -> dict[str, Any]:
    placement = Placement.from_frame(order.terms)
    investor = party(placement.parties, Role.INVESTOR)
    # A fill's DisplayQty does not tell an iceberg from any other order.
    if placement.last_quantity or None in (investor, placement.account, placement.account_type, placement.order_type):
        raise InvalidRequest(
            f"order {order.id!r} was entered elsewhere, and a replace must restate terms that its reports have not"
            " given; refresh() it first, or cancel it"
        )
    parties = (Party(id=investor or "", role=Role.INVESTOR),)
    terms = dict(placement) | {"trader": trader, "parties": parties, "symbol": order.instrument, "side": order.side}
    del terms["last_quantity"]
    return terms


def changed_terms(terms: dict[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
    changed = terms | _limit(terms, changes) | {name: changes[name] for name in changes.keys() - _Switches.model_fields}
    was = terms["instruction"]
    before = {"suspended": was is Instruction.SUSPEND, "all_or_none": was is Instruction.ALL_OR_NONE}
    changed["instruction"] = _instruction(validated(_Switches, before | dict(changes)))
    if changes.get("suspended") is False:
        if changed["instruction"] is not None:
            raise InvalidRequest("suspended: X-stream cannot release an all_or_none order")
        changed["instruction"] = Instruction.RELEASE
    if terms["display_quantity"] is not None and "display_quantity" not in changes:
        changed["display_quantity"] = _at_most(terms["display_quantity"], changed["quantity"])
    return changed


def _limit(terms: Mapping[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
    """A new price, yield or type takes the place of the old ones."""
    if "price" in changes or "yield_" in changes:
        return {"price": None, "yield_": None, "order_type": OrderType.LIMIT}
    if str(changes.get("order_type", OrderType.LIMIT)).lower() != OrderType.LIMIT:
        return {"price": None, "yield_": None}
    if terms["yield_"] is not None:  # its reports may give the price that goes with it
        return {"price": None}
    return {} if terms["price"] is None else {"order_type": OrderType.LIMIT}  # as a market order that has come to rest


def _at_most(peak: Any, quantity: object) -> Any:
    try:
        return min(peak, to_decimal(quantity))
    except ValueError:
        return peak  # validation names the quantity
