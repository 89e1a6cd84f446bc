"""A trade or a bust that comes as an ExecutionReport, as a TradeCaptureReport or as both; and other late news."""

from itertools import permutations

import pytest

from member_sdk import InvalidRequest, Rejected
from tests.faults.stage import available
from tests.xstream.test_negotiated import CONFIRMED, DECLINED, UNDONE, ours, report, submitted
from tests.xstream.test_negotiated_edges import next_morning
from tests.xstream.test_orders import placed, replaced, terms
from tests.xstream.test_session import limit

SALE = "37=8001|55=GP|54=2|31=295.5|32=1000|151=0|574=2|880=T1|60=20260310-09:00:00"
NEGOTIATED = {
    "confirmation": report("571=M1|17=E1", CONFIRMED),
    "fill": f"35=8|150=F|39=2|17=X1|14=1000|{SALE}",
    "cancellation": report("571=M1|17=E1", UNDONE),
    "bust": f"35=8|150=H|39=4|17=X2|14=0|{SALE}",
}
BOOK = "55=GP|31=45.10|32=40|880=M40|60=20260310-08:59:00|552=1|54=1|1=ACC001"


def orders_of(*groups):
    return [order for group in groups for order in permutations(group.split())]


async def odd_events(client):
    return [event.text for event in await available(client.events(after=0)) if event.kind.wire[:2] == "un"]


@pytest.mark.parametrize("order", orders_of("confirmation fill"))
@pytest.mark.parametrize(
    "lacking", [None, ("fill", "|574=2"), ("fill", "|880=T1"), ("confirmation", "|880=T1"), ("fill", "|32=1000")]
)
async def test_a_negotiated_trade_that_comes_both_ways_is_booked_once(stage, order, lacking):
    client, line, trade, _ = await ours(stage)
    texts = NEGOTIATED | ({lacking[0]: NEGOTIATED[lacking[0]].replace(lacking[1], "")} if lacking else {})

    line.send(*(texts[name] for name in order * 2))
    await line.drain()

    assert (client.positions, trade.status, await odd_events(client)) == ({"GP": -1000}, "confirmed", [])
    [fill] = await available(client.fills())
    if lacking not in (("fill", "|574=2"), ("fill", "|32=1000")):
        assert (fill.id, dict(client.orders), trade.counterparty) == ("block", {}, "TRADER2")


async def test_a_cross_that_its_execution_reports_confirm_first_is_booked_once(stage):
    client, line = await stage.connected()
    call = stage.spawn(client.negotiated.cross("GP", 1000, "295.5", buyer={"account": "A"}, seller={"account": "B"}))
    request = await line.expect("AE")

    line.send(NEGOTIATED["fill"], NEGOTIATED["fill"].replace("54=2", "54=1").replace("8001", "8002"))
    assert ((await call).status, (await call).quantity) == ("confirmed", 1000)
    line.send(report(f"571=M1|572={request[571]}|17=E1", CONFIRMED, "552=2|54=1|1=A|54=2|1=B"))
    await line.drain()

    assert [fill.side for fill in await available(client.fills())] == ["buy", "sell"]
    assert (dict(client.orders), (await call).exec_id) == ({}, "E1")


@pytest.mark.parametrize("order", orders_of("confirmation fill"))
async def test_a_fill_that_fits_two_trades_is_booked_once_and_confirms_neither(stage, order):
    client, line, first, _ = await ours(stage)
    call, request = await submitted(stage, client, line)
    line.send(report(f"571=M3|572={request[571]}|17=E3", "856=1"), *(NEGOTIATED[name] for name in order))
    await line.drain()

    assert (client.positions, first.status, (await call).status) == ({"GP": -1000}, "confirmed", "alleged")


@pytest.mark.parametrize("order", orders_of("confirmation fill"))
@pytest.mark.parametrize("ending", ["kill", "close"])
async def test_and_so_it_is_across_a_restart(stage, order, ending):
    client, line, _, _ = await ours(stage)
    line.send(NEGOTIATED[order[0]])
    await line.drain()
    await getattr(stage, ending)(client, line)
    client, line, _ = await stage.restarted()

    line.send(NEGOTIATED[order[1]])
    await line.drain()

    assert client.positions == {"GP": -1000}


@pytest.mark.parametrize(
    "order",
    orders_of(
        "confirmation bust", "fill cancellation", "confirmation fill bust", "confirmation fill cancellation",
        "confirmation fill bust cancellation",
    ),
)  # fmt: skip
async def test_a_negotiated_trade_is_undone_once_however_its_reports_come(stage, order):
    client, line, _, _ = await ours(stage)

    line.send(*(NEGOTIATED[name] for name in order * 2))
    await line.drain()

    assert client.positions == {}


async def test_the_cancel_of_a_trade_with_no_exec_id_refers_to_its_match_id(stage):
    client, line, _, _ = await ours(stage)

    line.send(report("571=M1", CONFIRMED), report("571=M1", UNDONE))
    await line.drain()

    assert [fill.ref_exec_id for fill in await available(client.fills())] == [None, "T1"]


async def test_a_fill_with_the_id_of_our_report_is_no_order_of_ours(stage):
    client, line = await stage.connected()
    call, request = await submitted(stage, client, line)

    line.send(f"{NEGOTIATED['fill']}|11={request[571]}", report(f"571=M1|572={request[571]}|17=E1", CONFIRMED))

    assert ((await call).status, client.positions, await odd_events(client)) == ("confirmed", {"GP": -1000}, [])


