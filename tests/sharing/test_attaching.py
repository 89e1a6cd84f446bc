"""What is new when several clients share a session. The calls themselves are tested in both forms: see twins.py."""

import asyncio
from decimal import Decimal

import pytest

from member_sdk import (
    CeesegConfig,
    CeesegTrader,
    ConnectFailed,
    InvalidConfig,
    InvalidRequest,
    JournalInUse,
    OboeReporter,
    PtgwSubscriber,
    XStreamRouter,
)
from member_sdk import desk as blocking
from member_sdk.sandbox import OboeSandbox, PtgwSandbox, XStreamSandbox
from tests.oboe.samples import TRADE
from tests.scripted import ISIN
from tests.sharing.conftest import until


def requests(venue, msg_type):
    return [message for message in venue.received if message.get(35) == msg_type.encode()]


def books_served(venue):
    return [each for each in venue.subscriptions if each.topic == "market_data"]


async def test_two_strategies_and_the_owner_trade_on_one_logon_with_ids_of_their_own(desk, journal_location):
    desk.settings["journal"] = journal_location
    owner = await desk.own()
    a, b, firm = await desk.attach("a"), await desk.attach("b"), await desk.attach()

    for quantity, client in enumerate([a, b, owner], 1):
        await (await client.buy(ISIN, quantity, "45.20", id="one")).done()
    again = await firm.strategy("a").buy(ISIN, 1, "45.20", id="one")

    assert (len(requests(desk.venue, "A")), len(desk.venue.orders), again.status) == (1, 3, "filled")
    assert [client.positions[ISIN] for client in (a, b, owner, firm)] == [1, 2, 6, 6]
    assert (list(a.orders), list(firm.orders)) == (["one"], ["strategy:a:one", "strategy:b:one", "one"])


async def test_a_client_that_attaches_late_has_all_that_came_before(desk):
    async with CeesegTrader(desk.config()) as earlier:  # closing takes a checkpoint
        order = await earlier.buy(ISIN, 100, "44.00", id="old")
        await order.replace(price="44.10")
        await (await earlier.buy(ISIN, 7, "45.20")).done()
    owner = await desk.own()
    await owner.orders["old"].replace(price="44.20")

    late = await desk.attach()

    assert late.orders["old"].history == owner.orders["old"].history
    assert [entry.price for entry in late.orders["old"].history if entry.direction == "sent"] == [
        Decimal(price) for price in ("44.00", "44.10", "44.20")
    ]
    assert (late.positions, late.markets, late.connected) == ({ISIN: 7}, owner.markets, True)
    assert (await anext(late.fills())).quantity == 7
    assert (await late.orders["old"].cancel()).status == owner.orders["old"].status == "cancelled"
    assert late.orders["old"].history == owner.orders["old"].history


async def test_a_copy_that_is_made_while_the_journal_moves_on_is_exact(desk, monkeypatch):
    monkeypatch.setattr("member_sdk.client.hosting.copying._IN_A_STEP", 3)
    monkeypatch.setattr("member_sdk.session.checkpoints.CHECKPOINT_RECORDS", 5)
    owner = await desk.own()
    orders = await asyncio.gather(*(owner.buy(ISIN, 100, "44.00") for _ in range(40)))

    attaching = asyncio.create_task(desk.attach())
    for order in orders:
        desk.venue.fill(order.order_id, 10)
        await order.cancel()
    late = await attaching
    await late.cancel_all()

    assert [(each.id, each.history) for each in late.orders.values()] == [(each.id, each.history) for each in orders]
    fills = late.fills()
    assert [(await anext(fills)).id for _ in orders] == [order.id for order in orders]
    assert (late.positions, list(late.orders.open)) == ({ISIN: 400}, [])


@pytest.mark.parametrize("in_a_turn", [1, 20])
async def test_a_client_can_attach_to_an_owner_that_has_new_records_in_every_turn(desk, in_a_turn):
    owner = await desk.own()

    attaching, turns = asyncio.create_task(desk.attach()), 0
    while not attaching.done() and (turns := turns + 1) < 1000:
        for _ in range(in_a_turn):
            owner._session.note({"type": "event", "event": "refused", "text": "again"})
        owner._session.current.pipeline.flush()
        await asyncio.sleep(0)

    assert attaching.done()
    late = await attaching
    await late.cancel_all()
    assert late._state.events.all() == owner._state.events.all()


async def test_the_owners_limits_and_strategies_govern(desk):
    await desk.own(strategies={"dip": {"limits": {"max_quantity": 10}}})
    dip = await desk.attach("dip", strategies={"dip": {"limits": {"max_quantity": 1000}}})

    with pytest.raises(InvalidRequest, match="max_quantity"):
        await dip.buy(ISIN, 11, "44.00")
    with pytest.raises(ConnectFailed, match="the config has no 'dpi'; it names dip"):
        await desk.attach("dpi")
    assert desk.venue.orders == []


async def test_a_basket_is_checked_by_the_owners_limits_as_they_change(desk):
    owner = await desk.own(limits={"max_quantity": 10, "max_loss": 100, "reference_prices": {ISIN: 45}})
    client = await desk.attach(limits={"max_quantity": 1})
    rows = [{"instrument": ISIN, "side": "buy", "quantity": 20, "price": "44.00"}]
    with pytest.raises(InvalidRequest, match=r"row 1: limits\.max_quantity: .* 10"):
        client.basket(rows, id="one")
    assert client.portfolio[ISIN].mark == 45

    owner._trading.risk.set_limits(desk.config(limits={"max_quantity": 20}))
    await until(lambda: client.portfolio[ISIN].mark is None)
    basket = client.basket(rows, id="one")
    owner._trading.risk.use(desk.config(limits={"max_quantity": 15}))
    with pytest.raises(InvalidRequest, match="15") as refusal:
        await basket.send()
    assert [fault.row for fault in refusal.value.faults] == [1]

    owner._trading.risk.use(desk.config())
    assert (await basket.send()).orders[ISIN].quantity == 20


