"""The CEESEG sandbox's controls for trades, for orders that the member did not touch, and for off-book trades."""

from typing import get_args

from member_sdk.sandbox._trading import Number, Status, Terms, positive
from member_sdk.sandbox.ceeseg._controls import Controls, optional, side_of
from member_sdk.sandbox.ceeseg._elsewhere import Source
from member_sdk.sandbox.ceeseg._members import check_one_of
from member_sdk.sandbox.ceeseg._off_book import OffBookRecord
from member_sdk.sandbox.ceeseg._reports import RESTATEMENT_REASONS
from member_sdk.sandbox.ceeseg._trades import TradeRecord


class TradeControls(Controls):
    @property
    def trades(self) -> list[TradeRecord]:
        """Every trade in the books, oldest first: one record for each pair of buyer and seller, as in trade capture."""
        return self._gateway.trades.records()

    def bust(self, exec_id: str, *, isin: str | None = None, execution_report: bool = True) -> None:
        """Cancel today's trade that this fill was part of, for all sides. Pass `isin` if two fills share an ExecID.

        The venue reports the cancel in trade capture, and in an ExecutionReport with the fill's TrdMatchID and a
        negative quantity. Turn `execution_report` off to omit that message, which the specification promises only in a
        market reallocation. If the order is still live, the quantity can trade again. If it was filled, it becomes
        cancelled.
        """
        self._gateway.bust(self._gateway.changeable_trade(exec_id, isin), execution_report=execution_report)

    def correct(self, exec_id: str, price: Number, *, isin: str | None = None) -> None:
        """Correct the price of today's trade that this fill was part of.

        Trade capture reports it under a new TradeReportID, with the same TrdMatchID and TradeLegRefID. A quote gets an
        ExecutionReport too; an order does not.
        """
        self._gateway.correct(self._gateway.changeable_trade(exec_id, isin), positive("price", price))

    def expire(self, order_id: str, reason: int = 148) -> None:
        """Delete an order as batch processing would. `reason` is its ExecRestatementReason, such as 0."""
        check_one_of("reason", reason, RESTATEMENT_REASONS)
        order = self._live_order(order_id)
        self._gateway.exchange.end(order, Status.EXPIRED)
        self._gateway.reports.expired(order, reason)

    # Orders from elsewhere

    def enter_elsewhere(
        self,
        isin: str,
        side: str,
        quantity: Number,
        price: Number,
        *,
        source: Source = "trader_station",
        member: str | None = None,
    ) -> str:
        """Enter a limit order for the member's firm outside FIX, and return its OrderID. It is not in `positions`.

        From "trader_station", the member gets a drop copy that it may replace or cancel. From "eti", it gets a drop
        copy that it may only cancel. Trade capture reports the trades of both as the member's own.

        From "non_persistent" or "other_subgroup", the member gets no ExecutionReport, and the trades come only with
        TradeRequestType 3.
        """
        check_one_of("source", source, get_args(Source))
        terms = Terms(positive("quantity", quantity), positive("price", price))
        return self._gateway.elsewhere.enter(self._member(member), source, self._tradable(isin), side_of(side), terms)

    def replace_elsewhere(self, order_id: str, *, quantity: Number | None = None, price: Number | None = None) -> None:
        """Change any order as if at a trader station. It gets a new ClOrdID, and there is no pending report."""
        order = self._live_order(order_id)
        self._gateway.elsewhere.replace(order, optional("quantity", quantity), optional("price", price))

    def cancel_elsewhere(self, order_id: str) -> None:
        """Cancel any order as if at a trader station. It gets a new ClOrdID, and there is no pending report."""
        self._gateway.elsewhere.cancel(self._live_order(order_id))

    # Off-book trades

    @property
    def off_book_trades(self) -> list[OffBookRecord]:
        """Every OTC and block trade that has been reported, oldest first. Accepted ones count in `positions`.

        A report names the acceptor's trader (PartyRole 12) on the other side, and is answered only if it is refused,
        by a BusinessMessageReject. Once it is accepted, both parties get a report with ExecType F; once it is reversed,
        one with ExecType H. Their TradeReportRefID is that party's own TradeReportID, and both have one TrdMatchID.
        Either party may reverse an accepted trade; before that, only its initiator may.
        """
        return self._gateway.off_book.records()

    @property
    def counterparty(self) -> str:
        """The trader id of a simulated outside firm to report trades against. `accept_trade` acts for that firm."""
        return self._gateway.off_book.outsider.trader_id

    def trader_id(self, member: str | None = None) -> str:
        """The member and trader ID by which an off-book trade names a session: "MEMBER01TRD001" for the first."""
        return self._member(member).trader_id

    def allege_trade(
        self, isin: str, side: str, quantity: Number, price: Number, *, block: bool = False, member: str | None = None
    ) -> str:
        """Make the `counterparty` report a trade in which the member's side is "buy" or "sell". Returns TrdMatchID."""
        to = self._member(member)
        if not to.may_send("AR"):
            raise ValueError(f"{to.name} is a {to.session_type} session, which cannot accept a trade")
        terms = side_of(side), positive("quantity", quantity), positive("price", price)
        return self._gateway.off_book.allege(to, self._tradable(isin), *terms, block)

    def accept_trade(self, match_id: str | None = None) -> str:
        """Make the `counterparty` accept a member's report, by default the oldest open one. Returns its TrdMatchID."""
        return self._gateway.off_book.accept(match_id)

    def reverse_trade(self, match_id: str) -> None:
        """Make the other party or the exchange reverse an off-book trade, whether or not it has been accepted."""
        self._gateway.off_book.reverse(match_id)
