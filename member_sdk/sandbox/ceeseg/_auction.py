"""Matching many orders at one price, as an auction and the phases after it do."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from member_sdk.sandbox._trading import ZERO, Book, Item, Order, Side


class Uncrossing(NamedTuple):
    price: Decimal
    volume: Decimal
    surplus: Decimal
    """What buyers would be left wanting; negative if it is sellers."""


def uncrossing(book: Book, reference: Decimal | None) -> Uncrossing | None:
    """The price that trades most, then leaves the least surplus, then lies nearest the reference."""
    limits = (level.price for side in Side for level in book.levels(side))
    outcomes = [_at(book, price) for price in dict.fromkeys((*limits, reference)) if price is not None]
    return min(
        (outcome for outcome in outcomes if outcome.volume),
        key=lambda outcome: (-outcome.volume, abs(outcome.surplus), abs(outcome.price - (reference or ZERO))),
        default=None,
    )


def willing(book: Book, side: Side, price: Decimal) -> list[Order]:
    return [order for order in book.queue(side) if book.allows(order, price)]


def pair(buys: Iterable[Order], sells: Iterable[Order]) -> list[Item]:
    """Share out both queues, first come first served. An iceberg takes part with all that is left of it."""
    items: list[Item] = []
    sellers = iter(sells)
    sell, offered = None, ZERO
    for buy in buys:
        wanted = buy.leaves
        while wanted:
            if sell is None or not offered:
                if (sell := next(sellers, None)) is None:
                    return items
                offered = sell.leaves
            quantity = min(wanted, offered)
            items.append(Item(buy, sell, quantity))
            wanted -= quantity
            offered -= quantity
    return items


def _at(book: Book, price: Decimal) -> Uncrossing:
    demand, supply = (sum((order.leaves for order in willing(book, side, price)), ZERO) for side in Side)
    return Uncrossing(price, min(demand, supply), demand - supply)
