"""Bad input from the user is refused by name. Bad input from the wire loses nothing."""

import pytest

from member_sdk import InvalidRequest, LogonRefused
from member_sdk.fix.framing import MAX_BODY_LENGTH
from tests.faults.stage import every_venue, next_event, on, types
from tests.scripted import CEESEG, OBOE, PTGW, XSTREAM

TEXT_FIELDS = {
    "ceeseg": ["text", "reference", "currency", "market", "executor_code"],
    "xstream": ["text", "account", "investor", "board", "trader"],
    "oboe": ["reference", "trader", "counterparty", "isin"],
}
DAMAGE = {
    "checksum": lambda data: data[:-4] + b"%03d\x01" % ((int(data[-4:-1]) + 1) % 256),
    "a flipped byte": lambda data: data.replace(b"45.10", b"95.10"),
    "a lost byte": lambda data: data.replace(b"45.10", b"4510"),
    "an extra byte": lambda data: data.replace(b"45.10", b"455.10"),
    "no beginning": lambda data: data[9:],
    "no end": lambda data: data[:-30],
    "length not a number": lambda data: data.replace(b"\x019=", b"\x019=x"),
}


@on(CEESEG, XSTREAM, OBOE)
async def test_soh_or_a_control_character_in_a_users_text_never_reaches_the_wire(stage):
    client, line = await stage.connected()

    for field in TEXT_FIELDS[stage.venue.name]:
        for text in ("a\x0144=1", "a\n", "\ta", "a\x00", "a\x7f", "é"):
            with pytest.raises(InvalidRequest, match=field):
                await stage.call(client, **{field: text})

    assert await line.drain() == []


@every_venue
async def test_an_invalid_config_is_refused_by_the_name_of_its_field(stage):
    flaws = [
        ("host", ""), ("port", 0), ("port", 70_000), ("sender_comp_id", "A\x0135=D"), ("target_comp_id", ""),
        ("heartbeat", 0), ("timeout", 0), ("timeout", float("nan")), ("max_rate", 0), ("alternates", ["no-port"]),
        ("timezone", "Mars/Olympus"), ("day_start", "25:00"), ("journal", ""), ("hartbeat", 30), ("password", "a\n"),
    ]  # fmt: skip

    for field, value in flaws:
        with pytest.raises(ValueError, match=field):
            stage.config(**{field: value})


@pytest.mark.parametrize(("venue", "heartbeat"), [(CEESEG, 29), (XSTREAM, 9), (XSTREAM, 61)])
async def test_a_heartbeat_interval_that_the_venue_would_refuse_is_refused(stage, heartbeat):
    """CEE-8, XS-2."""
    with pytest.raises(ValueError, match="heartbeat"):
        stage.config(heartbeat=heartbeat)


@on(CEESEG, PTGW)
@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
async def test_a_garbled_frame_is_skipped_and_recovered_by_a_resend(stage, damage):
    client, line = await stage.connected()
    seq = stage.next_out

    line.writer.write(damage(line.render(stage.item(1))))
    line.send(stage.item(2))

    assert (await line.expect("2"))[7] == str(seq)
    line.send(stage.item(1), seq=seq, dup=True)
    assert await stage.settle(line) == []
    assert [(stage.says.number(i), str(i.price)) for i in await stage.items(client)] == [(1, "45.10"), (2, "45.10")]


@every_venue
async def test_a_garbled_frame_is_recovered_even_if_nothing_follows_it(stage):
    _, line = await stage.connected()
    seq = stage.next_out

    line.writer.write(DAMAGE["checksum"](line.render(stage.item(1))))

    assert (await line.expect("2"))[7] == str(seq)


@every_venue
async def test_a_frame_past_the_size_limit_ends_the_connection_at_its_header_with_a_clear_error(stage):
    client, line = await stage.connected()
    head = f"8={stage.venue.begin_string}\x019={MAX_BODY_LENGTH + 1}\x0135=B\x01"

    line.writer.write(line.render(stage.item(1)) + head.encode())

    await line.until_closed()
    assert f"limit of {MAX_BODY_LENGTH:,} bytes" in (await next_event(client, "disconnected")).text
    assert await stage.numbers(client) == [1]
    assert (await stage.reconnected(line))[1] == []


@every_venue
async def test_a_report_that_cannot_be_read_is_an_event_with_its_message_and_the_next_one_counts(stage):
    client, line = await stage.connected()

    line.send(stage.item(1, price="abc"), stage.item(2))

    assert await stage.settle(line) == []
    event = await next_event(client, "undecodable")
    assert "31" in event.text
    assert event.message.get(31) == b"abc"
    assert await stage.numbers(client) == [2]


@on(CEESEG, PTGW)
@pytest.mark.parametrize(
    "text", ["35=2|16=0", "35=2|7=x|16=0", "35=1", "35=4|123=Y", "35=4|123=Y|36=1", "35=4|123=maybe|36=x"]
)
async def test_a_faulty_session_message_is_rejected_and_uses_up_its_number(stage, text):
    client, line = await stage.connected()
    seq = stage.next_out

    line.send(text, stage.item(1))

    [reject] = await stage.settle(line)
    assert (reject.type, reject[45], reject[372]) == ("3", str(seq), text[3])
    assert await stage.numbers(client) == [1]


@every_venue
async def test_a_sequence_reset_may_not_go_backwards(stage):
    client, line = await stage.connected()

    line.send("35=4|36=1", seq=stage.next_out)
    line.send(stage.item(1))

    [reject] = await stage.settle(line)
    assert (reject.type, reject[373]) == ("3", "5")
    assert await stage.numbers(client) == [1]


@on(CEESEG, PTGW)
@pytest.mark.parametrize("text", ["35=5|1409=x|58=Bye", "35=A|98=0|108=x|141=maybe", "35=0|112=", "35=3|45=x"])
async def test_an_unreadable_field_in_another_session_message_loses_no_trade_before_it(stage, text):
    client, line = await stage.connected()

    line.send(stage.item(1), text, "35=5")

    assert types(await line.until_closed())[-1] == "5"
    assert await stage.numbers(client) == [1]


@on(CEESEG, PTGW)
async def test_a_refusal_with_an_unreadable_status_is_still_a_refusal(stage):
    _, connecting, line, _ = await stage.dialled()

    line.send("35=5|1409=BAD|58=Invalid password")

    await line.until_closed()
    await stage.skip(1)
    assert isinstance(connecting.exception(), LogonRefused)


@every_venue
async def test_a_message_without_a_number_ends_the_connection_undelivered(stage):
    client, line = await stage.connected()
    msg_type, _, body = stage.item(1).partition("|")

    line.send_frame(f"{msg_type}|49={stage.venue.comp_id}|56=MEMBER01|52=20260310-09:00:00|{body}")

    assert types(await line.until_closed()) == ["5"]
    assert await stage.numbers(client) == []
