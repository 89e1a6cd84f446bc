"""Queries, and comparing the venue's list with ours."""

import asyncio

import pytest

from member_sdk import InvalidRequest, NotSent, OutcomeUnknown, Rejected
from member_sdk.venues.ptgw import FeedIncomplete
from tests.ptgw.wire import asks, cancels, check, event, ids, live, reaction, reconnected


def accepted(request, count):
    return f"35=AQ|1128=9|568={request[568]}|569={request[569]}|750=0|749=0|748={count}"


def refused(request, result):
    return f"35=AQ|1128=9|568={request[568]}|569={request[569]}|750=2|749={result}"


def result(request, number, tags=None, partition=1, *, last=False):
    return live(number, None, {568: request[568], 912: "Y" if last else None} | (tags or {}), partition)


async def asked(line, call):
    return asyncio.create_task(call), await line.expect("AD")


async def test_ptgw_30_the_worked_query_returns_its_report_and_the_feed_does_not(session):
    feed, line = session
    call, request = await asked(
        line, feed.query(kind="trade", instrument_id="123456", side="buy", trader_group="GRP01")
    )
    assert asks(request) == "569=1|150=F|48=123456|22=8|54=1|453=1|448=GRP01|447=D|452=76"

    line.send(accepted(request, 1), result(request, 19, last=True))
    assert [(trade.report_id, trade.trader_group) for trade in await call] == [("1-19", "GRP01")]
    assert (await ids(feed), len(feed.book)) == ([], 0)


async def test_ptgw_34_every_criterion_goes_out_as_specified(session):
    feed, line = session
    criteria = {
        "kind": "cancel", "match_type": "auction", "trade_type": "rfq", "instrument_id": "1", "isin": "IT0009990018",
        "security_type": "TB", "segment": "DMO", "underlying": "2", "issuer": "TESORO", "side": "sell",
        "client_order_id": "C1", "order_id": "O1", "firm": "F", "trader_group": "G", "trader": "T",
        "clearing_member": "M", "counterparty": "P", "account": "A 1",
    }  # fmt: skip
    call, request = await asked(line, feed.query(**criteria))

    assert asks(request) == (
        "569=1|150=H|574=7|828=99|48=1|22=8|454=1|455=IT0009990018|456=4|167=TB|1227=DMO|711=1|311=2|106=TESORO|54=2"
        "|11=C1|37=O1|453=5|448=F|447=D|452=1|448=G|447=D|452=76|448=T|447=D|452=100|448=M|447=D|452=24|448=P|447=D"
        "|452=17|1=A 1"
    )
    call.cancel()


async def test_ptgw_29_32_34_no_criteria_ask_for_all_under_a_new_id_and_no_match_is_an_empty_list(session):
    feed, line = session
    call, first = await asked(line, feed.query())
    line.send(refused(first, 100))
    assert await call == []

    call, second = await asked(line, feed.query(isin=None))
    line.send(accepted(second, 0))
    assert await call == []
    assert asks(first) == asks(second) == "569=0"
    assert first[568] != second[568]


@pytest.mark.parametrize(
    ("name", "value"),
    [("side", "sell_short"), ("kind", "F"), ("isin", "IT0009990019"), ("account", "A\x011=B"), ("issuer", "Città"),
     ("account", ""), ("acount", "A")],
)  # fmt: skip
async def test_ptgw_32_and_46_a_bad_criterion_is_refused_before_it_uses_up_a_query(session, name, value):
    feed, line = session
    with pytest.raises(InvalidRequest, match=f"^{name}: "):
        await feed.query(**{name: value})
    assert await reaction(line) == []


@pytest.mark.parametrize(("code", "text"), [(200, "limit"), (8, "not supported"), (9, "not authorised"), (77, "77")])
async def test_ptgw_31_a_refused_query_is_rejected_and_never_sent_again(gateway, session, code, text):
    feed, line = session
    call, request = await asked(line, feed.query())
    line.send(refused(request, code))

    with pytest.raises(Rejected, match=text) as caught:
        await call
    assert (caught.value.reason, caught.value.message.get(35)) == (str(code), b"AQ")
    line = await reconnected(gateway, line)
    assert await reaction(line) == []


@pytest.mark.parametrize(
    ("answer", "reason"), [("35=j|372=AD|380=0|58=Message rate exceeded", "0"), ("35=3|373=5|58=Out of range", "5")]
)
async def test_ptgw_32_and_48_a_reject_finds_its_query_by_sequence_number(session, answer, reason):
    feed, line = session
    call, request = await asked(line, feed.query())
    line.send(f"{answer}|45={request.seq}")

    with pytest.raises(Rejected) as caught:
        await call
    assert (caught.value.reason, caught.value.text) == (reason, answer.rpartition("=")[2])
    assert await reaction(line) == []


