"""The process dies, or the journal fails, at each step of sending a request."""

import pytest

from member_sdk import JournalError, NotSent
from tests.faults.stage import every_venue, next_event, types, venues_with_requests
from tests.scripted import XSTREAM


async def image_at(stage, client, line, step):
    """Send a request, and return it with the journal as it was just before or just after its commit."""
    images = []

    def photograph(commit):
        stage.around_commit = None
        images.append(stage.image())
        commit()
        images.append(stage.image())

    stage.around_commit = photograph
    _, request = await stage.sent(client, line, id="a")
    return request, images[step == "after"]


@venues_with_requests
async def test_killed_before_the_commit_there_is_no_trace_and_the_number_is_unused(stage):
    client, line = await stage.connected()
    request, image = await image_at(stage, client, line, "before")
    await stage.kill(client, line, image)

    client, _, line, logon = await stage.dialled()
    stage.welcome(line, logon)

    assert logon.seq == request.seq
    assert await stage.settle(line) == []
    with pytest.raises(NotSent):
        await client.outcome("a")
    assert (await stage.accepted(client, line, id="a"))[0].id == "a"


@venues_with_requests
async def test_killed_between_the_commit_and_the_socket_the_request_takes_effect_once(stage):
    client, line = await stage.connected()
    request, image = await image_at(stage, client, line, "after")
    await stage.kill(client, line, image)

    client, _, line, logon = await stage.dialled()
    assert logon.seq == request.seq + 1
    assert client.unresolved == ["a"]
    stage.welcome(line, logon)
    line.send(f"35=2|7={request.seq}|16=0")

    if stage.venue is XSTREAM:
        sent = await stage.settle(line, answer=lambda m: m.type == "H" and stage.says.unknown(m))
        assert types(sent) == ["4"]
        await stage.accepted(client, line, id="a")
    else:
        again = await line.expect(request.type)
        assert (again.seq, again.body, again[43]) == (request.seq, request.body, "Y")
        line.send(stage.says.acceptance(request))
        assert request.type not in types(await stage.settle(line))
    assert (await stage.call(client, id="a")).id == "a"
    assert list(stage.says.results(client)) == ["a"]


@venues_with_requests
async def test_killed_before_the_answer_is_read_the_answer_is_recovered(stage):
    client, line = await stage.connected()
    _, request = await stage.sent(client, line, id="a")
    await stage.kill(client, line)
    lost, stage.next_out = stage.next_out, stage.next_out + 1

    client, _, line, logon = await stage.dialled()
    stage.welcome(line, logon)
    assert (await line.expect("2"))[7] == str(lost)
    line.send(stage.says.acceptance(request), seq=lost, dup=True)

    assert request.type not in types(await stage.settle(line))
    assert (await stage.call(client, id="a")).id == "a"


@venues_with_requests
async def test_if_the_commit_fails_nothing_is_sent_and_a_later_call_succeeds(stage):
    client, line = await stage.connected()
    last = stage.received[-1].seq
    stage.fail_commits()

    with pytest.raises(NotSent, match="disk is full") as error:
        await stage.call(client, id="a")

    assert isinstance(error.value.__cause__, JournalError)
    assert await line.until_closed() == []
    stage.around_commit = None
    line, logon = await stage.redialled(line)
    assert logon.seq == last + 1
    stage.welcome(line, logon)
    assert await stage.settle(line) == []
    assert (await stage.accepted(client, line, id="a"))[0].id == "a"


@every_venue
async def test_a_message_whose_commit_fails_is_not_seen_and_is_asked_for_again(stage):
    client, line = await stage.connected()
    seq = stage.next_out
    stage.fail_commits()

    line.send(stage.item(1))

    assert await line.until_closed() == []
    assert await stage.numbers(client) == []
    stage.around_commit = None
    line, logon = await stage.redialled(line)
    stage.welcome(line, logon)
    assert (await line.expect("2"))[7] == str(seq)
    line.send(stage.item(1), seq=seq, dup=True)
    await stage.settle(line)
    assert await stage.numbers(client) == [1]


@every_venue
async def test_once_the_journal_works_again_the_events_tell_why_the_line_was_dropped(stage):
    client, line = await stage.connected()
    stage.fail_commits()
    line.send("35=0")
    await line.until_closed()

    stage.around_commit = None
    await stage.reconnected(line)

    assert "disk is full" in (await next_event(client, "disconnected")).text
