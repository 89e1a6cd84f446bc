"""A logon that cannot work is refused once, in the venue's words and with the command that mends it."""

import asyncio
import re

import pytest

from member_sdk import LogonRefused, NotSent, OutcomeUnknown
from member_sdk.fix.framing import MAX_BODY_LENGTH
from tests.faults.stage import HEARTBEAT, available, every_venue, on, turns, types, venues_with_requests
from tests.scripted import CEESEG, OBOE, PTGW, XSTREAM


async def refused(stage, waiting):
    """The error, after making sure that the client does not try again."""
    with pytest.raises(LogonRefused) as error:
        await waiting
    connections = stage.connections
    await stage.skip(120, step=10)
    assert stage.connections == connections
    return error.value


async def failure(client):
    async for _ in client.events():
        pass


@every_venue
@pytest.mark.parametrize("status", [5, 6, 8, None], ids=["wrong", "locked", "expired", "no status"])
async def test_a_refused_password_is_not_tried_again(stage, status):
    """CEE-12, OBOE-7, PTGW-11."""
    _, connecting, line, _ = await stage.dialled()

    line.send("35=5|58=Invalid username or password" + (f"|1409={status}" if status else ""))
    line.writer.close()

    error = await refused(stage, connecting)
    assert (error.text, error.status) == ("Invalid username or password", status)
    assert "Invalid username or password" in str(error)
    assert "member-sdk check" in str(error)


@every_venue
@pytest.mark.parametrize(
    "text", ["MsgSeqNum too low, expecting 68 but received 1", "too low, expected 68", "68", "Expected seq 68, got 1"]
)
async def test_our_number_too_low_gives_both_numbers_and_an_explicit_call_mends_it(stage, text):
    """OBOE-16, PTGW-10."""
    client, connecting, line, logon = await stage.dialled()
    assert (logon.seq, logon.get(141)) == (1, None)

    line.send(f"35=5|58={text}", seq=68)
    line.writer.close()

    error = await refused(stage, connecting)
    assert error.text == text
    assert "MsgSeqNum 1 " in str(error)
    assert "member-sdk journal set-numbers" in str(error)
    assert "--out 68" in str(error)
    await client.set_numbers(next_in=69, next_out=68)
    stage.next_out = 69
    connecting = stage.spawn(client.connect())
    assert (await (await stage.accept()).logon()).seq == 68
    await connecting


@every_venue
async def test_a_password_refusal_is_not_taken_for_one_about_numbers(stage):
    _, connecting, line, _ = await stage.dialled()

    line.send("35=5|1409=6|58=Account locked: subsequent logons will fail")

    assert "set-numbers" not in str(await refused(stage, connecting))


@every_venue
@pytest.mark.parametrize("flag", ["", "|141=Y"], ids=["silently", "with the flag"])
async def test_a_gateway_that_has_restarted_its_numbers_in_mid_day_is_refused_every_time(stage, flag):
    for next_in in (40, None):
        _, connecting, line, _ = await stage.dialled(next_in=next_in)

        line.send(f"35=A|98=0|108=30{flag}{stage.venue.logon_extras}", seq=1)

        error = await refused(stage, connecting)
        assert "expected 40" in str(error)
        assert "member-sdk journal" in str(error)
        assert types(await line.until_closed()) == ["5"]


@every_venue
async def test_a_reset_in_mid_session_stops_the_client(stage):
    client, line = await stage.connected()

    line.send(f"35=A|98=0|108=30|141=Y{stage.venue.logon_extras}", seq=1)

    assert "reset" in str(await refused(stage, failure(client)))


@every_venue
async def test_a_number_too_low_in_mid_session_is_never_delivered(stage):
    client, line = await stage.connected()

    line.send(stage.item(1), seq=1)

    [logout] = await line.until_closed()
    assert "too low" in logout[58]
    assert await stage.numbers(client) == []


@venues_with_requests
async def test_a_refusal_on_reconnecting_ends_every_call_truthfully_and_every_stream_with_the_error(stage):
    client, line = await stage.connected()
    sent, _ = await stage.sent(client, line)
    line, _ = await stage.redialled(line)
    waiting = stage.call(client)
    await turns()

    line.send("35=5|1409=6|58=Account locked")

    await refused(stage, failure(client))
    for call, ending in [(sent, OutcomeUnknown), (waiting, NotSent), (stage.call(client), NotSent)]:
        with pytest.raises(ending, match="Account locked"):
            await call
    with pytest.raises(LogonRefused):
        await available(client.messages())


