"""The faults that can strike at any venue. Most lie in wait for the traffic or the journal writes that follow."""

import asyncio

from tests.simulation import disk
from tests.simulation.network import TO_CLIENT, TO_VENUE, value

_LAST_DAY = 3
_HEADER_TAGS = {8, 9, 10, 34, 35, 43, 49, 52, 56, 97, 122, 1128}
_REPORT_TYPES = {"8", "9", "AE", "AR", "AI", "b", "UAE", "UAR"}


class Faults:
    def __init__(self, run):
        self.run, self.random = run, run.random
        self._reports = []
        self._outage = None

    def overhear(self, frame, msg_type):
        if msg_type in _REPORT_TYPES:
            self._reports.append(frame)

    def weights(self):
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
        return self.run.network.hazards[self.random.choice((TO_VENUE, TO_CLIENT))]

    def _strike(self, hazards, fate):
        hazards.frames += ["pass"] * self.random.choice((0, 0, 1, 2, 4)) + [fate] * self.random.choice((1, 1, 2, 3))

    def cut(self):
        self._hazards().cut_after = self.random.randrange(self.random.choice((300, 1200)))

    def lose(self):
        self._strike(self._hazards(), "lose")

    def lose_both_ways(self):
        for hazards in self.run.network.hazards.values():
            self._strike(hazards, "lose")

    def garble(self):
        self._strike(self._hazards(), "garble")

    def repeat_verbatim(self):
        self._strike(self._hazards(), "repeat")

    def repeat_flagged(self):
        msg_type = self.random.choice((None, self.run.desk.report_type, self.run.desk.report_type))
        self.run.desk.venue.repeat(msg_type, count=self.random.randint(1, 8), poss_resend=self.random.random() < 0.8)

    def repeat_much_later(self):
        """One of today's reports comes again under a new number, after whatever has superseded it."""
        if self._reports:
            frame = self.random.choice(self._reports[-8:])
            fields = [(int(tag), text) for tag, _, text in (f.partition(b"=") for f in frame.split(b"\x01")[:-1])]
            body = [field for field in fields if field[0] not in _HEADER_TAGS]
            self.run.desk.venue.send(value(frame, 35).removeprefix("U"), [(97, b"Y"), *body])

    def log_out(self):
        self.run.desk.venue.log_out()

    def stall(self):
        self.run.network.stall(
            self.random.choice((TO_VENUE, TO_CLIENT)), 1.5 * self.run.config.timeout * self.random.random()
        )

    def silence(self):
        self.run.desk.venue.go_silent()
        self.run.loop.call_later(2 * self.run.config.timeout * self.random.random(), self.run.desk.venue.speak)

    def restart_gateway(self):
        if self._outage is None:
            self._outage = asyncio.create_task(self._be_down(self.run.pause()))

    async def gateway_is_up(self):
        if self._outage is not None:
            await self._outage

    async def next_day(self):
        await self.gateway_is_up()
        if self.run.day < _LAST_DAY:
            self.run.desk.venue.next_day()
            self.run.desk.observe()
            self.run.nights.append(self.run.log("the day ends"))
            self.run.first_day += self.run.disk.is_blank
            self.run.desk.end_day()
            self._reports.clear()
            await self._be_down(self.run.pause(), overnight=True)

    async def _be_down(self, seconds, *, overnight=False):
        await self.run.desk.venue.stop()
        await asyncio.sleep(seconds + self.run.network.delay())
        self.run.day += overnight  # the wall clock skips the night, which would be nothing but refused connections
        self.run.log("the gateway is back")
        await self.run.desk.venue.start()
        self._outage = None

    def _doom(self, *fates):
        self.run.disk.fates += [None] * self.random.choice((0, 0, 1, 1, 2, 3, 5, 8)) + list(fates)

    def crash_at_a_write(self):
        self._doom(self.random.choice((disk.CRASH_BEFORE, disk.CRASH_AFTER)))

    def fail_writes(self):
        self._doom(*[disk.FAIL] * self.random.choice((1, 1, 2, 4)))

    def doubt_a_write(self):
        self._doom(self.random.choice((disk.DOUBT_LOST, disk.DOUBT_KEPT)))

    def kill_client(self):
        return self.run.end_process(kill=True)

    def close_client(self):
        self.run.process.stop()
