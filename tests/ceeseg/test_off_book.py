"""OTC and block trades, and cross requests."""

from datetime import date, timedelta

import pytest

from member_sdk import IdConflict, InvalidRequest, NotSent, OutcomeUnknown, Rejected
from tests.ceeseg.dealing import TIME, booked, no_trades, subscribed, venue  # noqa: F401
from tests.faults.stage import MORNING, available, next_event, stage, types  # noqa: F401
from tests.scripted import ISIN

# ruff: noqa: F811

US, THEM = "MEMBRTRD001", "OTHERTRD002"
TERMS = f"48={ISIN}|22=4|31=31.50|32=100|75=20260310"
WE_BUY = f"552=2|54=1|528=P|15=EUR|453=1|448={US}|447=D|452=11|54=2|453=1|448={THEM}|447=D|452=12"
THEY_BUY = f"552=2|54=1|528=P|15=EUR|453=1|448={THEM}|447=D|452=11|54=2|453=1|448={US}|447=D|452=12"
ALLEGATION = f"35=AE|571=V1|487=0|856=11|828=54|880=900|570=N|100=XVIE|{TERMS}|60={TIME}|{THEY_BUY}"


def step(ref, kind="F", report_id="V2", sides=WE_BUY):
    how = "487=0|856=2" if kind == "F" else "487=1|856=6"
    names = f"571={report_id}|572={ref}" if ref else f"571={report_id}"
    return f"35=AE|{names}|{how}|828=54|880=900|570=N|150={kind}|100=XVIE|{TERMS}|60={TIME}|64=20260312|{sides}"


def captured(request_id, ref, how="856=2|150=F"):
    return (
        f"35=AE|571=C1|572={ref}|568={request_id}|828=54|{how}|880=900|912=Y|570=N|{TERMS}|60={TIME}|30=XVIE|"
        "552=2|54=1|37=0|528=P|54=2|37=0"
    )


def timeless(message):
    return message.body.replace(message[60], "NOW")


def buy(trader, **options):
    return trader.off_book.buy(ISIN, 100, "31.50", **{"counterparty": THEM, "id": "t"} | options)


async def reported(stage, trader, line, **options):
    call = stage.spawn(buy(trader, **options))
    sent = await line.expect("AE")
    line.send(no_trades(await line.expect("AD")))
    return await call, sent


async def alleged(stage, **config):
    trader, line = await stage.connected(trader=US, **config)
    line.send(ALLEGATION, ALLEGATION)
    await line.drain()
    (trade,) = await available(trader.off_book.alleged())
    return trader, line, trade


async def test_cee_92_93_an_otc_trade_as_principal_names_one_party_on_each_side(stage):
    trader, line = await stage.connected(trader=US, client_code=1001, executor_code=2001)
    trade, sent = await reported(stage, trader, line)
    assert timeless(sent) == f"571={sent[571]}|487=0|828=54|570=N|100=XVIE|{TERMS}|60=NOW|{WE_BUY}"
    assert (trade.status, trade.side, trade.counterparty, trade.trade_type) == ("alleged", "buy", THEM, "otc")
    assert await booked(stage, trader, line) == (0, [])


async def test_cee_92_93_a_block_trade_as_agent_adds_the_client(stage):
    trader, line = await stage.connected(trader=US, client_code=1001)
    options = {"block": True, "capacity": "agency", "settlement_date": date(2026, 3, 13), "reference": "R", "text": "T"}
    more = {"fx_rate": "1.1", "fx_calculation": "divide", "liquidity_provision": True, "skip_volume_check": True}
    stage.spawn(trader.off_book.sell(ISIN, 100, "31.50", counterparty=THEM, **options, **more))
    assert timeless(await line.expect("AE")).partition("|")[2] == (
        f"487=0|828=1|570=N|100=XVIE|{TERMS}|60=NOW|64=20260313|552=2|54=2|528=A|15=EUR|526=R|58=T|"
        f"453=2|448={US}|447=D|452=11|448=1001|447=P|452=3|155=1.1|156=D|54=1|453=1|448={THEM}|447=D|452=12|"
        "2593=1|2594=2|2595=Y|28743=2"
    )