async def test_ptgw_33_results_keep_the_venues_order_among_other_queries_and_live_trades(session):
    feed, line = session
    (one, first), (other, second) = await asked(line, feed.query()), await asked(line, feed.query(side="buy"))
    line.send(accepted(first, 3), accepted(second, 1), result(first, 9, partition=2), live(7), result(first, 7))
    line.send(result(first, 7), resend=True)
    line.send(result(second, 7, last=True), result(first, 12, partition=2, last=True))

    assert [trade.report_id for trade in await one] == ["2-9", "1-7", "2-12"]
    assert [trade.report_id for trade in await other] == await ids(feed) == ["1-7"]


async def test_ptgw_47_a_query_can_be_made_on_behalf_of_another_party(session):
    feed, line = session
    call, request = await asked(line, feed.query(on_behalf_of="DESK2"))
    assert request.body == f"115=DESK2|568={request[568]}|569=0"
    line.send(refused(request, 9).replace("1128=9", "128=DESK2|1128=9"))

    with pytest.raises(Rejected) as caught:
        await call
    assert caught.value.message.get(128) == b"DESK2"


async def test_an_answer_that_a_disconnect_cuts_short_is_asked_for_anew(gateway, session):
    feed, line = session
    call, first = await asked(line, feed.query())
    line.send(accepted(first, 2), result(first, 7))
    await line.drain()

    line = await reconnected(gateway, line)
    (second,) = [message for message in await reaction(line) if message.type == "AD"]
    line.send(accepted(second, 2), result(second, 7), result(second, 9, last=True))
    assert [trade.report_id for trade in await call] == ["1-7", "1-9"]


async def test_fewer_results_than_promised_are_an_error(session):
    feed, line = session
    call, request = await asked(line, feed.query())
    line.send(accepted(request, 3), result(request, 7), result(request, 9, last=True))

    with pytest.raises(FeedIncomplete, match="promised 3 reports, and only 2 came"):
        await call


async def test_results_whose_count_was_gap_filled_are_not_taken_for_the_whole_answer(gateway, session):
    feed, line = session
    call, request = await asked(line, feed.query())
    lost, gateway.next_out = gateway.next_out, gateway.next_out + 2
    line.send(result(request, 9, last=True))
    await line.expect("2")
    line.send(f"35=4|123=Y|36={lost + 2}", seq=lost, dup=True)

    with pytest.raises(FeedIncomplete, match="start of the venue's answer was lost"):
        await call


async def test_a_query_ends_when_the_venue_ignores_it_or_the_client_is_not_connected(gateway):
    feed, _ = await gateway.connected(timeout=1)
    with pytest.raises(OutcomeUnknown, match="no answer within 1 s"):
        await feed.query()
    with pytest.raises(NotSent, match="not connected"):
        await gateway.client().query()


async def test_a_cancelled_query_is_not_sent_again(gateway, session):
    feed, line = session
    call, _ = await asked(line, feed.query())
    call.cancel()

    line = await reconnected(gateway, line)
    assert await reaction(line) == []


async def test_reconcile_names_every_difference(session):
    feed, line = session
    line.send(live(1), live(2, 1), live(3, 2), live(4, 3, cancels("1-1")))
    await line.drain()
    call, request = await asked(line, feed.reconcile())
    assert asks(request) == "569=0"

    rows = [result(request, 1), result(request, 3, {31: "9"}), result(request, 4, cancels("1-1"))]
    rows += [result(request, 8, partition=2), result(request, 9, {31: None}, partition=2, last=True)]
    line.send(accepted(request, 5), live(5, 4), *rows)
    found = await call

    assert not found.ok
    assert found.matched == 2
    assert [[trade.report_id for trade in trades] for trades in (found.missing, found.extra)] == [["2-8"], ["1-2"]]
    assert [(str(ours.price), str(theirs.price)) for ours, theirs in found.different] == [("8.915", "9")]
    assert [message.get(571) for message in found.unreadable] == [b"2-9"]
    assert "tag 31" in (await event(feed, "undecodable")).text


async def test_a_partition_that_only_a_query_has_shown_is_checked_from_then_on(session):
    feed, line = session
    call, request = await asked(line, feed.reconcile())
    line.send(accepted(request, 1), result(request, 8, partition=2, last=True))
    await call

    call = await check(feed, line, "1355=2|1357=8")
    assert asks(await line.expect("BW")) == "1347=0|1351=1|1355=2|1182=1|1183=8"
    call.cancel()
