"""Holes in the gateway's sequence numbers."""

import pytest

from member_sdk import ConnectFailed
from member_sdk.session.gap import MAX_HELD_BYTES, MAX_HELD_MESSAGES
from tests.faults.stage import TIMEOUT, every_venue, next_event, on, types
from tests.scripted import CEESEG, OBOE, PTGW, XSTREAM


def span(request):
    return int(request[7]), int(request[16])


@every_venue
async def test_with_a_gap_on_both_sides_theirs_is_served_at_once_and_once_and_ours_is_asked_for_once(stage):
    client, connecting, line, logon = await stage.dialled(next_in=5, next_out=9)
    assert logon.seq == 9
    line.reply_to_logon(logon, seq=8)
    ours = await line.expect("2")
    assert (ours.seq, span(ours)) == (10, (5, 0))

    line.send("35=2|7=7|16=0", seq=9)
    served = await line.expect("4")
    assert (served.seq, served[36]) == (7, "11")

    for number, seq in enumerate((5, 6, 7), 1):
        line.send(stage.item(number), seq=seq, dup=True)
    stage.gap_fill(line, 8, 10)
    stage.next_out = 10
    stage.greet(line)
    assert await stage.settle(line) == []
    await connecting
    assert await stage.numbers(client) == [1, 2, 3]


@every_venue
async def test_new_seq_no_is_the_next_number_due(stage):
    client, line = await stage.connected()
    missing = stage.next_out
    line.send(stage.item(8), seq=20)
    assert span(await line.expect("2")) == (missing, 0)

    stage.gap_fill(line, missing, 13)
    for seq in range(13, 21):
        line.send(stage.item(seq - 12), seq=seq, dup=True)
    stage.next_out = 21

    assert await stage.settle(line) == []
    assert await stage.numbers(client) == [1, 2, 3, 4, 5, 6, 7, 8]


@every_venue
async def test_a_message_that_is_held_is_delivered_even_if_the_replay_gap_fills_it(stage):
    client, line = await stage.connected()
    missing = stage.next_out
    line.send(stage.item(1), seq=missing + 2)
    await line.expect("2")

    stage.gap_fill(line, missing, missing + 3)
    stage.next_out = missing + 3

    assert await stage.settle(line) == []
    assert await stage.numbers(client) == [1]


@every_venue
async def test_having_asked_dies_with_the_connection(stage):
    client, connecting, line, logon = await stage.dialled(next_in=5)
    line.reply_to_logon(logon, seq=9)
    assert span(await line.expect("2")) == (5, 0)

    line, logon = await stage.redialled(line)
    line.reply_to_logon(logon, seq=10)
    assert span(await line.expect("2")) == (5, 0)

    line.send(stage.item(1), seq=5, dup=True)
    stage.gap_fill(line, 6, 11)
    stage.next_out = 11
    stage.greet(line)
    await stage.settle(line)
    await connecting
    assert await stage.numbers(client) == [1]


@every_venue
async def test_a_resend_request_that_brings_no_progress_times_out_though_the_gateway_talks(stage):
    client, line = await stage.connected()
    missing = stage.next_out
    stage.next_out += 1
    line.send("35=0")
    await line.expect("2")

    for _ in range(4):
        line.send("35=0")
        await stage.skip(TIMEOUT / 4)

    assert types(await line.until_closed()) == ["5"]
    assert f"did not resend message {missing}" in (await next_event(client, "disconnected")).text
    line = await stage.accept()
    line.reply_to_logon(await line.expect("A"))
    assert span(await line.expect("2")) == (missing, 0)


@every_venue
async def test_connecting_fails_if_the_gap_at_logon_is_never_filled(stage):
    _, connecting, line, logon = await stage.dialled(next_in=5)
    line.reply_to_logon(logon, seq=9)
    await line.expect("2")

    await stage.skip(2 * TIMEOUT + 7)

    with pytest.raises(ConnectFailed):
        await connecting


@on(OBOE, PTGW)
async def test_a_resend_request_is_served_while_awaiting_the_logon_reply(stage):
    """PTGW-9, OBOE-15."""
    _, connecting, line, logon = await stage.dialled(next_in=42, next_out=113)
    line.send("35=2|7=43|16=0")

    served = await line.expect("4")
    assert (served.seq, served[36]) == (43, "114")
    stage.welcome(line, logon)
    assert await stage.settle(line) == []
    await connecting


@on(CEESEG, XSTREAM)
async def test_elsewhere_a_resend_request_before_the_logon_reply_fails_with_the_cause_named(stage):
    client, _, line, _ = await stage.dialled(next_in=42, next_out=113)
    line.send("35=2|7=43|16=0")

    assert await line.until_closed() == []
    assert "ResendRequest before it answered the Logon" in (await next_event(client, "disconnected")).text


