"""`send()` and `messages()`: the way out for what the SDK does not model."""

import pytest

from member_sdk import InvalidRequest, NotSent
from tests.faults.stage import TIMEOUT, available, every_venue, next_event, on, raw
from tests.scripted import CEESEG, PTGW


@every_venue
async def test_a_raw_message_gets_our_header_and_keeps_its_own_body(stage):
    client, line = await stage.connected()
    last = stage.received[-1].seq
    message = raw("8=FIX.4.0|35=U1|49=OTHER|56=ELSE|34=999|52=19990101-00:00:00|453=2|448=A|448=B|57=DESK")
    message.append_data(354, 355, b"a\x0158=b")

    with pytest.warns(UserWarning, match="34=999 went out as"):
        await client.send(message)

    sent = await line.expect("U1")
    assert (sent[49], sent[56], sent.seq, sent[52][:8]) == ("MEMBER01", stage.venue.comp_id, last + 1, "20260310")
    assert b"\x0157=DESK\x01453=2\x01448=A\x01448=B\x01354=6\x01355=a\x0158=b\x0110=" in sent.raw


@on(CEESEG)
@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("58=no type", "35"),
        ("35=A|98=0", "35"),
        ("35=4|36=99", "35"),
        ("35=U1|43=Y", "43"),
        ("35=U1|58=a\x0135=D", "58"),
        ("35=U1|58=line\nbreak", "58"),
        ("35=U1|58=", "58"),
        ("35=U1|354=9|355=short", "354"),
    ],
)
async def test_a_raw_message_that_would_break_the_session_is_refused(stage, text, named):
    client, line = await stage.connected()

    with pytest.raises(InvalidRequest, match=named):
        await client.send(raw(text))

    assert await line.drain() == []


@on(CEESEG)
async def test_a_length_without_its_data_is_refused(stage):
    """The gateway would take the fields after it for the data, and drop the message as garbled."""
    client, _ = await stage.connected()

    for text in ("35=U1|354=9|58=no data", "35=U1|354=9"):
        with pytest.raises(InvalidRequest, match="354"):
            await client.send(raw(text))


@every_venue
async def test_a_raw_message_that_cannot_go_out_in_time_is_not_sent(stage):
    client, line = await stage.connected()
    await stage.redialled(line)
    sending = stage.spawn(client.send(raw("35=U1|58=late")))

    await stage.skip(TIMEOUT + 1, step=3)

    assert isinstance(sending.exception(), NotSent)


@every_venue
async def test_messages_gives_types_and_tags_that_we_do_not_know_and_no_session_chatter(stage):
    """CEE-14."""
    client, line = await stage.connected()
    messages = client.messages()
    await available(messages)

    line.send("35=ZZ|9999=new", "35=0", stage.item(1) + "|9998=newer")

    assert await line.drain() == []
    unknown, known = await available(messages)
    assert (unknown.get(35), unknown.get(9999), known.get(9998)) == (b"ZZ", b"new", b"newer")
    assert await stage.numbers(client) == [1]


@every_venue
@pytest.mark.parametrize("answer", ["35=3|45={}|373=11|58=Not here", "35=j|45={}|372=U1|380=3|58=Not here"])
async def test_a_reject_of_a_raw_message_shows_in_messages_and_events_and_keeps_the_session(stage, answer):
    """CEE-15."""
    client, line = await stage.connected()
    await client.send(raw("35=U1|58=hello"))

    line.send(answer.format((await line.expect("U1")).seq))

    assert await line.drain() == []
    assert (await available(client.messages()))[-1].get(58) == b"Not here"
    assert "Not here" in (await next_event(client, "reject")).text


@on(PTGW)
async def test_messages_starts_at_this_connect(stage):
    client, line = await stage.connected()
    line.send("35=ZZ|58=old")
    await stage.close(client, line)

    client, line, _ = await stage.restarted()
    line.send("35=ZZ|58=new")

    assert (await anext(client.messages())).get(58) == b"new"
