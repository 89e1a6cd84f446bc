"""Negotiated trades when the venue words its reports otherwise, or they cross with our own messages."""

from datetime import timedelta

import pytest

from member_sdk import IdConflict, InvalidRequest, OutcomeUnknown, Rejected
from tests.faults.stage import MORNING, available, turns
from tests.xstream.test_negotiated import (
    ALLEGED,
    BUYER,
    CONFIRMED,
    DECLINED,
    TERMS,
    UNDONE,
    ours,
    report,
    submitted,
    theirs,
)

ACCOUNTS = {"buyer": {"account": "A"}, "seller": {"account": "B"}}


async def next_morning(stage, line, *, reset=True):
    stage.set_clock(MORNING + timedelta(days=1))
    if reset:
        stage.next_out = 1
    return await stage.reconnected(line)


@pytest.mark.parametrize("kind", ["828=0|574=4", "828=0", "574=F4"])
async def test_xs50_the_trade_report_of_a_fill_is_not_booked_a_second_time(stage, kind):
    client, line = await stage.connected()
    _, request = await stage.accepted(client, line)

    line.send(stage.says.fill(request, 100, 100))
    line.send(f"35=AE|571=M5|17=E5|856=0|150=F|573=0|{kind}|55=GP|31=45.10|32=100|880=M100|552=1|54=1|1=ACC001")
    await line.drain()

    assert (client.positions, dict(client.negotiated.trades)) == ({"GP": 100}, {})


@pytest.mark.parametrize("state", ["856=0", "856=0|573=0", "573=0", "150=F", "856=0|828=0|574=2"])
async def test_xs42_a_confirmation_counts_without_its_optional_fields(stage, state):
    client, line = await stage.connected()

    line.send(f"35=AE|571=M2|{state}|{TERMS}|{BUYER}")
    await line.drain()

    assert (client.positions, await available(client.negotiated.alleged())) == ({"GP": 1000}, [])


@pytest.mark.parametrize("second", [None, "571=M2|572={}|17=E1", "571=M2|17=E1", "571=M2|17=E2"])
async def test_xs46_a_cross_that_is_confirmed_a_side_at_a_time_leaves_the_position_flat(stage, second):
    client, line = await stage.connected()
    stage.spawn(client.negotiated.cross("GP", 1000, "295.5", **ACCOUNTS))
    wire_id = (await line.expect("AE"))[571]

    line.send(report(f"571=M1|572={wire_id}|17=E1", CONFIRMED, "552=1|54=1|1=A"))
    if second:
        line.send(report(second.format(wire_id), CONFIRMED, "552=1|54=2|1=B"))
    await line.drain()

    assert (client.positions, len(client.negotiated.trades)) == ({}, 1)
    assert [fill.side for fill in await available(client.fills())] == ["buy", "sell"]


async def test_xs49_a_reversal_with_new_ids_is_found_by_its_match_id(stage):
    client, line, trade, _ = await ours(stage)

    line.send(report("571=M1|17=E1", CONFIRMED), report("571=M8|17=E8", UNDONE))
    await line.drain()

    assert (trade.status, client.positions) == ("cancelled", {})


async def test_a_submission_that_turns_up_after_it_was_resolved_is_not_merged_with_its_repeat(stage):
    client, line = await stage.connected()
    _, first = await submitted(stage, client, line, id="block")
    await client.resolve("block", accepted=False)
    line.send(report(f"571=M1|572={first[571]}|17=E1", ALLEGED))
    await line.drain()

    _, second = await submitted(stage, client, line, id="block")
    line.send(report(f"571=M3|572={second[571]}|17=E3", ALLEGED))
    line.send(report("571=M1|17=E1", CONFIRMED), report("571=M3|17=E3", CONFIRMED.replace("T1", "T2")))
    await line.drain()

    assert (client.positions, client.unresolved) == ({"GP": -2000}, [])


async def test_the_id_of_a_trade_of_an_earlier_day_does_not_pass_for_todays(stage):
    client, line, _, _ = await ours(stage)
    line.send(report("571=M1|17=E1", CONFIRMED))
    await line.drain()
    await next_morning(stage, line)

    with pytest.raises(IdConflict, match="earlier day"):
        await client.negotiated.sell("GP", 1000, "295.5", counterparty="TRADER2", id="block")