@pytest.mark.parametrize(
    ("config", "options", "problem"),
    [
        ({"trader": None}, {}, "trader: is required"),
        ({"session_type": "back_office"}, {}, "session_type"),
        ({}, {"capacity": "agency"}, "client_code: is required"),
        ({}, {"client_code": 1001}, "client_code: a trade as principal"),
        ({}, {"settlement_date": date(2026, 3, 14)}, "settlement_date: .*Saturday"),
        ({}, {"trade_date": date(2026, 3, 10), "settlement_date": date(2026, 3, 9)}, "settlement_date: must not be"),
        ({}, {"trade_date": 0}, "trade_date: "),
        ({}, {"text": "x" * 13}, "text: "),
        ({}, {"reference": "x" * 17}, "reference: "),
        ({}, {"counterparty": "A\x01B"}, "counterparty: must be printable"),
        ({}, {"fx_rate": 2}, "fx_rate: goes together"),
        ({}, {"blok": True}, "did you mean 'block'"),
    ],
)
async def test_cee_16_34_92_93_a_bad_report_is_refused_before_it_is_sent(stage, config, options, problem):
    with pytest.raises(InvalidRequest, match=problem):
        await buy(stage.client(**{"trader": US} | config), **options)


async def test_cee_6_92_a_block_below_the_minimum_turnover_is_rejected_and_frees_its_id(stage):
    trader, line = await stage.connected(trader=US)
    call = stage.spawn(buy(trader, block=True))
    line.send(f"35=j|45={(await line.expect('AE')).seq}|372=AE|380=0|58=Turnover too low")
    line.send(no_trades(await line.expect("AD")))
    with pytest.raises(Rejected, match="Turnover too low"):
        await call
    assert dict(trader.off_book.trades) == {}
    await reported(stage, trader, line)


@pytest.mark.parametrize("named", [True, False], ids=["by 572", "by terms"])
async def test_a_confirmation_by_both_routes_is_booked_once_and_a_reversal_undoes_it_once(stage, named):
    trader, line = await stage.connected(trader=US)
    reports, request = await subscribed(stage, trader, line)
    trade, sent = await reported(stage, trader, line)
    ref = sent[571] if named else None
    line.send(captured(request[568], "other", "856=0").replace("880=900", "880=1"), step(ref), step(ref))
    line.send(captured(request[568], sent[571]))
    assert await booked(stage, trader, line) == (100, [("trade", 100)])
    assert ((await trade.confirmed()).match_id, trade.settlement_date) == ("900", date(2026, 3, 12))
    assert [(report.fill_id, report.side) for report in await available(reports)] == [("t", "buy")]

    call = stage.spawn(trade.reverse())
    reversal = await line.expect("AE")
    assert timeless(reversal) == (
        f"571={reversal[571]}|572={sent[571]}|487=1|856=6|828=54|880=900|570=N|150=H|100=XVIE|{TERMS}|60=NOW|{WE_BUY}"
    )
    line.send(captured(request[568], sent[571], "856=6|150=H"), step(ref, "H", "V3"), step(ref))
    assert (await call).status == "reversed"
    assert await booked(stage, trader, line) == (0, [("trade", 100), ("cancel", 100)])


async def test_cee_91_93_an_allegation_is_accepted_by_an_ack_and_final_only_when_confirmed(stage):
    trader, line, trade = await alleged(stage)
    assert (trade.side, trade.quantity, trade.counterparty) == ("sell", 100, THEM)
    with pytest.raises(InvalidRequest, match="quantity: the counterparty has reported 100, not 10"):
        await trade.accept(quantity=10)
    with pytest.raises(InvalidRequest, match="counterparty's report"):
        await trade.reverse()
    call = stage.spawn(trade.accept(side="sell", price=31.5, id="yes"))
    sent = await line.expect("AR")
    assert timeless(sent) == (
        f"571={sent[571]}|572=V1|487=0|856=2|828=54|880=900|150=F|100=XVIE|48={ISIN}|22=4|60=NOW|"
        f"552=1|54=2|528=P|15=EUR|453=1|448={US}|447=D|452=12"
    )
    assert (await booked(stage, trader, line), call.done()) == ((0, []), False)
    line.send(step(sent[571], sides=THEY_BUY))
    assert (await call).status == "confirmed"
    await stage.kill(trader, line)
    trader, line, _ = await stage.restarted(trader=US)
    await trader.off_book.trades[trade.id].accept(id="yes")
    assert await booked(stage, trader, line) == (-100, [("trade", 100)])
    assert await available(trader.off_book.alleged()) == []


async def test_an_acceptance_is_rejected_if_the_trade_is_withdrawn_first(stage):
    trader, line, trade = await alleged(stage)
    call = stage.spawn(trade.accept())
    await line.expect("AR")
    line.send(step("V1", "H", sides=THEY_BUY))
    with pytest.raises(Rejected, match="reversed"):
        await call
    assert await booked(stage, trader, line) == (0, [])


