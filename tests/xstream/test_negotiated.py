"""Negotiated trades, against the specification's bytes."""

from datetime import timedelta
from decimal import Decimal

import pytest

from member_sdk import IdConflict, InvalidRequest, NotSent, OutcomeUnknown, Rejected
from tests.faults.stage import MORNING, available, next_event, types

TERMS = "55=GP|762=PUBLIC|31=295.5|32=1000"
SELLER = "552=1|54=2|453=1|448=TRADER2|447=C|452=37|1=ACC001"
BUYER = "552=1|54=1|453=2|448=BRK02|447=C|452=17|448=TRADER2|447=C|452=37"
ALLEGED, DECLINED = "487=0|856=1|573=1", "487=2|856=3|573=1"
CONFIRMED, UNDONE = "487=2|856=0|150=F|573=0|574=F2|880=T1", "487=2|856=6|150=H|880=T1"


def report(ids, state, side=SELLER):
    return f"35=AE|{ids}|{state}|828=22|{TERMS}|60=20260310-09:00:00|{side}"


async def submitted(stage, client, line, **options):
    call = stage.spawn(client.negotiated.sell("GP", 1000, "295.5", counterparty="TRADER2", **options))
    return call, await line.expect("AE")


async def ours(stage, **options):
    client, line = await stage.connected(**options)
    call, request = await submitted(stage, client, line, id="block")
    line.send(report(f"571=M1|572={request[571]}|17=E1", ALLEGED))
    return client, line, await call, request


async def theirs(stage, **options):
    client, line = await stage.connected(**options)
    line.send(report("571=M2|17=E1", ALLEGED, BUYER))
    return client, line, await anext(client.negotiated.alleged())


async def test_xs42_xs44_xs46_a_sale_moves_the_position_only_once_confirmed_and_xs49_until_undone(stage):
    client, line, trade, request = await ours(stage)
    assert request.body == (
        f"50=TRADER1|571={request[571]}|487=0|856=0|{TERMS}|552=1|54=2|453=2|448=1201470000012345|447=C|452=5"
        "|448=TRADER2|447=C|452=37|1=ACC001|529=N"
    )
    assert (trade.id, trade.status, trade.exec_id, client.positions) == ("block", "alleged", "E1", {})
    assert await available(client.negotiated.alleged()) == []

    line.send(report("571=M1|17=E1", CONFIRMED))
    assert (await trade.confirmed()).match_id == "T1"
    assert client.positions == {"GP": -1000}

    line.send(report("571=M1|17=E1", UNDONE))
    await line.drain()
    assert (trade.status, client.positions) == ("cancelled", {})
    fills = [(fill.id, fill.kind, fill.side, fill.quantity) for fill in await available(client.fills())]
    assert fills == [("block", "trade", "sell", 1000), ("block", "cancel", "sell", 1000)]


async def test_xs42_an_accepting_ack_is_neither_a_trade_nor_the_answer(stage):
    client, line = await stage.connected()
    call, request = await submitted(stage, client, line)

    line.send(f"35=AR|571={request[571]}|487=0|939=0|17=E1")
    await line.drain()
    assert (call.done(), client.positions) == (False, {})

    line.send(report("571=M1|17=E1", ALLEGED))
    assert (await call).status == "alleged"


@pytest.mark.parametrize("ids", ["571=M1|17=E1", "571=M9|572=M1|17=E9", "571=M9|17=E1"])
async def test_a_confirmation_is_found_by_any_id_and_counts_once(stage, ids):
    client, line, trade, _ = await ours(stage)

    line.send(report(ids, CONFIRMED))
    line.send(report(ids, CONFIRMED), report("571=M1|17=E1", ALLEGED), resend=True)
    await line.drain()

    assert (trade.status, client.positions, list(client.negotiated.trades)) == ("confirmed", {"GP": -1000}, ["block"])


