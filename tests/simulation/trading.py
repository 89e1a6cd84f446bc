"""The trading desks of CEESEG and X-stream. Each schedule picks some of a desk's parts."""

from collections import Counter, defaultdict
from contextlib import suppress
from decimal import Decimal

from member_sdk import CeesegTrader, MemberSdkError, XStreamRouter
from member_sdk.sandbox import CeesegSandbox, XStreamSandbox
from tests.simulation.agreed import NegotiatedTrades, OffBookTrades
from tests.simulation.controls import KillSwitch, Limits
from tests.simulation.desk import Desk
from tests.simulation.network import SESSION_TYPES, TO_VENUE, value
from tests.simulation.orders import Orders
from tests.simulation.quotes import Quotes
from tests.simulation.tape import Tape, net
from tests.simulation.verdict import Allowance, require

_BASE_QUANTITY = 100
_LOSSES = {Allowance.FILL_LOST_OVERNIGHT, Allowance.NEWS_LOST_OVERNIGHT, Allowance.BEFORE_THE_JOURNAL}
"""The only allowances under which the client's positions may differ from the venue's."""


class TradingDesk(Desk):
    """An order, a replace, a quote or a trade is known on the wire by its quantity."""

    report_type = "8"
    sandbox_type = None
    instruments = ()
    mixes = ()
    """The kinds of business that a schedule may have together."""
    with_limits, with_kill_switch = 0.4, 0.3
    """The shares of schedules."""

    def __init__(self, run):
        super().__init__(run)
        book = [("buy", 60, 40), ("buy", 90, 39), ("sell", 60, 50), ("sell", 90, 51)]
        self.venue = self.sandbox_type(liquidity=dict.fromkeys(self.instruments, book), **run.sandbox_options)
        self.tape = Tape(run, self.venue)
        self.resent = set()
        """The ids of the requests that the client has sent again as possible duplicates."""
        self._sides = self.random.sample(("buy", "sell"), 2)
        self._by_quantity = {}
        self._executions = {}
        """The instrument and the ExecID of each of today's fills that the venue has written."""
        self._limits = Limits(self) if self.random.random() < self.with_limits else None
        self._kill_switch = KillSwitch(self) if self.random.random() < self.with_kill_switch else None
        kinds = self.random.choice(self.mixes)
        self.parts = [*(kind(self) for kind in kinds), *filter(None, (self._limits, self._kill_switch))]
        self.pace = 1 if kinds == (Orders,) else 2

    @staticmethod
    def stream(client):
        return client.fills(consumer="desk")

    def settings(self, timeout):
        return {"limits": self._limits.limits} if self._limits else {}

    def business(self):
        steps = {self.call_again: 2}
        for part in self.parts:
            steps |= part.business()
        return steps | (self.revisions() if self.random.random() < 0.5 else {})

    def revisions(self):
        """The steps that bust or correct a trade in the book, with their weights."""
        raise NotImplementedError

    def mishaps(self):
        return {self.reject_next: 2}

    def reject_next(self):
        self.venue.reject_next("Refused on request")

    def heal(self):
        self.venue._gateway.ordered_refusals.clear()

    def revise(self, change, *, quiet=False):
        """Call `change` with the instrument and the ExecID of one of today's fills."""
        if self._executions:
            self.tape.read()
            with suppress(ValueError):  # it is busted already, or only preliminary
                change(*self.random.choice(list(self._executions)[-4:]))
            self.tape.read(quiet=quiet)

    # What the parts use.

    def instrument(self):
        """Mostly the same one, so that orders, quotes and trades meet each other and the limits."""
        return self.instruments[self.random.random() < 0.25]

    def side(self):
        """Under limits mostly the same one, so that they are reached."""
        return self._sides[self.random.random() < (0.2 if self._limits else 0.5)]

    def mark(self, kind):
        """A new id, and the quantity that it is known by."""
        number = self.number()
        self._by_quantity[_BASE_QUANTITY + number] = id = f"{kind}-{number}"
        return id, _BASE_QUANTITY + number

    def marked(self, quantity):
        return self._by_quantity[Decimal(quantity)]

    def sent(self, quantity, frame):
        """Return the id of the request in a frame from the client."""
        if value(frame, 43):
            self.resent.add(self.marked(quantity))
        return self.marked(quantity)

    def attempt(self, call):
        """Make a call that has no id. It must end, and may fail with any error of the product's."""

        async def make(client):
            self.calls.waiting += 1
            try:
                await call(client)
            except MemberSdkError as error:
                self.run.log(f"the call fails: {error!r}")
            finally:
                self.calls.waiting -= 1

        if self.run.process.running:
            self.run.process.spawn(make(self.run.process.client))

    def may_be_swept(self, tick):
        """Whether a cancel at `tick` may be the kill switch's. The wire does not tell it from the user's."""
        return bool(self._kill_switch and self._kill_switch.first_used and self._kill_switch.first_used < tick)

    def stakes(self):
        return [stake for part in self.parts for stake in part.stakes()]

    def may_be_lost(self, side):
        return self.run.may_be_lost(side.changed, stored=not side.quiet)

    def excuse_fills(self, client, sides, booked, what):
        """The client's fills, which add up to `booked`, differ from these sides of the venue's trades."""
        lost = [side for side in sides if self.may_be_lost(side)]
        certain = sum(side.standing for side in sides if side not in lost)
        require(lost and certain <= booked <= certain + sum(side.quantity for side in lost), "books", what)
        return {self.excuse_overnight(client, side.changed, what, stored=not side.quiet) for side in lost[-1:]}

    # The run.

    def on_write(self, direction, frame):
        msg_type = value(frame, 35)
        if direction == TO_VENUE:
            for part in self.parts:
                part.on_send(msg_type, frame)
        elif msg_type not in SESSION_TYPES:
            self.run.loop.call_soon(self.observe)  # it may have served a request that its throttle had held back
            if msg_type == "8" and value(frame, 150) in ("F", "D") and value(frame, 32) and value(frame, 17):
                self._executions[value(frame, 48), value(frame, 17)] = None

    def observe(self):
        self.tape.read()
        for part in self.parts:
            part.observe()

    def end_day(self):
        self._executions.clear()

    def _part_of(self, id):
        """The kill switch's own cancels have generated ids."""
        return next((part for part in self.parts if id.partition("-")[0] in part.kinds), self._kill_switch)

    def effects(self):
        return {id: ticks for part in self.parts for id, ticks in part.effects().items()}

    def check_acceptance(self, intent, client):
        self._part_of(intent.id).check_acceptance(intent)

    def items(self, client):
        return client._trading.fills.series.all()

    def state(self, client):
        seen = {"positions": dict(client.positions)}
        return seen | {name: state for part in self.parts for name, state in part.state(client).items()}

    def compare(self, client):
        allowances = {self._part_of(id).excuse_unresolved(id) for id in client.unresolved}
        fills, legs, booked = defaultdict(list), defaultdict(list), Counter()
        for fill in self.items(client):
            fills[fill.id].append(fill)
            legs[fill.id, fill.instrument, 1 if fill.side == "buy" else -1].append(fill)
        for (_, instrument, direction), some in legs.items():
            booked[instrument] += direction * net(some)
        for part in self.parts:
            allowances |= part.compare(client, fills)
        require(not fills, "books", f"the venue made none of the fills {dict(fills)}")
        ours, theirs = dict(client.positions), self.venue.positions
        booked = {instrument: quantity for instrument, quantity in booked.items() if quantity}
        require(ours == booked, "books", f"positions are {ours}, and the fills add up to {booked}")
        require(ours == theirs or allowances & _LOSSES, "books", f"positions are {ours}, and {theirs} at the venue")
        return allowances


