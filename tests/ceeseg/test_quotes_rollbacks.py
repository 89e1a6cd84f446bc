"""CEE-67: rollbacks of several fills on one leg. TrdMatchID is optional, and ExecID need not be a fill's."""

import pytest

from tests.ceeseg.dealing import booked, capture, execution, final, quoted, status, subscribed, venue  # noqa: F401
from tests.faults.stage import available, stage  # noqa: F401

# ruff: noqa: F811


def trades(id, *quantities):
    """Each is a match of its own, and final."""
    for number, quantity in enumerate(quantities, 1):
        filled = sum(quantities[:number])
        yield execution(id, "F", f"T{number}", quantity, filled=filled)
        yield final(id, f"B{number}", quantity, match=f"471{number}", filled=filled)


def rollback(id, exec_id, quantity, filled, **options):
    return execution(id, "H", exec_id, -quantity, filled=filled, **options).replace("|17=None", "")


async def doubts(trader):
    return [event.text for event in await available(trader.events(after=0)) if event.kind == "unreconciled"]


async def outcome(stage, trader, line):
    """The position and the number of warnings, both of which must be the same on reopening."""
    position, _ = await booked(stage, trader, line)
    told = await doubts(trader)
    async with stage.client(journal=stage.image(), read_only=True) as reopened:
        assert await doubts(reopened) == told
    return position, len(told)


@pytest.mark.parametrize("exec_ids", [("R1", "R2", "R3"), (None,) * 3], ids=["new ExecIDs", "none"])
@pytest.mark.parametrize("quantities", [(10, 20, 30), (30, 20, 10), (20, 10, 30), (60,)], ids=str)
async def test_rollbacks_that_name_no_fill_undo_every_final_one_at_their_price(stage, quantities, exec_ids):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(*trades(id, 30, 20, 10))
    for number, quantity in enumerate(quantities):
        line.send(rollback(id, exec_ids[number], quantity, 60 - sum(quantities[: number + 1])))
    line.send(status(id, 17))
    assert await outcome(stage, trader, line) == (0, 0)
    cancels = {(fill.ref_exec_id, fill.quantity) for fill in await available(trader.fills(after=3))}
    assert cancels == {("T1", 30), ("T2", 20), ("T3", 10)}
    assert sum(trade.quantity for trade in await available(trader.quotes.trades()) if trade.kind == "cancel") == 60


@pytest.mark.parametrize("ending", ["kill", "close"])
async def test_a_restart_between_two_rollbacks_loses_neither(stage, ending):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(*trades(id, 30, 30), rollback(id, "R1", 30, 30))
    await line.drain()
    await getattr(stage, ending)(trader, line)
    trader, line, _ = await stage.restarted()
    line.send(rollback(id, "R2", 30, 0))
    assert await outcome(stage, trader, line) == (0, 0)


@pytest.mark.parametrize("exec_id", [None, "0"])
async def test_a_report_that_may_be_a_repeat_or_a_second_rollback_is_told(stage, exec_id):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(*trades(id, 30, 30), *[rollback(id, exec_id, 30, 0)] * 2)
    assert await outcome(stage, trader, line) == (30, 1)
    assert "repeat" in (await doubts(trader))[0]


@pytest.mark.parametrize(("exec_id", "quantities", "left"), [("B1", (30, 30), 30), (None, (20, 30), 20)])
async def test_a_repeat_that_can_be_nothing_else_is_passed_over(stage, exec_id, quantities, left):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(*trades(id, *quantities), *[rollback(id, exec_id, 30, left)] * 2)
    assert await outcome(stage, trader, line) == (left, 0)


@pytest.mark.parametrize(
    ("first", "filled", "expected"),
    [(30, 0, (0, 0)), (30, 30, (30, 1)), (20, 20, (20, 0))],
    ids=["CumQty falls again", "nothing tells", "nothing else is as large"],
)
async def test_a_rollback_after_an_annulment_is_of_another_fill_only_if_cum_qty_says_so(stage, first, filled, expected):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(*trades(id, first), execution(id, "F", "T2", 30, filled=first + 30))
    line.send(execution(id, "D", "R1", 30, filled=first, more="378=7"), rollback(id, "R2", 30, filled))
    assert await outcome(stage, trader, line) == expected


async def test_an_annulment_from_before_a_fill_does_not_absorb_its_rollback(stage):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(execution(id, "F", "T0", 30, filled=30), execution(id, "D", "R1", 30, filled=0, more="378=7"))
    line.send(*trades(id, 30, 30), rollback(id, "R2", 30, 30), rollback(id, "R3", 30, 30))
    assert await outcome(stage, trader, line) == (0, 0)


async def test_a_rollback_of_a_final_fill_spares_a_preliminary_one_at_another_price(stage):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(*trades(id, 30), execution(id, "F", "T2", 20, price="9.9"), rollback(id, "R1", 30, 20))
    assert await outcome(stage, trader, line) == (20, 0)


async def test_a_rollback_of_a_match_undoes_all_its_trades_when_the_preliminary_report_was_lost(stage):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(final(id, "B1", 30), final(id, "B2", 20), rollback(id, "R1", 50, 0, more="880=4711"))
    assert await outcome(stage, trader, line) == (0, 0)


@pytest.mark.parametrize(("more", "left"), [("", 0), ("880=4712", 30)])
async def test_a_rollback_of_more_than_stands_is_told(stage, more, left):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(*trades(id, 30, 20), rollback(id, "R1", 60, 0, more=more))
    assert await outcome(stage, trader, line) == (left, 1)


@pytest.mark.parametrize(("quantities", "expected"), [((30,), (0, 0)), ((30, 20), (30, 1))])
async def test_a_rollback_with_no_quantity_undoes_the_latest_fill_and_is_told_if_there_are_more(
    stage, quantities, expected
):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(*trades(id, *quantities), rollback(id, "R1", 20, 0).replace("|32=-20", ""))
    assert await outcome(stage, trader, line) == expected


@pytest.mark.parametrize(("step", "left"), [(1, 30), (-1, 0)], ids=["trade capture first", "rollback first"])
async def test_a_rollback_that_may_or_may_not_be_the_bust_in_trade_capture_is_told(stage, step, left):
    trader, line = await stage.connected()
    _, request = await subscribed(stage, trader, line)
    _, id = await quoted(stage, trader, line)
    line.send(*trades(id, 30, 30))
    line.send(*[capture(request[568], 1, 30, kind="H", order="B1"), rollback(id, "R1", 30, 30)][::step])
    assert await outcome(stage, trader, line) == (left, 1)


async def test_a_bust_in_trade_capture_of_more_than_its_fill_is_told(stage):
    trader, line = await stage.connected()
    _, request = await subscribed(stage, trader, line)
    _, id = await quoted(stage, trader, line)
    line.send(final(id, "B1", 30), final(id, "B2", 20), capture(request[568], 1, 30, kind="H", order="B1"))
    assert await outcome(stage, trader, line) == (30, 1)


async def test_a_rollback_of_a_fill_that_is_partly_annulled_leaves_no_doubt(stage):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(execution(id, "F", "T1", 50), execution(id, "D", "R1", 20, filled=30, more="378=7"))
    line.send(rollback(id, "R2", 50, 0))
    assert await outcome(stage, trader, line) == (0, 0)
