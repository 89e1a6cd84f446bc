"""One schedule: a storm of business and faults, then calm, then the verdict."""

import asyncio
import gc
import logging
from bisect import bisect_left
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from itertools import count
from random import Random

from member_sdk.backtest._loop import Stuck, VirtualLoop
from tests.simulation import disk
from tests.simulation.calls import Calls
from tests.simulation.faults import Faults
from tests.simulation.feed import PtgwDesk
from tests.simulation.network import SESSION_TYPES, TO_VENUE, Network, value
from tests.simulation.process import Process, all_events, client_on
from tests.simulation.reporting import OboeDesk
from tests.simulation.trading import CeesegDesk, XStreamDesk
from tests.simulation.verdict import Violation, require

DESKS = {"ceeseg": CeesegDesk, "xstream": XStreamDesk, "oboe": OboeDesk, "ptgw": PtgwDesk}

LONG_SEEDS = 1_000_000
"""From here on every schedule is a long one. Before it, one in a hundred is."""

_VARIED = 0.75
"""The share of schedules in which the sandbox takes the liberties that its specification allows."""
_MONDAY_MORNING = datetime(2026, 3, 2, 9, tzinfo=UTC)
_LONGEST_RECOVERY = 600
"""Seconds of calm. Both ends may first have to notice a dead line by its silence."""


def venue_of(seed):
    return list(DESKS)[seed % len(DESKS)]