@on(CEESEG, XSTREAM)
async def test_a_connect_that_keeps_failing_names_the_cause_and_not_the_try_in_progress(stage):
    _, connecting, line, _ = await stage.dialled(next_in=42, next_out=113)
    line.send("35=2|7=43|16=0")
    await (await stage.accept()).expect("A")

    await stage.skip(TIMEOUT)

    with pytest.raises(ConnectFailed, match="ResendRequest before"):
        await connecting


@every_venue
async def test_a_slow_replay_is_asked_for_once_and_waited_for_to_its_end(stage):
    client, connecting, line, logon = await stage.dialled(next_in=42, next_out=113)
    line.reply_to_logon(logon, seq=50)
    assert span(await line.expect("2")) == (42, 0)

    for seq in range(42, 50):
        await stage.skip(TIMEOUT / 2)
        assert not connecting.done()
        assert not client.connected
        line.send(stage.item(seq - 41), seq=seq, dup=True)
    stage.next_out = 51
    stage.greet(line)

    assert await stage.settle(line) == []
    await connecting
    assert await stage.numbers(client) == [1, 2, 3, 4, 5, 6, 7, 8]


@every_venue
async def test_a_replay_that_is_only_gap_fills_counts_as_progress(stage):
    _, connecting, line, logon = await stage.dialled(next_in=42)
    line.reply_to_logon(logon, seq=50)
    await line.expect("2")

    for seq in range(42, 50, 2):
        await stage.skip(TIMEOUT / 2)
        assert not connecting.done()
        stage.gap_fill(line, seq, seq + 2)
    stage.next_out = 51
    stage.greet(line)

    await stage.settle(line)
    await connecting


@every_venue
async def test_a_hole_in_the_replay_is_asked_for_again(stage):
    client, line = await stage.connected()
    first = stage.next_out
    line.send(stage.item(4), seq=first + 3)
    await line.expect("2")

    line.send(stage.item(1), seq=first, dup=True)
    line.send(stage.item(3), seq=first + 2, dup=True)
    assert span(await line.expect("2")) == (first + 1, 0)
    line.send(stage.item(2), seq=first + 1, dup=True)
    stage.next_out = first + 4

    assert await stage.settle(line) == []
    assert await stage.numbers(client) == [1, 2, 3, 4]


@every_venue
async def test_a_gap_before_the_gateways_logout_is_filled_before_leaving(stage):
    """PTGW-12: at the end of the day there is no later chance."""
    client, line = await stage.connected()
    missing = stage.next_out
    line.send("35=5|58=End of day", seq=missing + 1)

    assert span(await line.expect("2")) == (missing, 0)
    line.send(stage.item(1), seq=missing, dup=True)

    assert types(await line.until_closed()) == ["5"]
    assert await stage.numbers(client) == [1]


@every_venue
async def test_messages_past_the_cap_on_those_held_are_dropped_and_asked_for_again(stage):
    client, line = await stage.connected()
    withheld, total = stage.next_out, MAX_HELD_MESSAGES + 1_000
    flood = {withheld + n: stage.item(n // 100 + 1) if n % 100 == 0 else "35=0" for n in range(total)}

    line.writer.write(b"".join(line.render(text, seq=seq) for seq, text in flood.items() if seq != withheld))
    assert span(await line.expect("2")) == (withheld, 0)
    line.send(flood[withheld], seq=withheld, dup=True)
    line.send("35=0", seq=withheld + total)

    again, end = span(await line.expect("2"))
    assert (again, end) == (withheld + 1 + MAX_HELD_MESSAGES, 0)
    line.writer.write(b"".join(line.render(flood[seq], seq=seq, dup=True) for seq in range(again, withheld + total)))
    stage.next_out = withheld + total + 1
    assert await stage.settle(line) == []
    assert await stage.numbers(client) == list(range(1, total // 100 + 1))


@on(PTGW)
async def test_large_messages_are_held_only_up_to_a_cap_on_their_bytes(stage):
    _, line = await stage.connected()
    withheld, size = stage.next_out, 2**20
    stage.next_out += 1
    big = b"35=0\x0149=PTGW\x0156=MEMBER01\x0134=%d\x0152=20260310-09:00:00\x0158=" + b"@" * size + b"\x01"
    for seq in range(withheld + 1, withheld + MAX_HELD_BYTES // size + 3):
        head = b"8=FIXT.1.1\x019=%d\x01%s" % (len(big % seq), big % seq)
        line.writer.write(head + b"10=%03d\x01" % (sum(head.replace(b"@" * size, b"")) % 256))
    await line.expect("2")

    stage.gap_fill(line, withheld, withheld + 1)

    assert withheld + 1 < span(await line.expect("2"))[0] <= withheld + 1 + MAX_HELD_BYTES // size
