"""Each instrument's trading phase, and what that means for its orders. Phases change only when a test says so."""

from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal

from member_sdk.sandbox._trading import Order, Refusal, Side, TimeInForce
from member_sdk.sandbox.ceeseg._auction import Uncrossing, pair, uncrossing, willing
from member_sdk.sandbox.ceeseg._instruments import Instrument
from member_sdk.sandbox.ceeseg._markets import MARKETS
from member_sdk.sandbox.ceeseg._quote_book import QuoteBook
from member_sdk.sandbox.ceeseg._venue import Venue

# Each call phase, with the trading restrictions that take part in it beside unrestricted orders.
_CALLS = {"OCALL": "AO", "ICALL": "AM", "CCALL": "AC", "VOLA": "", "XCALL": "", "XPREC": ""}
_BALANCING = ("OOBB", "IOBB", "COBB")
_WAITING = ("POSTR", "OPOBB", "IPOBB", "CPOBB", "MIDFZ", "MIDUF", "BETW", "SUBS", "ACTIV", "UNDEF")
_HALTED, _UNAVAILABLE = ("HALT", "HOL"), ("START", "ADD", "DEL", "SUSP")
_SUSPENDED = ("HALT", "SUSP")
_CLOSED = (*_HALTED, *_UNAVAILABLE, "ENDTR")

TRADING_STATUS = {
    **dict.fromkeys(("TRADE", *_CALLS, *_BALANCING, "TAC", *_WAITING, "ENDTR"), 17),
    **dict.fromkeys(_HALTED, 2),
    **dict.fromkeys(_UNAVAILABLE, 18),
    "PRETR": 21,
}
"""The SecurityTradingStatus(326) of each phase."""
INTERRUPTIONS = ("M", "V", "X", "XX", "F", "PM", "PV", "L", "A")

_STATE_CHANGE = 122  # ExecRestatementReason(378)


@dataclass(frozen=True, slots=True)
class State:
    phase: str = "TRADE"
    interruption: str | None = None
    stressed: bool = False
    knocked_out: bool = False


