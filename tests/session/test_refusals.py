"""Which refusals are final, and which are one host's alone."""

import pytest

from tests.faults.stage import available, every_venue, next_event, on, types
from tests.promises.test_fail_closed import failure, refused
from tests.scripted import CEESEG, OBOE, PASSWORD, PTGW, Scripted
from tests.session.test_logon import NEW, passwords
from tests.session.test_nights import next_logon


@pytest.fixture
async def alternate(stage):
    async with Scripted(stage.venue, clock=stage.clock) as gateway:
        gateway.listed = {"alternates": [f"127.0.0.1:{gateway.port}"]}
        yield gateway


@every_venue
@pytest.mark.parametrize("refusal", ["35=5|58=Gateway is on standby", "35=5|1409=100", "35=A|98=0|108=30"])
async def test_a_refusal_by_the_alternate_sends_the_client_back_to_the_primary(stage, alternate, refusal):
    """PTGW 3.3: the alternate refuses logons unless the primary has failed."""
    client, line = await stage.connected(**alternate.listed)
    for _ in range(3 if stage.venue is PTGW else 1):
        line, _ = await stage.redialled(line)
    line.cut()

    line = await alternate.accept()
    await line.expect("A")
    line.send_frame(f"{refusal[:4]}|49=ANOTHER|56=MEMBER01|34=1|52=20260310-09:00:00{refusal[4:]}")

    line, logon = await next_logon(stage)
    stage.welcome(line, logon)
    await stage.settle(line)
    assert (client.connected, alternate.connections) == (True, 1)


@every_venue
@pytest.mark.parametrize("alternate_accepts", [True, False])
async def test_a_first_connect_tries_every_host_before_it_gives_up(stage, alternate, alternate_accepts):
    _, connecting, line, _ = await stage.dialled(**alternate.listed)
    line.send("35=5|58=Gateway is on standby")

    line = await alternate.accept()
    if alternate_accepts:
        stage.welcome(line, await line.expect("A"))
        stage.next_out = alternate.next_out
        await line.confirm()
        await next_event(stage._clients[0], "connected")
    else:
        await line.expect("A")
        line.send("35=5|58=No")
        assert (await refused(stage, connecting)).text == "Gateway is on standby"


@every_venue
@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("58=MsgSeqNum too low, expecting 9", "--out 9"),
        ("58=MsgSeqNum too low", "--out NUMBER"),
        ("58=9", "--out 9"),
        ("58=Invalid password", "member-sdk check"),
        ("1409=06", "member-sdk check"),
    ],
)
@pytest.mark.parametrize("seq", [None, 1, 40], ids=["in turn", "too low", "behind a gap"])
async def test_a_refusal_that_follows_the_logon_reply_is_as_final_as_one_in_its_place(stage, text, advice, seq):
    _, connecting, line, logon = await stage.dialled()

    line.reply_to_logon(logon)
    line.send(f"35=5|{text}", seq=seq)
    line.writer.close()

    assert advice in str(await refused(stage, connecting))
    assert stage.connections == 1


@every_venue
async def test_a_gateway_that_has_seen_one_of_our_messages_twice_only_costs_the_connection(stage):
    client, line = await stage.connected()
    last = stage.received[-1].seq

    line.send(f"35=5|58=MsgSeqNum too low, expecting {last + 1} but received {last}")

    line, logon = await next_logon(stage)
    stage.welcome(line, logon)
    await stage.settle(line)
    assert client.connected


@every_venue
async def test_a_gateway_that_expects_numbers_that_we_never_used_stops_a_running_client(stage):
    client, line = await stage.connected()

    line.send("35=5|58=MsgSeqNum too low, expecting 90")

    assert "--out 90" in str(await refused(stage, failure(client)))


@on(CEESEG, OBOE, PTGW)
@pytest.mark.parametrize("to_the_old_one", [None, "35=5", "35=5|1409=100|58=No"])
async def test_a_password_change_in_doubt_is_settled_by_trying_the_new_one(stage, to_the_old_one):
    client, _, line, _ = await stage.dialled(new_password=NEW)
    if stage.venue is PTGW and to_the_old_one is None:
        line.send("35=A|98=0|108=30|1409=2|1137=9")  # "due to expire" says nothing of the change
        await stage.settle(line)
    line, logon = await stage.redialled(line)
    assert passwords(logon) == (PASSWORD, NEW)

    if to_the_old_one:
        line.send(to_the_old_one, seq=1)
    line.writer.close()

    line, logon = await next_logon(stage)
    assert passwords(logon) == (NEW, None)
    stage.welcome(line, logon)
    await stage.settle(line)
    assert client.connected
    assert passwords((await stage.redialled(line))[1]) == (NEW, None)


