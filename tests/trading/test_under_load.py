"""The kill switch and the limits, with many requests waiting or in flight, on both trading venues."""

import asyncio
import gc
import sys
from contextlib import contextmanager
from itertools import count, pairwise

import pytest

from member_sdk import InvalidRequest, JournalError, NotSent
from tests.ceeseg.dealing import MARKET_DISCONNECTED, PRICES, no_trades, not_found, sizes, status
from tests.faults.stage import TIMEOUT, on, trading_venues, turns, types
from tests.scripted import CEESEG, ISIN, MARKET_CONNECTED, XSTREAM

ROOMY = {"max_position": 10**9, "max_open_orders": 10**6}
OFFERS = {
    "order": lambda stage, client, id: client.buy(stage.says.instrument, 100, "45", id=id),
    "quote": lambda stage, client, id: client.quotes.send(
        ISINS[int(id)], bid=45, bid_size=100, offer=46, offer_size=100, id=id
    ),
    "off-book": lambda stage, client, id: client.off_book.buy(ISIN, 100, "45", counterparty="OTHERTRD002", id=id),
    "negotiated": lambda stage, client, id: client.negotiated.sell("GP", 100, "45", counterparty="TRADER2", id=id),
}
OFFER_TYPES = ("D", "S", "AE")
ISINS = [
    ISIN, "AT0000743059", "CZ0005112300", "HU0000061726", "AT0000999982", "IE00BYTBXV33", "AT0000937503",
    "AT0000746409",
]  # fmt: skip
every_offer = pytest.mark.parametrize(
    ("venue", "kind"),
    [(CEESEG, "order"), (XSTREAM, "order"), (CEESEG, "quote"), (CEESEG, "off-book"), (XSTREAM, "negotiated")],
    ids=lambda value: getattr(value, "name", value),
)


class Exchange:
    """Accepts every order, replace and cancel."""

    def __init__(self, stage):
        self.says, self.order_ids, self.open, self._numbers = stage.says, {}, {}, count(7001)

    def __call__(self, message):
        if message.type == "D":
            order_id = self.order_ids[message[11]] = str(next(self._numbers))
            self.open[order_id] = message
            return self.says.acceptance(message, order_id)
        if message.type not in ("G", "F"):
            return None
        order_id = self.order_ids[message[11]] = self.order_ids.get(message[41]) or message[37]
        if message.type == "G":
            return self.says.replaced(message, order_id=order_id)
        del self.open[order_id]
        return self.says.cancelled(message, order_id=order_id)

    async def serve(self, line, call):
        """Answer until `call` has ended, and return its result."""
        call = asyncio.ensure_future(call)
        while not call.done():
            line.send(*filter(None, map(self, await line.drain())))
        return await call


def instruments(stage):
    return ISINS if stage.venue is CEESEG else ["GP"]


def collar(stage):
    return {"price_collar": "0.05", "reference_prices": dict.fromkeys(instruments(stage), "45")}


def buys(stage, client, number):
    return asyncio.gather(*(stage.call(client) for _ in range(number)))


def offers(messages):
    return [message for message in messages if message.type in OFFER_TYPES]


def sent(stage, msg_type):
    return [message for message in stage.received if message.type == msg_type]


@contextmanager
def counting_calls():
    """Counts the calls of Python functions, and each step of a generator."""
    counter = count()
    before = sys.getprofile()
    sys.setprofile(lambda frame, event, argument: event == "call" and next(counter))
    try:
        yield counter
    finally:
        sys.setprofile(before)


async def growth(work):
    """How much more each operation costs, in calls, with eight times as many."""
    costs = []
    for number in (30, 240):
        with counting_calls() as calls:
            await work(number)
        costs.append(next(calls) / number)
    return costs[1] / costs[0]


# No cost grows with the load.


@trading_venues
@pytest.mark.parametrize("stop", ["halt", "cancel_all"])
async def test_stopping_with_orders_in_flight_costs_the_same_for_each_and_cancels_each_once(stage, stop):
    client, line = await stage.connected(limits=ROOMY)
    exchange = Exchange(stage)

    async def work(number):
        await client.resume()
        placing = buys(stage, client, number)
        await turns()
        result = await exchange.serve(line, getattr(client, stop)())
        assert (sorted(result.cancelled), result.failed) == (sorted(order.id for order in await placing), {})

    assert await growth(work) < 1.25
    assert (len(sent(stage, "F")), exchange.open) == (270, {})


