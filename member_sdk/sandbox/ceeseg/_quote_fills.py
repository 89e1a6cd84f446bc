"""The ExecutionReports of quotes: a preliminary one for each price, then a final one for each trade."""

from decimal import Decimal

from member_sdk.sandbox._gateway import Field
from member_sdk.sandbox._trading import Fill, Order, Trade
from member_sdk.sandbox.ceeseg._capture import TradeCapture
from member_sdk.sandbox.ceeseg._quote_book import Leg, QuoteBook
from member_sdk.sandbox.ceeseg._reports import CeesegReports, executing_trader
from member_sdk.sandbox.ceeseg._requests import SIDE_CODES
from member_sdk.sandbox.ceeseg._trades import Trades, liquidity_indicator
from member_sdk.sandbox.ceeseg._venue import Venue

# ExecRestatementReason(378)
_ANNULLED, _FINAL = 7, 8


class QuoteFills:
    """A preliminary report has no TrdMatchID: the table makes it optional, and the trade is not yet persisted."""

    def __init__(
        self, venue: Venue, trades: Trades, quotes: QuoteBook, capture: TradeCapture, reports: CeesegReports
    ) -> None:
        self._venue = venue
        self._trades = trades
        self._quotes = quotes
        self._capture = capture
        self._reports = reports
        self._holding = False
        self._held: list[Trade] = []

    def filled(self, leg: Order, fill: Fill) -> None:
        self._send(leg, self._venue.exchange.trades[fill.trade], "F", fill.quantity)

    def busted(self, leg: Order, fill: Fill) -> None:
        self._send(leg, self._venue.exchange.trades[fill.trade], "H", -fill.quantity, persisted=True)
        self._quotes.report_sizes(leg)

    def corrected(self, trade: Trade) -> None:
        for leg, fill in _legs(trade):
            self._send(leg, trade, "G", fill.quantity, persisted=True)

    def traded(self, trade: Trade) -> None:
        """Persist a trade, unless it is on a quote and those are being held."""
        if self._holding and _legs(trade):
            self._held.append(trade)
        else:
            self._persist(trade)
        for leg, _ in _legs(trade):
            self._quotes.report_sizes(leg)

    def hold(self) -> None:
        self._holding = True

    def holds(self, trade: Trade) -> bool:
        return trade in self._held

    def confirm(self) -> None:
        for trade in self._release():
            self._persist(trade)

    def reallocate(self, *, roll_back: bool) -> None:
        """Undo the trades that were not persisted, and reset their markets."""
        if not self._held:
            raise ValueError("no quote fill is held: call hold_quote_fills() before the quote trades")
        trades = self._release()
        for trade in reversed(trades):
            for order, fill in self._venue.exchange.bust(trade.number):
                if not isinstance(order, Leg):
                    self._reports.busted(order, fill)
                elif roll_back:
                    self._send(order, trade, "H", -fill.quantity)
                else:
                    for quantity in _shares(trade, order):
                        self._send(order, trade, "D", quantity, reason=_ANNULLED)
        for market in dict.fromkeys(self._venue.instruments[trade.instrument].market for trade in trades):
            self._quotes.reset_market(market)

    def _release(self) -> list[Trade]:
        held, self._held, self._holding = self._held, [], False
        return held

    def _persist(self, trade: Trade) -> None:
        for leg, _ in _legs(trade):
            for suffix, quantity in enumerate(_shares(trade, leg)):
                exec_id = self._trades.exec_id(trade, leg, suffix)
                self._send(leg, trade, "D", quantity, reason=_FINAL, exec_id=exec_id, persisted=True)
        self._capture.add_match(trade, "F")

    def _send(
        self,
        leg: Order,
        trade: Trade,
        exec_type: str,
        quantity: Decimal,
        *,
        reason: int | None = None,
        exec_id: str | None = None,
        persisted: bool = False,
    ) -> None:
        venue = self._venue
        body: list[Field] = [
            (117, leg.echo[117]),
            (150, exec_type),
            (378, reason),
            (39, 2 if leg.filled == leg.terms.quantity else 1),
            (880, self._trades.match_id(trade, leg) if persisted else None),
            (17, exec_id or f"T{next(self._reports.exec_ids)}"),
            (60, leg.last_action),
            (37, leg.order_id),
            *((tag, leg.echo.get(tag)) for tag in (55, 48, 22)),
            (54, SIDE_CODES[leg.side]),
            (38, leg.terms.quantity),
            (44, leg.terms.price),
            (15, leg.echo[15]),
            (528, leg.echo[528]),
            (151, leg.leaves),
            (14, leg.filled),
            (30, leg.echo[100]),
            *executing_trader(venue.members[leg.member]),
            (6, 0),
            (31, trade.price),
            (32, quantity),
            (1444, liquidity_indicator(trade, leg)),
            (28744, leg.echo.get(28744)),
            (381, venue.instruments[leg.instrument].value(trade.price, quantity)),
        ]
        venue.sessions[leg.member].send("8", body)


def _legs(trade: Trade) -> list[tuple[Order, Fill]]:
    return [(order, fill) for order, fill in trade.fills if isinstance(order, Leg)]


def _shares(trade: Trade, leg: Order) -> list[Decimal]:
    """What the leg traded with each of its counterparties."""
    return [item.quantity for item in trade.items if leg in (item.buy, item.sell)]