@on(CEESEG, OBOE, PTGW)
async def test_if_the_change_never_arrived_the_old_password_gets_its_turn_again(stage):
    client, _, line, _ = await stage.dialled(new_password=NEW)
    for _ in range(2):
        line, logon = await stage.redialled(line)
    assert passwords(logon) == (NEW, None)

    line.send("35=5|1409=5", seq=1)

    line, logon = await next_logon(stage)
    assert passwords(logon) == (PASSWORD, NEW)
    stage.welcome(line, logon)
    await stage.settle(line)
    assert client.connected


@every_venue
async def test_a_gap_fill_that_nobody_asked_for_is_ignored(stage):
    client, line = await stage.connected()

    line.send("35=4|123=Y|36=50", seq=1, dup=True)
    line.send(stage.item(1))

    assert await stage.settle(line) == []
    assert await stage.numbers(client) == [1]


@every_venue
@pytest.mark.parametrize("stale", [False, True])
async def test_a_gap_fill_that_reaches_past_a_held_message_counts_until_the_recovery_is_over(stage, stale):
    client, line = await stage.connected()
    await stage.settle(line)
    missing = stage.next_out
    line.send("35=0", seq=missing + 1)
    await line.expect("2")
    line.send(stage.item(1), seq=missing, dup=True)
    stage.next_out = missing + 2
    if stale:
        await stage.settle(line)
    else:
        stage.next_out = missing + 50

    stage.gap_fill(line, missing + 1, missing + 50)
    line.send(stage.item(2))

    assert "2" not in types(await stage.settle(line))
    assert await stage.numbers(client) == [1, 2]


def send_with_route(stage, line, route, seq):
    msg_type, _, body = stage.item(1).partition("|")
    line.send_frame(f"{msg_type}|{route.format(stage.venue.comp_id)}|34={seq}|52=20260310-09:00:00|{body}")


@every_venue
@pytest.mark.parametrize(("route", "tag"), [("49=OTHER|56=MEMBER01", "49"), ("49={}|56=OTHER", "56")])
async def test_a_message_with_a_wrong_comp_id_is_rejected_and_uses_up_its_number_before_the_logout(stage, route, tag):
    client, line = await stage.connected()
    seq, stage.next_out = stage.next_out, stage.next_out + 1

    send_with_route(stage, line, route, seq)

    reject, logout = await line.until_closed()
    assert (reject.type, reject[45], reject[371], reject[373], logout.type) == ("3", str(seq), tag, "9", "5")
    line, logon = await next_logon(stage)
    stage.welcome(line, logon)
    assert "2" not in types(await stage.settle(line))
    assert (client.connected, await stage.numbers(client)) == (True, [])
    assert (await next_event(client, "unreconciled")).message.get(34) == b"%d" % seq


@on(CEESEG, OBOE)
@pytest.mark.parametrize(("route", "tag"), [("56=MEMBER01", "49"), ("49={}", "56")])
@pytest.mark.parametrize("behind_a_gap", [False, True])
async def test_a_message_without_a_comp_id_is_rejected_in_its_turn_and_the_session_goes_on(
    stage, route, tag, behind_a_gap
):
    client, line = await stage.connected()
    seq = stage.next_out + behind_a_gap
    stage.next_out = seq + 1

    send_with_route(stage, line, route, seq)
    if behind_a_gap:
        await line.expect("2")
        stage.gap_fill(line, seq - 1, seq)

    reject = await line.expect("3")
    assert (reject[45], reject[371], reject[373]) == (str(seq), tag, "1")
    line.send(stage.item(2))
    await stage.settle(line)
    assert (client.connected, await stage.numbers(client)) == (True, [2])
    assert "unreconciled" in [event.kind for event in await available(client.events())]


@on(CEESEG)
async def test_the_gateways_reject_of_a_logon_is_quoted(stage):
    client, _, line, _ = await stage.dialled()

    line.send("35=3|45=1|373=10|58=SendingTime accuracy problem")

    assert "SendingTime accuracy problem" in (await next_event(client, "disconnected")).text
