"""Orders on CEESEG and X-stream."""

from collections import Counter, defaultdict
from decimal import Decimal

from member_sdk import CeesegTrader, XStreamRouter
from member_sdk.sandbox import CeesegSandbox, XStreamSandbox
from tests.simulation.calls import Intent
from tests.simulation.desk import Desk
from tests.simulation.network import TO_VENUE, value
from tests.simulation.process import all_events
from tests.simulation.verdict import Allowance, require

_BASE_QUANTITY = 100


class TradingDesk(Desk):
    """An order or a replace is known on the wire by its quantity. Each order has one id for cancelling it."""

    report_type = "8"
    sandbox_type = None
    instruments = ()

    def __init__(self, run):
        super().__init__(run)
        book = [("buy", 60, 40), ("buy", 90, 39), ("sell", 60, 50), ("sell", 90, 51)]
        self.venue = self.sandbox_type(liquidity=dict.fromkeys(self.instruments, book), clock=run.clock, seed=run.seed)
        self._by_quantity = {}
        self._written = {}
        """For each ClOrdID, its intent's id (None for a cancel) and the tick of its first transmission."""
        self._resent = set()
        self._earlier = {}
        """For each order's id, the fills that the venue had made by the latest day's end."""

    @staticmethod
    def stream(client):
        return client.fills(consumer="desk")

    def business(self):
        return {self.place: 6, self.replace: 4, self.cancel: 2, self.call_again: 2, self.fill: 4, self.withdraw: 0.5}

    def mishaps(self):
        return {self.reject_next: 2}

    def _mark(self, kind):
        number = self.number()
        self._by_quantity[str(_BASE_QUANTITY + number)] = id = f"{kind}-{number}"
        return id, _BASE_QUANTITY + number

    def place(self):
        random = self.random
        id, quantity = self._mark("order")
        side, instrument = random.choice(("buy", "sell")), random.choice(self.instruments)
        price, time_in_force = self._price(side), random.choice(("day", "day", "day", "gtc", "gtc", "ioc"))

        def call(client):
            return getattr(client, side)(instrument, quantity, price, id=id, time_in_force=time_in_force)

        self.want(Intent(id, call, id))

    def _price(self, side):
        """Mostly inside the spread, and sometimes across it."""
        step = self.random.choice((0, 1, 2, 3, 9, 10))
        return 41 + step if side == "buy" else 49 - step

    def _own_order(self):
        if self.run.process.running:
            orders = list(self.run.process.client.orders.values())
            if orders := [order for order in orders if not order.is_done] or orders[-1:]:
                return self.random.choice(orders[-3:])
        return None

    def replace(self):
        if (order := self._own_order()) is None:
            return self.place()
        (id, quantity), target = self._mark("replace"), order.id
        price = self.random.choice((None, self._price(order.side)))
        call = lambda client: client.orders[target].replace(id=id, quantity=quantity, price=price)  # noqa: E731
        return self.want(Intent(id, call, target))

    def cancel(self):
        if (order := self._own_order()) is None:
            return self.place()
        id, target = f"cancel-{order.id}", order.id
        return self.want(Intent(id, lambda client: client.orders[target].cancel(id=id), target, is_cancel=True))

    def _resting(self):
        orders = [order for order in self.venue.orders if order.status in ("new", "partially_filled")]
        return self.random.choice(orders) if orders else None

    def fill(self):
        if order := self._resting():
            left = order.quantity - order.filled
            self.venue.fill(order.order_id, min(left, self.random.choice((5, 10, 30, left))))

    def withdraw(self):
        if order := self._resting():
            self.venue.cancel(order.order_id)

    def reject_next(self):
        self.venue.reject_next("Refused on request")

    def on_write(self, direction, frame):
        if direction == TO_VENUE and (kind := value(frame, 35)) in ("D", "G", "F"):
            id = None if kind == "F" else self._by_quantity[value(frame, 38)]
            self._written.setdefault(value(frame, 11), (id, len(self.run.trace)))
            if value(frame, 43):
                self._resent.add(id)

    def end_day(self):
        self._earlier = {id: list(order.fills) for id, order in self._book().items()}

    def _book(self):
        """The venue's orders by the user's ids. Only the matching engine's own objects list their fills."""
        return {self._written[order.client_ids[0]][0]: order for order in self.venue._gateway.exchange.orders}

    def effects(self):
        effects = defaultdict(list)
        for order in self.venue.orders:
            placed, _ = self._written[order.cl_ord_ids[0]]
            for id, tick in map(self._written.get, order.cl_ord_ids):
                effects[id or f"cancel-{placed}"].append(tick)
        return effects

    def check_acceptance(self, intent, client):
        order = self._book().get(intent.target)
        require(order, "truthful endings", f"{intent.id} was accepted, and the venue has no such order")
        require(not (intent.is_cancel and order.live), "truthful endings", f"{intent.id} left its order live")

    def items(self, client):
        return client._core.ledger.fills.series.all()

    def state(self, client):
        orders = {id: (*_terms(order), order.average_price) for id, order in client.orders.items()}
        return {"orders": orders, "positions": dict(client.positions)}

    def compare(self, client):
        book, unresolved, allowances = self._book(), client.unresolved, set()
        effects = self.effects()
        for id in unresolved:
            require(id not in effects, "books", f"{id} took effect, and is still unresolved")
            if id in self.run.overnight:
                allowances.add(Allowance.UNKNOWN_OVERNIGHT)
            else:
                require(id in self._resent, "every call ends", f"{id} is still unresolved")
                allowances.add(Allowance.RESEND_REJECTED)
        ours = dict(client.orders)
        require(ours.keys() == book.keys(), "books", f"the client has {list(ours)}, and the venue {list(book)}")
        fills, positions = self._standing_fills(client), Counter()
        for id, order in book.items():
            mine, theirs = _terms(ours[id]), _terms(order.record())
            if busts := self._missed_busts(id, client):
                # The order's own figures are asked for again only if the client takes it for open.
                allowances |= {self.excuse_overnight(client, tick, f"{id} lacks a bust") for tick, _ in busts}
                require(mine == theirs or ours[id].is_done, "books", f"{id} is {mine}, and {theirs} to the venue")
                positions[order.instrument] += order.side.sign * _total(fills[id])
                continue
            require(mine == theirs, "books", f"{id} is {mine} to the client, and {theirs} to the venue")
            made = _tally(order.fills)
            require(not fills[id] - made, "books", f"{id} has the fills {fills[id]}, and the venue made {made}")
            if missing := made - fills[id]:
                excused = not missing - _tally(self._earlier.get(id, ()))
                require(excused, "books", f"{id} lacks the fills {missing}")
                reported = any(event.kind == "unreconciled" and repr(id) in event.text for event in all_events(client))
                require(reported and ours[id].average_price is None, "never silent", f"{id} lacks the fills {missing}")
                allowances.add(Allowance.FILL_LOST_OVERNIGHT)
            elif order.filled:
                average = sum(fill.price * fill.quantity for fill in order.fills) / order.filled
                require(ours[id].average_price == average, "books", f"{id} averages {ours[id].average_price}")
            positions[order.instrument] += order.side.sign * _total(fills[id])
        positions = {instrument: quantity for instrument, quantity in positions.items() if quantity}
        require(client.positions == positions, "books", f"positions are {client.positions}, not {positions}")
        return allowances

    def _missed_busts(self, id, client):
        return []

    def _standing_fills(self, client):
        fills = defaultdict(Counter)
        for fill in self.items(client):
            fills[fill.id][fill.price, fill.quantity] += 1 if fill.kind == "trade" else -bool(fill.ref_exec_id)
        return fills