class Run:
    def __init__(self, seed):
        self.seed, self.random = seed, Random(seed)
        self.ids = Random(f"ids {seed}")
        self.loop = VirtualLoop(most_at_one_instant=100_000, longest=7200)
        self.trace = []
        self.day = 0
        self.first_day = 0
        """The first day at whose end the journal had a record. The client cannot know of an earlier one."""
        self.allowances = set()
        self.overnight = set()
        """The ids that were unresolved when the client restarted its numbers for a new day."""
        self.nights = []
        """For each day that has ended, the tick of its end."""
        self.network = self.loop.network = Network(
            self.loop, Random(f"network {seed}"), self.log, self._on_write, lambda: self.desk.observe()
        )
        self.disk = disk.Disk(self.loop, Random(f"disk {seed}"), self.log)
        self.calls, self.faults = Calls(self), Faults(self)
        self.varied = self.random.random() < _VARIED
        self.sandbox_options = {"clock": self.clock, "seed": seed, "vary": seed if self.varied else None}
        self.desk = self.config = self.process = None
        self._numbered_on, self._accepted_on, self._last_number = "", "", ("", 0)
        self._said = []
        """The tick and the frame of each first transmission of an application message by the venue."""
        self._finished = False

    def play(self):
        """Raises if a promise is broken."""
        try:
            with _isolated(self):
                self.loop.run(self._main())
        except Stuck as stuck:
            raise Violation("progress", stuck) from stuck
        self.disk.recycle()
        return self

    def clock(self):
        return _MONDAY_MORNING + timedelta(days=self.day, seconds=self.loop.time())

    def date(self, day):
        return _MONDAY_MORNING.date() + timedelta(days=day)

    def day_of(self, tick):
        return bisect_left(self.nights, tick)

    def may_be_lost(self, tick, *, stored=True):
        """Whether the end of its day may have cost the client what the venue had said by `tick`.

        It has not if the client took in a later message of that day, because it takes them in sequence.
        """
        day = self.day_of(tick)
        if day == len(self.nights):
            return False
        later = (frame for at, frame in self._said if tick < at < self.nights[day])
        return not (stored and any(map(self.disk.holds, later)))

    def log(self, what, frame=b""):
        """Note what has happened, and return its tick."""
        self.trace.append((self.loop.time(), what, frame))
        return len(self.trace)

    def story(self):
        for liberty, how_often in self.desk.venue.liberties.items() if self.desk else ():
            yield f"the sandbox {how_often} {liberty}"
        for at, what, frame in self.trace:
            yield f"{at:10.4f}  {what}  {frame.decode('latin-1').replace(chr(1), '|')}".rstrip()

    def pause(self):
        """Mostly within a round trip, where the races are. Sometimes past a timeout, or a heartbeat."""
        trip = self.network.latency + self.disk.commit_time
        (scale,) = self.random.choices((trip / 4, 4 * trip, 0.6, 2 * self.config.timeout, 45), (25, 40, 28, 6, 1))
        return scale * self.random.random()

    async def _main(self):
        random = self.random
        desk = self.desk = DESKS[venue_of(self.seed)](self)
        await desk.venue.start()
        limits = {"timeout": random.choice((2, 5, 10)), "max_rate": random.choice((None, None, None, None, 5))}
        self.config = desk.venue.config(**limits, **desk.settings(limits["timeout"]))
        self.process = Process(self)
        supervisor = asyncio.create_task(self._supervise())
        supervisor.add_done_callback(lambda task: task.cancelled() or task.result())
        if random.random() < 0.9:
            await asyncio.sleep(12 * (self.network.latency + self.disk.commit_time))
        await self._storm()
        await self._calm()
        self._finished = True
        await self.end_process(kill=random.random() < 0.5)
        await supervisor
        await desk.venue.close()
        self.calls.check(desk.effects())

    async def _supervise(self):
        for restarts in count():
            await self.process.live()
            if self._finished:
                return
            await asyncio.sleep(min(self.pause() + 0.1 * restarts**2, 20) + self.network.delay())
            if self.process.dead or self.random.random() < 0.5:
                self.process = Process(self)
            self.log("the client starts")

    async def _storm(self):
        random, business = self.random, self.desk.business()
        # A few kinds of fault at a time meet each other far more often than all kinds at once would.
        kinds = self.faults.weights() | self.desk.mishaps()
        faults = random.choices(list(kinds), kinds.values(), k=random.randint(1, 5))
        long = random.random() < 0.01 or self.seed >= LONG_SEEDS
        for _ in range(random.randint(15, 60) if long else random.randint(3, 8) * self.desk.pace):
            steps = [random.choice(faults)] if random.random() < 0.5 else []
            for step in (*steps, *random.choices(list(business), business.values())):
                self.log(f"step: {step.__name__}")
                if (waiting := step()) is not None:
                    await waiting
                self.desk.observe()
            await asyncio.sleep(self.pause())

    async def _calm(self):
        self.log("calm")
        self.network.heal()
        self.disk.fates.clear()
        await self.faults.gateway_is_up()
        self.desk.venue.speak()
        self.desk.heal()
        began, wait, steady_since = self.loop.time(), 0.5, None
        while True:
            await asyncio.sleep(wait)
            now = self.loop.time()
            wait = min(2 * wait, 19.3)  # no multiple of a heartbeat interval, or every look could find one on its way
            try:
                self.desk.observe()
                self._check_at_rest()
                steady_since = steady_since or now
                allowances = self.desk.compare(self.process.client)
                self.desk.check_consumer(self.process.client)
            except Violation:
                self.calls.check(self.desk.effects())  # it names the cause, where the books show only the symptom
                if now - began > _LONGEST_RECOVERY:
                    raise
                continue
            # No allowance is granted until the client has had time to do without it.
            if not allowances or now - steady_since > self.config.timeout:
                self.allowances |= allowances
                return

    def _check_at_rest(self):
        require(self.process.running and self.process.client.connected, "recovery", "the client is not connected")
        require(not self.calls.waiting, "every call ends", "a call is still waiting")
        require(self.network.quiet and self.process.store.idle, "recovery", "the line does not come to rest")

    async def end_process(self, *, kill):
        """Kill or close the client, and see that its journal gives the state that it had."""
        process = self.process
        if not process.running:
            return
        if not kill:
            process.stop()
            await process.client.close()
        live = self._state(process.client) if process.store.idle and not process.dead else None
        if kill:
            process.kill()
        if live is None:
            return
        store = disk.Store(self.disk, process, checkpoints=self.random.random() < 0.5)
        reader = client_on(store, self.desk.client_type, self)
        await reader._state.journal.open(owner=False)
        for name, reopened in self._state(reader).items():
            require(live[name] == reopened, "reopening", f"{name} were {live[name]}, and are now {reopened}")

    def _state(self, client):
        events = [(event.kind, event.text) for event in all_events(client)]
        for kind, text in events:
            require(kind != "undecodable", "no stray errors", text)
        seen = {"events": events, "unresolved": client.unresolved, "items": self.desk.items(client)}
        return seen | self.desk.state(client)

    def _on_write(self, direction, frame):
        msg_type = value(frame, 35)
        if direction == TO_VENUE:
            self._check_written_ahead(frame, msg_type)
        elif msg_type == "A":
            self._accepted_on = value(frame, 52)[:8]
        else:
            self.faults.overhear(frame, msg_type)
            if msg_type not in SESSION_TYPES and not value(frame, 43):
                self._said.append((len(self.trace), frame))
        try:
            self.desk.on_write(direction, frame)
        except Violation as violation:  # whoever is writing might catch it
            self.loop.fail(violation)

    def _check_written_ahead(self, frame, msg_type):
        if not self.disk.holds(frame):
            self.loop.fail(Violation("write ahead", f"the journal does not hold {frame}"))
        if msg_type == "A" and self._numbered_on != (today := value(frame, 52)[:8]):
            self._numbered_on = today
            self.loop.call_soon(lambda client=self.process.client: self.overnight.update(client.unresolved))
        if value(frame, 43) != "Y":
            number = self._numbered_on, int(value(frame, 34))
            is_opening = msg_type == "A" and self._accepted_on != self._numbered_on  # a refusal need use no number
            if number <= self._last_number and not is_opening:
                self.loop.fail(Violation("write ahead", f"a number is used twice: {frame}"))
            self._last_number = number


class _Errors(logging.Handler):
    """The product logs an exception that it did not expect, and goes on. Here that is a failure."""

    def __init__(self, loop):
        super().__init__()
        self._loop = loop

    def emit(self, record):
        if record.exc_info:
            self._loop.fail(record.exc_info[1])


@contextmanager
def _isolated(run):
    """Seed the ids, listen to the log, and keep the collector, whose timing no seed decides, out of the run."""
    logger, errors = logging.getLogger("member_sdk"), _Errors(run.loop)
    level, propagate, collecting = logger.level, logger.propagate, gc.isenabled()
    logger.propagate = False
    logger.setLevel(logging.ERROR)
    logger.addHandler(errors)
    gc.disable()
    try:
        yield
    finally:
        logger.propagate = propagate
        logger.setLevel(level)
        logger.removeHandler(errors)
        if collecting:
            gc.enable()
