"""The parent: runs the venue, kills and restarts the program, and reconciles."""

import asyncio
import multiprocessing
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from random import Random

from tests.soak import program
from tests.soak.diary import Diary
from tests.soak.venues import VENUES, differences

PATIENCE = 45
WORK = ("done", "named")
ALARMS = {"unreconciled", "unrecoverable_gap", "undecodable", "reject", "failed"}


@dataclass
class Result:
    venue: str
    kills: int = 0
    kills_in_recovery: int = 0
    """Besides `kills`: as soon as a restarted process has logged on."""
    owner_kills: int = 0
    """Besides `kills`, when the program is an attached client."""
    pulled: int = 0
    """Orders that `cancel_on_detach` has cancelled."""
    interrupted: int = 0
    """Jobs that were under way at a kill."""
    requests: int = 0
    items: int = 0
    repeats_in_hand: int = 0
    lost: int = 0
    doubled: int = 0
    problems: list[str] = field(default_factory=list)

    @property
    def passed(self):
        return not (self.lost or self.doubled or self.problems)

    def count(self, expected, found):
        lost, doubled = differences(expected, found)
        self.lost, self.doubled = self.lost + lost, self.doubled + doubled


def _processes():
    """A fork server has the imports done already, which takes most of the time out of a restart."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([program.__name__])
    return context


def _work_in(diary):
    return sum(entry[0] in WORK for entry in diary.entries)


def _start(target, *arguments):
    process = _processes().Process(target=target, args=arguments, daemon=True)
    process.start()
    return process


def _kill(process):
    process.kill()
    process.join()
    process.close()


class Soak:
    def __init__(self, name, folder, seed):
        self.venue, self.result = VENUES[name](), Result(name)
        self._folder, self._diaries = folder, []
        self._moments, self._market = Random(f"{seed} {name} kills"), Random(f"{seed} {name} market")
        self._unfinished, self._next_job, self._consumed = set(), 0, 0
        self._cursors = {"named": 0, "by cursor": 0}

    async def run(self, kills):
        async with self.venue.sandbox as sandbox:
            # The sandbox's day does not end by itself, so the client's must not either.
            day = {"timezone": "UTC", "day_start": (datetime.now(UTC) - timedelta(hours=1)).time()}
            self._config = sandbox.config(journal=self._folder / "journal.db", **day, **dict(self.venue.settings))
            await self._lives(kills)
            self._reconcile()
        return self.result

    async def _lives(self, kills):
        for kill in range(kills):
            await self._kill_at_work()
            if kill % 4 == 1:
                await self._kill_in_recovery()
        await self._life(None, until=lambda diary: False)

    async def _kill_at_work(self):
        work = self._moments.randint(10, 60)
        await self._life(self._next_job, until=lambda diary: _work_in(diary) >= work)
        self.result.kills += 1
        self.result.interrupted += len(self._unfinished)

    async def _kill_in_recovery(self):
        await self._life(self._next_job, until=lambda diary: diary.of("event"))
        self.result.kills_in_recovery += 1

    async def _life(self, next_job, until):
        """Run the program. The last life, which has no `next_job`, ends by itself."""
        self._diaries.append(diary := Diary(self._folder / f"life-{len(self._diaries)}.jsonl"))
        process = _start(program.main, self._config, diary.path, *self._resume(next_job))
        try:
            async with asyncio.timeout(PATIENCE):
                while process.is_alive() and not until(diary):
                    await self._pass_time(diary, trading=next_job is not None)
            await asyncio.sleep(self._moments.uniform(0, 0.005))
            ended = process.exitcode
        except TimeoutError:
            raise AssertionError(f"the program made no headway; its diary ends with {diary.entries[-10:]}") from None
        finally:
            _kill(process)
        assert ended == (0 if next_job is None else None), f"the program ended with status {ended}"
        self._take_stock(diary)
        if next_job is not None:
            self.venue.while_dead(self._market)

    def _resume(self, next_job):
        return sorted(self._unfinished), next_job, self._cursors

    async def _pass_time(self, diary, *, trading):
        await asyncio.sleep(0.002)
        diary.follow()
        if trading:
            self.venue.while_alive(self._market, self._consumed + len(diary.of("named")))

    def _take_stock(self, diary):
        diary.follow()
        begun = {job for (job,) in diary.of("begun")}
        self._unfinished = (self._unfinished | begun) - {job for (job,) in diary.of("done")}
        self._next_job = max(self._next_job, max(begun, default=-1) + 1)
        for kind, before in self._cursors.items():
            self._cursors[kind] = max([before, *(cursor for cursor, *_ in diary.of(kind))])
        self._consumed += len(diary.of("named"))

    def _reconcile(self):
        venue, result, last = self.venue, self.result, self._diaries[-1]
        expected = [effect for job in range(self._next_job) for effect in venue.expected_effects(job)]
        result.requests = len(expected)
        result.count(expected, venue.effects())

        by_cursor = [item for diary in self._diaries for item in diary.of("by cursor")]
        result.items = len(by_cursor)
        for items in (by_cursor, self._named_items()):
            sums = Counter()
            for _, key, quantity in items:
                sums[key] += Decimal(quantity)
            result.count(venue.streamed(), sums)

        [[positions]], [[unresolved]] = last.of("positions"), last.of("unresolved")
        events = [event for diary in self._diaries for event in diary.of("event") if event[0] in ALARMS]
        checks = {
            "the client's books differ from the venue's": sorted(last.of("book")) == sorted(venue.books()),
            f"the client's positions are {positions}": {k: Decimal(v) for k, v in positions.items()}
            == venue.positions(),
            f"still unresolved: {unresolved}": not unresolved,
            f"{len(events)} alarming events, first {events[:3]}": not events,
        }
        result.problems = [problem for problem, holds in checks.items() if not holds]

    def _named_items(self):
        """What the named consumer saw, less the one repeat that it is allowed: the item in hand at a kill."""
        items = []
        for seen in (diary.of("named") for diary in self._diaries):
            repeat = bool(seen and items and seen[0] == items[-1])
            self.result.repeats_in_hand += repeat
            items += seen[repeat:]
        return items


class AttachedSoak(Soak):
    """The program is attached to an owner. In each of its lives, the owner is killed under it and started again."""

    def __init__(self, name, folder, seed):
        super().__init__(name, folder, seed)
        if name in program.INSTRUMENTS:
            self.venue.settings = {"strategies": {"guarded": {"cancel_on_detach": True}}}

    async def _lives(self, kills):
        self._owners_diary = Diary(self._folder / "owner.jsonl")
        self._owner = _start(program.own, self._config, self._owners_diary.path)
        try:
            for _ in range(kills):
                await self._kill_both()
            await self._life(None, until=lambda diary: False)
            await self._until_pulled()
        finally:
            _kill(self._owner)

    def _resume(self, next_job):
        return *super()._resume(next_job), len(self._diaries)

    async def _kill_both(self):
        owner_at, kills = self._moments.randint(5, 30), self.result.owner_kills
        program_at = owner_at + self._moments.randint(5, 60)

        def is_time(diary):
            if self.result.owner_kills == kills and _work_in(diary) >= owner_at:
                assert self._owner.is_alive(), f"the owner ended with status {self._owner.exitcode}"
                _kill(self._owner)
                self.venue.while_dead(self._market)
                self._owner = _start(program.own, self._config, self._owners_diary.path)
                self.result.owner_kills += 1
            return _work_in(diary) >= program_at

        await self._life(self._next_job, until=is_time)
        self.result.kills += 1
        self.result.interrupted += len(self._unfinished)
        if kills % 10 == 0:  # otherwise the next life may attach before a new owner has given up on this one
            await self._until_pulled()

    async def _until_pulled(self):
        async with asyncio.timeout(PATIENCE):
            while any(order.status != "cancelled" for order in self.venue.guarded()):  # noqa: ASYNC110
                await asyncio.sleep(0.01)

    def _reconcile(self):
        super()._reconcile()
        self._owners_diary.follow()
        result, sent = self.result, Counter(int(order.quantity) for order in self.venue.guarded())
        rested, not_rested = (
            {quantity for diary in self._diaries for (quantity,) in diary.of(kind)} for kind in ("rested", "not rested")
        )
        result.pulled = sent.total()
        result.count(rested | (sent.keys() - not_rested), sent)  # one that was under way at a kill may go either way
        retries = [retry for diary in self._diaries for retry in diary.of("retried")]
        if unfinished := [retry for retry in retries if retry[1] == "OutcomeUnknown" or "timed out" in retry[2]]:
            result.problems.append(f"{len(unfinished)} calls did not finish, first {unfinished[:3]}")
        if alarms := [event for event in self._owners_diary.of("event") if event[0] in ALARMS]:
            result.problems.append(f"{len(alarms)} alarming events in the owner, first {alarms[:3]}")
