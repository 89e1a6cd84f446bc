"""What X-stream demands of an order request. A tag that is not in the message's table earns a Reject."""

from dataclasses import replace
from datetime import date, datetime, tzinfo
from decimal import Decimal

from member_sdk.sandbox._gateway import Fields, Group, Message
from member_sdk.sandbox._trading import (
    Refusal,
    Side,
    Terms,
    TimeInForce,
    check_choices,
    check_lengths,
    read_date,
    read_quantity,
)
from member_sdk.sandbox.xstream._markets import BY_YIELD, book_level

SIDES = {"1": Side.BUY, "2": Side.SELL, "5": Side.SELL}
AMENDABLE = (38, 1138, 44, 40, 59, 236, 432, 126, 18)
ACCOUNT_TYPES = ("N", "F", "I", "O", "R")
SUSPEND, RELEASE, _WHOLE_OR_NONE = "S", "q", "w"
PARTIES = Group(453, 448, 447, 452)
INVESTOR = "5"
_ROLES = ("1", "3", "4", INVESTOR, "7", "11", "12", "13", "17", "36", "37", "44")

_REQUIRED = {
    "D": (11, 453, 55, 1, 529, 38, 40, 54, 60),
    "G": (11, 55, 38, 40, 54, 60),
    "F": (11, 55, 38, 54, 60),
    "H": (55, 54),
}
_ORDER_OPTIONS = (762, 18, 44, 110, 236, 59, 432, 126, 1138, 58)
_OPTIONAL: dict[str, tuple[int | Group, ...]] = {
    "D": (PARTIES, *_ORDER_OPTIONS),
    "G": (37, 41, PARTIES, 1, 529, *_ORDER_OPTIONS),
    "F": (37, 41, PARTIES, 762),
    "H": (11, 37, 790),
}
_CHOICES = {
    18: (SUSPEND, RELEASE, _WHOLE_OR_NONE),
    40: ("1", "2", "Z"),
    54: tuple(SIDES),
    59: ("0", "1", "3", "4", "6", "S"),
    529: ACCOUNT_TYPES,
}
_LIMITS = {11: 20, 41: 20, 37: 18, 1: 16, 58: 30}


def check_form(message: Message) -> None:
    """Apply the message's table. What fails here earns a Reject and never reaches the trading system."""
    message.require(*_REQUIRED[message.type])
    message.restrict(*_REQUIRED[message.type], *_OPTIONAL[message.type])
    check_choices(message, _CHOICES)
    for tag, _ in message:
        if tag in (38, 44, 110, 236, 1138):
            message.decimal(tag)
        elif tag in (60, 126):
            message.timestamp(tag)
        elif tag == 432:
            read_date(message, tag)
    read_parties(message)


def read_parties(fields: Fields) -> dict[str, str]:
    """PartyID(448) by PartyRole(452)."""
    parties = {}
    for party in fields.group(PARTIES):
        party.choice(447, "C")
        parties[party.choice(452, *_ROLES)] = party[448]
    return parties


def check_identifiers(message: Message) -> None:
    check_lengths(message, _LIMITS)
    check_party_lengths(message)


def check_party_lengths(fields: Fields) -> None:
    for party in fields.group(PARTIES):
        check_lengths(party, {448: 32 if party[452] == INVESTOR else 30})


def echo(message: Message) -> dict[int, str]:
    """The fields of a request as reports give them back. Of the parties, PartyID(448) keeps only the investor."""
    fields = {tag: value for tag, value in message if tag != 448}
    if investor := read_parties(message).get(INVESTOR):
        fields[448] = investor
    return fields


def read_terms(message: Message, now: datetime, today: date, zone: tzinfo, old: Terms | None = None) -> Terms:
    """The terms of a new order, or of a replace. Only MinQty(110), which cannot change, carries over from `old`."""
    quantity = read_quantity(message)
    terms = Terms(
        quantity,
        _read_limit(message),
        TimeInForce(message.get(59) or "0"),
        peak=_read_part(message, 1138, "DisplayQty", quantity),
        min_quantity=old.min_quantity if old else _read_part(message, 110, "MinQty", quantity),
        all_or_none=message.get(18) == _WHOLE_OR_NONE,
        at_best=message[40] == "Z",
    )
    if terms.all_or_none and terms.min_quantity:
        raise Refusal("A whole-or-none order must not have a MinQty(110)")
    if old and 110 in message and message.decimal(110) != old.min_quantity:
        raise Refusal("MinQty(110) cannot be changed")
    if terms.time_in_force is not TimeInForce.GOOD_TILL_DATE:
        return terms
    if 126 in message:
        if (expires_at := message.timestamp(126)) <= now:
            raise Refusal("ExpireTime(126) is in the past")
        return replace(terms, last_day=_local_date(expires_at, zone), expires_at=expires_at)
    if 432 not in message:
        raise Refusal("A good-till-date order needs an ExpireDate(432) or an ExpireTime(126)")
    if (last_day := read_date(message, 432)) < today:
        raise Refusal("ExpireDate(432) is in the past")
    return replace(terms, last_day=last_day)


def _read_limit(order: Message) -> Decimal | None:
    """The limit as the book holds it, or None if the order has none."""
    if 44 in order and 236 in order:
        raise Refusal("Price(44) and Yield(236) are mutually exclusive")
    if order[40] != "2":
        if 44 in order or 236 in order:
            raise Refusal("A market order must not have a Price(44) or a Yield(236)")
        return None
    if 236 in order:
        if order[55] not in BY_YIELD:
            raise Refusal(f"{order[55]} is not traded by Yield(236)")
        if order.decimal(236) <= -1:
            raise Refusal("Yield(236) must be above -1")
        return order.decimal(236)
    if 44 not in order:
        raise Refusal("A limit order needs a Price(44)")
    if (price := order.decimal(44)) <= 0:
        raise Refusal("Price(44) must be positive")
    if (level := book_level(order[55], price)) <= -1:
        raise Refusal("Price(44) is too high to have a yield")
    return level


def _read_part(order: Message, tag: int, name: str, quantity: Decimal) -> Decimal | None:
    if tag not in order:
        return None
    if not 0 < order.decimal(tag) <= quantity:
        raise Refusal(f"{name}({tag}) must be positive and no more than OrderQty(38)")
    return order.decimal(tag)


def _local_date(moment: datetime, zone: tzinfo) -> date:
    try:
        return moment.astimezone(zone).date()
    except OverflowError:  # the last hours of 9999, a common way to write "never"
        return date.max
