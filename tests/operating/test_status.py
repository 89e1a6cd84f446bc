"""`member-sdk status`."""

import os

import pytest

from member_sdk import EventKind, OutcomeUnknown
from member_sdk.venues import VENUES
from tests.operating.conftest import ERSTE, while_frozen, write_tables
from tests.sharing.conftest import until


@pytest.fixture
def status(vienna, alongside):
    async def status(*options):
        result = await alongside("status", vienna.file, "--json", *options)
        assert result.status == (0 if result.json["ok"] else 1)
        return result.json["sessions"]["vienna"]

    return status


@pytest.mark.parametrize("venue", VENUES)
async def test_a_session_that_is_up_is_well(alongside, tmp_path, venue):
    async with VENUES[venue].sandbox() as sandbox:
        file = write_tables(tmp_path / "desk.toml", desk=sandbox.settings(journal=str(tmp_path / "desk.db")))
        assert "desk: down: it has never run" in (await alongside("status", file)).out
        async with VENUES[venue].client(VENUES[venue].config.load(file, "desk")):
            result = await alongside("status", file)
        after = await alongside("status", file)
    assert (result.status, result.out.splitlines()[0], f"pid {os.getpid()}" in result.out) == (0, "desk: up", True)
    assert (after.status, after.out.splitlines()[0]) == (1, "desk: down: nobody owns it")


async def test_it_shows_strategies_lag_and_unresolved_requests(vienna, status, alongside):
    owner = await vienna.own(timeout=1)
    dip = await vienna.attach("dip")
    for view in (owner, owner.strategy("dip"), owner.strategy("idle")):
        view.fills(consumer="hedge", start="now")
    for view in (owner, dip, owner):
        await (await view.buy(ERSTE, 1, "45.20")).done()
    vienna.venue.go_silent()
    with pytest.raises(OutcomeUnknown):
        await owner.buy(ERSTE, 1, "44.00", id="open-question")

    found = await status()

    assert [client["strategy"] for client in found["attached"]] == ["dip"]
    lags = {each["name"]: each["lag"] for each in found["consumers"]}
    assert lags == {"hedge": 3, "strategy:dip:hedge": 2, "strategy:idle:hedge": 0}
    assert (found["unresolved"], found["oldest_unresolved"]) == (1, ["open-question"])
    assert found["last_message_age"] >= 0.9
    text = (await alongside("status", vienna.file)).out
    assert all(words in text for words in ("open-question", "hedge of fills: 3 behind", "attached      dip: "))
    vienna.venue.speak()


async def test_a_halt_or_a_line_that_is_down_is_not_well(vienna, status):
    owner = await vienna.own()
    await owner.halt(strategy="dip", cause="a test")
    found = await status()
    assert (found["ok"], found["state"], found["halts"][0]["cause"]) == (False, "up", "a test")

    await owner.resume(strategy="dip")
    await vienna.venue.stop()
    await until(lambda: not owner.connected)
    found = await status()
    assert (found["ok"], found["state"], bool(found["detail"])) == (False, "down", True)


@pytest.mark.parametrize("running", [True, False])
async def test_an_event_needs_a_person_until_it_is_acknowledged(vienna, status, alongside, running):
    owner = await vienna.own()
    for number in range(25):
        owner._session.report(EventKind.UNRECONCILED, f"doubt {number} \x1b[2J")
    await owner._session.commit()
    if not running:
        await owner.close()

    found, text = await status(), (await alongside("status", vienna.file)).out
    assert (found["ok"], found["unacknowledged"], len(found["events"])) == (False, 25, 20)
    assert ("doubt 24 \\x1b[2J" in text, "\x1b" in text, "5 earlier" in text) == (True, False, True)
    assert (await status("--acknowledge"))["ok"] == running

    await owner.close()
    owner = await vienna.own()
    assert (await status())["ok"]
    owner._session.report(EventKind.UNRECONCILED, "a new one")
    assert [event["text"] for event in (await status())["events"]] == ["a new one"]


async def test_a_frozen_owner_and_a_killed_one_are_told_apart(vienna, status, command, alongside, journal_location):
    async def shown():
        return (await alongside("journal", "show", vienna.file, "vienna", "--json")).json["state"]

    vienna.configure(journal=journal_location)
    owner = await vienna.own()

    result = while_frozen(command, "status", vienna.file)
    assert (result.status, result.out.startswith("vienna: frozen")) == (1, True)
    assert f"pid {os.getpid()}" in result.out

    assert await shown() == "running"

    owner._driver.abandon()
    await owner.close()
    found = await status()
    assert (found["state"], "ended without closing" in found["detail"]) == ("down", True)
    assert await shown() == "killed"
    await (await vienna.own()).close()
    assert await shown() == "stopped"


async def test_a_journal_that_is_behind_is_not_well_and_cannot_vouch_for_a_halt(vienna, status, alongside):
    await (owner := await vienna.own()).close()
    await owner.set_numbers(next_out=owner._state.journal.numbers.next_out + 5)
    await vienna.own()

    found = await status("--acknowledge")

    assert (found["ok"], "journal settle" in found["behind"]) == (False, True)
    assert (await alongside("halt", vienna.file)).status == 1


async def test_another_machine_sees_it_all_through_postgresql(vienna, status, postgres_url, monkeypatch, tmp_path):
    vienna.configure(journal=postgres_url)
    await vienna.own()
    await vienna.attach("dip")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "elsewhere"))  # where no socket is

    found = await status()

    assert (found["ok"], found["state"], found["attached"][0]["strategy"]) == (True, "up", "dip")


async def test_check_points_to_it(vienna, alongside):
    await vienna.own()

    assert "member-sdk status" in (await alongside("check", vienna.file, "vienna")).error
