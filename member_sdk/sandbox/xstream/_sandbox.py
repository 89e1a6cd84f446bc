"""The X-stream sandbox as its user sees it."""

from __future__ import annotations

from collections.abc import Collection
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal, Unpack

from member_sdk.sandbox._gateway import DEFAULT_PASSWORD, Options
from member_sdk.sandbox._trading import Liquidity, Number, Order, Side, Terms, TimeInForce, TradingSandbox, positive
from member_sdk.sandbox.xstream._deals import Deal, NegotiatedTrade, Party, opposite, outsider
from member_sdk.sandbox.xstream._gateway import ACCOUNT, INVESTOR, XStreamGateway
from member_sdk.sandbox.xstream._markets import BOARD, BY_YIELD
from member_sdk.sandbox.xstream._members import Member

if TYPE_CHECKING:
    from member_sdk.venues.xstream.config import XStreamConfig

_SIDE_CODES = {"buy": "1", "sell": "2"}


class XStreamSandbox(TradingSandbox[XStreamGateway]):
    """An X-stream gateway on a real TCP port, in FIXT.1.1 or FIX 4.4 as each session's first Logon of the day chooses.

    `liquidity` replaces the orders that the books start with, as in `{"GP": [("buy", 500, "295.0")]}`. Every symbol
    is listed on the board PUBLIC. TB1Y is a one-year bill that trades by yield: in its book, and in the controls and
    views of its orders, a price is a yield, with 0.08 for 8%.

    With `market`, prices move in real time and fill members' orders as in a backtest. It is "random", which `seed`
    settles, or a table of books with the symbols in its column `instrument`. TB1Y stands still.

    `traders` names those on whose behalf a session may act; by default, anyone. `trading_limit` is each firm's limit
    until it is changed. Wherever a method takes `member`, that is a SenderCompID, by default the first.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 0,
        *,
        liquidity: Liquidity | None = None,
        market: object = None,
        traders: Collection[str] | None = None,
        trading_limit: int = 10_000_000,
        **options: Unpack[Options],
    ) -> None:
        _check_traders(traders)
        _check_limit(trading_limit)
        gateway = XStreamGateway(liquidity, trading_limit, **options)
        gateway.enrol(gateway.first_member, gateway.first_member.comp_id, traders)
        if market is not None:
            gateway.move(market)
        super().__init__(gateway, host, port)
        self._traders = traders

    def config(self, **overrides: Any) -> XStreamConfig:
        """A client config that logs on here, with defaults for the board, the account and the investor."""
        # Imported late, so that running a sandbox loads nothing of the client.
        from member_sdk.venues.xstream.config import XStreamConfig

        return XStreamConfig(**self.settings(**overrides))

    def add_member(
        self,
        comp_id: str,
        password: str = DEFAULT_PASSWORD,
        *,
        firm: str | None = None,
        traders: Collection[str] | None = None,
        drop_copy: bool = False,
    ) -> None:
        """Add a session for a new firm. With `firm`, a member's SenderCompID, it joins that member's firm instead.

        A firm's sessions can act on each other's orders by OrderID. A session with `drop_copy` gets copies of the
        others' reports. `traders` overrides the sandbox's list of traders for this session. If there is no list, the
        second session's trader is TRADER2, and so on. Use that name as the counterparty of a negotiated trade.
        """
        _check_traders(traders)
        firm = comp_id if firm is None else self._member(firm).firm
        session = self._gateway.add_member(comp_id, password)
        self._gateway.enrol(session, firm, traders or self._traders, drop_copy=drop_copy)

    def positions_of(self, member: str) -> dict[str, Decimal]:
        """Like `positions`, for any session. Confirmed negotiated trades count."""
        return self._gateway.exchange.positions(self._member(member).comp_id)

    # Orders

    def enter_order(
        self,
        symbol: str,
        side: Literal["buy", "sell"],
        quantity: Number,
        price: Number,
        *,
        good_till_cancelled: bool = False,
        member: str | None = None,
    ) -> str:
        """Enter a limit order at the member's trading terminal, and return its OrderID. Its reports have no ClOrdID."""
        self._check_trade(symbol, side)
        owner = self._member(member)
        time_in_force = TimeInForce.GOOD_TILL_CANCEL if good_till_cancelled else TimeInForce.DAY
        terms = Terms(positive("quantity", quantity), positive("price", price), time_in_force)
        who = {50: owner.usual_trader, 1: ACCOUNT, 448: INVESTOR, 529: "N"}
        what = {55: symbol, 762: BOARD, 54: _SIDE_CODES[side], 38: f"{terms.quantity:f}", 40: "2", 59: time_in_force}
        limit = {236 if symbol in BY_YIELD else 44: f"{terms.price:f}"}
        order = Order(symbol, Side(side), terms, owner.comp_id, echo=who | what | limit)
        self._gateway.order_entry.enter(order)
        return order.order_id

    def suspend(self, order_id: str) -> None:
        """Deactivate an order as Market Control would. It stays open, as a private order, and does not match."""
        self._gateway.order_entry.control(self._live_order(order_id), suspended=True)

    def release(self, order_id: str) -> None:
        """Activate a suspended order as Market Control would."""
        self._gateway.order_entry.control(self._live_order(order_id), suspended=False)

    def expire(self, order_id: str) -> None:
        """Let an order expire now, whatever its time in force."""
        self._gateway.expire(self._live_order(order_id))

    def end_session(self) -> None:
        """End a trading session within the day, so that the orders which were good for the session expire."""
        for order in self._gateway.exchange.live_orders():
            if order.terms.time_in_force is TimeInForce.SESSION:
                self._gateway.expire(order)

    def bust(self, exec_id: str) -> None:
        """Cancel the trade that this fill was part of, or a confirmed negotiated trade, for both sides.

        If the order is still live, the quantity can trade again. If it was filled, it becomes cancelled.
        """
        self._gateway.bust(exec_id)

    # Negotiated trades. These controls play the contra trader OUTSIDER, so that one client is enough for a test.

    @property
    def negotiated_trades(self) -> list[NegotiatedTrade]:
        """Every negotiated trade that was reported and not rejected, oldest first, in its current state."""
        return [deal.record() for deal in self._gateway.negotiation.deals.values()]

    def allege(
        self, symbol: str, side: Literal["buy", "sell"], quantity: Number, price: Number, *, member: str | None = None
    ) -> str:
        """Make the trader OUTSIDER report a trade in which `member` has this side, and return its ExecID."""
        self._check_trade(symbol, side)
        target, code = self._member(member), _SIDE_CODES[side]
        deal = Deal(
            symbol=symbol,
            price=positive("price", price),
            quantity=positive("quantity", quantity),
            day=self._gateway.exchange.day,
            initiator=outsider(opposite(code)),
            counterparty=Party(member=target.comp_id, firm=target.firm, trader=target.usual_trader, side=code),
        )
        self._gateway.negotiation.register(deal)
        self._gateway.negotiation.move(deal, "alleged")
        return deal.exec_id

    def accept_trade(self, exec_id: str) -> None:
        """Make the trader OUTSIDER accept a trade that a member has reported."""
        deal = self._alleged(exec_id)
        if deal.counterparty.member:
            raise ValueError(f"negotiated trade {exec_id} is for {deal.counterparty.member} to accept")
        self._gateway.negotiation.move(deal, "confirmed")

    def decline_trade(self, exec_id: str) -> None:
        """Make the trader OUTSIDER decline a member's report, or withdraw its own."""
        deal = self._alleged(exec_id)
        if deal.initiator.member and deal.counterparty.member:
            raise ValueError(f"OUTSIDER is no party to negotiated trade {exec_id}")
        self._gateway.negotiation.move(deal, "declined" if deal.initiator.member else "withdrawn")

    def time_out_trade(self, exec_id: str) -> None:
        """Drop any unconfirmed trade, as the venue does when nobody answers. The end of the day drops them all."""
        self._gateway.negotiation.move(self._alleged(exec_id), "timed_out")

    # Trading limits

    def trading_limit(self, member: str | None = None) -> int:
        """Return the trading limit of the member's firm. The sandbox announces it, but does not enforce it."""
        return self._gateway.limits[self._member(member).firm]

    def set_trading_limit(self, amount: int, member: str | None = None) -> None:
        """Change the limit of the member's firm, and tell its sessions. One that is logged out is told at its logon."""
        _check_limit(amount)
        gateway, firm = self._gateway, self._member(member).firm
        gateway.limits[firm] = amount
        for told in gateway.members.of_firm(firm):
            gateway.limits.report(told, gateway.exchange.day, "Update")

    def _member(self, comp_id: str | None) -> Member:
        return self._gateway.members[self._gateway.session_of(comp_id).comp_id]

    def _alleged(self, exec_id: str) -> Deal:
        deal = self._gateway.negotiation.deals.get(exec_id)
        if deal is None:
            raise ValueError(f"no negotiated trade has the ExecID {exec_id!r}")
        if deal.state != "alleged":
            raise ValueError(f"negotiated trade {exec_id} is already {deal.state}")
        return deal

    def _check_trade(self, symbol: str, side: str) -> None:
        if symbol not in self._gateway.exchange.books:
            raise ValueError(f"{symbol!r} is not listed; the symbols are {', '.join(self._gateway.exchange.books)}")
        if side not in _SIDE_CODES:
            raise ValueError(f"side must be 'buy' or 'sell', not {side!r}")


def _check_traders(traders: Collection[str] | None) -> None:
    if isinstance(traders, str) or (traders is not None and not traders):
        raise ValueError(f"traders must be a collection of at least one name, not {traders!r}")


def _check_limit(amount: int) -> None:
    if not isinstance(amount, int) or amount < 0:
        raise ValueError(f"a trading limit must be a whole number that is not negative, not {amount!r}")