@every_offer
async def test_a_limit_check_costs_the_same_however_many_requests_are_unanswered(stage, kind):
    client, line = await stage.connected(limits=ROOMY, trader="MEMBRTRD001")
    ids = count()

    async def work(number):
        for _ in range(number):
            stage.spawn(
                client.quotes.send(ISIN, **PRICES) if kind == "quote" else OFFERS[kind](stage, client, f"{next(ids)}")
            )
        await turns()
        assert len(offers(await line.drain())) == number

    assert await growth(work) < 1.25


@on(CEESEG)
async def test_the_answers_to_many_cancels_of_quotes_cost_the_same_each_if_they_name_no_cancel(stage):
    client, line = await stage.connected()

    async def work(number):
        calls = asyncio.gather(*(client.quotes.cancel(ISIN) for _ in range(number)))
        await turns()
        line.send(*(status("NONE", 9) for _ in await line.drain()))
        await calls

    assert await growth(work) < 1.25


@trading_venues
@pytest.mark.parametrize("each", [2, None], ids=["two for each order", "all for one order"])
async def test_queued_replaces_cost_the_same_each_and_go_in_order(stage, each):
    client, line = await stage.connected(limits=ROOMY)
    exchange = Exchange(stage)

    async def work(number):
        wanted = range(101, 101 + (each or number))
        orders = await exchange.serve(line, buys(stage, client, number // len(wanted)))
        await exchange.serve(line, asyncio.gather(*(one.replace(quantity=size) for one in orders for size in wanted)))
        assert {order.quantity for order in orders} == {wanted[-1]}

    assert await growth(work) < 1.25
    assert len(sent(stage, "G")) == 270


@trading_venues
@pytest.mark.owner_only("it watches the owner's sequence numbers")
async def test_a_halt_cancels_thousands_of_orders_a_few_in_each_turn_of_the_event_loop(stage):
    client, line = await stage.connected(limits=ROOMY)
    exchange = Exchange(stage)
    await exchange.serve(line, buys(stage, client, 2000))

    halting, numbers = stage.spawn(client.halt()), [client.stats.messages_sent]
    for _ in range(30):
        await asyncio.sleep(0)
        numbers.append(client.stats.messages_sent)
    result = await exchange.serve(line, halting)

    assert 0 < max(after - before for before, after in pairwise(numbers)) <= 512
    assert (len(result.cancelled), result.failed, len(sent(stage, "F")), exchange.open) == (2000, {}, 2000, {})


@trading_venues
@pytest.mark.parametrize("limits", [{"max_quantity": 100}, ROOMY], ids=["max_quantity", "max_position"])
@pytest.mark.owner_only("it counts the memory of the whole process")
async def test_orders_that_have_ended_leave_nothing_in_memory(stage, limits):
    client, line = await stage.connected(limits=limits)
    blocks = []
    for _ in range(3):
        exchange = Exchange(stage)
        await exchange.serve(line, asyncio.gather(*(stage.says.request(client, None) for _ in range(500))))
        await exchange.serve(line, client.cancel_all())
        await stage.skip(2)  # for the checkpoint
        del exchange, stage.received[:]
        gc.collect()
        blocks.append(sys.getallocatedblocks())

    assert blocks[2] - blocks[1] < 250


# Cancels go first.


@on(XSTREAM)
async def test_a_cancel_and_then_an_order_go_ahead_of_the_status_requests_after_a_reconnect(stage):
    client, line = await stage.connected()
    orders = await Exchange(stage).serve(line, buys(stage, client, 200))
    await stage.close(client, line)
    client, line, asked = await stage.restarted(max_rate=10)
    assert set(types(asked)) == {"H"}

    stage.call(client)
    stage.spawn(client.orders[orders[-1].id].cancel())
    await stage.skip(1.1)

    assert types(await line.drain())[:3] == ["F", "D", "H"]


@on(XSTREAM)
async def test_a_halt_learns_of_an_unanswered_order_before_it_asks_about_the_open_ones(stage):
    client, line = await stage.connected()
    await Exchange(stage).serve(line, buys(stage, client, 200))
    _, unanswered = await stage.sent(client, line)
    await stage.kill(client, line)

    _, _, asked = await stage.restarted(max_rate=10)

    assert asked[0][11] == unanswered[11]


@on(CEESEG)
@pytest.mark.parametrize("kind", ["order", "quote", "off-book"])
async def test_a_halt_goes_ahead_of_two_hundred_queries(stage, kind):
    client, line = await stage.connected(max_rate=10, trader="MEMBRTRD001")
    call = stage.spawn(OFFERS[kind](stage, client, "0"))
    request = await line.expect({"order": "D", "quote": "S", "off-book": "AE"}[kind])
    if kind == "off-book":
        line.send(no_trades(await line.expect("AD")))
    else:
        line.send(stage.says.acceptance(request) if kind == "order" else status(request[117], 0))
    await call
    for _ in range(200):
        stage.spawn(client.market_data.snapshot(ISIN))
    await turns()
    assert set(types(await line.drain())) == {"V"}

    stage.spawn(client.halt())
    await stage.skip(1.1)

    assert (await line.drain())[0].type == {"order": "F", "quote": "Z", "off-book": "AE"}[kind]


# Limits hold as a message leaves.


@every_offer
async def test_what_waits_while_the_event_loop_is_blocked_past_its_timeout_is_not_sent(stage, kind):
    client, line = await stage.connected(max_rate=5, timeout=2, trader="MEMBRTRD001")
    await stage.skip(1.1)
    calls = [stage.spawn(OFFERS[kind](stage, client, str(number))) for number in range(8)]
    await turns()
    waiting = 8 - len(offers(await line.drain()))
    assert waiting >= 3

    stage.stall(6)

    errors = await asyncio.gather(*calls[-waiting:], return_exceptions=True)
    assert [type(error) for error in errors] == [NotSent] * waiting
    assert offers(await line.drain()) == []


@every_offer
@pytest.mark.owner_only("it blocks the owner in the middle of a turn")
async def test_what_awaits_its_commit_while_the_event_loop_is_blocked_past_its_timeout_is_not_sent(stage, kind):
    client, line = await stage.connected(timeout=2, trader="MEMBRTRD001")
    calls = [stage.spawn(OFFERS[kind](stage, client, str(number))) for number in range(8)]
    await asyncio.sleep(0)  # the first goes at once, and the others share a commit at the end of this turn

    stage.stall(6)

    written = offers(await line.until_closed())
    line = await stage.accept()
    stage.welcome(line, await line.expect("A"))
    line.send(f"35=2|7={written[-1].seq + 1}|16=0")
    assert len(written) <= 2
    assert offers(await stage.settle(line)) == []
    await asyncio.gather(*calls, return_exceptions=True)


@every_offer
async def test_what_waited_through_an_outage_leaves_at_the_rate_limit_and_within_the_collar(stage, kind):
    limits = collar(stage) | {"max_orders_per_second": 3}
    client, line = await stage.connected(limits=limits, trader="MEMBRTRD001")
    line, logon = await stage.redialled(line)
    calls = []
    for number in range(8):
        calls.append(stage.spawn(OFFERS[kind](stage, client, str(number))))
        await stage.skip(0.4)

    stage.welcome(line, logon)
    assert len(offers(await stage.settle(line))) == 3
    await stage.skip(1.1)
    assert len(offers(await line.drain())) == 3
    for instrument in instruments(stage):
        client.set_reference_price(instrument, 30)
    await stage.skip(1.1)

    for call in calls[6:]:
        with pytest.raises(InvalidRequest, match="price_collar"):
            await call
    assert offers(await line.drain()) == []


@trading_venues
async def test_a_replace_that_waited_behind_another_is_checked_as_it_leaves(stage):
    client, line = await stage.connected(limits=collar(stage))
    order, _ = await stage.accepted(client, line)
    calls = [stage.spawn(order.replace(price=price)) for price in (44, 46)]
    first = await line.expect("G")

    client.set_reference_price(stage.says.instrument, 43)
    line.send(stage.says.replaced(first))

    with pytest.raises(InvalidRequest, match="price_collar"):
        await calls[1]
    assert await line.drain() == []


@trading_venues
async def test_waiting_replaces_keep_their_order_when_a_later_one_is_given_up(stage):
    client, line = await stage.connected(limits={"max_orders_per_second": 4})
    order, _ = await stage.accepted(client, line)
    await stage.skip(1.1)
    calls = [stage.spawn(order.replace(price=price)) for price in (41, 42, 43, 44)]
    first = await line.expect("G")
    await stage.skip(1.1)
    buys(stage, client, 4).add_done_callback(asyncio.Future.exception)
    await turns()
    line.send(stage.says.replaced(first))
    assert types(await line.drain()) == ["D"] * 4

    calls[3].cancel()
    await stage.skip(1.1)
    line.send(stage.says.replaced(second := await line.expect("G")))

    assert (second[44], (await line.expect("G"))[44]) == ("42", "43")


@on(CEESEG)
@pytest.mark.parametrize("crash", [False, True])
@pytest.mark.parametrize(("reference", "resent"), [(45, ["G", "D"]), (30, [])])
async def test_an_order_or_a_replace_is_resent_only_within_the_collar(stage, crash, reference, resent):
    client, line = await stage.connected(limits=collar(stage))
    order, _ = await stage.accepted(client, line)
    stage.spawn(order.replace(price=46))
    first = await line.expect("G")
    client.set_reference_price(ISIN, 45)
    await stage.sent(client, line)
    client.set_reference_price(ISIN, reference)
    await line.drain()
    if crash:
        await stage.kill(client, line)
        _, line, _ = await stage.restarted(limits=collar(stage))

    line.send(f"35=2|7={first.seq}|16=0")

    assert [kind for kind in types(await stage.settle(line)) if kind in ("D", "G")] == resent


@on(CEESEG)
async def test_a_resend_keeps_to_the_rate_limit(stage):
    client, line = await stage.connected(limits={"max_orders_per_second": 2})
    lost = []
    for _ in range(5):
        await stage.skip(0.6)
        stage.call(client)
        await turns()
        lost += await line.drain()

    line.send(f"35=2|7={lost[0].seq}|16=0")

    assert types(await stage.settle(line)).count("D") == 2


async def quote_across_a_flap(stage, **options):
    """Returns a client whose quote of 1,000 was accepted after its market had been lost and found again."""
    client, line = await stage.connected(limits={"max_position": 1000})
    call = stage.spawn(client.quotes.send(ISIN, **PRICES | {"bid_size": 1000}))
    quote_id = (await line.expect("S"))[117]
    line.send(MARKET_DISCONNECTED, MARKET_CONNECTED)
    line.send(status(quote_id, 0, sizes(1000)), **options)
    quote = await call
    questions = await stage.settle(line)
    assert (quote.status, client.quotes.active, set(types(questions))) == ("dropped", [], {"a"})
    return client, line, quote, questions


@on(CEESEG)
@pytest.mark.parametrize("dup", [False, True])
async def test_a_quote_that_is_returned_as_dropped_counts_until_the_venue_says_that_it_is_gone(stage, dup):
    client, line, quote, questions = await quote_across_a_flap(stage, dup=dup)
    with pytest.raises(InvalidRequest, match="max_position"):
        await client.buy(ISIN, 1000, "10")

    line.send(*map(not_found, questions))
    await line.drain()

    await stage.accepted(client, line, quantity=1000)
    assert quote.status == "dropped"


@on(CEESEG)
async def test_such_a_quote_still_counts_if_the_question_fails_and_a_halt_cancels_it(stage):
    client, line, quote, _ = await quote_across_a_flap(stage)
    for _ in range(TIMEOUT):
        await stage.skip(2)
        await line.drain()
    with pytest.raises(InvalidRequest, match="max_position"):
        await client.buy(ISIN, 1000, "10")

    halting = stage.spawn(client.halt())
    line.send(status((await line.expect("Z"))[117], 17))

    assert (await halting).cancelled == [quote.id]
    await client.resume()
    await stage.accepted(client, line, quantity=1000)


# Readers.


@trading_venues
async def test_a_read_only_client_cannot_halt_and_shows_the_owners_halt(stage):
    owner, _ = await stage.connected()
    async with stage.client(read_only=True) as reader:
        with pytest.raises(JournalError, match="read-only"):
            await reader.halt()
        assert (reader.halted, owner.halted) == (False, False)

        await owner.halt()
        await stage.skip(2)
        with pytest.raises(JournalError, match="read-only"):
            await reader.resume()
        assert reader.halted

        await owner.resume()
        await stage.skip(2)
        assert not reader.halted


@on(CEESEG)
async def test_messages_gives_every_book_or_says_that_it_cannot(stage):
    client, line = await stage.connected()
    book = f"35=W|262=R|48={ISIN}|22=4|30=XVIE|268=1|269=0|290=1|270=45|271=5"

    async def read_along():
        books = (message async for message in client.messages() if message.get(35) == b"W")
        return len([await anext(books) for _ in range(3000)])

    reading = stage.spawn(read_along())
    await turns()
    line.send(*[book] * 3000)
    assert await reading == 3000

    with pytest.raises(JournalError, match="market data is not stored"):
        await anext(client.messages())