async def test_xs45_an_acceptance_that_waits_is_not_sent_once_its_trade_has_ended(stage):
    _, line, trade = await theirs(stage)
    line, logon = await stage.redialled(line)
    call = stage.spawn(trade.accept())
    await turns()

    stage.welcome(line, logon)
    line.send(report("571=M2|17=E1", DECLINED, BUYER))

    assert await stage.settle(line) == []
    with pytest.raises(InvalidRequest, match="too late"):
        await call


async def test_a_decline_that_waits_is_content_with_a_withdrawal(stage):
    _, line, trade = await theirs(stage)
    line, logon = await stage.redialled(line)
    call = stage.spawn(trade.decline())
    await turns()

    stage.welcome(line, logon)
    line.send(report("571=M2|17=E1", DECLINED, BUYER))

    assert await stage.settle(line) == []
    assert (await call).status == "declined"


async def test_xs45_yesterdays_trade_cannot_be_accepted_once_its_id_names_another(stage):
    client, line, old = await theirs(stage, daily_reset=False)
    line, _ = await next_morning(stage, line, reset=False)

    line.send(report("571=M2|17=E1", ALLEGED, BUYER).replace("32=1000", "32=90000"))
    await line.drain()

    assert [trade.quantity for trade in await available(client.negotiated.alleged())] == [90000]
    with pytest.raises(InvalidRequest, match="lapsed"):
        await old.accept(quantity=1000)


async def test_a_withdrawal_is_rejected_however_long_ago_the_trade_was_confirmed(stage):
    _, line, trade, _ = await ours(stage)
    line.send(report("571=M1|17=E1", CONFIRMED))
    await line.drain()

    with pytest.raises(Rejected, match="confirmed"):
        await trade.withdraw()


async def test_a_halt_says_that_a_cross_on_its_way_was_confirmed(stage):
    client, line = await stage.connected()
    stage.spawn(client.negotiated.cross("GP", 1000, "295.5", **ACCOUNTS, id="cross"))
    request = await line.expect("AE")
    halting = stage.spawn(client.halt())
    await turns()

    line.send(report(f"571=M1|572={request[571]}|17=E1", CONFIRMED, "552=2|54=1|1=A|54=2|1=B"))

    assert isinstance((await halting).failed["cross"], Rejected)


@pytest.mark.parametrize(("answer", "error"), [(CONFIRMED, Rejected), (None, OutcomeUnknown), (DECLINED, None)])
async def test_a_halt_does_not_pass_over_an_acceptance_on_its_way(stage, answer, error):
    client, line, trade = await theirs(stage, timeout=3)
    stage.spawn(trade.accept())
    await line.expect("AE")
    halting = stage.spawn(client.halt())
    await turns()

    if answer:
        line.send(report("571=M2|17=E1", answer, BUYER))
        await line.drain()
    await stage.skip(4)
    result = await halting

    assert {id: type(found) for id, found in result.failed.items()} == ({trade.id: error} if error else {})
    assert result.cancelled == ([] if error else [trade.id])


@pytest.mark.parametrize("copy", ["", "|797=Y"])
async def test_a_drop_copy_that_we_accept_is_our_own_trade(stage, copy):
    client, line = await stage.connected()
    line.send(report("571=M2|17=E1", ALLEGED, BUYER + "|797=Y"))
    await line.drain()
    [trade] = client.negotiated.trades.values()

    call = stage.spawn(trade.accept())
    await line.expect("AE")
    line.send(report("571=M2|17=E1", CONFIRMED, BUYER + copy))

    assert ((await call).is_copy, client.positions) == (False, {"GP": 1000})


async def test_xs3_a_trade_names_the_trader_whom_it_is_for_and_is_declined_in_that_name(stage):
    client, line = await stage.connected()
    line.send(report("571=M2|17=E1", ALLEGED, "552=1|54=1|453=1|448=TRADER7|447=C|452=12"))
    trade = await anext(client.negotiated.alleged())

    stage.spawn(trade.decline(trader=trade.trader))

    assert (await line.expect("AE"))[50] == "TRADER7"
