"""What a Logon says, and changing the password with it."""

import pytest

from member_sdk import LogonRefused
from tests.faults.stage import every_venue, next_event, on
from tests.scripted import CEESEG, OBOE, OBOE_42, PASSWORD, PTGW, XSTREAM

NEW = "Changed34"
changing_venues = on(CEESEG, OBOE, PTGW)
WRONG_PASSWORD = "35=5|1409=5|58=Invalid password"
LOGONS = {
    "ceeseg": {8: "FIX.4.4", 56: "CEESEG"},
    "xstream": {8: "FIXT.1.1", 56: "DSE", 553: "BRK01FIX", 1137: "8"},
    "oboe": {8: "FIX.4.4", 56: "OBOE_ENGINE", 464: "N"},
    "oboe-4.2": {8: "FIX.4.2", 56: "OBOE_ENGINE", 464: "N"},
    "ptgw": {8: "FIXT.1.1", 56: "PTGW", 1137: "9"},
}


def passwords(logon):
    return logon[554], logon.get(925)


@on(CEESEG, XSTREAM, OBOE, OBOE_42, PTGW)
async def test_a_logon_has_the_venues_fields_and_no_others(stage):
    """CEE-9, XS-5, OBOE-3, PTGW-4."""
    _, _, _, logon = await stage.dialled()

    common = {35: "A", 49: "MEMBER01", 34: "1", 98: "0", 108: "30", 554: PASSWORD}
    assert {tag: value for tag, value in logon.pairs if tag not in (9, 52, 10)} == common | LOGONS[stage.venue.name]


@every_venue
async def test_nothing_else_is_sent_until_the_logon_is_answered(stage):
    """XS-6, PTGW-1."""
    client, _, line, _ = await stage.dialled(timeout=100)
    if stage.venue is not PTGW:
        stage.call(client)

    await stage.skip(90, step=10)
    await client.close()

    assert await line.until_closed() == []


@every_venue
@pytest.mark.parametrize("reply", ["35=A|98=0", "35=A|98=0|108=0", "35=A|98=0|108=30|1409=2|58=v7.1|9999=x"])
async def test_a_logon_reply_may_say_more_or_less_than_expected(stage, reply):
    _, connecting, line, _ = await stage.dialled()

    line.send(reply)
    stage.greet(line)

    assert await stage.settle(line) == []
    await connecting


@changing_venues
@pytest.mark.parametrize("restart", [False, True], ids=["on reconnecting", "after a crash"])
async def test_a_new_password_is_offered_once_and_used_from_then_on(stage, restart):
    """CEE-10, OBOE-8, PTGW-6."""
    client, line = await stage.connected(new_password=NEW)
    assert passwords(stage.received[0]) == (PASSWORD, NEW)

    if restart:
        await stage.kill(client, line)
        *_, logon = await stage.dialled(new_password=NEW)
    else:
        _, logon = await stage.redialled(line)

    assert passwords(logon) == (NEW, None)


@changing_venues
async def test_the_next_change_is_not_taken_for_the_last(stage):
    client, line = await stage.connected(new_password=NEW)
    await stage.close(client, line)

    *_, logon = await stage.dialled(password=NEW, new_password="Third567")

    assert passwords(logon) == (NEW, "Third567")


@changing_venues
async def test_if_the_reply_to_a_change_is_lost_the_new_password_is_tried_once_the_old_is_refused(stage):
    client, _, line, _ = await stage.dialled(new_password=NEW)
    await stage.kill(client, line)

    _, connecting, line, logon = await stage.dialled(new_password=NEW)
    assert passwords(logon) == (PASSWORD, NEW)
    line.send(WRONG_PASSWORD, seq=1)
    line = await stage.accept()
    assert passwords(await line.logon()) == (NEW, None)
    await connecting

    assert passwords((await stage.redialled(line))[1]) == (NEW, None)


@changing_venues
async def test_if_both_passwords_are_refused_there_is_no_third_try(stage):
    _, connecting, line, _ = await stage.dialled(new_password=NEW)
    line.cut()

    for _ in range(2):
        line = await stage.accept()
        await line.expect("A")
        line.send(WRONG_PASSWORD, seq=1)

    with pytest.raises(LogonRefused):
        await connecting
    assert stage.connections == 3


@changing_venues
async def test_a_change_that_is_refused_leaves_the_old_password_in_force(stage):
    _, connecting, line, _ = await stage.dialled(new_password=NEW)

    line.send("35=5|1409=3|58=New password does not comply with policy", seq=1)

    with pytest.raises(LogonRefused, match="policy"):
        await connecting
    assert stage.connections == 1
    assert passwords((await stage.dialled())[3]) == (PASSWORD, None)


@on(PTGW)
async def test_a_logon_reply_that_declines_the_change_is_a_live_session_on_the_old_password(stage):
    """PTGW-5."""
    client, connecting, line, _ = await stage.dialled(new_password=NEW)

    line.send("35=A|98=0|108=30|1409=3|1137=9")

    await stage.settle(line)
    await connecting
    await next_event(client, "password_unchanged")
    assert passwords((await stage.redialled(line))[1]) == (PASSWORD, None)


@on(XSTREAM)
async def test_x_stream_has_no_password_change(stage):
    with pytest.raises(ValueError, match="new_password"):
        stage.config(new_password=NEW)
