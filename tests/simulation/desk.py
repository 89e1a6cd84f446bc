"""What the users of all four clients have in common."""

import asyncio
import re

from tests.simulation.process import all_events
from tests.simulation.verdict import Allowance, require

_WARNINGS = ("unreconciled", "unrecoverable_gap")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def _warns_of(event, date):
    """Whether an event says that messages of this day may be missing. One event covers all days since a session."""
    if event.kind not in _WARNINGS:
        return False
    if event.time.date() <= date:  # PTGW's comes with the Logout that ends the day
        return f"the last reports of {date} may be missing" in event.text
    return "the day has ended" in event.text or any(named <= date.isoformat() for named in _DATE.findall(event.text))


class Desk:
    """A venue's user, and the rest of that venue's world. A subclass supplies the steps and compares the books."""

    client_type = None
    venue = None
    report_type = None
    """The MsgType that carries the venue's business."""
    stream = None
    """Given a client, opens the named consumer's stream, if this kind of client has one."""
    pace = 1
    """How many times as many steps its schedules have. A quote or an agreed trade takes many to go through its life."""

    def __init__(self, run):
        self.run, self.random, self.calls = run, run.random, run.calls
        self.consumed = []
        self._numbers = 0

    def settings(self, timeout):
        """What this schedule changes in the sandbox's config."""
        return {}

    def business(self):
        """The steps of user and market, with their weights."""
        raise NotImplementedError

    def mishaps(self):
        """The faults that only this venue has, with their weights."""
        return {}

    def on_write(self, direction, frame):
        """A frame has been put on the line."""

    def observe(self):
        """The venue may have changed: a step has been taken, or the venue has answered."""

    def end_day(self):
        """The venue has ended its day."""

    def heal(self):
        """Undo whatever lasting trouble the steps have caused."""

    def check_acceptance(self, intent, client):
        """A call has just returned."""

    def effects(self):
        """For `Calls.check`."""
        return {}

    def compare(self, client):
        """Raise a Violation unless the books agree. Return the allowances that this took."""
        raise NotImplementedError

    def state(self, client):
        """All that a user can see, in a form that compares."""
        raise NotImplementedError

    def items(self, client):
        """All of the stream that the named consumer reads."""
        return []

    def excuse_overnight(self, client, tick, what, *, stored=True):
        """What the venue said at `tick` has not reached the client. Only the end of that day can excuse it.

        A report that is not `stored` has no sequence number until the client asks for it, so later ones overtake it.
        """
        day = self.run.day_of(tick)
        require(self.run.may_be_lost(tick, stored=stored), "books", what)
        if any(_warns_of(event, self.run.date(day)) for event in all_events(client)):
            return Allowance.NEWS_LOST_OVERNIGHT
        require(day < self.run.first_day, "never silent", what)
        return Allowance.BEFORE_THE_JOURNAL

    def number(self):
        """A number for one intent. It goes into the terms, so that the venue's books show whose effect is whose."""
        self._numbers += 1
        return self._numbers

    def want(self, intent):
        intent = self.calls.add(intent)
        if self.run.process.running:
            self.calls.make(self.run.process, intent)

    def call_again(self):
        if self.calls.intents and self.run.process.running:
            intent = self.random.choice(list(self.calls.intents.values())[-4:])
            if self.can_call(intent, self.run.process.client):
                self.calls.make(self.run.process, intent, only_ask=self.random.random() < 0.3)

    def can_call(self, intent, client):
        return True

    def resume(self, process):
        """As a careful program does on starting: repeat the calls that never got their answer, and read on."""
        if self.stream is not None:
            process.spawn(process.consume(lambda: self.stream(process.client), self._take))
        for intent in self.calls.intents.values():
            if intent.told == "unknown" and self.random.random() < 0.7:
                process.spawn(self._repeat(process, intent))

    async def _repeat(self, process, intent):
        await asyncio.sleep(self.run.network.delay())
        if process.running and self.can_call(intent, process.client):
            self.calls.make(process, intent)

    def _take(self, item, first):
        if first and self.consumed and item == self.consumed[-1]:  # it was in hand when the last stream ended
            return
        require(item.cursor == len(self.consumed) + 1, "consumer", f"{item} came after {len(self.consumed)} items")
        self.consumed.append(item)

    def check_consumer(self, client):
        items = self.items(client)
        require(self.consumed == items, "consumer", f"it took {self.consumed}, and the journal has {items}")
