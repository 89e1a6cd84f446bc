"""What X-stream demands of an order request. A tag that is not in the message's table earns a Reject."""

from datetime import date, datetime, tzinfo

from member_sdk.sandbox._gateway import Group, Message
from member_sdk.sandbox._trading import (
    Refusal,
    Side,
    Terms,
    TimeInForce,
    Unsupported,
    check_choices,
    check_lengths,
    read_date,
    read_price,
    read_quantity,
)

SIDES = {"1": Side.BUY, "2": Side.SELL, "5": Side.SELL}
AMENDABLE = (38, 44, 40, 59, 432, 126)

_PARTIES = Group(453, 448, 447, 452)
_INVESTOR = "5"
_ROLES = ("1", "3", "4", _INVESTOR, "7", "11", "12", "13", "17", "36", "37", "44")

_REQUIRED = {
    "D": (11, 453, 55, 1, 529, 38, 40, 54, 60),
    "G": (11, 55, 38, 40, 54, 60),
    "F": (11, 55, 38, 54, 60),
    "H": (55, 54),
}
_ORDER_OPTIONS = (762, 18, 44, 110, 236, 59, 432, 126, 1138, 58)
_OPTIONAL: dict[str, tuple[int | Group, ...]] = {
    "D": (_PARTIES, *_ORDER_OPTIONS),
    "G": (37, 41, _PARTIES, 1, 529, *_ORDER_OPTIONS),
    "F": (37, 41, _PARTIES, 762),
    "H": (11, 37, 790),
}
_CHOICES = {
    18: ("S", "q", "w"),
    40: ("1", "2", "Z"),
    54: tuple(SIDES),
    59: ("0", "1", "3", "4", "6", "S"),
    529: ("N", "F", "I", "O", "R"),
}
_LIMITS = {11: 20, 41: 20, 37: 18, 1: 16, 58: 30}


def check_form(message: Message) -> None:
    """Apply the message's table. What fails here earns a Reject and never reaches the trading system."""
    message.require(*_REQUIRED[message.type])
    message.restrict(*_REQUIRED[message.type], *_OPTIONAL[message.type])
    check_choices(message, _CHOICES)
    for tag, read in (38, message.decimal), (44, message.decimal), (60, message.timestamp), (126, message.timestamp):
        if tag in message:
            read(tag)
    for party in message.group(_PARTIES):
        party.choice(447, "C")
        party.choice(452, *_ROLES)


def check_identifiers(message: Message) -> None:
    check_lengths(message, _LIMITS)
    for party in message.group(_PARTIES):
        check_lengths(party, {448: 32 if party[452] == _INVESTOR else 30})


def echo(message: Message) -> dict[int, str]:
    """The fields of a request as reports give them back. Of the parties, PartyID(448) keeps only the investor."""
    fields = {tag: value for tag, value in message if tag != 448}
    for party in message.group(_PARTIES):
        if party[452] == _INVESTOR:
            fields[448] = party[448]
    return fields


def read_terms(message: Message, now: datetime, today: date, zone: tzinfo) -> Terms:
    """The terms of a NewOrderSingle or an OrderCancelReplaceRequest. A replace inherits nothing that it leaves out."""
    _check_plain(message)
    quantity, price = read_quantity(message), read_price(message)
    time_in_force = TimeInForce(message.get(59) or "0")
    if time_in_force is not TimeInForce.GOOD_TILL_DATE:
        return Terms(quantity, price, time_in_force)
    if 126 in message:
        if (expires_at := message.timestamp(126)) <= now:
            raise Refusal("ExpireTime(126) is in the past")
        return Terms(quantity, price, time_in_force, _local_date(expires_at, zone), expires_at)
    if 432 not in message:
        raise Refusal("A good-till-date order needs an ExpireDate(432) or an ExpireTime(126)")
    if (last_day := read_date(message, 432)) < today:
        raise Refusal("ExpireDate(432) is in the past")
    return Terms(quantity, price, time_in_force, last_day)


def _local_date(moment: datetime, zone: tzinfo) -> date:
    try:
        return moment.astimezone(zone).date()
    except OverflowError:  # the last hours of 9999, a common way to write "never"
        return date.max


def _check_plain(order: Message) -> None:
    """Refuse everything but market and limit orders with no condition on their execution."""
    if 44 in order and 236 in order:
        raise Refusal("Price(44) and Yield(236) are mutually exclusive")
    if order.get(18) == "w" and 110 in order:
        raise Refusal("A whole-or-none order must not have a MinQty(110)")
    features = {
        "market-at-best orders": order[40] == "Z",
        "private orders": order.get(18) in ("S", "q"),
        "whole-or-none orders": order.get(18) == "w",
        "minimum quantities": 110 in order,
        "orders by yield": 236 in order,
        "iceberg orders": 1138 in order,
        "session orders": order.get(59) == "S",
    }
    for feature, used in features.items():
        if used:
            raise Unsupported(feature)
