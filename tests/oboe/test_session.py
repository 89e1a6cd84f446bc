"""OBOE's session and recovery rules, against a gateway that says what the specification says."""

import asyncio

import pytest

from member_sdk import LogonRefused, NotSent, OutcomeUnknown, Rejected
from tests.oboe.samples import INSTRUMENT, TRADE, Desk, ack, status_update, utc
from tests.scripted import OBOE, OBOE_42, OBOE_OPEN, PASSWORD


async def knocking(gateway, client):
    connecting = asyncio.create_task(client.connect())
    line = await gateway.accept()
    return connecting, line, await line.expect("A")


async def test_oboe_1_a_reset_restarts_only_our_own_number(gateway, tmp_path):
    client = gateway.client(journal=tmp_path / "journal.db")
    await client.set_numbers(next_out=40, next_in=57)
    await client.reset_numbers()
    gateway.next_out = 57
    connecting, line, logon = await knocking(gateway, client)
    assert (logon.seq, logon[141]) == (1, "Y")
    line.send("35=A|98=0|108=30|141=Y", OBOE_OPEN)
    await line.confirm()  # a ResendRequest or a Logout here would mean that 57 was not expected
    await connecting
    assert await line.drain() == []


@pytest.mark.parametrize("gateway", [OBOE, OBOE_42], indirect=True, ids=["4.4", "4.2"])
@pytest.mark.parametrize(("simulation", "indicator"), [(True, "Y"), (False, "N")])
async def test_oboe_3_the_logon_goes_first_with_password_and_environment(gateway, simulation, indicator):
    await gateway.connected(simulation=simulation)
    logon = gateway.received[0]
    assert (logon.type, logon.seq, logon[56]) == ("A", 1, "OBOE_ENGINE")
    assert sorted(logon.body.split("|")) == ["108=30", f"464={indicator}", f"554={PASSWORD}", "98=0"]


async def test_oboe_4_a_report_waits_through_a_halt(desk):
    await desk.tell("35=h|336=1|340=1")
    call = asyncio.create_task(desk.oboe.report(id="T-1", **TRADE))
    assert await desk.line.drain() == []
    desk.line.send(OBOE_OPEN)
    desk.line.send(ack(await desk.line.expect("AE")))
    assert (await call).trade_id == "T0001"


async def test_oboe_4_each_logon_needs_its_own_open(desk):
    desk.line.cut()
    line = await desk.gateway.accept()
    line.reply_to_logon(await line.expect("A"))
    await line.confirm()
    call = asyncio.create_task(desk.oboe.report(id="T-1", **TRADE))
    assert await line.drain() == []
    line.send(OBOE_OPEN)
    line.send(ack(await line.expect("AE")))
    await call


async def test_oboe_4_a_halt_that_outlasts_the_timeout_is_not_sent(gateway):
    desk = await Desk(gateway, timeout=1).connect()
    await desk.tell("35=h|336=1|340=1")
    with pytest.raises(NotSent, match="halted"):
        await desk.oboe.report(**TRADE)


@pytest.mark.owner_only("a closing owner leaves what waits to the next one")
async def test_oboe_5_pre_close_stops_reporting_but_not_reading(desk):
    first, report = await desk.start()
    await desk.tell("35=h|336=1|340=5")
    second = asyncio.create_task(desk.oboe.report(id="T-2", **TRADE))
    await desk.tell(ack(report), "35=h|336=1|340=3")
    assert (await first).trade_id == "T0001"
    desk.line.send("35=5|1409=4")
    await desk.line.expect("5")
    await desk.oboe.close()
    with pytest.raises(NotSent):
        await second


async def test_oboe_6_numbers_last_for_the_day_and_restart_on_the_next(desk):
    def last_logon():
        return [message for message in desk.gateway.received if message.type == "A"][-1]

    await desk.restart()
    assert last_logon().seq == 4  # after Logon, TestRequest and Logout
    await desk.restart(at="2018-05-09 06:00")
    assert (last_logon().seq, last_logon().get(141)) == (1, None)


async def test_oboe_7_a_refused_logon_is_not_retried_and_rewinds_nothing(gateway, tmp_path):
    client = gateway.client(journal=tmp_path / "journal.db")
    connecting, line, _ = await knocking(gateway, client)
    line.send("35=5|58=Invalid user name or password|1409=5")
    line.writer.close()
    with pytest.raises(LogonRefused, match="Invalid user name") as refusal:
        await connecting
    assert (refusal.value.status, gateway.connections) == (5, 1)
    connecting, _, logon = await knocking(gateway, client)
    assert logon.seq > 1
    assert logon.get(141) is None
    connecting.cancel()


async def test_oboe_8_and_9_a_password_changes_once_and_a_session_has_one_logon(gateway):
    desk = await Desk(gateway, new_password="Fresh345").connect()
    await desk.reported()
    assert [(m[554], m[925]) for m in gateway.received if m.type == "A"] == [(PASSWORD, "Fresh345")]
    desk.line.cut()
    logon = await (await gateway.accept()).logon()
    assert (logon[554], logon.get(925)) == ("Fresh345", None)


async def test_oboe_10_messages_out_of_sequence_do_not_prove_the_line_alive(gateway):
    _, line = await gateway.connected(heartbeat=1, timeout=30)
    gateway.next_out += 1

    async def chatter():
        while True:
            line.send("35=0")
            await asyncio.sleep(0.2)

    talking = asyncio.create_task(chatter())
    try:
        async with asyncio.timeout(15):
            assert "1" in [message.type for message in await line.until_closed()]
    finally:
        talking.cancel()


