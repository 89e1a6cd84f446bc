"""One part of a trading desk's work: its orders, its quotes, its agreed trades or its risk controls."""

from decimal import Decimal
from typing import NamedTuple

from tests.simulation.verdict import Allowance, require


class Stake(NamedTuple):
    """Something of the member's that could still trade at the venue."""

    id: str
    instrument: str
    direction: int
    quantity: Decimal
    sent: int
    """The tick of its transmission."""


class Part:
    kinds = ()
    """The first words of the ids that it gives its intents."""

    def __init__(self, desk):
        self.desk, self.run, self.random, self.venue = desk, desk.run, desk.random, desk.venue

    @property
    def client(self):
        """None while the user's process is down."""
        return self.run.process.client if self.run.process.running else None

    def business(self):
        """The steps of user and market, with their weights."""
        raise NotImplementedError

    def on_send(self, msg_type, frame):
        """The client has put a frame on the line."""

    def observe(self):
        """The venue may have changed."""

    def effects(self):
        """For `Calls.check`."""
        return {}

    def stakes(self):
        return []

    def check_acceptance(self, intent):
        """One of its calls has just returned."""

    def excuse_unresolved(self, id):
        """Return the allowance for one of its requests that has no ending, or raise a Violation."""
        if id in self.run.overnight:
            return Allowance.UNKNOWN_OVERNIGHT
        require(id in self.desk.resent and id not in self.effects(), "every call ends", f"{id} is still unresolved")
        return Allowance.RESEND_REJECTED

    def state(self, client):
        """All that a user can see of it, in a form that compares."""
        return {}

    def compare(self, client, fills):
        """Raise a Violation unless the books agree, and return the allowances that this took.

        `fills` has the client's fills by id. A part removes its own, so that none goes unexplained.
        """
        return set()
