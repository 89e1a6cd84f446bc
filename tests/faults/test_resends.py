"""Serving the gateway's ResendRequest."""

import asyncio

import pytest

from tests.faults.stage import every_venue, on, types, venues_with_requests
from tests.scripted import CEESEG, OBOE, OBOE_42

resending_venues = on(CEESEG, OBOE, OBOE_42)


def covered(replay):
    return [seq for m in replay for seq in (range(m.seq, int(m[36])) if m.type == "4" else [m.seq])]


@every_venue
async def test_session_messages_are_covered_by_one_gap_fill_that_uses_no_new_number(stage):
    _, _, line, logon = await stage.dialled(next_out=78)
    assert logon.seq == 78
    stage.welcome(line, logon)
    await stage.settle(line)
    last = stage.received[-1].seq

    line.send("35=2|7=78|16=0")

    gap_fill = await line.receive()
    assert (gap_fill.type, gap_fill.seq, gap_fill[43], gap_fill.body) == ("4", 78, "Y", f"123=Y|36={last + 1}")
    assert gap_fill[122] <= gap_fill[52]
    line.send("35=1|112=next")
    after = await line.receive()
    assert (after.seq, after.get(43)) == (last + 1, None)


@venues_with_requests
@pytest.mark.parametrize("end", [0, 500, 999999])
async def test_a_replay_covers_each_number_once_and_stops_at_the_last_one_sent(stage, end):
    client, line = await stage.connected()
    await stage.sent(client, line)
    await line.drain()
    _, last = await stage.sent(client, line)

    line.send(f"35=2|7=1|16={end}")

    replay = []
    while (message := await line.receive()).get(43) == "Y":
        replay.append(message)
    assert covered(replay) == list(range(1, last.seq + 1))
    assert message.seq == last.seq + 1


@resending_venues
async def test_a_replay_stops_at_the_end_that_was_asked_for(stage):
    client, line = await stage.connected()
    _, first = await stage.sent(client, line)
    await line.drain()
    await line.drain()
    await stage.sent(client, line)

    line.send(f"35=2|7={first.seq}|16={first.seq + 1}")

    replay = await stage.settle(line)
    assert types(replay) == [first.type, "4"]
    assert covered(replay) == [first.seq, first.seq + 1]


@resending_venues
@pytest.mark.parametrize("restart", [False, True], ids=["live", "after a crash"])
async def test_a_resend_differs_only_in_length_checksum_flag_and_times(stage, restart):
    codes = {"capacity": "agency", "client_code": 1001, "executor_code": 2001, "executor_type": "person"}
    client, line = await stage.connected()
    _, first = await stage.sent(client, line, **codes if stage.venue is CEESEG else {})
    assert int(first[453]) >= 2
    await stage.skip(1)
    if restart:
        await stage.kill(client, line)
        _, _, line, logon = await stage.dialled()
        line.reply_to_logon(logon)

    line.send(f"35=2|7={first.seq}|16={first.seq}")

    [again] = await stage.settle(line)
    unchanged = [[pair for pair in m.pairs if pair[0] not in (9, 10, 43, 52, 122)] for m in (first, again)]
    assert unchanged[0] == unchanged[1]
    assert (again[43], again[122]) == ("Y", first[52])
    assert again[52] > first[52]


@on(CEESEG, OBOE)
async def test_a_replay_longer_than_a_batch_is_whole_and_ahead_of_new_requests(stage):
    client, line = await stage.connected()
    for _ in range(700):
        stage.call(client)
    originals = [await line.expect(stage.says.request_type) for _ in range(700)]

    line.send(f"35=2|7={originals[0].seq}|16=0")
    replay = [await line.receive()]
    stage.call(client)
    replay += await stage.settle(line)

    *resent, new = replay
    assert [(m.seq, m.body, m[43]) for m in resent] == [(m.seq, m.body, "Y") for m in originals]
    assert (new.type, new.get(43)) == (stage.says.request_type, None)


@resending_venues
async def test_a_resend_request_that_is_repeated_is_served_again(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line)

    line.send(*[f"35=2|7={request.seq}|16={request.seq}"] * 2)

    assert [message.body for message in await stage.settle(line)] == [request.body] * 2
    line.send(stage.says.acceptance(request))
    await asyncio.wait_for(call, 1)


@every_venue
async def test_a_resend_request_for_what_was_never_sent_moves_no_number(stage):
    _, line = await stage.connected()
    last = stage.received[-1].seq

    line.send("35=2|7=500|16=0", "35=1|112=next")

    after = await line.receive()
    assert (after.seq, after.get(43)) == (last + 1, None)
