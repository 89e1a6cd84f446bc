"""`journal prune` while another client owns the session."""

import asyncio
from contextlib import asynccontextmanager, suppress

import pytest

from member_sdk import CeesegTrader, IdConflict, InvalidRequest, JournalError, NotSent
from member_sdk.cli._venues import back_office
from member_sdk.client import maintenance, pruning
from member_sdk.client.hosting import copying
from member_sdk.journal import pruning as steps
from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Kind
from member_sdk.journal.store import CommitInDoubt
from member_sdk.office.log import Log
from member_sdk.sandbox import CeesegSandbox
from tests.journal.support import ERSTE, Clock, prune, prune_live, until

OLD = [f"old-{number}" for number in range(6)]


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(steps, "_IN_A_STEP", 2)
    monkeypatch.setattr(pruning, "_PAUSE", 0)


@asynccontextmanager
async def second_day(journal, **settings):
    """Yesterday each of six orders was filled, in a checkpoint of its own, and one more stayed open."""
    clock = Clock()
    clock.days = -1
    async with CeesegSandbox(clock=clock) as venue:
        config = venue.config(journal=journal, **settings)
        async with CeesegTrader(config, clock=clock) as trader:
            for id in OLD:
                await (await trader.buy(ERSTE, 10, price="45.20", id=id)).done()
                trader._state.journal.checkpoint()
            await trader.buy(ERSTE, 50, price="44.00", time_in_force="gtc", id="resting")
        clock.days = 0
        venue.next_day()
        yield venue, config


@pytest.mark.parametrize("share", [True, False], ids=["at the socket", "by letter"])
async def test_the_owner_prunes_and_trades_on(alongside, desk, journal_location, tmp_path, share):
    async with second_day(journal_location, share=share) as (venue, config), CeesegTrader(config) as owner:
        where, archive = desk(venue.settings(journal=str(journal_location))), ("--archive", tmp_path / "old")
        held, before = owner.orders["old-0"], (await alongside("journal", "history", *where, "old-3")).out
        command = asyncio.create_task(alongside("journal", "prune", *where, "--keep-days", 1, "--json", *archive))
        await until(lambda: owner._state.journal.get(steps.LAST_DROPPED) or command.done())
        await (await owner.sell(ERSTE, 10, price="45.00", id="today")).done()

        assert (await command).json["messages_removed"] > 3 * len(OLD)
        assert (sorted(owner.orders), owner.positions[ERSTE], held.status) == (["resting", "today"], 50, "filled")
        assert (await alongside("journal", "history", *where, "old-3", *archive)).out == before
        assert "pruned" in (await alongside("journal", "history", *where, "old-3")).error
        with pytest.raises(IdConflict):
            await owner.buy(ERSTE, 10, price="45.20", id="old-0")
        assert (owner.stats.reconnects, len(venue.orders)) == (0, len(OLD) + 2)


async def test_attached_clients_forget_what_the_owner_does_and_no_stream_skips(alongside, desk, journal_location):
    async with (
        second_day(journal_location) as (venue, config),
        CeesegTrader(config) as owner,
        CeesegTrader.attach(config) as attached,
    ):
        command = ("journal", "prune", *desk(venue.settings(journal=str(journal_location))), "--keep-days", 1, "--json")
        named, unnamed = attached.fills(consumer="slow"), owner.fills(after=0)
        assert [(await anext(named)).id for _ in range(4)] == OLD[:4]
        await anext(unnamed)

        assert (await alongside(*command)).json["held_back_by_consumer"] == "slow"

        await (await attached.sell(ERSTE, 10, price="45.00", id="today")).done()
        assert list(attached.orders) == list(owner.orders) == [*OLD[3:], "resting", "today"]
        assert [(await anext(named)).id for _ in range(3)] == [*OLD[4:], "today"]
        with pytest.raises(InvalidRequest, match="at cursor 1, and items up to 3 were pruned"):
            await anext(unnamed)

        assert (await alongside("journal", "forget-consumer", *command[2:4], "slow")).status == 0
        assert (await alongside(*command)).json["held_back_by_consumer"] is None
        assert list(owner.orders) == ["resting", "today"]


