"""One schedule: a storm of business and faults, then calm, then the verdict."""

import asyncio
import gc
import logging
import secrets
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from itertools import count
from random import Random

from tests.simulation import disk
from tests.simulation.calls import Calls
from tests.simulation.feed import PtgwDesk
from tests.simulation.loop import VirtualLoop
from tests.simulation.network import TO_CLIENT, TO_VENUE, Network, value
from tests.simulation.process import Process, all_events, client_on
from tests.simulation.reporting import OboeDesk
from tests.simulation.trading import CeesegDesk, XStreamDesk
from tests.simulation.verdict import Violation, require

DESKS = {"ceeseg": CeesegDesk, "xstream": XStreamDesk, "oboe": OboeDesk, "ptgw": PtgwDesk}

LONG_SEEDS = 1_000_000
"""From here on every schedule is a long one. Before it, one in a hundred is."""

_MONDAY_MORNING = datetime(2026, 3, 2, 9, tzinfo=UTC)
_LAST_DAY = 3
_HEADER_TAGS = {8, 9, 10, 34, 35, 43, 49, 52, 56, 97, 122, 1128}
_REPORT_TYPES = {"8", "9", "AE", "AR", "UAE", "UAR"}
_LONGEST_RECOVERY = 600
"""Seconds of calm. Both ends may first have to notice a dead line by its silence."""


def venue_of(seed):
    return list(DESKS)[seed % len(DESKS)]


