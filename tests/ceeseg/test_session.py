"""Logon, the markets' readiness, rejects, session types and news."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from member_sdk import InvalidRequest, LogonRefused, NotSent, Rejected
from tests.ceeseg.desk import CEZ, Desk, market_news
from tests.faults.stage import TIMEOUT, available, next_event, raw, types
from tests.scripted import ISIN, MARKET_CONNECTED, NO_ORDERS


@pytest.mark.parametrize(("password", "expected"), [("Secret12", "98=0|108=30|554=Secret12"), (None, "98=0|108=30")])
async def test_cee_9_cee_11_the_logon(stage, password, expected):
    _, connecting, line, logon = await stage.dialled(password=password)
    line.send("35=A|98=0|108=30|58=11.01.00.03-117", MARKET_CONNECTED)
    await stage.settle(line)
    await connecting

    assert (logon[8], logon.seq, logon.body) == ("FIX.4.4", 1, expected)
    assert re.fullmatch(r"20260310-09:00:00\.\d{3}", logon[52])


async def test_cee_8_a_heartbeat_below_30_is_refused(stage):
    with pytest.raises(ValueError, match="heartbeat"):
        stage.config(heartbeat=29)


async def test_cee_10_a_new_password_is_used_from_the_next_logon(stage):
    desk = await Desk.open(stage, new_password="Newer345")
    first = stage.received[0]

    _, second = await stage.redialled(desk.line)

    assert (first[554], first[925], second[554], second.get(925)) == ("Secret12", "Newer345", "Newer345", None)


@pytest.mark.parametrize("status", [5, 6, 8])
async def test_cee_12_bad_credentials_are_not_tried_again(stage, status):
    _, connecting, line, _ = await stage.dialled()

    line.send(f"35=5|1409={status}")

    with pytest.raises(LogonRefused) as refusal:
        await connecting
    assert (refusal.value.status, stage.connections) == (status, 1)


async def test_cee_12_logons_that_are_not_allowed_now_are_tried_later(stage):
    _, connecting, line, _ = await stage.dialled()

    line.send("35=5|1409=7")

    await (await stage.accept()).expect("A")
    assert not connecting.done()


async def test_cee_3_cee_13_numbers_go_on_within_a_day_and_restart_after_its_end(desk, stage):
    last = stage.received[-1].seq
    line, logon = await stage.redialled(desk.line)
    assert (logon.seq, logon.get(141)) == (last + 1, None)
    stage.welcome(line, logon)
    await stage.settle(line)

    line.send("35=5|58=Disconnected due to end of tradingday")
    await line.expect("5")
    stage.set_clock(stage.clock() + timedelta(days=1))
    line.cut()

    assert (await (await stage.accept()).expect("A")).seq == 1
    assert "failed" not in [event.kind for event in await available(desk.trader.events())]


async def test_cee_1_cee_2_cee_17_each_market_is_ready_on_its_own(desk, stage):
    stage.spawn(desk.trader.buy(CEZ, 1, 950, market="XPRA", currency="CZK"))
    assert await desk.say(market_news("XVIE", "disconnected")) == []
    stage.spawn(desk.trader.buy(ISIN, 1, 45))
    assert (await desk.line.drain(), desk.trader.markets, desk.trader.connected) == ([], set(), True)

    sent = await desk.say("35=B|148=Status|1473=3|1301=XPRA|33=1|58=Market XPRA connected")
    assert [(message.type, message[100]) for message in sent] == [("D", "XPRA"), ("AF", "XPRA")]
    assert desk.trader.markets == {"XPRA"}
    sent = await desk.say(market_news("XVIE", "connected"))
    assert [(message.type, message[100]) for message in sent] == [("D", "XVIE"), ("AF", "XVIE")]


async def test_cee_1_connect_waits_for_a_greeting_that_comes_late_and_for_its_mass_status(stage):
    _, connecting, line, logon = await stage.dialled()
    line.reply_to_logon(logon)
    await line.drain()
    await stage.skip(0.1)
    assert not connecting.done()

    (request,) = await Desk(stage, None, line).say(MARKET_CONNECTED)
    await stage.skip(2)
    assert not connecting.done()
    line.send(NO_ORDERS.format(request[584]))

    await connecting


@pytest.mark.parametrize("greeting", [market_news("XVIE", "disconnected"), "35=0"])
async def test_cee_1_connect_does_not_hang_for_a_market_that_is_away(stage, greeting):
    trader, connecting, line, logon = await stage.dialled()
    line.reply_to_logon(logon)
    line.send(greeting)
    await line.drain()
    await line.drain()
    await stage.skip(1)
    assert connecting.result() is None

    call = stage.spawn(trader.buy(ISIN, 1, 45))
    await stage.skip(TIMEOUT + 1)
    with pytest.raises(NotSent, match="the market XVIE is not connected"):
        await call


@pytest.mark.parametrize(
    ("reject", "reason", "text"),
    [
        ("35=j|372=D|380=0|58=Number of messages exceeded", "0", "Number of messages exceeded"),
        ("35=j|372=D|380=3", "3", ""),
        ("35=3|371=28744|372=D|373=3", "3", "(tag 28744)"),
    ],
)
async def test_cee_6_cee_7_cee_15_a_reject_finds_its_request_by_number(desk, reject, reason, text):
    other, _ = await desk.begin(desk.trader.buy(ISIN, 1, 45), "D")
    call, request = await desk.begin(desk.trader.buy(ISIN, 2, 45), "D")

    desk.line.send(f"{reject}|45={request.seq}")

    with pytest.raises(Rejected) as rejection:
        await call
    assert (rejection.value.reason, rejection.value.text, other.done()) == (reason, text, False)


async def test_cee_14_new_tags_and_types_are_tolerated(desk):
    assert await desk.say("35=ZZ|9999=new") == []

    order, _ = await desk.place(ack="150=0|39=0|31000=new")

    assert order.message.get(31000) == b"new"


ALLOWED = {
    "market_data": "x e V XTR AD",
    "quotation": "S i Z a XTR AD",
    "back_office": "x e XTR AD 6",
    "trading": "x e V XTR AD 6 D F G H AF R AE AR",
    "combined": "x e V XTR AD 6 D F G H AF R AE AR S i Z a",
}


@pytest.mark.parametrize("session_type", ALLOWED)
async def test_cee_16_a_session_sends_only_what_its_type_allows(stage, session_type):
    desk, allowed = await Desk.open(stage, session_type=session_type), ALLOWED[session_type].split()
    assert ("AF" in types(stage.received)) == ("AF" in allowed)
    trader = desk.trader
    calls = {
        "D": lambda: trader.buy(ISIN, 1),
        "x": trader.instruments.load,
        "e": lambda: trader.instruments.status(ISIN),
        "XTR": lambda: trader.instruments.load_ticks(ISIN),
        "V": lambda: trader.market_data.snapshot(ISIN),
    }

    for msg_type in ALLOWED["combined"].split():
        call = calls[msg_type]() if msg_type in calls else trader.send(raw(f"35={msg_type}|100=XVIE"))
        if msg_type in allowed:
            await desk.begin(call, msg_type)
        else:
            await desk.refuses(call, f"session_type: a '{session_type}' session is not for .*'combined'")


async def test_cee_16_a_subscription_that_is_not_allowed_fails_where_it_is_made(stage):
    trader = stage.client(session_type="quotation")

    for subscribe in (trader.market_data.books, trader.instruments.statuses):
        with pytest.raises(InvalidRequest, match="session_type"):
            subscribe(ISIN)


async def test_news_is_a_stream_that_outlives_the_client_and_a_resend_counts_once(desk, stage):
    words = "Cross Request (ACRZ-HRACRZRA0009-AUTOCESTA RIJEKA-ZAGREB, D.D.) quantity (1.000)"
    cross = f"35=B|148=Cross|42=20260310-08:59:00|1473=1|1301=XZAG|146=1|48=HRACRZRA0009|22=4|33=2|58={words}|58=End"
    await desk.say(cross)
    await desk.say(cross, resend=True)
    await desk.say("35=B|148=Market XVIE disconnected|1473=0|1301=XVIE|33=1|58=is this play's title")
    assert (await next_event(desk.trader, "news")).text == f"Cross\n{words}\nEnd"
    assert desk.trader.markets == {"XVIE"}
    await stage.close(desk.trader, desk.line)

    first, second = await available((await Desk.open(stage)).trader.news())

    assert (first.headline, first.text, first.isins) == ("Cross", f"{words}\nEnd", ("HRACRZRA0009",))
    assert (first.category, first.market, first.time) == (
        "marketplace",
        "XZAG",
        datetime(2026, 3, 10, 8, 59, tzinfo=UTC),
    )
    assert (second.category, second.time.hour) == ("company", 9)
