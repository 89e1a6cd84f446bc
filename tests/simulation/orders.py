"""Orders, and the busts and corrections of their fills."""

from collections import defaultdict

from tests.simulation.calls import Intent
from tests.simulation.network import value
from tests.simulation.part import Part, Stake
from tests.simulation.process import all_events
from tests.simulation.tape import net, turnover
from tests.simulation.verdict import Allowance, require


class Orders(Part):
    """Each order has one id for cancelling it."""

    kinds = ("order", "replace", "cancel")

    def __init__(self, desk):
        super().__init__(desk)
        self._written = {}
        """For each ClOrdID, its intent's id (None for a cancel) and the tick of its first transmission."""

    def business(self):
        return {self.place: 6, self.replace: 4, self.cancel: 2, self.fill: 4, self.withdraw: 0.5}

    def place(self):
        random = self.random
        id, quantity = self.desk.mark("order")
        side, instrument = self.desk.side(), self.desk.instrument()
        price, time_in_force = self._price(side), random.choice(("day", "day", "day", "gtc", "gtc", "ioc"))

        def call(client):
            return getattr(client, side)(instrument, quantity, price, id=id, time_in_force=time_in_force)

        self.desk.want(Intent(id, call, id))

    def _price(self, side):
        """Mostly inside the spread, and sometimes across it."""
        step = self.random.choice((0, 1, 2, 3, 9, 10))
        return 41 + step if side == "buy" else 49 - step

    def _own_order(self):
        orders = list(self.client.orders.values()) if self.client else []
        orders = [order for order in orders if not order.is_done] or orders[-1:]
        return self.random.choice(orders[-3:]) if orders else None

    def replace(self):
        if (order := self._own_order()) is None:
            return self.place()
        (id, quantity), target = self.desk.mark("replace"), order.id
        price = self.random.choice((None, self._price(order.side)))
        call = lambda client: client.orders[target].replace(id=id, quantity=quantity, price=price)  # noqa: E731
        return self.desk.want(Intent(id, call, target))

    def cancel(self):
        if (order := self._own_order()) is None:
            return self.place()
        id, target = f"cancel-{order.id}", order.id
        return self.desk.want(Intent(id, lambda client: client.orders[target].cancel(id=id), target, is_cancel=True))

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

    def on_send(self, msg_type, frame):
        if msg_type in ("D", "G", "F"):
            id = None if msg_type == "F" else self.desk.sent(value(frame, 38), frame)
            self._written.setdefault(value(frame, 11), (id, len(self.run.trace)))

    def _book(self):
        """The venue's orders by the user's ids."""
        return {self._written[order.client_ids[0]][0]: order for order in self.desk.tape.exchange.orders}

    def effects(self):
        effects = defaultdict(list)
        for order in self.venue.orders:
            placed, _ = self._written[order.cl_ord_ids[0]]
            for id, tick in map(self._written.get, order.cl_ord_ids):
                if id or not self.desk.may_be_swept(tick):
                    effects[id or f"cancel-{placed}"].append(tick)
        return effects

    def stakes(self):
        return [
            Stake(id, order.instrument, order.side.sign, order.leaves, self._written[order.client_ids[0]][1])
            for id, order in self._book().items()
            if order.live
        ]

    def check_acceptance(self, intent):
        order = self._book().get(intent.target)
        require(order, "truthful endings", f"{intent.id} was accepted, and the venue has no such order")
        require(not (intent.is_cancel and order.live), "truthful endings", f"{intent.id} left its order live")

    def excuse_unresolved(self, id):
        require(id not in self.effects(), "books", f"{id} took effect, and is still unresolved")
        return super().excuse_unresolved(id)

    def state(self, client):
        return {"orders": {id: (*_terms(order), order.average_price) for id, order in client.orders.items()}}

    def compare(self, client, fills):
        book, ours, allowances = self._book(), dict(client.orders), set()
        require(ours.keys() == book.keys(), "books", f"the client has {list(ours)}, and the venue {list(book)}")
        for id, order in book.items():
            allowances |= self._compare(client, ours[id], order, fills.pop(id, []))
        return allowances

    def _compare(self, client, ours, order, fills):
        id, mine, theirs, sides = ours.id, _terms(ours), _terms(order.record()), self.desk.tape.of(order)
        value = sum(side.price * side.standing for side in sides)
        average = value / order.filled if order.filled else None
        if mine != theirs:
            what = f"{id} is {mine} to the client, and {theirs} to the venue"
        elif net(fills) != order.filled:
            what = f"{id} has the fills {fills}, and the venue has filled {order.filled}"
        elif ours.average_price != average:
            what = f"{id} averages {ours.average_price}, not {average}"
        else:
            is_corrected = any(side.corrected for side in sides)
            require(is_corrected or turnover(fills) == value, "books", f"{id} has the fills {fills}, not worth {value}")
            return set()
        allowances = self.desk.excuse_fills(client, sides, net(fills), what)
        if any(side.changed > side.made and self.desk.may_be_lost(side) for side in sides):
            # The order's own figures are asked for again only if the client takes it for open.
            require(mine == theirs or ours.is_done, "books", what)
            return allowances
        require(mine == theirs, "books", what)
        reported = any(event.kind == "unreconciled" and repr(id) in event.text for event in all_events(client))
        require(reported and ours.average_price is None, "never silent", what)
        return {Allowance.FILL_LOST_OVERNIGHT}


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