class Run:
    def __init__(self, seed):
        self.seed, self.random = seed, Random(seed)
        self.loop = VirtualLoop()
        self.trace = []
        self.day = 0
        self.allowances = set()
        self.overnight = set()
        """The ids that were unresolved when the client restarted its numbers for a new day."""
        self.logouts = []
        """The day and the tick of each of the venue's Logouts."""
        self.nights = []
        """For each day that has ended, the tick of its end."""
        self.network = self.loop.network = Network(self.loop, Random(f"network {seed}"), self.log, self._on_write)
        self.disk = disk.Disk(self.loop, Random(f"disk {seed}"), self.log)
        self.calls = Calls(self)
        self.desk = self.config = self.process = None
        self._numbered_on, self._last_number = "", ("", 0)
        self._reports = []
        self._finished = False
        self._outage = None

    def play(self):
        """Raises if a promise is broken."""
        with _isolated(self):
            self.loop.run(self._main())
        self.disk.recycle()
        return self

    def clock(self):
        return _MONDAY_MORNING + timedelta(days=self.day, seconds=self.loop.time())

    def date(self, day):
        return _MONDAY_MORNING.date() + timedelta(days=day)

    def log(self, what, frame=b""):
        """Note what has happened, and return its tick."""
        self.trace.append((self.loop.time(), what, frame))
        return len(self.trace)

    def story(self):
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
        await self._end_process(kill=random.random() < 0.5)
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
        kinds = self._faults() | self.desk.mishaps()
        faults = random.choices(list(kinds), kinds.values(), k=random.randint(1, 5))
        long = random.random() < 0.01 or self.seed >= LONG_SEEDS
        for _ in range(random.randint(15, 60) if long else random.randint(3, 8)):
            steps = [random.choice(faults)] if random.random() < 0.5 else []
            for step in (*steps, *random.choices(list(business), business.values())):
                self.log(f"step: {step.__name__}")
                if (waiting := step()) is not None:
                    await waiting
            await asyncio.sleep(self.pause())

    async def _calm(self):
        self.log("calm")
        self.network.heal()
        self.disk.fates.clear()
        await self.gateway_is_up()
        self.desk.venue.speak()
        self.desk.heal()
        began, wait, steady_since = self.loop.time(), 0.5, None
        while True:
            await asyncio.sleep(wait)
            now = self.loop.time()
            wait = min(2 * wait, 20)
            try:
                self._check_at_rest()
                steady_since = steady_since or now
                self.allowances = self.desk.compare(self.process.client)
                self.desk.check_consumer(self.process.client)
            except Violation:
                self.calls.check(self.desk.effects())  # it names the cause, where the books show only the symptom
                if now - began > _LONGEST_RECOVERY:
                    raise
                continue
            # No allowance is granted until the client has had time to do without it.
            if not self.allowances or now - steady_since > self.config.timeout:
                return

    def _check_at_rest(self):
        require(self.process.running and self.process.client.connected, "recovery", "the client is not connected")
        require(not self.calls.waiting, "every call ends", "a call is still waiting")
        require(self.network.quiet and self.process.store.idle, "recovery", "the line does not come to rest")

    async def _end_process(self, *, kill):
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
        reader = client_on(store, self.desk.client_type, self.config, self.clock)
        await reader._core.journal.open(owner=False)
        for name, reopened in self._state(reader).items():
            require(live[name] == reopened, "reopening", f"{name} were {live[name]}, and are now {reopened}")

    def _state(self, client):
        events = [(event.kind, event.text) for event in all_events(client)]
        for kind, text in events:
            require(kind != "undecodable", "no stray errors", text)
        seen = {"events": events, "unresolved": client.unresolved, "items": self.desk.items(client)}
        return seen | self.desk.state(client)

    def _on_write(self, direction, frame):
        if direction == TO_VENUE:
            if not self.disk.holds(frame):
                self.loop.fail(Violation("write ahead", f"the journal does not hold {frame}"))
            if value(frame, 35) == "A" and self._numbered_on != (today := value(frame, 52)[:8]):
                self._numbered_on = today
                self.loop.call_soon(lambda client=self.process.client: self.overnight.update(client.unresolved))
            if value(frame, 43) != "Y":
                number = self._numbered_on, int(value(frame, 34))
                if number <= self._last_number:
                    self.loop.fail(Violation("write ahead", f"a number is used twice: {frame}"))
                self._last_number = number
        elif value(frame, 35) in _REPORT_TYPES:
            self._reports.append(frame)
        elif value(frame, 35) == "5":
            self.logouts.append((self.day, len(self.trace)))
        self.desk.on_write(direction, frame)

    # The faults that can strike at any venue.

    def _faults(self):
        return {
            self.cut: 5,
            self.lose: 4,
            self.lose_both_ways: 3,
            self.garble: 2,
            self.repeat_verbatim: 1,
            self.repeat_flagged: 4,
            self.repeat_much_later: 3,
            self.log_out: 1,
            self.stall: 2,
            self.silence: 1,
            self.restart_gateway: 2,
            self.crash_at_a_write: 6,
            self.fail_writes: 3,
            self.doubt_a_write: 1,
            self.kill_client: 1,
            self.close_client: 1,
            self.next_day: 3,
        }

    def _hazards(self):
        return self.network.hazards[self.random.choice((TO_VENUE, TO_CLIENT))]

    def _strike(self, hazards, fate):
        hazards.frames += ["pass"] * self.random.choice((0, 0, 1, 2, 4)) + [fate] * self.random.choice((1, 1, 2, 3))

    def cut(self):
        self._hazards().cut_after = self.random.randrange(self.random.choice((300, 1200)))

    def lose(self):
        self._strike(self._hazards(), "lose")

    def lose_both_ways(self):
        for hazards in self.network.hazards.values():
            self._strike(hazards, "lose")

    def garble(self):
        self._strike(self._hazards(), "garble")

    def repeat_verbatim(self):
        self._strike(self._hazards(), "repeat")

    def repeat_flagged(self):
        msg_type = self.random.choice((None, self.desk.report_type, self.desk.report_type))
        self.desk.venue.repeat(msg_type, count=self.random.randint(1, 8), poss_resend=self.random.random() < 0.8)

    def repeat_much_later(self):
        """One of today's reports comes again under a new number, after whatever has superseded it."""
        if self._reports:
            frame = self.random.choice(self._reports[-8:])
            fields = [(int(tag), text) for tag, _, text in (f.partition(b"=") for f in frame.split(b"\x01")[:-1])]
            body = [field for field in fields if field[0] not in _HEADER_TAGS]
            self.desk.venue.send(value(frame, 35).removeprefix("U"), [(97, b"Y"), *body])

    def log_out(self):
        self.desk.venue.log_out()

    def stall(self):
        self.network.stall(self.random.choice((TO_VENUE, TO_CLIENT)), 1.5 * self.config.timeout * self.random.random())

    def silence(self):
        self.desk.venue.go_silent()
        self.loop.call_later(2 * self.config.timeout * self.random.random(), self.desk.venue.speak)

    def restart_gateway(self):
        if self._outage is None:
            self._outage = asyncio.create_task(self._be_down(self.pause()))

    async def gateway_is_up(self):
        if self._outage is not None:
            await self._outage

    async def next_day(self):
        await self.gateway_is_up()
        if self.day < _LAST_DAY:
            self.desk.venue.next_day()
            self.nights.append(self.log("the day ends"))
            self.desk.end_day()
            self._reports.clear()
            await self._be_down(self.pause(), overnight=True)

    async def _be_down(self, seconds, *, overnight=False):
        await self.desk.venue.stop()
        await asyncio.sleep(seconds + self.network.delay())
        self.day += overnight  # the wall clock skips the night, which would be nothing but refused connections
        self.log("the gateway is back")
        await self.desk.venue.start()
        self._outage = None

    def _doom(self, *fates):
        self.disk.fates += [None] * self.random.choice((0, 0, 1, 1, 2, 3, 5, 8)) + list(fates)

    def crash_at_a_write(self):
        self._doom(self.random.choice((disk.CRASH_BEFORE, disk.CRASH_AFTER)))

    def fail_writes(self):
        self._doom(*[disk.FAIL] * self.random.choice((1, 1, 2, 4)))

    def doubt_a_write(self):
        self._doom(self.random.choice((disk.DOUBT_LOST, disk.DOUBT_KEPT)))

    def kill_client(self):
        return self._end_process(kill=True)

    def close_client(self):
        self.process.stop()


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
    token_bytes, level, propagate, collecting = secrets.token_bytes, logger.level, logger.propagate, gc.isenabled()
    secrets.token_bytes, logger.propagate = Random(f"ids {run.seed}").randbytes, False
    logger.setLevel(logging.ERROR)
    logger.addHandler(errors)
    gc.disable()
    try:
        yield
    finally:
        secrets.token_bytes, logger.propagate = token_bytes, propagate
        logger.setLevel(level)
        logger.removeHandler(errors)
        if collecting:
            gc.enable()
