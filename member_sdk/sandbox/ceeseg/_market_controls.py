"""The CEESEG sandbox's controls for markets, instruments, prices and news."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

from member_sdk.sandbox._trading import ZERO, Book, Level, Number, Order, Side, Terms, positive
from member_sdk.sandbox.ceeseg._controls import Controls, market, optional, printable
from member_sdk.sandbox.ceeseg._instruments import Instrument, listing
from member_sdk.sandbox.ceeseg._members import check_one_of
from member_sdk.sandbox.ceeseg._news import CATEGORIES
from member_sdk.sandbox.ceeseg._phases import INTERRUPTIONS, TRADING_STATUS
from member_sdk.sandbox.ceeseg._statistics import Print
from member_sdk.sandbox.ceeseg._subscriptions import SubscriptionRecord


@dataclass(frozen=True, slots=True)
class BookRecord:
    """A snapshot of an instrument's public order book. The best levels come first."""

    bids: tuple[Level, ...]
    offers: tuple[Level, ...]
    last_price: Decimal | None
    volume: Decimal
    phase: str


class MarketControls(Controls):
    @property
    def instruments(self) -> dict[str, Instrument]:
        """Everything that is listed, by ISIN, with its tick table and its limits for icebergs, quotes and blocks.

        Each market has a share with a book, and an index. Vienna also has a bond (AT0000A0SBX2), which has no symbol,
        and a warrant (AT0000A0SBW4), which trades by continuous auction.
        """
        return dict(self._gateway.instruments)

    @property
    def subscriptions(self) -> list[SubscriptionRecord]:
        """The active subscriptions. Each ends when its member disconnects or its market goes down."""
        return [record for subscriptions in self._gateway.subscriptions for record in subscriptions.records()]

    def book(self, isin: str) -> BookRecord:
        """Return the book by price level, with the day's last price and volume. An iceberg shows only its peak."""
        book, day = self._gateway.exchange.books[self._tradable(isin).isin], self._gateway.statistics[isin]
        bids, offers = (tuple(book.levels(side)) for side in Side)
        return BookRecord(
            bids, offers, day.last.price if day.last else None, day.volume, self._gateway.phases[isin].phase
        )

    def disconnect_market(self, mic: str) -> None:
        """Take one market down. Sessions stay up and orders stay live, but requests for that market are refused.

        The market's quotes and subscriptions end without a report.
        """
        self._gateway.link_market(market(mic), connected=False)

    def connect_market(self, mic: str) -> None:
        """Bring a market back after `disconnect_market`."""
        self._gateway.link_market(market(mic), connected=True)

    def reset_market(self, mic: str = "XVIE") -> None:
        """Reset a market, which cancels every quote there, with a report. Members' orders are not affected."""
        self._gateway.quotes.reset_market(market(mic))

    def list_instrument(self, isin: str, symbol: str | None = None, name: str | None = None) -> None:
        """List a share on its country's market, or else in Vienna, and tell those who subscribe to the list."""
        if printable("isin", isin) in self._gateway.instruments:
            raise ValueError(f"{isin} is already listed")
        instrument = listing(isin, symbol and printable("symbol", symbol), name and printable("name", name))
        self._gateway.instruments[isin], self._gateway.exchange.books[isin] = instrument, Book()
        self._gateway.reference.publish_listing(instrument)

    def set_phase(self, isin: str, phase: str, *, interruption: str | None = None) -> None:
        """Move an instrument to a phase, named as in SecurityStatus. `interruption` is a code such as "V" or "V-PM".

        - "TRADE": continuous trading, in which every instrument starts each day unless it is halted or suspended.
        - "OCALL", "ICALL", "CCALL", "VOLA", "XCALL", "XPREC": an auction's call. Orders rest without matching, those
          restricted to this auction join the book, and book-or-cancel orders are deleted. The next phase uncrosses it.
        - "OOBB", "IOBB", "COBB": balancing, the only time at which accept-surplus orders are taken.
        - "TAC": orders that opted in to trade-at-close match at the closing price.
        - "HALT", "HOL", "SUSP", "START", "ADD", "DEL", "ENDTR": quotes are cancelled and only cancels are taken. In
          "HALT" and "SUSP", a status request finds live orders suspended.
        - Any other, such as "PRETR" or "POSTR": orders are taken and do not match.
        """
        check_one_of("phase", phase, tuple(TRADING_STATUS))
        for code in interruption.split("-") if interruption is not None else ():
            check_one_of("each part of interruption", code, INTERRUPTIONS)
        state = self._gateway.phases[self._listed(isin).isin]
        knocked_out = state.knocked_out and phase != "TRADE"
        self._gateway.phases.change(
            isin, replace(state, phase=phase, interruption=interruption, knocked_out=knocked_out)
        )

    def set_stressed(self, isin: str, stressed: bool = True) -> None:
        """Declare stressed market conditions in an instrument, or their end."""
        self._gateway.phases.change(isin, replace(self._gateway.phases[self._listed(isin).isin], stressed=stressed))

    def knock_out(self, isin: str) -> None:
        """Knock an instrument out: it is suspended, and members' orders and quotes in it are cancelled."""
        self._gateway.phases.knock_out(self._tradable(isin).isin)

    def add_trade(self, isin: str, quantity: Number, price: Number) -> None:
        """Record a trade between two outsiders, whatever is in the book. It sets the last price, which stops follow."""
        terms = Terms(positive("quantity", quantity), positive("price", price))
        seller = Order(self._tradable(isin).isin, Side.SELL, terms)
        self._gateway.fill(seller, None, None)

    def set_index(self, isin: str, value: Number) -> None:
        """Publish a new value of an index, such as the ATX, AT0000999982."""
        if self._listed(isin).kind != "index":
            raise ValueError(f"{isin} is not an index")
        self._gateway.statistics.add_price(isin, Print(positive("value", value), ZERO, self._gateway.now()))
        self._gateway.on_book_change(isin)

    def set_checks(
        self,
        *,
        max_value: Number | None = None,
        max_quantity: Number | None = None,
        max_deviation: Number | None = None,
        short_codes: bool = False,
    ) -> None:
        """Set the venue's checks on every member's orders and quotes. A check that you leave out is off.

        `max_deviation` is in percent of the last price. An order's ExecInst "c" waives it, and its SkipCheck waives
        `max_value` and `max_quantity`. With `short_codes`, an order needs the executing trader's short code, and an
        agency order also needs the client's.
        """
        checks = self._gateway.checks
        checks.max_value, checks.max_quantity, checks.max_deviation, checks.short_codes_required = (
            optional("max_value", max_value),
            optional("max_quantity", max_quantity),
            optional("max_deviation", max_deviation),
            short_codes,
        )

    def news(
        self,
        headline: str,
        text: str = "",
        *,
        category: str = "marketplace",
        mic: str = "XVIE",
        isins: Iterable[str] = (),
    ) -> None:
        """Send news to every connected member. `text` may have several lines, and is by default the headline.

        `category` is "company", "marketplace", "financial_market", "technical" or "other".
        """
        check_one_of("category", category, tuple(CATEGORIES))
        lines = [printable("text", line) for line in text.splitlines() if line] or [headline]
        related = [self._listed(isin).isin for isin in ([isins] if isinstance(isins, str) else isins)]
        self._gateway.news.publish(printable("headline", headline), lines, category, market(mic), related)
