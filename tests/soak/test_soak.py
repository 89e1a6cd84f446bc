import pytest

from tests.soak.soak import AttachedSoak, Soak
from tests.soak.venues import VENUES


@pytest.mark.parametrize("venue", VENUES)
async def test_a_process_that_is_killed_under_load_loses_and_doubles_nothing(venue, tmp_path):
    result = await Soak(venue, tmp_path, seed=1).run(kills=2)

    assert (result.lost, result.doubled, result.problems) == (0, 0, [])
    assert result.requests + result.items >= 20


@pytest.mark.parametrize("venue", VENUES)
async def test_an_attached_process_and_its_owner_that_are_killed_lose_and_double_nothing(venue, tmp_path):
    result = await AttachedSoak(venue, tmp_path, seed=1).run(kills=1)

    assert (result.lost, result.doubled, result.problems, result.owner_kills) == (0, 0, [], 1)
    assert result.requests + result.items >= 10


async def test_the_soak_notices_a_report_that_is_doubled(tmp_path):
    soak = Soak("oboe", tmp_path, seed=1)
    soak.venue.while_dead = lambda rng: soak.venue.sandbox.gui_report(quantity=1_000, isin="IE00TEST0018")

    assert (await soak.run(kills=1)).doubled == 1


async def test_the_soak_notices_a_trade_that_neither_consumer_got(tmp_path):
    soak = Soak("ptgw", tmp_path, seed=1)
    streamed = soak.venue.streamed
    soak.venue.streamed = lambda: streamed() | {"never sent": 1}

    assert (await soak.run(kills=1)).lost == 2
