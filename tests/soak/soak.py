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


@dataclass
class Result:
    venue: str
    kills: int = 0
    kills_in_recovery: int = 0
    """Besides `kills`: as soon as a restarted process has logged on."""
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


class Soak:
    def __init__(self, name, folder, seed):
        self.venue, self.result = VENUES[name](), Result(name)
        self._folder, self._diaries = folder, []
        self._moments, self._market = Random(f"{seed} {name} kills"), Random(f"{seed} {name} market")
        self._unfinished, self._next_job, self._cursor, self._consumed = set(), 0, 0, 0

    async def run(self, kills):
        async with self.venue.sandbox as sandbox:
            # The sandbox's day does not end by itself, so the client's must not either.
            day = {"timezone": "UTC", "day_start": (datetime.now(UTC) - timedelta(hours=1)).time()}
            self._config = sandbox.config(journal=self._folder / "journal.db", **day, **dict(self.venue.settings))
            for kill in range(kills):
                await self._kill_at_work()
                if kill % 4 == 1:
                    await self._kill_in_recovery()
            await self._life(None, until=lambda diary: False)
            self._reconcile()
        return self.result

    async def _kill_at_work(self):
        work = self._moments.randint(10, 60)
        await self._life(self._next_job, until=lambda diary: sum(entry[0] in WORK for entry in diary.entries) >= work)
        self.result.kills += 1
        self.result.interrupted += len(self._unfinished)

    async def _kill_in_recovery(self):
        await self._life(self._next_job, until=lambda diary: diary.of("event"))
        self.result.kills_in_recovery += 1

    async def _life(self, next_job, until):
        """Run the program. The last life, which has no `next_job`, ends by itself."""
        self._diaries.append(diary := Diary(self._folder / f"life-{len(self._diaries)}.jsonl"))
        resume = (sorted(self._unfinished), next_job, self._cursor)
        process = _processes().Process(target=program.main, args=(self._config, diary.path, *resume), daemon=True)
        process.start()
        try:
            async with asyncio.timeout(PATIENCE):
                while process.is_alive() and not until(diary):
                    await self._pass_time(diary, trading=next_job is not None)
            await asyncio.sleep(self._moments.uniform(0, 0.005))
            ended = process.exitcode
        except TimeoutError:
            raise AssertionError(f"the program made no headway; its diary ends with {diary.entries[-10:]}") from None
        finally:
            process.kill()
            process.join()
            process.close()
        assert ended == (0 if next_job is None else None), f"the program ended with status {ended}"
        self._take_stock(diary)
        if next_job is not None:
            self.venue.while_dead(self._market)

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
        self._cursor = max([self._cursor, *(cursor for cursor, *_ in diary.of("by cursor"))])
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
        alarms = {"unreconciled", "unrecoverable_gap", "undecodable", "reject", "failed"}
        events = [event for diary in self._diaries for event in diary.of("event") if event[0] in alarms]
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
