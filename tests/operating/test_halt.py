"""`member-sdk halt` and `resume`, whoever owns the session."""

import asyncio
import getpass
import os

import pytest

from member_sdk import EventKind, InvalidRequest, NotSent, XStreamConfig, XStreamRouter
from member_sdk.journal.sqlite_mailbox import FileMailbox
from member_sdk.sandbox import OboeSandbox, XStreamSandbox
from tests.operating.conftest import ERSTE, events_of, while_frozen, write_tables
from tests.sharing.conftest import until


@pytest.mark.parametrize("way", ["socket", "mailbox"])
async def test_a_halt_and_a_resume_reach_the_owner_and_are_journalled(vienna, alongside, journal_location, way):
    vienna.configure(journal=journal_location)
    owner = await vienna.own(share=way == "socket")
    await owner.buy(ERSTE, 10, "44.00", id="own")
    await owner.strategy("dip").buy(ERSTE, 10, "44.00", id="first")
    vienna.configure(password="${NOT_SET_ANYWHERE}")

    halted = await alongside("halt", vienna.file, "--cause", "bad prices")

    assert (halted.status, vienna.statuses) == (0, ["cancelled"] * 2)
    assert halted.out.splitlines() == [
        "vienna: the firm is halted; 2 cancelled, and nothing else is working",
        "  cancelled      own",
        "  cancelled      strategy:dip:first",
    ]
    with pytest.raises(InvalidRequest, match="bad prices"):
        await owner.buy(ERSTE, 10, "44.00")

    resumed = await alongside("resume", vienna.file, "vienna")

    assert (resumed.status, resumed.out.splitlines()[0]) == (0, "vienna: the firm is resumed")
    await owner.buy(ERSTE, 10, "44.00")
    events = events_of(owner, EventKind.HALTED, EventKind.RESUMED)
    assert [f"by {getpass.getuser()}@" in event.text for event in events] == [True, True]
    assert await owner._state.journal.store.mailbox.read("") == {}


async def test_one_strategy_is_halted_and_cannot_resume_itself(vienna, alongside):
    owner = await vienna.own()
    dip = await vienna.attach("dip")
    await dip.buy(ERSTE, 10, "44.00", id="a")
    await owner.strategy("other").buy(ERSTE, 10, "44.00")

    result = await alongside("halt", vienna.file, "--strategy", "dip", "--json")

    assert result.json["sessions"]["vienna"]["cancelled"] == ["strategy:dip:a"]
    assert vienna.statuses == ["cancelled", "new"]
    with pytest.raises(InvalidRequest, match="only the firm"):
        await dip.resume()
    assert "STAYS  strategy 'dip' is halted" in (await alongside("resume", vienna.file)).out
    await alongside("resume", vienna.file, "--strategy", "dip")
    assert not owner.halts


async def test_reduce_only_leaves_what_reduces(vienna, alongside):
    owner = await vienna.own()
    await owner.set_positions({ERSTE: 50})
    await owner.sell(ERSTE, 50, "47.00")
    await owner.buy(ERSTE, 10, "44.00")

    result = await alongside("halt", vienna.file, "--reduce-only")

    assert (result.status, vienna.statuses) == (0, ["new", "cancelled"])


async def test_a_misspelt_strategy_is_refused_or_pointed_out(vienna, alongside):
    async with await vienna.own():
        assert "check its spelling" in (await alongside("halt", vienna.file, "--strategy", "dpi")).out
    await vienna.own(strategies={"dip": {}})
    result = await alongside("halt", vienna.file, "--strategy", "pid")
    assert (result.status, "it names dip" in result.out) == (1, True)


async def test_what_cannot_be_cancelled_is_named(vienna, alongside):
    owner = await vienna.own(timeout=1)
    await owner.buy(ERSTE, 10, "44.00", id="stuck")
    await vienna.venue.stop()

    result = await alongside("halt", vienna.file)

    assert (result.status, owner.halted) == (1, True)
    assert "ORDERS MAY STILL BE WORKING" in result.out
    assert "NOT CANCELLED  stuck: " in result.out


