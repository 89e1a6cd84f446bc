"""A message is in the journal before it reaches the socket, and before user code sees its effect."""

import select

import pytest

from member_sdk import JournalError, NotSent
from tests.faults.stage import HEARTBEAT, available, every_venue, on, venues_with_requests, venues_with_streams
from tests.scripted import CEESEG, OBOE


@venues_with_requests
async def test_at_the_commit_no_byte_has_reached_the_socket(stage):
    client, line = await stage.connected()
    await line.drain()
    socket, readable = line.writer.get_extra_info("socket"), []

    def look(commit):
        commit()
        readable.append(bool(select.select([socket], [], [], 0)[0]))

    stage.around_commit = look
    await stage.sent(client, line)

    assert readable[0] is False


@venues_with_requests
async def test_a_result_that_the_user_has_seen_survives_a_crash_at_that_instant(stage):
    client, line = await stage.connected()

    async def user():
        await stage.says.request(client, stage.clock(), id="a")
        return stage.image()

    call = stage.spawn(user())
    line.send(stage.says.acceptance(await line.expect(stage.says.request_type)))
    await stage.kill(client, line, await call)

    client, _, sent = await stage.restarted()
    assert list(stage.says.results(client)) == ["a"]
    assert all(message.type == "H" for message in sent)


@venues_with_streams
async def test_a_trade_that_the_user_has_seen_survives_a_crash_at_that_instant_with_its_number(stage):
    client, line = await stage.connected()

    async def user():
        await anext(stage.says.stream(client))
        return stage.image()

    reading = stage.spawn(user())
    line.send(stage.item(1))
    await stage.kill(client, line, await reading)

    client, _, sent = await stage.restarted()
    assert sent == []
    assert await stage.numbers(client) == [1]


@every_venue
async def test_with_a_failing_journal_not_even_a_heartbeat_or_a_logon_is_sent(stage):
    _, line = await stage.connected()
    stage.fail_commits()

    await stage.skip(HEARTBEAT + 1, step=4)

    assert await line.until_closed() == []
    assert await (await stage.accept()).until_closed() == []


@every_venue
async def test_connecting_with_a_failing_journal_raises_and_sends_nothing(stage):
    stage.fail_commits()

    with pytest.raises(JournalError, match="disk is full"):
        await stage.client().connect()

    assert [await line.until_closed() for line in stage._lines] == [[]] * stage.connections


@venues_with_requests
async def test_when_a_batch_fails_each_call_is_not_sent_exactly_if_its_message_was_not(stage):
    client, line = await stage.connected()

    def one_more(commit):
        commit()
        stage.fail_commits()

    stage.around_commit = one_more
    calls = [stage.call(client, quantity=quantity) for quantity in range(1, 6)]

    arrived = [int(message.get(38) or message[32]) for message in await line.until_closed()]
    stage.around_commit = None
    assert [n for n, call in enumerate(calls, 1) if not isinstance(call.exception(), NotSent)] == arrived
    assert len(client.unresolved) == len(arrived) > 0


@on(CEESEG)
async def test_market_data_is_not_stored_and_its_number_goes_with_the_next_commit(stage):
    client, line = await stage.connected()

    line.send("35=W|262=ticker-7|48=AT0000652011|22=4|268=1|269=0|270=45.00|271=10")

    assert (await anext(m async for m in client.messages() if m.get(35) == b"W")).get(262) == b"ticker-7"
    await stage.settle(line)
    await stage.kill(client, line)
    assert not any(b"ticker-7" in path.read_bytes() for path in stage.folder.iterdir())
    assert (await stage.restarted())[2] == []


@on(CEESEG, OBOE)
async def test_an_answer_whose_commit_fails_has_no_effect(stage):
    client, line = await stage.connected()
    _, request = await stage.sent(client, line, id="a")
    before = len(await available(client.messages()))
    stage.fail_commits()

    line.send(stage.says.acceptance(request))

    await line.until_closed()
    assert (list(stage.says.results(client)), client.unresolved) == ([], ["a"])
    assert len(await available(client.messages())) == before