async def book_trade(stage, kind, order):
    client, line = await stage.connected()
    placed, request = await stage.accepted(client, line)
    texts = {
        "fill": stage.says.fill(request, 40, 40),
        "report": f"35=AE|571=M5|17=A1|856=0|150=F|{kind}{BOOK}",
        "cancellation": f"35=AE|571=M6|17=A2|487=2|856=6|150=H|{kind}{BOOK}",
        "bust": stage.says.report(f"150=H|39=0|17=B|11={request[11]}|880=M40|31=45.10|32=40|14=0|151=100"),
    }
    line.send(*(texts[name] for name in order * 2))
    await line.drain()
    return client, placed


@pytest.mark.parametrize("kind", ["828=0|", "828=00|574=04|", ""])
@pytest.mark.parametrize("order", orders_of("fill cancellation", "fill cancellation bust", "fill report cancellation"))
async def test_a_book_trade_is_undone_once_by_its_trade_report(stage, kind, order):
    client, placed = await book_trade(stage, kind, order)

    assert (client.positions, placed.filled, placed.status) == ({}, 0, "new")


async def test_its_bust_is_a_fill_of_the_order(stage):
    client, placed = await book_trade(stage, "828=0|", ("fill", "cancellation"))

    fills = [(fill.id, fill.kind, fill.quantity, fill.ref_exec_id) for fill in await available(client.fills())]
    assert fills == [(placed.id, "trade", 40, None), (placed.id, "cancel", 40, "E40")]
    assert (dict(client.negotiated.trades), await odd_events(client)) == ({}, [])


@pytest.mark.parametrize("order", orders_of("fill report"))
async def test_a_trade_report_need_not_say_that_it_is_from_the_book(stage, order):
    client, placed = await book_trade(stage, "", order)

    assert (client.positions, placed.filled) == ({"GP": 40}, 40)


@pytest.mark.parametrize("ids", ["571=M6|17=E40", "571=M6|572=M5", "571=M5"])
async def test_the_bust_of_a_book_trade_needs_no_match_id(stage, ids):
    client, line = await stage.connected()
    _, request = await stage.accepted(client, line)

    line.send(stage.says.fill(request, 40, 40), f"35=AE|571=M5|856=0|828=0|{BOOK}")
    line.send(f"35=AE|{ids}|856=6|828=0|{BOOK.replace('880=M40|', '')}")
    await line.drain()

    assert client.positions == {}


async def test_a_bust_finds_its_fill_behind_many_others_and_after_a_restart(stage):
    client, line = await stage.connected()
    _, request = await stage.accepted(client, line)
    line.send(stage.says.fill(request, 40, 40), *(stage.item(number) for number in range(1, 301)))
    await line.drain()
    await stage.close(client, line)
    client, line, _ = await stage.restarted()

    line.send(f"35=AE|571=M6|856=6|828=0|{BOOK}")
    await line.drain()

    assert client.positions == {"GP": 300}


async def test_the_bust_of_a_book_trade_that_we_never_saw_is_an_event(stage):
    client, _ = await book_trade(stage, "828=0|", ("cancellation",))

    assert "never saw" in (await odd_events(client))[0]


async def test_an_ack_whose_reason_is_success_rejects_nothing_and_a_rejection_may_name_us_in_572(stage):
    client, line = await stage.connected()
    call, request = await submitted(stage, client, line, id="block")

    line.send(f"35=AR|571={request[571]}|751=00")
    await line.drain()
    assert client.unresolved == ["block"]

    line.send(f"35=AR|571=M9|572={request[571]}|939=01|751=099")
    with pytest.raises(Rejected) as raised:
        await call
    assert raised.value.reason == "99"


async def test_a_decline_that_is_repeated_next_day_is_no_second_trade(stage):
    client, line, _, _ = await ours(stage)
    line.send(report("571=M1|17=E1", DECLINED))
    await line.drain()
    line, _ = await next_morning(stage, line)

    line.send(report("571=M1|17=E1", DECLINED), resend=True)
    await line.drain()

    assert list(client.negotiated.trades) == ["block"]


async def test_resolve_ends_a_trade_only_once_the_venue_has_refused_to_withdraw_it(stage):
    client, line, trade, _ = await ours(stage, limits={"max_position": 1000})
    with pytest.raises(InvalidRequest, match="not an unresolved request"):
        await client.resolve("block", accepted=False)
    stage.spawn(trade.withdraw())
    line.send(f"35=AR|571={(await line.expect('AE'))[571]}|939=1|58=Unknown report")
    await line.drain()

    await client.resolve("block", accepted=False)

    assert trade.status == "lapsed"
    await submitted(stage, client, line)


@pytest.mark.parametrize("late", [{"source": "New"}, {"source": "Update", "day": "20260309"}])
async def test_a_limit_that_comes_late_does_not_replace_a_newer_one(stage, late):
    client, line = await stage.connected()

    line.send(limit(2, 8000000, "Update"))
    line.send(limit(1, 5000000, late["source"]).replace("20260310", late.get("day", "20260310")))
    await line.drain()

    assert client.trading_limits["BRK01"].amount == 8000000


async def test_a_change_made_elsewhere_keeps_the_terms_that_its_report_leaves_out(stage):
    client, line = await stage.connected()
    order, _ = await placed(stage, line, client.buy("GP", 100, 9, display_quantity=20, time_in_force="gtc"))
    line.send(stage.says.report("150=5|39=0|17=2|44=10|14=0|151=80"))
    await line.drain()

    assert terms(await replaced(stage, line, order.replace(price=11))) == "38=80|40=2|44=11|54=1|59=0|1138=20"
