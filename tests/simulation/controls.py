"""Risk limits and the kill switch, judged by what the venue receives and by what could trade there."""

from collections import Counter
from decimal import Decimal

from tests.simulation.network import value
from tests.simulation.part import Part
from tests.simulation.verdict import require

_REFERENCE_PRICE = 45


def adds_risk(msg_type, frame):
    """Whether a message from the client can lead to a trade, as an order, a quote or an acceptance can."""
    if msg_type == "AE":
        return value(frame, 487) == "0" or value(frame, 856) == "2"
    return msg_type in ("D", "G", "S", "i", "AR")


class Limits(Part):
    def __init__(self, desk):
        super().__init__(desk)
        random = self.random
        self.limits = {"max_position": random.choice((120, 230, 230, 340))}
        """Room for one, two or three orders, quotes or trades on a side."""
        if random.random() < 0.3:
            self.limits["max_open_orders"] = random.randint(1, 3)
        if random.random() < 0.2:
            self.limits["max_quantity"] = 100 + random.randint(2, 12)
        if random.random() < 0.2:
            references = dict.fromkeys(desk.instruments, _REFERENCE_PRICE)
            self.limits |= {"price_collar": Decimal("0.12"), "reference_prices": references}

    def business(self):
        return {}

    def on_send(self, msg_type, frame):
        if not adds_risk(msg_type, frame):
            return
        if most := self.limits.get("max_quantity"):
            for quantity in _numbers(frame, 38, 32, 134, 135):
                require(quantity <= most, "limits", f"max_quantity is {most}, and the client sent {frame}")
        if collar := self.limits.get("price_collar"):
            for price in _numbers(frame, 44, 31, 132, 133):
                require(abs(price / _REFERENCE_PRICE - 1) <= collar, "limits", f"outside the price_collar: {frame}")

    def observe(self):
        stakes = self.desk.stakes()
        if most := self.limits.get("max_open_orders"):
            orders = [stake.id for stake in stakes if stake.id.startswith("order")]
            require(len(orders) <= most, "limits", f"max_open_orders is {most}, and the venue has {orders}")
        worst, most = Counter(), self.limits["max_position"]
        for instrument, position in self.venue.positions.items():
            worst[instrument, 1], worst[instrument, -1] = position, -position
        for stake in stakes:
            worst[stake.instrument, stake.direction] += stake.quantity
        for (instrument, direction), quantity in worst.items():
            if quantity > most and quantity - self._unforeseen(instrument, direction) > most:
                way = "long" if direction > 0 else "short"
                require(False, "limits", f"max_position is {most}, and {instrument} can go {quantity} {way}: {stakes}")

    def _unforeseen(self, instrument, direction):
        """What no client could have counted: trades the other way that were undone, and fills lost with their day."""
        return sum(
            side.quantity
            for side in self.desk.tape
            if side.order.instrument == instrument
            and (self.run.may_be_lost(side.made) if side.order.side.sign == direction else side.busted)
        )


def _numbers(frame, *tags):
    fields = (field.partition(b"=") for field in frame.split(b"\x01")[:-1])
    return [Decimal(text.decode()) for tag, _, text in fields if int(tag) in tags]


class KillSwitch(Part):
    def __init__(self, desk):
        super().__init__(desk)
        self.first_used = None
        """The tick from which the client may send cancels of its own."""
        self._halted = False
        """Whether `halt()` has returned, with no call to `resume()` since it was called."""
        self._resumes = 0

    def business(self):
        return {self.halt: 3, self.cancel_all: 1.5, self.resume: 2}

    def halt(self):
        self.desk.attempt(lambda client: self._sweep(client, client.halt, halts=True))

    def cancel_all(self):
        self.desk.attempt(lambda client: self._sweep(client, client.cancel_all, halts=False))

    def resume(self):
        self.desk.attempt(self._resume)

    async def _resume(self, client):
        self.run.log("resume()")
        self._halted, self._resumes = False, self._resumes + 1
        await client.resume()

    async def _sweep(self, client, call, *, halts):
        process, resumes, began = self.run.process, self._resumes, self.run.log(f"{call.__name__}()")
        self.first_used = self.first_used or began
        result = await call()
        if process.dead:
            return
        self.run.log(f"{call.__name__}() returns {result}")
        self._halted |= halts and resumes == self._resumes
        for stake in self.desk.stakes():
            # A quote on a line that only the client knows to be dead is out of every client's reach.
            if stake.sent < began and (client.connected or not stake.id.startswith("quote")):
                require(stake.id in result.failed, "kill switch", f"{stake.id} can still trade after {result}")

    def on_send(self, msg_type, frame):
        require(not (self._halted and adds_risk(msg_type, frame)), "kill switch", f"while halted, it sent {frame}")

    def compare(self, client, fills):
        require(client.halted or not self._halted, "kill switch", "the halt has been forgotten")
        if client.halted:
            require(not (stakes := self.desk.stakes()), "kill switch", f"it is halted, and {stakes} can still trade")
        return set()