async def test_the_firm_halts_a_strategy_in_another_client_which_cannot_resume_itself(desk):
    await desk.own()
    dip, firm = await desk.attach("dip"), await desk.attach()
    order = await dip.buy(ISIN, 100, "44.00", id="one")

    assert (await firm.halt(strategy="dip")).cancelled == ["strategy:dip:one"]

    assert ((await order.done()).status, dip.halted) == ("cancelled", True)
    with pytest.raises(InvalidRequest):
        await dip.resume()
    await firm.resume(strategy="dip")
    await dip.buy(ISIN, 100, "44.00")


async def test_a_tool_that_only_makes_calls_takes_no_copy_of_the_journal(desk):
    owner = await desk.own()
    await owner.buy(ISIN, 100, "44.00", id="one")
    tool = desk.closed_later(CeesegTrader.attach(desk.config()))
    tool._services.link.follows = False
    await tool.connect()

    assert ((await tool.halt()).cancelled, owner.halted, list(tool.orders)) == (["one"], True, [])


async def test_readers_of_one_book_share_one_subscription_until_the_last_has_gone(desk):
    owner = await desk.own()
    clients = [await desk.attach("a"), owner, await desk.attach("b")]
    streams = [client.market_data.books(ISIN) for client in clients]
    for stream in streams:
        await anext(stream)

    for number, client in enumerate(clients):
        desk.venue.add_liquidity(ISIN, "buy", 1, price := Decimal("45.02") + number * Decimal("0.02"))
        for stream in streams[number:]:
            while (await anext(stream)).bid.price != price:
                pass
        assert (len(requests(desk.venue, "V")), len(books_served(desk.venue))) == (1, 1)
        await (streams[number].aclose() if client is owner else client.close())

    await until(lambda: not books_served(desk.venue))


async def test_a_named_consumer_keeps_its_place_in_the_owners_journal(desk):
    owner, first = await desk.own(), await desk.attach()
    for quantity in (1, 2, 3):
        await (await owner.buy(ISIN, quantity, "45.20")).done()
    fills = first.fills(consumer="hedge")
    assert [(await anext(fills)).quantity for _ in range(2)] == [1, 2]

    second = await desk.attach()
    assert (await anext(second.fills(consumer="hedge"))).quantity == 2  # the one that was in hand

    with pytest.raises(InvalidRequest, match="a newer stream has taken over"):
        await anext(fills)


async def test_the_other_three_clients_attach(open_desk, tmp_path):
    dhaka, dublin = await open_desk(XStreamSandbox(), XStreamRouter), await open_desk(OboeSandbox(), OboeReporter)
    milan = await open_desk(PtgwSandbox(), PtgwSubscriber)
    for number, each in enumerate((dhaka, dublin, milan)):
        each.settings["journal"] = tmp_path / f"{number}.db"
    router, reporter, _ = await dhaka.own(), await dublin.own(), await milan.own()
    milan.venue.trade(quantity=5)

    await (await dhaka.attach("a")).buy("GP", 100, "290", id="one")
    await (await dublin.attach()).report(**TRADE, id="one")

    assert (list(router.orders), list(reporter.trades)) == (["strategy:a:one"], ["one"])
    assert (await anext((await milan.attach()).trades())).quantity == 5


def test_a_blocking_client_attaches_with_a_config_that_has_no_password(tmp_path, monkeypatch):
    with blocking.CeesegSandbox() as venue:
        settings = venue.settings(journal="vienna.db", password="${VIENNA_PASSWORD}")
        (path := tmp_path / "desk.toml").write_text(
            "[vienna]\n" + "".join(f"{k} = {v!r}\n" for k, v in settings.items())
        )
        config = CeesegConfig.load(path, "vienna", attach=True)
        with pytest.raises(InvalidConfig, match=r"no password to log on with; use CeesegTrader\.attach"):
            blocking.CeesegTrader(config).connect()
        monkeypatch.setenv("VIENNA_PASSWORD", venue.settings()["password"])

        with (
            blocking.CeesegTrader(CeesegConfig.load(path, "vienna")) as owner,
            blocking.CeesegTrader.attach(config, strategy="dip") as dip,
        ):
            assert dip.buy(ISIN, 100, "45.20").done().filled == owner.positions[ISIN] == 100


async def test_a_second_owner_is_told_how_to_attach(desk, monkeypatch):
    await desk.own()
    monkeypatch.setattr("member_sdk.client.open_journals._holders", {})  # as from another process

    with pytest.raises(JournalInUse, match=r"share its session with CeesegTrader\.attach\(config\)"):
        await desk.own()


async def test_what_only_an_owner_can_do_is_refused(desk):
    await desk.own(conformance=True)
    client = await desk.attach(conformance=True)

    with pytest.raises(InvalidRequest, match="stop the owner first"):
        await client.reset_numbers()
    with pytest.raises(InvalidRequest, match="only the session's owner"):
        client.conformance  # noqa: B018
    with pytest.raises(InvalidConfig, match="read_only"):
        CeesegTrader.attach(desk.config(read_only=True))


async def test_an_owner_with_nobody_attached_does_nothing_for_a_record(desk):
    owner = await desk.own()
    journal, host = owner._state.journal, owner._host
    assert (journal._apply, host._timer) == (owner._state.apply, None)

    await (await desk.attach()).close()
    await until(lambda: not host.peers)

    assert (journal._apply, host._timer) == (owner._state.apply, None)