async def test_a_client_that_attaches_during_a_prune_ends_up_like_the_owner(tmp_path, monkeypatch):
    monkeypatch.setattr(copying, "_IN_A_STEP", 1)
    async with second_day(tmp_path / "j.db") as (_, config), CeesegTrader(config) as owner:
        plan, journal = pruning.plan(owner._services, 1), owner._state.journal
        connecting = asyncio.create_task((attached := CeesegTrader.attach(config)).connect())
        while not isinstance(journal.derived[-1], copying.Copy):  # noqa: ASYNC110
            await asyncio.sleep(0)
        await pruning.Pruner(owner._services).go_on(plan, pruning.Done())
        await connecting
        async with attached:
            await (await attached.sell(ERSTE, 10, price="45.00", id="today")).done()
            assert list(attached.orders) == list(owner.orders) == ["resting", "today"]
            assert attached.positions == owner.positions == {ERSTE: 50}


async def test_an_order_stays_if_its_bust_is_being_committed_as_a_step_begins(tmp_path):
    async with second_day(tmp_path / "j.db") as (_, config), CeesegTrader(config) as owner:
        journal, pipeline = owner._state.journal, owner._session.current.pipeline
        fill = await anext(owner.orders["old-0"].fills())
        await pipeline.durable()
        journal.checkpoint()
        plan = pruning.plan(owner._services, 1)
        bust = fill._frame.replace(b"\x01150=F\x01", b"\x01150=H\x01").replace(b"\x0114=10\x01", b"\x0114=0\x01")
        journal.append(Kind.RECEIVED, 0, plan.latest[1], bust)
        pipeline.flush_soon()

        await pruning.Pruner(owner._services).go_on(plan, pruning.Done(steps.Place(1)))

        assert (sorted(owner.orders), owner.positions[ERSTE]) == (["old-0", "resting"], 50)


async def test_an_export_that_a_prune_overtakes_is_an_error(tmp_path):
    async with second_day(tmp_path / "j.db") as (_, config), CeesegTrader(config) as owner:
        reader = CeesegTrader(config)
        async with maintenance.reading(reader._services):
            next(lines := Log(back_office(reader), None, None, lambda *count: None).lines())
            await pruning.Pruner(owner._services).go_on(pruning.plan(owner._services, 1), pruning.Done())
            with pytest.raises(JournalError, match="pruned while it was being read"):
                list(lines)


async def test_a_consumer_that_begins_after_the_plan_is_spared(tmp_path):
    async with second_day(tmp_path / "j.db") as (_, config), CeesegTrader(config) as owner:
        plan, late = pruning.plan(owner._services, 1), owner.fills(consumer="late")
        assert [(await anext(late)).id for _ in range(2)] == OLD[:2]

        done = await pruning.Pruner(owner._services).go_on(plan, pruning.Done())

        assert (done.next, done.held_by) == (None, "late")
        assert [(await anext(late)).id for _ in OLD[2:]] == OLD[2:]


@pytest.mark.parametrize("kind", ["messages", "updates", "fills"])
async def test_a_stream_that_was_left_unread_raises_and_a_new_one_begins_with_what_is_left(tmp_path, kind):
    def stream():
        return {"messages": owner.messages, "updates": owner.orders.updates, "fills": dip.fills}[kind]()

    async def trade(id):
        await (await dip.buy(ERSTE, 10, price="45.20", id=id)).done()
        owner._state.journal.checkpoint()

    clock = Clock()
    async with (
        CeesegSandbox(clock=clock) as venue,
        CeesegTrader(venue.config(journal=tmp_path / "j.db"), clock=clock) as owner,
    ):
        dip = owner.strategy("dip")
        unread, waiting = stream(), asyncio.ensure_future(anext(owner.strategy("idle").fills()))
        with suppress(TimeoutError):  # it is given up while it waits
            async with asyncio.timeout(0.05):
                async for _ in unread:
                    pass
        await trade("old")
        clock.days = 1
        venue.next_day()
        await until(lambda: owner.stats.reconnects and owner._session.steady)
        await prune_live(owner)
        fresh = stream()
        await trade("new")
        await owner.strategy("idle").buy(ERSTE, 10, price="45.20", id="new")

        assert (await waiting).id == "new"
        with pytest.raises(InvalidRequest, match="were pruned"):
            await anext(unread)
        assert await anext(fresh) is not None