@every_venue
async def test_another_gateway_than_the_one_in_the_config_is_refused(stage):
    _, connecting, line, _ = await stage.dialled(target_comp_id="ELSEWHERE")

    line.send("35=A|98=0|108=30")

    assert "ELSEWHERE" in str(await refused(stage, connecting))


@on(CEESEG, PTGW)
async def test_logons_not_allowed_just_now_is_tried_again(stage):
    """CEE-12, PTGW-11."""
    _, connecting, line, _ = await stage.dialled()

    line.send("35=5|1409=7|58=Logons are not allowed at this time", seq=1)

    await (await stage.accept()).logon()
    await connecting


@on(CEESEG, XSTREAM, PTGW)
async def test_a_reset_that_we_ask_for_restarts_both_numbers_once(stage):
    """CEE-3, PTGW-7."""
    await stage.client().set_numbers(next_in=57, next_out=40)
    await stage.client().reset_numbers()

    _, connecting, line, logon = await stage.dialled()
    assert (logon.seq, logon[141]) == (1, "Y")
    line.send(f"35=A|98=0|108=30|141=Y{stage.venue.logon_extras}")
    stage.greet(line)
    assert await stage.settle(line) == []
    await connecting

    _, logon = await stage.redialled(line)
    assert logon.seq > 1
    assert logon.get(141) is None


@on(OBOE)
async def test_on_oboe_a_reset_restarts_only_our_number(stage):
    """OBOE-1."""
    await stage.client().set_numbers(next_in=57, next_out=40)
    await stage.client().reset_numbers()
    stage.next_out = 57

    _, connecting, line, logon = await stage.dialled()
    assert (logon.seq, logon[141]) == (1, "Y")
    line.send("35=A|98=0|108=30|141=Y")
    stage.greet(line)

    assert await stage.settle(line) == []
    await connecting


async def next_try(stage):
    for _ in range(4 * HEARTBEAT):
        if stage._incoming.empty():
            await stage.skip(1)
    line = await stage.accept()
    return line, await line.expect("A")


def garble_the_reply_and_log_out(line, text):
    line.writer.write(line.render("35=A|98=0|108=30").replace(b"108=30", b"108=31") + line.render(f"35=5|{text}"))


@every_venue
async def test_a_logout_after_a_garbled_logon_reply_is_a_refusal_only_if_it_happens_again(stage):
    _, connecting, line, _ = await stage.dialled()

    garble_the_reply_and_log_out(line, "58=Shutting down")
    line, _ = await next_try(stage)
    garble_the_reply_and_log_out(line, "58=Shutting down")

    assert (await refused(stage, connecting)).text == "Shutting down"


@every_venue
@pytest.mark.parametrize("standby", [False, True])
@pytest.mark.parametrize("text", ["58=Invalid password", "58=No|1409=5", "58=too low, expected 68"])
async def test_a_refusal_that_names_its_cause_is_final_whatever_came_before(stage, text, standby):
    _, connecting, line, _ = await stage.dialled(standby=standby, next_in=5, next_out=5)

    garble_the_reply_and_log_out(line, text)

    await refused(stage, connecting)
    assert stage.connections == 1


@every_venue
@pytest.mark.parametrize("let_in", [True, False])
async def test_a_standby_that_is_turned_away_tries_once_more_when_the_primarys_line_must_have_gone(stage, let_in):
    primary, line = await stage.connected()
    await stage.kill(primary, line)
    _, connecting, line, _ = await stage.dialled(standby=True)
    start = stage.clock()

    line.send("35=5|58=Session in use", seq=stage.next_out)
    line, logon = await next_try(stage)

    assert (stage.clock() - start).total_seconds() > 2.5 * HEARTBEAT
    if let_in:
        stage.welcome(line, logon)
        await stage.settle(line)
        await connecting
    else:
        line.send("35=5|58=Session in use")
        await refused(stage, connecting)


@every_venue
async def test_an_oversized_frame_that_is_resent_stops_the_client_with_the_command_that_skips_it(stage):
    client, line = await stage.connected()
    await stage.settle(line)
    head = f"8={stage.venue.begin_string}\x019={MAX_BODY_LENGTH + 1}\x0135=B\x01".encode()
    oversized, stage.next_out = stage.next_out, stage.next_out + 1

    line.writer.write(head)
    line, logon = await next_try(stage)
    line.reply_to_logon(logon)
    assert (await line.expect("2"))[7] == str(oversized)
    line.writer.write(head)

    error = await refused(stage, asyncio.wait_for(failure(client), 5))
    assert f"limit of {MAX_BODY_LENGTH:,} bytes" in str(error)
    assert re.search(f"member-sdk journal set-numbers .* --in {oversized + 1}$", str(error))
