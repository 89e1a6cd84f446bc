"""What the reports on one trade have in common: its identifiers and amounts."""

from calendar import SATURDAY, SUNDAY
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache

from member_sdk.sandbox._gateway import Field
from member_sdk.sandbox._trading import Order, Side, Trade, settlement_day
from member_sdk.sandbox.ceeseg._instruments import Instrument

WEEKEND = (SATURDAY, SUNDAY)


@dataclass(frozen=True, slots=True)
class TradeRecord:
    """One trade in the order book, between one buyer and one seller. An outsider appears as the member ""."""

    instrument: str
    price: Decimal
    quantity: Decimal
    buyer: str
    seller: str
    busted: bool


class Trades:
    def __init__(self) -> None:
        self._made: list[Trade] = []
        self._counts: Counter[tuple[date, str, Side]] = Counter()
        self._match_ids: dict[tuple[Trade, Order], int] = {}
        self._by_exec_id: dict[str, dict[str, Trade]] = defaultdict(dict)

    def add(self, trade: Trade) -> None:
        self._made.append(trade)

    def records(self) -> list[TradeRecord]:
        return [
            TradeRecord(trade.instrument, trade.price, quantity, buy.member, sell.member, trade.busted)
            for trade in self._made
            for buy, sell, quantity in trade.items
        ]

    def match_id(self, trade: Trade, order: Order) -> int:
        """TrdMatchID(880). It is unique only within its day, ISIN and side, so two instruments do share ExecIDs."""
        if (trade, order) not in self._match_ids:
            scope = trade.day, trade.instrument, order.side
            self._counts[scope] += 1
            self._match_ids[trade, order] = self._counts[scope]
        return self._match_ids[trade, order]

    def exec_id(self, trade: Trade, order: Order, suffix: int = 0) -> str:
        side = "B" if order.side is Side.BUY else "S"
        exec_id = f"{side}{self.match_id(trade, order):010d}{suffix:02d}{short_date(trade.day)}"
        self._by_exec_id[exec_id][trade.instrument] = trade
        return exec_id

    def find(self, exec_id: str, isin: str | None) -> Trade:
        trades = [trade for trade in self._by_exec_id.get(exec_id, {}).values() if isin in (None, trade.instrument)]
        if not trades:
            raise ValueError(f"no final fill has the ExecID {exec_id!r}")
        if len(trades) > 1:
            raise ValueError(f"fills in {' and '.join(t.instrument for t in trades)} have this ExecID, so give isin")
        (trade,) = trades
        if trade.busted:
            raise ValueError(f"the trade of fill {exec_id} is already busted")
        return trade


def liquidity_indicator(trade: Trade, order: Order) -> int:
    """SideLiquidityIndicator(1444)."""
    if trade.aggressor is None:
        return 4
    return 2 if order is trade.aggressor else 1


@lru_cache(maxsize=4)
def short_date(day: date) -> str:
    return f"{day:%y%m%d}"


@lru_cache(maxsize=4)
def settles(day: date) -> date:
    return settlement_day(day, WEEKEND)


def amounts(instrument: Instrument, price: Decimal, quantity: Decimal, settlement: date) -> list[Field]:
    """Accrued interest where there is any, the gross amount, and the sum to be settled."""
    gross = instrument.value(price, quantity)
    days, interest = instrument.interest(quantity, settlement) or (None, None)
    return [(157, days), (159, interest), (381, gross), (119, gross + (interest or 0))]