async def test_a_read_only_stream_does_not_skip_before_its_client_has_heard_of_the_prune(tmp_path, monkeypatch):
    monkeypatch.setattr("member_sdk.client.client.READER_POLL", 3600)
    async with (
        second_day(tmp_path / "j.db") as (_, config),
        CeesegTrader(config) as owner,
        CeesegTrader(config.model_copy(update={"read_only": True})) as reader,
    ):
        await anext(fills := reader.fills())
        await prune_live(owner)

        with pytest.raises(InvalidRequest, match="at cursor 1, and items up to 6 were pruned"):
            await asyncio.wait_for(anext(fills), 5)


async def test_a_standby_that_has_waited_through_a_prune_takes_over_what_is_left(journal_location):
    async with second_day(journal_location) as (venue, config):
        async with CeesegTrader(config) as owner:
            standby = CeesegTrader(config.model_copy(update={"standby": True}))
            waiting = asyncio.create_task(standby.connect())
            await prune_live(owner)
            await (await owner.sell(ERSTE, 10, price="45.00", id="today")).done()
        await waiting
        async with standby:
            assert list(standby.orders) == ["resting", "today"]
            assert standby.positions[ERSTE] == standby.portfolio[ERSTE].quantity == 50
            with pytest.raises(IdConflict):
                await standby.buy(ERSTE, 10, price="45.20", id="old-0")
        assert len(venue.orders) == len(OLD) + 2


async def test_an_owner_stops_if_a_deletion_is_in_doubt(tmp_path, monkeypatch):
    async with second_day(tmp_path / "j.db") as (_, config), CeesegTrader(config) as owner:
        store = owner._state.journal.store
        write = store.write

        def failing_to_sync(batch):
            write(batch)
            if batch.checkpoint and batch.checkpoint.dropped.log_to:
                raise CommitInDoubt("the disk is failing")

        monkeypatch.setattr(store, "write", failing_to_sync)
        with pytest.raises(JournalError, match="the disk is failing"):
            await prune_live(owner)
        with pytest.raises(NotSent, match="the disk is failing"):
            await owner.sell(ERSTE, 10, price="45.00")


async def test_an_owner_refuses_the_plan_of_another_journal(tmp_path):
    async with second_day(tmp_path / "a.db") as (_, config), CeesegTrader(config) as other:
        plan = pruning.plan(other._services, 1)
    async with second_day(tmp_path / "b.db") as (_, config), CeesegTrader(config) as owner:
        with pytest.raises(JournalError, match="another journal"):
            await pruning.Pruner(owner._services).go_on(plan, pruning.Done())
        assert len(owner.orders) == len(OLD) + 1


async def test_a_prune_may_stop_between_any_note_and_its_checkpoint(tmp_path, monkeypatch):
    """Each run gets one checkpoint further, and the journal is opened afresh in between."""
    checkpoint, left, runs = Journal.checkpoint, 0, 0

    def dying(journal, dropped=None):
        nonlocal left
        if dropped is not None and (left := left - 1) < 0:
            raise JournalError("killed")
        return checkpoint(journal, dropped)

    async with second_day(tmp_path / "j.db") as (venue, config):
        async with CeesegTrader(config):
            pass
        monkeypatch.setattr(Journal, "checkpoint", dying)
        while runs := runs + 1:
            left = 1
            try:
                await prune(CeesegTrader(config))
                break
            except JournalError:
                async with maintenance.reading((reader := CeesegTrader(config))._services):
                    assert (reader.positions[ERSTE], reader.portfolio[ERSTE].quantity) == (60, 60)
                    assert len(reader.orders) == len([order.status for order in reader.orders.values()])
        async with CeesegTrader(config) as trader:
            assert (list(trader.orders), trader.positions[ERSTE], runs > 10) == (["resting"], 60, True)
            with pytest.raises(IdConflict):
                await trader.buy(ERSTE, 10, price="45.20", id="old-5")
        assert len(venue.orders) == len(OLD) + 1
