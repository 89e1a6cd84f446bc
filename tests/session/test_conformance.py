"""Breaking the protocol on purpose."""

import subprocess
import sys
from pathlib import Path

import pytest

from member_sdk import InvalidRequest, NotSent
from tests.faults.stage import HEARTBEAT, every_venue, on, raw, trading_venues, types, venues_with_requests
from tests.scripted import CEESEG, PASSWORD


async def under_test(stage, **settings):
    client, line = await stage.connected(conformance=True, **settings)
    await stage.settle(line)
    return client, client.conformance, line


@every_venue
async def test_it_is_refused_unless_the_config_allows_it(stage):
    with pytest.raises(InvalidRequest, match="conformance = true"):
        stage.client().conformance  # noqa: B018
    with pytest.raises(NotSent):
        await stage.client(conformance=True).conformance.drop_line()


@every_venue
async def test_skipped_numbers_are_gap_filled_and_survive_a_restart(stage):
    client, test, line = await under_test(stage)
    first = test.next_number

    await test.skip_numbers(5)

    assert await test.send(raw("35=0")) == (await line.receive()).seq == first + 5
    line.send(f"35=2|7={first}|16=0")
    gap_fill = await line.expect("4")
    assert (gap_fill.seq, int(gap_fill[36])) == (first, first + 6)
    await stage.settle(line)
    await test.skip_numbers(10)
    wanted = test.next_number
    await stage.kill(client, line)
    assert (await stage.dialled())[3].seq == wanted


@every_venue
async def test_any_session_message_goes_out_as_given(stage):
    _, test, line = await under_test(stage)

    await test.send(raw("35=3|45=7|58=On purpose"))
    assert (await line.receive()).body == "45=7|58=On purpose"
    before = test.next_number
    await test.send(raw("35=4|123=Y|36=2|43=Y|122=20260310-08:00:00"), seq=1)
    sent = await line.receive()
    assert (sent.seq, [tag for tag, _ in sent.pairs[7:11]], test.next_number) == (1, [43, 122, 123, 36], before)
    await test.send(raw("35=0|34=2|43=Y"))
    assert (await line.receive()).seq == 2
    with pytest.raises(InvalidRequest, match="a Logon"):
        await test.resend(1)
    await test.send(raw("35=4|36=500"))
    assert test.next_number == 500


@every_venue
async def test_a_logout_by_hand_is_confirmed_once_and_the_client_logs_on_again(stage):
    _, test, line = await under_test(stage)

    await test.send(raw("35=5"))
    await line.expect("5")
    line.send("35=5")

    assert await line.until_closed() == []
    await (await stage.accept()).expect("A")


@on(CEESEG)
async def test_a_password_sent_by_hand_is_not_journalled(stage):
    client, test, line = await under_test(stage)

    await test.send(raw(f"35=A|98=0|108=30|554={PASSWORD}"))

    assert (await line.receive())[554] == PASSWORD
    await stage.kill(client, line)
    assert not any(PASSWORD.encode() in path.read_bytes() for path in stage.folder.iterdir() if path.is_file())


@venues_with_requests
async def test_a_resend_keeps_its_body_and_has_the_flag_that_was_asked_for(stage):
    client, test, line = await under_test(stage)
    _, request = await stage.accepted(client, line)

    assert await test.resend(request.seq) == request.seq
    again = await line.expect(request.type)
    assert (again.seq, again[43], again[122], again.body) == (request.seq, "Y", request[52], request.body)
    number = await test.resend(request.seq, poss_resend=True)
    again = await line.expect(request.type)
    assert (again.seq, again.get(43), again.body) == (number, None, f"97=Y|{request.body}")
    assert number > request.seq
    with pytest.raises(InvalidRequest, match="no message 999"):
        await test.resend(999)


@trading_venues
async def test_limits_still_hold(stage):
    client, test, line = await under_test(stage, limits={"max_quantity": 100})
    _, request = await stage.accepted(client, line)

    for call in (test.resend(request.seq, poss_resend=True), test.send(raw("35=D|11=X|38=1000"))):
        with pytest.raises(InvalidRequest, match="limits"):
            await call


@every_venue
async def test_a_bad_checksum_is_off_by_one(stage):
    _, test, line = await under_test(stage)

    await test.send(raw("35=0"), bad_checksum=True)

    head = await line.reader.readuntil(b"\x0110=")
    assert int((await line.reader.readexactly(4))[:3]) == (sum(head[:-3]) + 1) % 256


@every_venue
async def test_stopped_heartbeats_stay_stopped_until_they_are_started_or_the_line_ends(stage):
    client, test, line = await under_test(stage)
    await test.stop_heartbeats()
    sent = client.stats.messages_sent

    for _ in range(3):
        line.send("35=1|112=hello")
        await stage.skip(HEARTBEAT, step=5)
    assert client.stats.messages_sent == sent

    await test.start_heartbeats()
    assert await line.drain() == []
    await test.stop_heartbeats()
    line, _ = await stage.reconnected(line)
    assert client.connected


@every_venue
async def test_a_dropped_line_has_no_logout(stage):
    _, test, line = await under_test(stage)

    await test.drop_line()

    assert "5" not in types(await line.until_closed())
    await (await stage.accept()).expect("A")


@every_venue
async def test_send_warns_when_it_replaces_a_number(stage):
    client, line = await stage.connected()
    await stage.settle(line)

    with pytest.warns(UserWarning, match=rf"34=99 went out as 34={stage.received[-1].seq + 1}\b"):
        await client.send(raw("35=U1|34=99|49=MEMBER01|58=x"))


def test_the_example_passes_its_script():
    example = Path(__file__).parents[2] / "examples" / "conformance.py"
    output = subprocess.run([sys.executable, example], capture_output=True, text=True, check=True, timeout=100).stdout

    assert output.count("passed:") == 11
