"""Reading the parts of an order that both venues write alike.

A field that is malformed or outside its enumeration raises the session's Reject. One that is well formed and breaks
a rule of the trading system raises `Refusal`.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal

from member_sdk.sandbox._gateway import Fields, RejectReason, SessionReject


class Refusal(Exception):
    """The trading system says no. The request's handler words that as an ExecutionReport or an OrderCancelReject."""


class Unsupported(Refusal):
    """The real venue offers this, and the sandbox does not."""

    def __init__(self, feature: str) -> None:
        super().__init__(f"The sandbox does not support {feature}")


def check_choices(fields: Fields, choices: Mapping[int, Sequence[str]]) -> None:
    for tag, allowed in choices.items():
        if (value := fields.get(tag)) is not None and value not in tuple(allowed):
            fields.choice(tag, *allowed)


def check_lengths(fields: Fields, limits: Mapping[int, int]) -> None:
    for tag, limit in limits.items():
        if tag in fields.tags and len(fields[tag]) > limit:
            raise Refusal(f"Tag {tag} is longer than {limit} characters")


def read_date(fields: Fields, tag: int) -> date:
    """A LocalMktDate."""
    if len(fields[tag]) == len("YYYYMMDD") and fields[tag].isdecimal():
        with suppress(ValueError):
            return date.fromisoformat(fields[tag])
    raise SessionReject(RejectReason.INCORRECT_DATA_FORMAT, f"Tag {tag} must be a date as YYYYMMDD", tag)


def read_quantity(order: Fields) -> Decimal:
    if (quantity := order.decimal(38)) <= 0:
        raise Refusal("OrderQty(38) must be positive")
    return quantity


def read_price(order: Fields) -> Decimal | None:
    """The limit of a limit order, or None for a market order."""
    if order[40] == "1":
        if 44 in order:
            raise Refusal("A market order must not have a Price(44)")
        return None
    if 44 not in order:
        raise Refusal("A limit order needs a Price(44)")
    if (price := order.decimal(44)) <= 0:
        raise Refusal("Price(44) must be positive")
    return price