async def test_xs43_accepting(stage):
    client, line, trade = await theirs(stage)
    assert (trade.side, trade.quantity, trade.price, trade.counterparty) == ("buy", 1000, Decimal("295.5"), "TRADER2")

    call = stage.spawn(trade.accept(instrument="GP", side="buy", quantity=1000, price=295.5, account="ACC7", id="yes"))
    reply = await line.expect("AE")
    line.send(report("571=M2|17=E1", CONFIRMED, BUYER))

    assert reply.body == (
        f"50=TRADER1|571={reply[571]}|487=2|856=2|572=M2|{TERMS}|552=1|54=1|453=1|448=1201470000012345|447=C|452=5"
        "|1=ACC7|529=N"
    )
    assert await call is await client.outcome("yes") is trade
    assert (trade.status, client.positions) == ("confirmed", {"GP": 1000})


@pytest.mark.parametrize("agreed", [{"price": "295.4"}, {"quantity": 100}, {"side": "sell"}, {"instrument": "BATBC"}])
async def test_xs45_terms_that_differ_from_those_agreed_are_not_accepted(stage, agreed):
    _, line, trade = await theirs(stage)

    with pytest.raises(InvalidRequest, match=f"{min(agreed)}: the counterparty has reported"):
        await trade.accept(**agreed)

    assert await line.drain() == []


async def test_xs41_xs45_accepting_needs_an_account_of_at_most_twelve_characters(stage):
    _, _, trade = await theirs(stage, account=None)

    with pytest.raises(InvalidRequest, match="account: is required"):
        await trade.accept()
    with pytest.raises(InvalidRequest, match=r"account: .* 12"):
        await trade.accept(account="x" * 13)


async def test_xs43_xs47_xs49_withdrawing(stage):
    client, line, trade, request = await ours(stage)
    with pytest.raises(InvalidRequest, match="not ours to accept"):
        await trade.accept()

    call = stage.spawn(trade.withdraw())
    reply = await line.expect("AE")
    line.send(report("571=M1|17=E1", DECLINED))
    await call

    assert reply.body == f"50=TRADER1|571={reply[571]}|487=2|856=3|572=M1|{TERMS}|552=1|54=2"
    assert (trade.status, client.positions, reply[571] != request[571]) == ("declined", {}, True)
    with pytest.raises(Rejected, match="declined"):
        await trade.confirmed()


@pytest.mark.parametrize(("reply", "outcome"), [("accept", DECLINED), ("decline", CONFIRMED)])
async def test_a_reply_that_loses_the_race_is_rejected(stage, reply, outcome):
    _, line, trade = await theirs(stage)
    call = stage.spawn(getattr(trade, reply)())
    await line.expect("AE")

    line.send(report("571=M2|17=E1", outcome, BUYER))

    with pytest.raises(Rejected, match="the trade is"):
        await call
    with pytest.raises(InvalidRequest, match="too late"):
        await trade.accept()


async def test_xs46_a_cross_has_both_accounts_and_no_acceptance_step(stage):
    client, line = await stage.connected()
    sides = {"buyer": {"account": "A", "investor": "I1"}, "seller": {"account": "B", "account_type": "institution"}}
    call = stage.spawn(client.negotiated.cross("GP", 1000, "295.5", **sides))
    request = await line.expect("AE")
    line.send(report(f"571=M1|572={request[571]}|17=E1", CONFIRMED, "552=2|54=1|1=A|54=2|1=B"))
    trade = await call

    assert request.body.endswith(f"856=0|{TERMS}|552=2|54=1|453=1|448=I1|447=C|452=5|1=A|54=2|1=B|529=I")
    assert (trade.status, trade.side, client.positions) == ("confirmed", None, {})
    assert [fill.side for fill in await available(client.fills())] == ["buy", "sell"]
    with pytest.raises(InvalidRequest, match=r"seller\.account: is required"):
        await client.negotiated.cross("GP", 1, 1, buyer={"account": "A"}, seller={})


async def test_xs48_a_rejection_frees_the_id(stage):
    client, line = await stage.connected()
    call, request = await submitted(stage, client, line, id="block")

    line.send(f"35=AR|571={request[571]}|487=0|939=1|751=1|58=Unknown contra trader")

    with pytest.raises(Rejected, match="Unknown contra trader") as refusal:
        await call
    assert refusal.value.reason == "1"
    assert (await submitted(stage, client, line, id="block"))[1][571] != request[571]