class Phases:
    def __init__(self, venue: Venue, quotes: QuoteBook) -> None:
        self._venue = venue
        self._quotes = quotes
        self._exchange = venue.exchange
        self._states: dict[str, State] = defaultdict(State)
        self._last_call: dict[str, str] = {}
        self._states.update((isin, State("ACTIV")) for isin in venue.instruments if isin not in self._exchange.books)

    def __getitem__(self, isin: str) -> State:
        return self._states[isin]

    def is_suspended(self, isin: str) -> bool:
        return self[isin].phase in _SUSPENDED

    def phase_of_trade(self, isin: str, *, auction: bool) -> str:
        """The TradingSessionID(336) of a trade that is being made now."""
        if auction or self[isin].phase in _BALANCING:
            call = self._last_call.get(isin, "")
            return call if call in ("OCALL", "ICALL", "CCALL", "VOLA") else "AUCTION"
        return "TAC" if self[isin].phase == "TAC" else "TRADE"

    def indicative(self, isin: str) -> Uncrossing | None:
        """How the call would end now."""
        return self._uncrossing(isin) if self[isin].phase in _CALLS and isin in self._exchange.books else None

    # Orders

    def check_open(self, instrument: Instrument) -> None:
        market = MARKETS[instrument.market]
        if not self._venue.is_between(market.opens, market.closes):
            raise Refusal(f"Market {market.mic} is closed")
        if (phase := self[instrument.isin].phase) in _CLOSED:
            raise Refusal(f"{instrument.isin} is not trading: its phase is {phase}")

    def check_suits(self, order: Order) -> None:
        phase, terms = self[order.instrument].phase, order.terms
        if order.echo.get(336) == "S" and phase not in _BALANCING:
            raise Refusal("An accept-surplus order can be entered only during order book balancing")
        if terms.time_in_force is TimeInForce.BOOK_OR_CANCEL and phase in _CALLS:
            raise Refusal("A book-or-cancel order cannot be entered during an auction")
        if (
            terms.at_best
            and terms.price is None
            and phase == "TRADE"
            and not self._exchange.matches(replace(order, terms=replace(terms, time_in_force=TimeInForce.DAY)))
        ):
            raise Refusal("A market-to-limit order needs a limit order on the other side")

    def trade(self, order: Order) -> None:
        """Let an order that is new or changed trade as the phase allows, and cancel it if it may not rest."""
        self._apply_restriction(order)
        time_in_force = order.terms.time_in_force
        if order.live and time_in_force is TimeInForce.BOOK_OR_CANCEL and self._exchange.matches(order):
            self._venue.cancel(order)
        if order.live and not order.suspended and not order.terms.waits:
            self._trade_at_auction_price(order)
        self._exchange.trade(order)
        if order.live and time_in_force.immediate:
            self._venue.cancel(order)

    # Changes

    def change(self, isin: str, state: State) -> None:
        before, self._states[isin] = self[isin], state
        if state != before:
            self._venue.on_status_change(isin)
        if state.phase != before.phase and isin in self._exchange.books:
            self._move(isin, before.phase, state.phase)

    def knock_out(self, isin: str) -> None:
        self.change(isin, replace(self[isin], phase="SUSP", interruption=None, knocked_out=True))
        for order in self._orders(isin):
            self._venue.delete(order, _STATE_CHANGE)

    def begin_day(self) -> None:
        for isin in self._exchange.books:
            if self[isin].phase not in (*_SUSPENDED, "DEL"):
                self.change(isin, State())

    def _move(self, isin: str, before: str, phase: str) -> None:
        book = self._exchange.books[isin]
        if before in _CALLS or phase == "TRADE":
            self._last_call[isin] = before
        call_ends = before in _CALLS and phase not in (*_CALLS, *_HALTED, *_UNAVAILABLE)
        outcome = self._uncrossing(isin) if call_ends or phase == "TRADE" else None
        items = pair(*(willing(book, side, outcome.price) for side in Side)) if outcome else []
        # The new phase holds before the auction trades, as it is there that the stops which those trigger must match.
        book.continuous = phase == "TRADE"
        for order in self._orders(isin):
            if order.terms.time_in_force is TimeInForce.BOOK_OR_CANCEL and phase in _CALLS:
                self._venue.delete(order, _STATE_CHANGE)
            elif self._apply_restriction(order):
                self._exchange.trade(order)
        if outcome:
            self._limit_to(isin, outcome.price)
            self._exchange.cross(outcome.price, items)
        if call_ends and before == "CCALL":
            self._venue.statistics.close(isin)
        if phase in _CLOSED:
            self._quotes.remove(isin=isin, report=True)
        self._venue.on_book_change(isin)

    def _limit_to(self, isin: str, price: Decimal) -> None:
        """Give market-to-limit orders the auction's price as their limit."""
        book = self._exchange.books[isin]
        for order in self._orders(isin):
            if order.terms.at_best and order.terms.price is None:
                book.discard(order)
                order.terms = replace(order.terms, price=price)
                book.add(order)

    def _apply_restriction(self, order: Order) -> bool:
        """Keep an order for certain auctions out of the book at other times. Say whether it has just been let in."""
        restriction = order.echo.get(336, "T")
        outside = restriction not in "TS" + _CALLS.get(self[order.instrument].phase, "")
        if outside == order.suspended:
            return False
        self._exchange.suspend(order, outside)
        return not outside

    def _trade_at_auction_price(self, order: Order) -> None:
        """Accept-surplus orders take what an auction left over. Trade-at-close is among orders that opted in."""
        book = self._exchange.books[order.instrument]
        price = self._venue.statistics.reference_price(order.instrument)
        at_close = self[order.instrument].phase == "TAC" and _opted_in(order)
        if not (at_close or order.echo.get(336) == "S") or price is None or not book.allows(order, price):
            return
        others = [other for other in willing(book, order.side.opposite, price) if not at_close or _opted_in(other)]
        items = pair([order], others) if order.side is Side.BUY else pair(others, [order])
        if items and sum(item.quantity for item in items) >= order.least:
            self._exchange.cross(price, items, aggressor=order)

    def _uncrossing(self, isin: str) -> Uncrossing | None:
        return uncrossing(self._exchange.books[isin], self._venue.statistics.reference_price(isin))

    def _orders(self, isin: str) -> list[Order]:
        return [order for order in self._exchange.live_orders() if order.instrument == isin]


def _opted_in(order: Order) -> bool:
    return order.echo.get(30625) == "1"
