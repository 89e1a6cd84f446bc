"""Each instrument's prices and volume of the day."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from member_sdk.sandbox._trading import ZERO, Trade
from member_sdk.sandbox.ceeseg._instruments import Instrument

_ALGORITHM = "22"  # PartyRoleQualifier(2376)


class Print(NamedTuple):
    price: Decimal
    quantity: Decimal
    time: datetime
    algorithmic: bool = False


class Day(NamedTuple):
    previous_close: Decimal | None = None
    open: Decimal | None = None
    high: Decimal | None = None
    low: Decimal | None = None
    close: Decimal | None = None
    last: Print | None = None
    last_auction: Print | None = None
    volume: Decimal = ZERO


class Statistics(dict[str, Day]):
    """By ISIN. A bust or a correction leaves them as they are."""

    def __init__(self, instruments: Iterable[Instrument]) -> None:
        super().__init__((instrument.isin, Day(instrument.reference_price)) for instrument in instruments)

    def __missing__(self, isin: str) -> Day:
        return self.setdefault(isin, Day())

    def reference_price(self, isin: str) -> Decimal | None:
        day = self[isin]
        return day.last.price if day.last else day.previous_close

    def add_trade(self, trade: Trade) -> None:
        algorithmic = any(is_algorithmic(order.parties) for order, _ in trade.fills)
        self.add_price(trade.instrument, Print(trade.price, trade.quantity, trade.time, algorithmic))
        if trade.aggressor is None:
            day = self[trade.instrument]
            self[trade.instrument] = day._replace(last_auction=day.last)

    def add_price(self, isin: str, last: Print, volume: Decimal | None = None) -> None:
        """`volume` is what the day's grows by, if that is not the quantity of `last`."""
        day, price = self[isin], last.price
        high, low = max(day.high or price, price), min(day.low or price, price)
        volume = day.volume + (last.quantity if volume is None else volume)
        self[isin] = Day(day.previous_close, day.open or price, high, low, day.close, last, day.last_auction, volume)

    def set_volume(self, isin: str, volume: Decimal) -> None:
        self[isin] = self[isin]._replace(volume=volume)

    def close(self, isin: str) -> None:
        self[isin] = self[isin]._replace(close=self.reference_price(isin))

    def begin_day(self) -> None:
        for isin, day in self.items():
            self[isin] = Day(day.close or self.reference_price(isin))


def is_algorithmic(parties: Iterable[dict[int, str]]) -> bool:
    return any(party.get(2376) == _ALGORITHM for party in parties)