class CeesegDesk(TradingDesk):
    client_type, sandbox_type = CeesegTrader, CeesegSandbox
    instruments = ("AT0000652011", "AT0000743059")
    mixes = (
        (Orders,),
        (Orders,),
        (Quotes,),
        (Orders, Quotes),
        (OffBookTrades,),
        (Orders, OffBookTrades),
        (Orders, OffBookTrades, Quotes),
    )

    def __init__(self, run):
        super().__init__(run)
        if self.random.random() < 0.9:  # each idle market costs a mass status at every logon
            for market in ("XLJU", "XPRA", "XBUD", "XZAG"):
                self.venue.disconnect_market(market)

    def settings(self, timeout):
        return super().settings(timeout) | {"trader": self.venue.trader_id()}

    def revisions(self):
        return {self.bust: 2, self.bust_quietly: 1, self.correct: 1.5}

    def bust(self):
        self.revise(lambda isin, exec_id: self.venue.bust(exec_id, isin=isin), quiet=self.run.varied)

    def bust_quietly(self):
        self.revise(lambda isin, exec_id: self.venue.bust(exec_id, isin=isin, execution_report=False), quiet=True)

    def correct(self):
        price = 45 + Decimal(self.number()) / 100
        self.revise(lambda isin, exec_id: self.venue.correct(exec_id, price, isin=isin), quiet=True)

    def mishaps(self):
        return super().mishaps() | {self.disconnect_market: 4}

    def disconnect_market(self):
        self.venue.disconnect_market("XVIE")
        self.run.loop.call_later(self.run.pause(), self.venue.connect_market, "XVIE")

    def heal(self):
        super().heal()
        self.venue.connect_market("XVIE")


class XStreamDesk(TradingDesk):
    client_type, sandbox_type = XStreamRouter, XStreamSandbox
    instruments = ("GP", "BRACBANK")
    mixes = ((Orders,), (Orders,), (NegotiatedTrades,), (Orders, NegotiatedTrades))

    def settings(self, timeout):
        return super().settings(timeout) | {"heartbeat": self.random.choice((10, 30))}

    def revisions(self):
        return {self.bust: 2.5}

    def bust(self):
        self.revise(lambda _, exec_id: self.venue.bust(exec_id))