def _terms(order):
    return (
        order.order_id,
        order.instrument,
        str(order.side),
        order.price,
        order.quantity,
        order.filled,
        str(order.status),
    )


def _total(fills):
    return sum(quantity for _, quantity in fills.elements())


def _tally(fills):
    return Counter((Decimal(fill.price), fill.quantity) for fill in fills)


class CeesegDesk(TradingDesk):
    client_type, sandbox_type = CeesegTrader, CeesegSandbox
    instruments = ("AT0000652011", "AT0000743059")

    def __init__(self, run):
        super().__init__(run)
        if self.random.random() < 0.9:  # each idle market costs a mass status at every logon
            for market in ("XLJU", "XPRA", "XBUD", "XZAG"):
                self.venue.disconnect_market(market)

    def mishaps(self):
        return super().mishaps() | {self.disconnect_market: 2}

    def disconnect_market(self):
        self.venue.disconnect_market("XVIE")
        self.run.loop.call_later(self.run.pause(), self.heal)

    def heal(self):
        self.venue.connect_market("XVIE")


class XStreamDesk(TradingDesk):
    client_type, sandbox_type = XStreamRouter, XStreamSandbox
    instruments = ("GP", "BRACBANK")

    def __init__(self, run):
        super().__init__(run)
        self._bustable = {}
        self._busts = defaultdict(list)
        """For each order's id, the tick and the trade number of each bust."""

    def settings(self, timeout):
        return {"heartbeat": self.random.choice((10, 30))}

    def business(self):
        return super().business() | {self.bust: 1}

    def on_write(self, direction, frame):
        super().on_write(direction, frame)
        if direction != TO_VENUE and b"\x01150=F\x01" in frame:
            self._bustable.setdefault(value(frame, 880), value(frame, 17))

    def end_day(self):
        super().end_day()
        self._bustable = dict.fromkeys(self._bustable)

    def bust(self):
        if trades := [trade for trade, exec_id in self._bustable.items() if exec_id]:
            trade = self.random.choice(trades)
            for id, order in self._book().items():
                if any(str(fill.trade) == trade for fill in order.fills):
                    self._busts[id].append((len(self.run.trace), trade))
            self.venue.bust(self._bustable[trade])
            self._bustable[trade] = None

    def _missed_busts(self, id, client):
        if not self._busts[id]:
            return []
        seen = [(fill.match_id, str(fill.kind)) for fill in self.items(client) if fill.id == id]
        return [bust for bust in self._busts[id] if (bust[1], "trade") in seen and (bust[1], "cancel") not in seen]
