"""X-stream's session rules and its trading limits, against scripted bytes."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from pydantic import ValidationError

from member_sdk import OutcomeUnknown, Rejected
from tests.faults.stage import MORNING, available, next_event, turns


def limit(report_id, amount, source="New", firm="BRK01"):
    return f"35=AP|721={report_id}|715=20260310|1011={source}|453=1|448={firm}|447=C|452=7|753=1|707=LMT|708={amount}"


async def test_xs1_xs51_limits_stored_before_logon_are_fetched_and_then_updated(stage):
    client, connecting, line, logon = await stage.dialled()
    stage.next_out = 3
    line.reply_to_logon(logon)

    request = await line.expect("2")
    line.send(limit("L1", 5000000), seq=1, dup=True)
    line.send(limit("L2", 700000, firm="BRK02"), seq=2, dup=True)
    await line.confirm()
    await connecting

    assert (logon.seq, request[7], request[16]) == (1, "1", "0")
    assert {firm: found.amount for firm, found in client.trading_limits.items()} == {"BRK01": 5000000, "BRK02": 700000}
    line.send(limit("L3", 8000000, "Update"))
    await line.drain()
    latest = client.trading_limits["BRK01"]
    assert (latest.amount, latest.is_update, latest.day) == (8000000, True, date(2026, 3, 10))
    assert [item.amount for item in await available(client.trading_limit_updates())] == [5000000, 700000, 8000000]
    assert client.positions == {}


@pytest.mark.parametrize("end", ["close", "kill"])
async def test_a_limit_comes_back_after_a_restart_and_a_repeat_does_not_undo_an_update(stage, end):
    client, line = await stage.connected()
    line.send(limit("L1", 500), limit("L2", "80.5", "Update"))
    await line.drain()
    await getattr(stage, end)(client, line)

    client, line, _ = await stage.restarted()
    line.send(limit("L1", 500), resend=True)
    await line.drain()

    assert client.trading_limits["BRK01"].amount == Decimal("80.5")
    assert len(await available(client.trading_limit_updates())) == 2


async def test_a_limit_without_an_amount_is_surfaced(stage):
    client, line = await stage.connected()
    line.send("35=AP|721=1|715=20260310|453=1|448=BRK01|447=C|452=7")

    assert "PosAmt(708)" in (await next_event(client, "undecodable")).text
    assert client.trading_limits == {}


@pytest.mark.parametrize("heartbeat", [0, 5, 9, 61])
async def test_xs2_a_heartbeat_outside_10_to_60_is_refused(stage, heartbeat):
    with pytest.raises(ValidationError, match="heartbeat"):
        stage.config(heartbeat=heartbeat)


async def test_xs2_the_session_runs_on_the_heartbeat_in_the_reply(stage):
    _, connecting, line, _ = await stage.dialled(heartbeat=10)
    line.send("35=A|98=0|108=60|1137=8")
    await line.confirm()
    await connecting
    before = len(stage.received)

    await stage.skip(50, step=10)
    await line.drain()

    assert [message.get(112) for message in stage.received[before:]] == [f"drain{stage.next_out - 1}"]


async def test_xs5_the_logon_is_fixt_with_the_connectors_credentials(stage):
    *_, logon = await stage.dialled()

    assert logon[8] == "FIXT.1.1"
    assert logon.body == "98=0|108=30|553=BRK01FIX|554=Secret12|1137=8"


@pytest.mark.parametrize("version", ["4.4", 4.4])
async def test_fix_44_is_an_option(stage, version):
    stage.venue = type(stage.venue)(**vars(stage.venue) | {"begin_string": "FIX.4.4", "logon_extras": ""})
    client, line = await stage.connected(fix_version=version)

    order, request = await stage.accepted(client, line, display_quantity=10)

    assert (stage.received[0][8], stage.received[0].get(1137)) == ("FIX.4.4", None)
    assert (request[1138], order.status) == ("10", "new")


async def test_xs6_nothing_follows_the_logon_until_it_is_accepted(stage):
    client, _, line, logon = await stage.dialled()
    stage.call(client)
    await turns()
    assert client.stats.messages_sent == 1

    line.reply_to_logon(logon)
    await line.confirm()
    await line.expect("D")


@pytest.mark.parametrize("names", ["45={seq}", "379={id}", "45={seq}|379={id}"])
async def test_xs7_a_business_reject_finds_its_request_by_either_reference(stage, names):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line)

    line.send(f"35=j|{names.format(seq=request.seq, id=request[11])}|372=D|380=6|58=Not authorised")

    with pytest.raises(Rejected, match="Not authorised") as refusal:
        await call
    assert refusal.value.reason == "6"


async def test_xs8_xs9_xs10_encoded_text_leap_seconds_and_loose_numbers_are_read(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)

    fields = f"150=F|39=1|17=9|11={request[11]}|350=4|351=a|b=|31=00023.|32=040|14=40.0|151=60"
    line.send(stage.says.report(fields, time="20161231-23:59:60"))
    await line.drain()

    [fill] = await available(order.fills())
    assert (fill.price, fill.quantity, fill.time) == (23, 40, datetime(2017, 1, 1, tzinfo=UTC))
    assert fill.message.get(351) == b"a\x01b="


@pytest.mark.parametrize(("daily_reset", "first"), [(True, 1), (False, 3)])
async def test_the_daily_reset_can_be_turned_off(stage, daily_reset, first):
    _, line = await stage.connected(daily_reset=daily_reset)
    stage.set_clock(MORNING + timedelta(days=1))

    _, logon = await stage.redialled(line)

    assert (logon.seq, logon.get(141)) == (first, None)


async def test_xs28_an_order_is_looked_for_by_its_order_id_and_silence_is_no_answer(stage):
    client, line = await stage.connected(timeout=3)
    call = stage.spawn(client.find_order("GP", "55", trader="TRADER7"))

    query = await line.expect("H")
    await stage.skip(4)

    assert query.body == f"50=TRADER7|37=55|790={query[790]}|55=GP|54=1"
    with pytest.raises(OutcomeUnknown, match="did not give its status"):
        await call
