"""What CEESEG demands of an order request. Standard tags that it has no use for are ignored."""

from datetime import date, datetime, timedelta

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

SIDES = {"1": Side.BUY, "2": Side.SELL}

_PARTIES = Group(453, 448, 447, 452, 2376)
_TRADING_SESSIONS = Group(386, 336)
_ATTRIBUTES = Group(2593, 2594, 2595)

_REQUIRED = {
    "D": (11, 48, 22, 54, 40, 38, 15, 100, 528, 60),
    "G": (41, 11, 48, 22, 54, 40, 38, 15, 100, 528, 60),
    "F": (41, 11, 48, 22, 54, 60, 100),
    "H": (790, 11, 48, 22, 54, 100),
    "AF": (584, 585, 100),
}
_OPTIONAL = (55, 18, 44, 59, 432, 526, 58, 10058)
_CHOICES = {
    22: ("4",),
    54: tuple(SIDES),
    40: ("1", "2", "3", "4", "K", "P"),
    18: ("c",),
    59: ("0", "1", "3", "4", "6", "B", "T"),
    336: ("A", "C", "M", "O", "S", "T"),
    528: ("A", "P", "R", "D"),
    585: ("1", "7"),
    1724: ("5",),
    28743: ("1", "2", "3"),
    30625: ("0", "1"),
}
_TEXT_LIMITS = {11: 20, 526: 16, 58: 12, 10058: 12}
_SHORT_CODE_LIMIT = {448: 19}
_TRANSACT_TIME_WINDOW = timedelta(seconds=60)
_NO_EXPIRY = "20991231"


class DuplicateId(Refusal):
    def __init__(self, tag: int) -> None:
        super().__init__(f"Duplicate {'ClOrdID' if tag == 11 else 'request ID'}({tag})")


def check_form(message: Message) -> None:
    """Apply the message's table. What fails here earns a Reject and never reaches the trading system."""
    required = _REQUIRED[message.type]
    message.require(*required)
    message.restrict(*required, *_OPTIONAL, _PARTIES, _TRADING_SESSIONS, _ATTRIBUTES, ignore_others=True)
    check_choices(message, _CHOICES)
    for tag, read in (38, message.decimal), (44, message.decimal), (60, message.timestamp), (28744, message.integer):
        if tag in message:
            read(tag)
    if 432 in message:
        read_date(message, 432)
    for party in message.group(_PARTIES):
        party.choice(447, "P")
        party.choice(452, "3", "12", "122")
        party.optional_choice(2376, "22", "24")
    for attribute in message.group(_ATTRIBUTES):
        attribute.choice(2594, "2")
        attribute.choice(2595, "Y")


def check_identifiers(message: Message) -> None:
    check_lengths(message, _TEXT_LIMITS)
    for tag in _TEXT_LIMITS:
        text = message.get(tag) or ""
        if not (text.isascii() and text.isprintable()):
            raise Refusal(f"Tag {tag} allows only ASCII characters 32 to 126")
    for party in message.group(_PARTIES):
        check_lengths(party, _SHORT_CODE_LIMIT)
        if 2376 in party and party[452] == "3":
            raise Refusal("PartyRoleQualifier(2376) applies only to roles 12 and 122")


def read_terms(message: Message, now: datetime, today: date) -> Terms:
    """The terms of a NewOrderSingle or an OrderCancelReplaceRequest. A replace inherits nothing that it leaves out."""
    _check_plain(message)
    if abs(now - message.timestamp(60)) > _TRANSACT_TIME_WINDOW:
        raise Refusal("TransactTime(60) is not current")
    time_in_force = TimeInForce(message.get(59) or "0")
    if message[100] == "XBUD" and message[40] == "1" and not time_in_force.immediate:
        raise Refusal("A market order on XBUD must be IOC or FOK")
    last_day = None
    if time_in_force is TimeInForce.GOOD_TILL_DATE:
        if 432 not in message:
            raise Refusal("A good-till-date order needs an ExpireDate(432)")
        if (last_day := read_date(message, 432)) < today:
            raise Refusal("ExpireDate(432) is in the past")
    return Terms(read_quantity(message), read_price(message), time_in_force, last_day)


def echo(message: Message) -> dict[int, str]:
    """The fields of a request as reports give them back."""
    fields = dict(message)
    if message.get(59) == TimeInForce.GOOD_TILL_CANCEL:
        fields |= {59: TimeInForce.GOOD_TILL_DATE, 432: _NO_EXPIRY}
    elif message.get(59) != TimeInForce.GOOD_TILL_DATE:
        fields.pop(432, None)
    return fields


def _check_plain(order: Message) -> None:
    """Refuse everything but market and limit orders for continuous trading."""
    if order[40] == "P":
        raise Refusal("Midpoint orders are currently not supported")
    if order.get(59) == "T":
        raise Refusal("Top-of-book orders are currently not supported")
    features = {
        "trailing stop orders": order.get(57) == "IO",
        "stop orders": order[40] in ("3", "4"),
        "market-to-limit orders": order[40] == "K",
        "one-cancels-other orders": 99 in order,
        "iceberg orders": any(tag in order for tag in (111, 1084, 1085, 1086, 1138)),
        "book-or-cancel orders": order.get(59) == "B",
        "trading restrictions": 336 in order,
        "self-match prevention": 28744 in order and order.integer(28744) != 0,
    }
    for feature, used in features.items():
        if used:
            raise Unsupported(feature)
