"""Reading an order's terms: its type, validity and restriction, and Appendix A's rules on combining them."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal

from member_sdk.sandbox._gateway import Fields, Group, Message
from member_sdk.sandbox._trading import Refusal, Terms, TimeInForce, read_date, read_quantity
from member_sdk.sandbox.ceeseg._instruments import Instrument

TRADING_SESSIONS = Group(386, 336)
MARKET, LIMIT, STOP, STOP_LIMIT, MARKET_TO_LIMIT, MIDPOINT = "1", "2", "3", "4", "K", "P"

_RANDOM_PEAK = (1084, 1085, 1086, 1138)
_NO_EXPIRY = "20991231"
_TIMES_IN_FORCE = {each.value: each for each in TimeInForce}

# For each kind of order, its TimeInForce(59) values and the TradingSessionID(336) values that go with each.
_LASTING = dict.fromkeys("016", "")
_ORDINARY = {**dict.fromkeys("016", "ACMOT"), **dict.fromkeys("34", "S")}
_COMBINATIONS: Mapping[str, Mapping[str, str]] = {
    "market": _ORDINARY,
    "limit": {**_ORDINARY, "B": ""},
    "stop": _LASTING,
    "market-to-limit": dict.fromkeys("01346", ""),
    "iceberg": _LASTING,
}
_KINDS = {MARKET: "market", LIMIT: "limit", STOP: "stop", STOP_LIMIT: "stop", MARKET_TO_LIMIT: "market-to-limit"}


def read_terms(message: Message, instrument: Instrument, today: date) -> Terms:
    """The terms of a NewOrderSingle or an OrderCancelReplaceRequest. A replace inherits nothing that it leaves out.

    The prices of a trailing stop are offsets, which are left to the caller.
    """
    _check_combination(message)
    time_in_force = _TIMES_IN_FORCE[message.get(59) or "0"]
    if message[100] == "XBUD" and message[40] in (MARKET, MARKET_TO_LIMIT) and not time_in_force.immediate:
        raise Refusal("A market or market-to-limit order on XBUD must be IOC or FOK")
    last_day = None
    if time_in_force is TimeInForce.GOOD_TILL_DATE:
        if 432 not in message:
            raise Refusal("A good-till-date order needs an ExpireDate(432)")
        if (last_day := read_date(message, 432)) < today:
            raise Refusal("ExpireDate(432) is in the past")
    quantity = read_quantity(message)
    check_lot(instrument, quantity, "OrderQty(38)")
    at_best = message[40] == MARKET_TO_LIMIT
    _check_prices_given(message)
    if message.get(57) == "IO":
        return Terms(quantity, None, time_in_force, last_day, at_best=at_best)
    price, stop, is_either = _read_prices(message, instrument)
    terms = Terms(quantity, price, time_in_force, last_day, at_best=at_best, stop=stop, one_cancels_other=is_either)
    return _with_peak(terms, message, instrument) if _is_iceberg(message) else terms


def echo(message: Message, terms: Terms) -> dict[int, str]:
    """The fields of a request as reports give them back."""
    fields = dict(message)
    if message.get(59) == TimeInForce.GOOD_TILL_CANCEL:
        fields |= {59: TimeInForce.GOOD_TILL_DATE, 432: _NO_EXPIRY}
    elif message.get(59) != TimeInForce.GOOD_TILL_DATE:
        fields.pop(432, None)
    return fields | prices(terms) if terms.stop is not None else fields


def prices(terms: Terms) -> dict[int, str]:
    return {tag: f"{price:f}" for tag, price in ((44, terms.price), (99, terms.stop)) if price is not None}


def check_lot(instrument: Instrument, quantity: Decimal, name: str) -> None:
    if not 0 < quantity < 10**15 or quantity % instrument.lot:
        raise Refusal(f"{name} must be a positive multiple of {instrument.lot}, with at most 15 digits")


def check_tick(instrument: Instrument, price: Decimal, name: str) -> None:
    if price <= 0:
        raise Refusal(f"{name} must be positive")
    if not instrument.on_tick(price):
        raise Refusal(f"{name} {price:f} is not on a tick of {instrument.isin}")


def _is_iceberg(order: Fields) -> bool:
    return not order.tags.isdisjoint((111, *_RANDOM_PEAK))


def _check_combination(order: Message) -> None:
    if order[40] == MIDPOINT:
        raise Refusal("Midpoint orders are currently not supported")
    if order.get(59) == "T":
        raise Refusal("Top-of-book orders are currently not supported")
    if _is_iceberg(order) and (order[40] != LIMIT or 99 in order):
        raise Refusal("An iceberg order must be a plain limit order")
    if len(order.group(TRADING_SESSIONS)) != (336 in order):
        raise Refusal("TradingSessionID(336) needs NoTradingSessionID(386)=1")
    kind, validity = "iceberg" if _is_iceberg(order) else _KINDS[order[40]], order.get(59) or "0"
    restrictions = _COMBINATIONS[kind].get(validity)
    if restrictions is None:
        raise Refusal(f"TimeInForce(59)={validity} is not valid for {kind} orders")
    if 336 in order and order[336] not in restrictions:
        raise Refusal(f"TradingSessionID(336)={order[336]} is not valid for {kind} orders with TimeInForce {validity}")


def _check_prices_given(order: Message) -> None:
    if order[40] in (LIMIT, STOP_LIMIT):
        if 44 not in order:
            raise Refusal("A limit order needs a Price(44)")
    # A market-to-limit order has a limit once it has traded, and a replace may repeat or move that.
    elif 44 in order and not (order[40] == MARKET_TO_LIMIT and order.type == "G"):
        raise Refusal("A market order must not have a Price(44)")
    if order[40] in (STOP, STOP_LIMIT) and 99 not in order:
        raise Refusal("A stop order needs a StopPx(99)")
    if order[40] in (MARKET, MARKET_TO_LIMIT) and 99 in order:
        raise Refusal("A market order must not have a StopPx(99)")


def _read_prices(order: Message, instrument: Instrument) -> tuple[Decimal | None, Decimal | None, bool]:
    """The limit, the stop price, and whether it is a one-cancels-other order."""
    one_cancels_other = order[40] == LIMIT and 99 in order

    def read(tag: int, name: str, *, up: bool) -> Decimal | None:
        if tag not in order:
            return None
        price = order.decimal(tag)
        # Only for these orders does the specification promise rounding. It goes the way that trades less readily.
        if one_cancels_other and price > 0 and not instrument.on_tick(price):
            price = instrument.round(price, up=up)
        check_tick(instrument, price, name)
        return price

    buys = order[54] == "1"
    return read(44, "Price(44)", up=not buys), read(99, "StopPx(99)", up=buys), one_cancels_other


def _with_peak(terms: Terms, order: Message, instrument: Instrument) -> Terms:
    if [tag for tag in (111, *_RANDOM_PEAK) if tag in order] not in ([111], list(_RANDOM_PEAK)):
        raise Refusal("An iceberg order needs either MaxFloor(111), or all of tags 1084, 1085, 1086 and 1138")
    sizes = {tag: order.decimal(tag) for tag in (111, 1138, 1085, 1086) if tag in order}
    for tag, size in sizes.items():
        check_lot(instrument, size, f"Tag {tag}")
        if size < (instrument.min_peak or 0):
            raise Refusal(f"Tag {tag} is below the minimum peak of {instrument.min_peak}")
    peak = sizes.get(111) or sizes[1138]
    if peak >= terms.quantity:
        raise Refusal("The peak must be smaller than OrderQty(38)")
    if 1085 in sizes and sizes[1085] > sizes[1086]:
        raise Refusal("DisplayLowQty(1085) must not be above DisplayHighQty(1086)")
    if terms.quantity < (instrument.min_iceberg_quantity or 0):
        raise Refusal(f"An iceberg order must be for at least {instrument.min_iceberg_quantity}")
    if instrument.value(order.decimal(44), terms.quantity) < (instrument.min_iceberg_value or 0):
        raise Refusal(f"An iceberg order must be worth at least {instrument.min_iceberg_value}")
    return replace(terms, peak=peak, peak_range=(sizes[1085], sizes[1086]) if 1085 in sizes else None)