async def test_with_no_owner_it_logs_on_itself_and_resume_does_not(vienna, alongside, journal_location):
    vienna.configure(journal=journal_location)
    async with await vienna.own() as owner:
        await owner.buy(ERSTE, 10, "44.00", id="resting")
        traded = await owner.buy(ERSTE, 10, "44.00", id="traded")
    vienna.venue.fill(traded.order_id, 10, "44.00")

    result = await alongside("halt", vienna.file, "--json")

    outcome = result.json["sessions"]["vienna"]
    assert (result.status, outcome["cancelled"], list(outcome["ended"])) == (0, ["resting"], ["traded"])
    assert (vienna.statuses, vienna.venue.received[-1].get(35)) == (["cancelled", "filled"], b"5")
    assert (await alongside("status", vienna.file, "--json")).json["sessions"]["vienna"]["halts"]

    traffic = len(vienna.venue.received)
    assert (await alongside("resume", vienna.file)).status == 0
    assert len(vienna.venue.received) == traffic
    assert not (await vienna.own()).halted


async def test_it_lists_an_order_that_it_first_hears_of_at_its_logon(vienna, alongside):
    async with await vienna.own(journal=":memory:") as elsewhere:
        await elsewhere.buy(ERSTE, 10, "44.00", time_in_force="gtc")
    vienna.venue.next_day()

    result = await alongside("halt", vienna.file)

    assert (result.status, "1 cancelled" in result.out, vienna.statuses) == (0, True, ["cancelled"])


@pytest.mark.parametrize("slip", [{"limits": {"max_quantiy": 5}}, {"host": "${NOT_SET_ANYWHERE}"}])
@pytest.mark.parametrize("share", [True, False])
async def test_a_slip_in_the_config_does_not_keep_a_halt_from_the_owner(vienna, alongside, slip, share):
    async with await vienna.own(share=share) as owner:
        await owner.buy(ERSTE, 10, "44.00")
        vienna.configure(**slip)

        result = await alongside("halt", vienna.file)

        assert (result.status, "the config needs mending" in result.out, vienna.statuses) == (0, True, ["cancelled"])
    traffic, result = len(vienna.venue.received), await alongside("halt", vienna.file)
    assert (result.status, "cannot log on itself" in result.out, len(vienna.venue.received)) == (1, True, traffic)


async def test_a_frozen_owners_unanswered_order_is_listed_too(vienna, command):
    owner = await vienna.own(share=False)
    vienna.venue.go_silent()
    placing = asyncio.create_task(owner.buy(ERSTE, 10, "44.00", id="unanswered"))
    await until(lambda: owner.unresolved)

    assert "NOT CANCELLED  unanswered" in while_frozen(command, "halt", vienna.file).out

    vienna.venue.speak()
    assert (await (await placing).done()).status == "cancelled"


@pytest.mark.parametrize("password", ["${NOT_SET_ANYWHERE}", "Wrong-Pw1"])
async def test_a_halt_that_cannot_log_on_is_left_to_the_next_owner(vienna, alongside, password):
    async with await vienna.own() as owner:
        await owner.buy(ERSTE, 10, "44.00", id="resting")
    right = vienna.settings["password"]
    vienna.configure(password=password)

    result = await alongside("halt", vienna.file)

    assert (result.status, "NOT CANCELLED  resting" in result.out, vienna.statuses) == (1, True, ["new"])
    assert "Wrong-Pw1" not in result.out
    vienna.configure(password=right)
    await (await vienna.own()).orders["resting"].done()
    assert vienna.statuses == ["cancelled"]