async def test_oboe_11_an_ack_that_follows_our_logout_still_counts(desk):
    call, report = await desk.start()
    closing = asyncio.create_task(desk.oboe.close())
    await desk.line.expect("5")
    desk.line.send(ack(report), "35=5|1409=4")
    await closing
    assert (await call).trade_id == "T0001"


async def test_oboe_12_and_13_reports_are_resent_however_old_and_only_admin_is_gap_filled(desk):
    await desk.line.drain()
    await desk.line.drain()
    await desk.reported()
    await desk.line.drain()
    await desk.line.drain()
    first, (call, second) = desk.sent, await desk.start("T-2")
    assert (first.seq, second.seq) == (5, 8)
    desk.clock.now = utc("2018-05-08 15:00")
    desk.line.send("35=2|7=5|16=0")
    replay = [await desk.line.expect(kind) for kind in ("AE", "4", "AE")]
    assert [(m.seq, m[43], m.body) for m in replay[::2]] == [(5, "Y", first.body), (8, "Y", second.body)]
    assert (replay[1].seq, replay[1][43], replay[1][123], replay[1][36]) == (6, "Y", "Y", "8")
    assert replay[0][122] == first[52]
    assert not any(message.get(97) for message in desk.gateway.received)
    desk.line.send(ack(second, trade_id="T0002"))
    await call


@pytest.mark.parametrize(
    "refusal",
    [
        "35=j|45={seq}|372=AE|380=4|58=Engine not available",
        "35=3|45={seq}|373=99",
        f"35=AR|{INSTRUMENT}|150=F|487=0|571={{id}}|751=99|939=1|1328=Engine not available|5177=FIX_GATEWAY",
    ],
    ids=["j", "3", "AR"],
)
async def test_a_report_that_the_gateway_refused_is_not_resent_because_the_engine_would_book_it(desk, refusal):
    call, report = await desk.start()
    desk.line.send(refusal.format(seq=report.seq, id=report[571]))
    with pytest.raises(Rejected):
        await call
    desk.line.send(f"35=2|7={report.seq}|16={report.seq}")
    assert (await desk.line.expect("4"))[36] == str(report.seq + 1)


async def test_oboe_12_a_report_that_the_engine_rejected_is_resent_and_its_acceptance_is_told(desk):
    call, report = await desk.start()
    desk.line.send(ack(report, "751=99", status=1, trade_id=None))
    with pytest.raises(Rejected):
        await call
    desk.line.send(f"35=2|7={report.seq}|16=0")
    desk.line.send(ack(await desk.line.expect("AE"), trade_id="T0007"), resend=True)
    assert "T0007" in (await desk.event("unreconciled")).text


async def test_oboe_14_a_repeated_answer_is_applied_once(desk):
    trade = await desk.reported()
    call, amendment = await desk.send(trade.amend(price="5.3"))
    desk.line.send(ack(amendment))
    await call
    await desk.tell(ack(desk.sent), ack(desk.sent, "751=1|1328=Duplicate", status=1), resend=True)
    assert (list(desk.oboe.trades), str(trade.price), trade.status) == (["T-1"], "5.3000", "published")


async def test_oboe_14_the_rejection_of_a_resend_leaves_the_report_unknown(desk):
    call, report = await desk.start()
    desk.line.send(f"35=2|7={report.seq}|16=0")
    await desk.line.expect("AE")
    desk.line.send(ack(report, "751=1|1328=Duplicate", status=1, trade_id=None))
    with pytest.raises(OutcomeUnknown):
        await call


async def test_oboe_15_a_resend_request_is_served_though_its_number_is_ahead(desk):
    await desk.reported()
    desk.line.send(f"35=2|7={desk.sent.seq}|16=0", seq=desk.gateway.next_out + 3)
    answers = {message.type: message for message in [await desk.line.receive(), await desk.line.receive()]}
    assert answers["AE"].body == desk.sent.body
    assert answers["2"][7] == str(desk.gateway.next_out)


async def test_oboe_16_and_18_after_a_failover_the_same_address_is_asked_for_what_was_missed(desk):
    call, report = await desk.start()
    missed, desk.gateway.next_out = desk.gateway.next_out, desk.gateway.next_out + 1
    desk.line.cut()
    line = await desk.gateway.accept()
    line.reply_to_logon(await line.expect("A"))
    assert (await line.expect("2"))[7] == str(missed)
    line.send(ack(report), seq=missed, dup=True)
    assert (await call).trade_id == "T0001"


async def test_oboe_16_our_number_too_low_is_a_refusal(gateway):
    connecting, line, _ = await knocking(gateway, gateway.client())
    line.send("35=5|58=MsgSeqNum too low, expecting 68 but received 1")
    line.writer.close()
    with pytest.raises(LogonRefused, match="68"):
        await connecting


async def test_oboe_17_we_never_send_reset_mode_and_follow_the_gateways(desk):
    await desk.reported()
    desk.line.send("35=2|7=1|16=0")
    assert (await desk.line.expect("4"))[123] == "Y"
    await desk.line.expect("AE")
    desk.line.send("35=4|36=500")
    desk.gateway.next_out = 500
    await desk.tell(status_update())
    assert desk.oboe.trades["T-1"].deferred
