"""Effects happen once, by the venue's business key."""

from decimal import Decimal

import pytest

from member_sdk import OutcomeUnknown, Rejected
from tests.faults.stage import TIMEOUT, available, every_venue, on, trading_venues, types
from tests.scripted import CEESEG, OBOE, OBOE_42, PTGW, XSTREAM

resending_venues = on(CEESEG, OBOE, OBOE_42)
REFUSALS = {
    "business answer": lambda stage, request: stage.says.rejection(request, "Duplicate"),
    "Reject": lambda stage, request: f"35=3|45={request.seq}|373=99|58=Duplicate",
    "BusinessMessageReject": lambda stage, request: f"35=j|45={request.seq}|372={request.type}|380=0|58=Duplicate",
}
every_refusal = pytest.mark.parametrize("refusal", REFUSALS.values(), ids=REFUSALS)


def repeat(line, text, first_seq):
    """Every way in which a message can come again."""
    line.send(text, seq=first_seq, dup=True)
    line.send(text, dup=True)
    line.send(text, resend=True)
    line.send(text)


@every_venue
@pytest.mark.parametrize("between", ["nothing", "a crash", "a close"])
async def test_a_trade_counts_once_whatever_number_or_flag_carries_it(stage, between):
    client, line = await stage.connected()
    seq = stage.next_out
    line.send(stage.item(1), stage.item(2))
    await line.drain()
    if between != "nothing":
        await (stage.kill if between == "a crash" else stage.close)(client, line)
        client, line, _ = await stage.restarted()

    repeat(line, stage.item(1), seq)
    line.send(stage.item(3), resend=True)

    assert await stage.settle(line) == []
    assert await stage.numbers(client) == [1, 2, 3]


@trading_venues
async def test_repeated_reports_never_take_an_order_backwards(stage):
    client, line = await stage.connected()
    seq = stage.next_out
    order, request = await stage.accepted(client, line)
    reports = [
        stage.says.acceptance(request),
        stage.says.fill(request, 40, 40, "45"),
        stage.says.fill(request, 60, 100),
    ]
    line.send(*reports[1:])

    for report in reversed(reports):
        repeat(line, report, seq)

    await line.drain()
    assert (order.status, order.filled, order.average_price) == ("filled", 100, Decimal("45.06"))
    assert [fill.quantity async for fill in order.fills()] == [40, 60]
    assert client.positions == {stage.says.instrument: 100}


@trading_venues
async def test_a_repeated_replace_report_does_not_undo_a_later_replace(stage):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line)
    seq, reports = stage.next_out, []
    for price in ("46", "47"):
        call = stage.spawn(order.replace(price=price))
        reports.append(stage.says.replaced(await line.expect("G")))
        line.send(reports[-1])
        await call

    repeat(line, reports[0], seq)

    await line.drain()
    assert order.price == 47


@on(XSTREAM)
async def test_a_bust_counts_once_and_the_fill_that_it_undid_does_not_come_back(stage):
    """XS-23."""
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    seq, fill = stage.next_out, stage.says.fill(request, 40, 40)
    bust = stage.says.report(f"150=H|39=0|17=B1|880=M40|11={request[11]}|38=100|31=45.10|32=40|14=0|151=100")
    line.send(fill, bust)

    repeat(line, bust, seq)
    repeat(line, fill, seq)

    await line.drain()
    assert [fill.kind for fill in await available(client.fills())] == ["trade", "cancel"]
    assert (order.filled, client.positions[order.instrument]) == (0, 0)


@on(PTGW)
async def test_a_retransmission_repeats_nothing_and_the_other_side_of_a_trade_is_no_repeat(stage):
    """PTGW-18, PTGW-36."""
    client, line = await stage.connected()

    line.send(stage.item(1), stage.item(1) + "|1352=Y", stage.item(2).replace("1003=T2", "1003=T1"))

    await line.drain()
    assert [(t.report_id, t.trade_id) for t in await stage.items(client)] == [("1", "T1"), ("2", "T1")]


@resending_venues
@every_refusal
async def test_the_rejection_of_a_resend_never_overturns_an_acceptance(stage, refusal):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")
    line.send(f"35=2|7={request.seq}|16=0")
    await line.expect(request.type)

    line.send(stage.says.acceptance(request))
    status = (await call).status
    line.send(refusal(stage, request))

    await stage.settle(line)
    assert (await client.outcome("a")).status == status


@resending_venues
@every_refusal
async def test_the_rejection_of_a_resend_leaves_an_unanswered_request_unknown_and_its_id_taken(stage, refusal):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")
    line.send(f"35=2|7={request.seq}|16=0")
    await line.expect(request.type)

    line.send(refusal(stage, request))
    await stage.settle(line)
    await stage.skip(TIMEOUT + 1, step=3)

    assert isinstance(call.exception(), OutcomeUnknown)
    await stage.kill(client, line)
    client, line, sent = await stage.restarted()
    again = stage.call(client, id="a")
    assert request.type not in types(sent + await stage.settle(line))
    line.send(stage.says.acceptance(request), resend=True)
    assert (await client.outcome("a")) is await again


@on(OBOE)
async def test_a_rejected_report_that_is_accepted_on_its_resend_does_not_double_a_trade_unnoticed(stage):
    """The rejection freed the id, so the user has reported the trade anew, and OBOE-12 has both resent."""
    client, line = await stage.connected()
    call, first = await stage.sent(client, line, id="a")
    line.send(stage.says.rejection(first, "Instrument suspended"))
    with pytest.raises(Rejected):
        await call
    await stage.accepted(client, line, "T1", id="a")
    line.send(f"35=2|7={first.seq}|16=0")
    await stage.settle(line)

    line.send(stage.says.acceptance(first, "T2"), resend=True)

    await line.drain()
    assert ["T2" in event.text for event in await available(client.events()) if event.kind == "unreconciled"] == [True]
    assert client.trades["a"].trade_id == "T1"
