"""For each venue: its sandbox, what the market does meanwhile, and how its books compare with the program's."""

from collections import Counter
from decimal import Decimal

from member_sdk.sandbox import CeesegSandbox, OboeSandbox, PtgwSandbox, XStreamSandbox
from tests.soak.program import AMENDED, BASE_QUANTITY, GUARDED, INSTRUMENTS, LOWER, OFFER, REPORTED

BACKLOG = 200


def differences(expected, found):
    """How many are lost and how many doubled, given two counts or sums by key."""
    expected, found = Counter(expected), Counter(found)
    return len(expected - found), len(found - expected)


def as_text(*values):
    return [value if isinstance(value, bool) else str(value) for value in values]


class Venue:
    settings = ()

    def while_alive(self, rng, consumed):
        """Called every few milliseconds."""

    def while_dead(self, rng):
        """Called after each kill."""

    def streamed(self):
        """The quantity that a stream should add up to, by the key that the program notes."""
        return {}

    def positions(self):
        return {}

    def guarded(self):
        """The orders that `cancel_on_detach` is to pull."""
        return []


class Trading(Venue):
    def __init__(self, name, sandbox):
        self.name, self.sandbox = name, sandbox(liquidity={INSTRUMENTS[name]: [("sell", 10**12, OFFER)]})

    @property
    def orders(self):
        return [order for order in self.sandbox.orders if order.price != Decimal(GUARDED)]

    def guarded(self):
        return [order for order in self.sandbox.orders if order.price == Decimal(GUARDED)]

    def while_dead(self, rng):
        for order in self.orders:
            if order.status in ("new", "partially_filled"):
                self.sandbox.fill(order.order_id, rng.randint(1, 5))

    def effects(self):
        """Each ClOrdID in an order's chain is one request that took effect."""
        orders = self.orders
        return [
            (int(order.quantity) - BASE_QUANTITY, step) for order in orders for step in range(len(order.cl_ord_ids))
        ]

    def expected_effects(self, job):
        return [(job, step) for step in range((1, 3, 2)[job % 3])]

    def books(self):
        orders = self.orders
        ends = {(int(order.quantity - BASE_QUANTITY) % 3 == 1, order.status, order.price) for order in orders}
        assert ends <= {(True, "cancelled", Decimal(LOWER)), (False, "filled", Decimal(OFFER))}, ends
        return [as_text(o.quantity, o.order_id, o.status, o.price.normalize(), o.filled) for o in orders]

    def streamed(self):
        return {str(order.quantity - BASE_QUANTITY): order.filled for order in self.orders}

    def positions(self):
        return self.sandbox.positions


class Reporting(Venue):
    name = "oboe"

    def __init__(self):
        self.sandbox = OboeSandbox()

    def effects(self):
        effects = []
        for trade in self.sandbox.trades.values():
            steps = ["report"] + ["amend"] * trade.amendments + ["cancel"] * trade.cancelled
            effects += [(int(trade.quantity) - BASE_QUANTITY, step) for step in steps]
        return effects

    def expected_effects(self, job):
        return [(job, step) for step in (["report"], ["report", "amend"], ["report", "cancel"])[job % 3]]

    def books(self):
        trades = self.sandbox.trades.values()
        assert all(trade.price == Decimal(AMENDED if trade.amendments else REPORTED) for trade in trades)
        return [as_text(t.quantity, t.trade_id, t.cancelled, t.price.normalize()) for t in trades]


class Feed(Venue):
    name = "ptgw"
    settings = (("partitions", ("1", "2", "3")),)

    def __init__(self):
        self.sandbox, self._made = PtgwSandbox(), 0

    def while_alive(self, rng, consumed):
        if self._made - consumed < BACKLOG:
            self._trade(rng, rng.randint(1, 10))

    def while_dead(self, rng):
        self._trade(rng, rng.randint(0, 20))

    def _trade(self, rng, number):
        """One trade in fifty is kept off the live feed, so that a kill can also land in a partition's recovery."""
        self._made += number
        for _ in range(number):
            self.sandbox.trade(quantity=rng.randint(1, 999), partition=rng.choice("123"), deliver=rng.random() > 0.02)

    def effects(self):
        return []

    def books(self):
        return []

    def streamed(self):
        return {report.report_id: report.quantity for report in self.sandbox.trades}


VENUES = {
    "ceeseg": lambda: Trading("ceeseg", CeesegSandbox),
    "xstream": lambda: Trading("xstream", XStreamSandbox),
    "oboe": Reporting,
    "ptgw": Feed,
}
