"""What a trading venue has traded for the member, and when. It is the truth that the client's fills must add up to."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass
class Side:
    """The member's side of one trade, in the book or outside it."""

    order: object
    """The matching engine's own order, or the leg of a quote."""
    quantity: Decimal
    price: Decimal
    made: int
    """Like `changed`, a tick of the run's log."""
    changed: int
    """That of its bust or its latest correction, or else when it was made."""
    busted: bool = False
    corrected: bool = False
    quiet: bool = False
    """Whether a change to it was told by trade capture alone, which is not stored for a member who is away."""

    @property
    def standing(self):
        return 0 if self.busted else self.quantity


class Tape:
    """No public view of a sandbox links a trade to its orders, so this reads the matching engine."""

    def __init__(self, run, venue):
        self.exchange = venue._gateway.exchange
        self._run = run
        self._sides = {}

    def __iter__(self):
        return iter(self._sides.values())

    def of(self, order):
        return [side for side in self if side.order is order]

    def read(self, *, quiet=False):
        """Take note of all that has happened since the last call."""
        tick = len(self._run.trace)
        for trade in self.exchange.trades.values():
            for order, fill in trade.fills:
                if (side := self._sides.get((trade, order))) is None:
                    side = self._sides[trade, order] = Side(order, fill.quantity, fill.price, tick, tick)
                if (side.price, side.busted) != (trade.price, trade.busted):
                    side.corrected |= side.price != trade.price
                    side.price, side.busted, side.changed = trade.price, trade.busted, tick
                    side.quiet |= quiet


def net(fills):
    """What a run of the client's fills adds up to. The sandboxes correct only prices."""
    return sum(sign * fill.quantity for sign, fill in _counted(fills))


def turnover(fills):
    """Their value, if none of them is a correction."""
    return sum(sign * fill.quantity * fill.price for sign, fill in _counted(fills))


def _counted(fills):
    """A bust moves nothing if the client never saw its fill. It names that by ExecID, or else by match id."""
    nameless = set()
    for fill in fills:
        if fill.kind == "trade":
            nameless |= set() if fill.exec_id else {fill.match_id}
            yield 1, fill
        elif fill.kind == "cancel" and (fill.ref_exec_id or fill.match_id in nameless):
            yield -1, fill