@pytest.mark.parametrize("share", [True, False])
async def test_a_frozen_owner_journals_no_order_when_it_wakes(vienna, command, journal_location, share):
    vienna.configure(journal=journal_location)
    owner = await vienna.own(share=share)
    resting = await owner.buy(ERSTE, 10, "44.00", id="resting")

    result = while_frozen(command, "halt", vienna.file)

    with pytest.raises(NotSent, match="halted while this process did not answer"):
        await owner.buy(ERSTE, 10, "44.00", id="stale")  # before any timer has run
    assert (result.status, "its owner is frozen" in result.out) == (1, True)
    assert "NOT CANCELLED  resting" in result.out
    await resting.done()
    assert (vienna.statuses, owner.halted) == (["cancelled"], True)
    assert not [record for record in owner._state.journal.read() if "stale" in str(record.note)]


@pytest.mark.parametrize("resumed", [False, True])
async def test_a_halt_for_a_frozen_owner_that_is_killed_reaches_the_next(vienna, command, alongside, resumed):
    owner = await vienna.own(share=False)
    await owner.buy(ERSTE, 10, "44.00")
    while_frozen(command, "halt", vienna.file, "--strategy", "dip")
    owner._driver.abandon()
    owner._session.running = False
    await owner.close()
    await until(lambda: not vienna.venue.connected)

    assert "left for the owner" in (await alongside("status", vienna.file)).out
    if resumed:
        await alongside("resume", vienna.file, "--strategy", "dip")
    successor = await vienna.own()

    assert ([halt.strategy for halt in successor.halts], vienna.statuses) == ([] if resumed else ["dip"], ["new"])
    assert len(events_of(successor, EventKind.HALTED)) == 1


async def test_a_resume_that_a_frozen_owner_has_missed_is_not_carried_out_later(vienna, command, alongside):
    owner = await vienna.own(share=False)
    await owner.halt()

    assert while_frozen(command, "resume", vienna.file).status == 1

    assert (await alongside("status", vienna.file, "--json")).json["sessions"]["vienna"]["state"] == "up"
    assert owner.halted


async def test_an_unreadable_letter_is_dropped(vienna, caplog):
    owner = await vienna.own()
    mailbox = owner._state.journal.store.mailbox
    await mailbox.put("letter-1", b"\xff not a letter")

    await until(lambda: "cannot read the letter" in caplog.text)
    await asyncio.wait(owner._session.tasks | {asyncio.create_task(owner.buy(ERSTE, 10, "44.00"))})

    assert (await mailbox.read("letter-"), vienna.statuses) == ({}, ["new"])


async def test_every_trading_session_is_halted_though_another_table_is_broken(vienna, alongside, tmp_path):
    async with XStreamSandbox() as dhaka, OboeSandbox() as dublin:
        tables = {"broken": {"venue": "ceeseg"}, "vienna": vienna.settings, "dublin": dublin.settings()}
        write_tables(vienna.file, **tables, dhaka=dhaka.settings(journal=str(tmp_path / "dhaka.db")))
        owner = await vienna.own()
        async with XStreamRouter(XStreamConfig.load(vienna.file, "dhaka")) as router:
            order = await router.sell("GP", 200, "297.5")
            write_tables(vienna.file, **tables, dhaka=dhaka.settings(journal=str(tmp_path / "dhaka.db"), slip=1))

            result = await alongside("halt", vienna.file, "--json")

            sessions = {name: each["ok"] for name, each in result.json["sessions"].items()}
            assert sessions == {"broken": False, "vienna": True, "dhaka": True}
            assert (result.status, owner.halted, order.is_done) == (1, True, True)
        assert "no kill switch" in (await alongside("halt", vienna.file, "dublin")).out


async def test_it_does_not_log_on_when_a_forwarded_socket_is_down(vienna, alongside, tmp_path):
    vienna.configure(socket=str(tmp_path / "forwarded.sock"))

    result = await alongside("halt", vienna.file)

    assert (result.status, "not on this machine" in result.out, list(vienna.venue.received)) == (1, True, [])


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can give a file away")
async def test_a_letter_from_root_belongs_to_the_journals_user(tmp_path):
    (journal := tmp_path / "vienna.db").touch()
    os.chown(journal, 4242, 4242)

    await FileMailbox(journal).put("letter-1", b"text")

    assert {path.stat().st_uid for path in tmp_path.rglob("*")} == {4242}