async def test_promise_5_a_fresh_report_is_resent_with_the_same_body(stage):
    trader, line = await stage.connected(trader=US)
    call = stage.spawn(buy(trader))
    sent = await line.expect("AE")
    await line.expect("AD")
    line.send(f"35=2|7={sent.seq}|16=0")
    resent, _ = await stage.settle(line, answer=no_trades)
    assert (resent.body, resent[43], (await call).status) == (sent.body, "Y", "alleged")


@pytest.mark.parametrize("known", [False, True])
async def test_promise_5_a_stale_report_is_gap_filled_and_settled_by_our_own_trades(stage, known):
    trader, line = await stage.connected(trader=US)
    stage.spawn(buy(trader))
    sent = await line.expect("AE")
    await stage.kill(trader, line)
    stage.set_clock(MORNING + timedelta(minutes=5))
    trader, _, line, logon = await stage.dialled(trader=US)
    stage.welcome(line, logon)
    line.send(f"35=2|7={sent.seq}|16=0")
    answer = (lambda asked: asked.type == "AD" and captured(asked[568], sent[571])) if known else no_trades
    assert set(types(await stage.settle(line, answer=answer))) == {"4"}
    if known:
        assert ((await buy(trader)).status, trader.positions) == ("confirmed", {ISIN: 100})
    else:
        with pytest.raises(NotSent):
            await trader.outcome("t")


async def test_promise_2_7_an_id_is_sent_once_and_a_confirmation_missed_meanwhile_is_found(stage):
    trader, line = await stage.connected(trader=US)
    _, sent = await reported(stage, trader, line)
    await stage.kill(trader, line)
    trader, line, others = await stage.restarted(trader=US, answer=lambda asked: captured(asked[568], sent[571]))
    assert (others, (await buy(trader)).status, trader.positions) == ([], "confirmed", {ISIN: 100})
    with pytest.raises(IdConflict):
        await buy(trader, block=True)


async def test_promise_7_overnight_an_unaccepted_trade_lapses_and_an_unanswered_report_stays_in_doubt(stage):
    trader, line = await stage.connected(trader=US)
    await reported(stage, trader, line)
    stage.spawn(buy(trader, id="late"))
    await line.expect("AE")
    await stage.kill(trader, line)
    stage.set_clock(MORNING + timedelta(days=1))
    stage.next_out = 1
    trader, line, sent = await stage.restarted(trader=US, answer=no_trades)
    assert (sent, trader.unresolved) == ([], ["late"])
    with pytest.raises(OutcomeUnknown, match="its day ended"):
        await trader.off_book.trades["t"].confirmed()
    await trader.resolve("late", accepted=False)
    assert trader.unresolved == []


async def test_the_limits_count_unaccepted_trades_and_the_kill_switch_withdraws_them(stage):
    trader, line, against_us = await alleged(stage, limits={"max_position": 150})
    trade, sent = await reported(stage, trader, line)
    for call in (buy(trader, id="more"), trader.buy(ISIN, 100, 31)):
        with pytest.raises(InvalidRequest, match="could go 200 long"):
            await call
    halting = stage.spawn(trader.halt())
    assert (await line.expect("AE"))[572] == sent[571]
    line.send(step(sent[571], "H").replace("880=900", "880=901"))
    assert ((await halting).cancelled, trade.status, trader.positions) == (["t"], "reversed", {})
    for call in (against_us.accept(), buy(trader, id="more"), trader.off_book.request_cross(ISIN, 1)):
        with pytest.raises(InvalidRequest, match="halted"):
            await call


@pytest.mark.parametrize("named", [True, False])
async def test_cee_94_a_cross_request_is_acknowledged_or_declined_by_an_ioi(stage, named):
    trader, line = await stage.connected()

    async def answered(id, verdict):
        call = stage.spawn(trader.off_book.request_cross(ISIN, 1000, id=id))
        sent = await line.expect("6")
        assert timeless(sent) == f"23={sent[23]}|28=N|22=4|48={ISIN}|54=7|27=1000|60=NOW|100=XVIE"
        ref = f"26={sent[23]}|" if named else ""
        line.send(f"35=6|23=V{id}|28={verdict}|{ref}22=4|48={ISIN}|54=7|58=Closed|27=1000|60={TIME}|30=XVIE")
        return await call

    cross = await answered("a", "A")
    assert (cross.id, cross.quantity, cross.time) == ("a", 1000, MORNING)
    assert await trader.off_book.request_cross(ISIN, 1000, id="a") == await trader.outcome("a") == cross
    with pytest.raises(Rejected, match="Closed"):
        await answered("b", "D")


