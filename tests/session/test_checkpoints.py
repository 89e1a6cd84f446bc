"""When a checkpoint is taken."""

import asyncio

import pytest

from member_sdk.backtest._loop import VirtualLoop
from member_sdk.session.checkpoints import CHECKPOINT_RECORDS, Checkpoints


@pytest.mark.parametrize(
    ("burst_ends", "commits_end", "taken_at"), [(0, 0.5, 0), (0.1, 0.1, 0.11), (0.1, 0.3, 0.31), (0.1, 5, 1), (5, 5, 1)]
)
def test_a_burst_puts_it_off_until_a_lull_and_for_a_second_at_most(burst_ends, commits_end, taken_at):
    async def first_checkpoint():
        start, taken = loop.time(), []
        checkpoints = Checkpoints(
            lambda: taken.append(loop.time() - start), lambda: 1000 if loop.time() < start + burst_ends else 0
        )
        while not taken:
            if loop.time() < start + commits_end:
                checkpoints.plan(CHECKPOINT_RECORDS)
            await asyncio.sleep(0.002)
        return taken[0]

    loop = VirtualLoop()
    assert loop.run(first_checkpoint()) == pytest.approx(taken_at, abs=0.015)


@pytest.mark.parametrize(
    ("are_quick", "at_once", "taken_at"),
    [(True, 1, 0.15), (True, 30, 0), (True, 200, 0.2), (False, 1, 0.25), (False, 30, 0.25)],
)
def test_steady_messages_get_small_ones_where_those_are_quick(are_quick, at_once, taken_at):
    async def first_checkpoint():
        start, taken, behind = loop.time(), [], 0
        checkpoints = Checkpoints(lambda: taken.append(loop.time() - start), lambda: 0, are_quick=are_quick)
        while not taken:
            checkpoints.plan(behind := behind + at_once)
            await asyncio.sleep(0.01)
        return taken[0]

    loop = VirtualLoop()
    assert loop.run(first_checkpoint()) == pytest.approx(taken_at, abs=0.005)


@pytest.mark.parametrize(("in_flight", "covers"), [(1000, 11_000), (10_000, 29_000)])
def test_a_burst_that_goes_on_is_saved_at_a_size_that_follows_its_requests_in_flight(in_flight, covers):
    async def first_checkpoint():
        taken, behind = [], 0
        checkpoints = Checkpoints(lambda: taken.append(behind), lambda: in_flight)
        while not taken:
            checkpoints.plan(behind := behind + 1000)
            await asyncio.sleep(0.01)
        return taken[0]

    assert VirtualLoop().run(first_checkpoint()) == pytest.approx(covers, abs=1000)