@pytest.mark.parametrize("end", ["close", "kill"])
async def test_a_trade_and_its_id_survive_a_restart(stage, end):
    client, line, _, _ = await ours(stage)
    await getattr(stage, end)(client, line)

    client, line, _ = await stage.restarted()
    trade = await client.negotiated.sell("GP", 1000, 295.5, counterparty="TRADER2", id="block")
    with pytest.raises(IdConflict):
        await client.negotiated.sell("GP", 999, 295.5, counterparty="TRADER2", id="block")
    line.send(report("571=M1|17=E1", CONFIRMED))

    assert await line.drain() == []
    assert (trade.status, client.positions) == ("confirmed", {"GP": -1000})


async def test_xs47_a_submission_is_never_sent_twice_and_stays_unknown_until_resolved(stage):
    client, line = await stage.connected()
    call, request = await submitted(stage, client, line, id="block")

    line.send(f"35=2|7={request.seq}|16=0")

    assert types(await stage.settle(line)) == ["4"]
    with pytest.raises(OutcomeUnknown, match="resolve"):
        await call
    await client.resolve("block", accepted=False)
    with pytest.raises(NotSent):
        await client.outcome("block")


@pytest.mark.parametrize("reply", ["accept", "decline"])
async def test_a_reply_is_resent(stage, reply):
    _, line, trade = await theirs(stage)
    stage.spawn(getattr(trade, reply)())
    first = await line.expect("AE")

    line.send(f"35=2|7={first.seq}|16=0")

    again = await line.expect("AE")
    assert (again[43], again.body) == ("Y", first.body)


async def test_both_sides_on_one_connection_are_two_trades(stage):
    client, line, sale, _ = await ours(stage)
    line.send(report("571=M2|17=E1", ALLEGED, BUYER))
    purchase = await anext(client.negotiated.alleged())

    line.send(report("571=M1|17=E1", CONFIRMED), report("571=M2|17=E1", CONFIRMED, BUYER))
    await line.drain()

    assert (sale.status, purchase.status, client.positions) == ("confirmed", "confirmed", {})


async def test_a_drop_copy_is_neither_offered_nor_booked(stage):
    client, line = await stage.connected()

    line.send(report("571=M2|17=E1", ALLEGED, BUYER + "|797=Y"), report("571=M2|17=E1", CONFIRMED, BUYER + "|797=Y"))
    await line.drain()

    assert (await available(client.negotiated.alleged()), client.positions) == ([], {})
    assert [fill.is_copy for fill in await available(client.fills())] == [True]


async def test_an_unanswered_trade_lapses_with_its_day_and_its_ids_may_be_used_again(stage):
    client, line, trade, _ = await ours(stage)
    stage.set_clock(MORNING + timedelta(days=1))
    stage.next_out = 1

    line, _ = await stage.reconnected(line)
    line.send(report("571=M1|17=E1", ALLEGED, BUYER))

    with pytest.raises(OutcomeUnknown, match="day ended"):
        await trade.confirmed()
    assert "'block' had no answer" in (await next_event(client, "unreconciled")).text
    assert (await anext(client.negotiated.alleged())).side == "buy"


async def test_limits_count_a_trade_that_awaits_its_counterparty(stage):
    client, line, _, _ = await ours(stage, limits={"max_position": 1500, "max_quantity": 1000})

    with pytest.raises(InvalidRequest, match=r"max_position: .* 1600 short"):
        await client.sell("GP", 600, 295)
    with pytest.raises(InvalidRequest, match="max_position"):
        await client.negotiated.sell("GP", 600, 295, counterparty="TRADER2")
    with pytest.raises(InvalidRequest, match="max_quantity"):
        await client.negotiated.buy("GP", 1001, 295, counterparty="TRADER2")
    line.send(report("571=M1|17=E1", DECLINED))
    await line.drain()
    await submitted(stage, client, line)


async def test_the_kill_switch_withdraws_our_trades_and_lets_us_decline_but_not_accept(stage):
    client, line, _, _ = await ours(stage)
    line.send(report("571=M7|17=E7", ALLEGED, BUYER))
    offered = await anext(client.negotiated.alleged())

    halting = stage.spawn(client.halt())
    assert (await line.expect("AE"))[572] == "M1"
    line.send(report("571=M1|17=E1", DECLINED))

    assert (await halting).cancelled == ["block"]
    with pytest.raises(InvalidRequest, match="halted"):
        await offered.accept()
    stage.spawn(offered.decline())
    assert (await line.expect("AE"))[572] == "M7"