def block(request_id, time=TIME):
    """Trade capture has TradeReportRefID only for an OTC trade."""
    return captured(request_id, "").replace("572=|", "").replace("828=54|856=2", "828=1").replace(TIME, time)


async def test_cee_92_a_block_trade_that_only_trade_capture_confirms_is_found_by_its_terms(stage):
    trader, line = await stage.connected(trader=US)
    reports, request = await subscribed(stage, trader, line)
    await reported(stage, trader, line, id="otc")
    trade, sent = await reported(stage, trader, line, block=True)
    line.send(block(request[568], "20260310-08:00:00.000").replace("880=900", "880=1").replace("C1", "C0"))
    line.send(block(request[568]))
    assert (await booked(stage, trader, line), trade.match_id) == ((100, [("trade", 100)]), "900")
    line.send(step(sent[571]))
    assert await booked(stage, trader, line) == (100, [("trade", 100)])
    assert [report.fill_id for report in await available(reports)] == [None, "t"]


async def test_of_two_reports_on_the_same_terms_a_nameless_confirmation_is_for_its_counterpartys(stage):
    trader, line = await stage.connected(trader=US)
    other, _ = await reported(stage, trader, line, id="a", counterparty="THIRDTRD003")
    trade, _ = await reported(stage, trader, line, id="b")
    line.send(step(None))
    await line.drain()
    assert (other.status, trade.status) == ("alleged", "confirmed")


async def test_promise_5_a_refused_question_does_not_prove_that_a_report_never_arrived(stage):
    trader, line = await stage.connected(trader=US)
    stage.spawn(buy(trader))
    sent = await line.expect("AE")
    await stage.kill(trader, line)
    stage.set_clock(MORNING + timedelta(minutes=5))
    trader, _, line, logon = await stage.dialled(trader=US)
    stage.welcome(line, logon)
    line.send(f"35=2|7={sent.seq}|16=0")
    await stage.settle(line, answer=lambda asked: asked.type == "AD" and f"35=AQ|568={asked[568]}|569=1|749=99|750=2")
    assert trader.unresolved == ["t"]


async def test_a_withdrawal_is_never_resent_for_by_then_it_could_reverse_an_accepted_trade(stage):
    trader, line = await stage.connected(trader=US)
    trade, sent = await reported(stage, trader, line)
    call = stage.spawn(trader.cancel_all())
    line.send(f"35=2|7={(await line.expect('AE')).seq}|16=0", step(sent[571]))
    assert types(await stage.settle(line, answer=no_trades)) == ["4"]
    assert (type((await call).failed["t"]), trade.status) == (Rejected, "confirmed")


async def test_a_withdrawal_that_crosses_the_acceptance_and_reverses_the_trade_is_told(stage):
    trader, line = await stage.connected(trader=US)
    _, sent = await reported(stage, trader, line)
    stage.spawn(trader.halt())
    await line.expect("AE")
    line.send(step(sent[571]), step(sent[571], "H", "V3"))
    assert await booked(stage, trader, line) == (0, [("trade", 100), ("cancel", 100)])
    assert "tell the counterparty" in (await next_event(trader, "unreconciled")).text


async def test_the_kill_switch_says_rejected_of_a_report_that_is_accepted_before_it_can_be_withdrawn(stage):
    trader, line = await stage.connected(trader=US)
    stage.spawn(buy(trader))
    sent = await line.expect("AE")
    call = stage.spawn(trader.cancel_all())
    await stage.settle(line)
    line.send(step(sent[571]))
    assert (type((await call).failed["t"]), await line.drain()) == (Rejected, [])


async def test_cee_6_a_late_refusal_ends_the_trade_and_gives_back_its_room(stage):
    trader, line = await stage.connected(trader=US, limits={"max_position": 100})
    trade, sent = await reported(stage, trader, line)
    line.send(f"35=j|45={sent.seq}|372=AE|380=0|58=Unknown counterparty")
    await line.drain()
    assert trade.status == "rejected"
    with pytest.raises(Rejected):
        await trade.confirmed()
    await stage.kill(trader, line)
    trader, line, _ = await stage.restarted(trader=US, limits={"max_position": 100})
    with pytest.raises(IdConflict, match="later rejected"):
        await buy(trader)
    await reported(stage, trader, line, id="again")
