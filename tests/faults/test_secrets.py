"""No password reaches a log, the journal, an error or a repr."""

import logging
import traceback

import pytest

from member_sdk import LogonRefused
from tests.faults.stage import available, every_venue, raw, turns
from tests.scripted import XSTREAM

OLD, NEW = "s3cret-old", "n3w-s3cret"


@pytest.fixture
def passwords(venue, caplog):
    caplog.set_level(logging.DEBUG, "member_sdk")
    return {"password": OLD} if venue is XSTREAM else {"password": OLD, "new_password": NEW}


async def leaks(stage, client, caplog, *things):
    """The places that hold a password. The journal is read as a crash would leave it, and as `close()` does."""
    places = {f"thing {number}": f"{thing} {thing!r}" for number, thing in enumerate(things)}
    stage.image()
    for line in stage._lines:
        line.cut()
    await client.close()
    places |= {"log": caplog.text, "client": repr(client), "config": f"{client.config} {client.config!r}"}
    places |= {"dump": client.config.model_dump_json()}
    places |= {path.name: path.read_bytes().decode("latin-1") for path in stage.folder.iterdir()}
    assert "35=A" in places["log"]
    assert "35=A" in places["journal.db"]
    return [name for name, text in places.items() if "s3cret" in text]


@every_venue
async def test_a_refused_logon_leaks_nothing_even_if_the_gateway_quotes_the_passwords(stage, passwords, caplog):
    client, connecting, line, logon = await stage.dialled(**passwords)
    assert (logon[554], logon.get(925)) == (OLD, passwords.get("new_password"))

    line.send(f"35=5|1409=5|58=Bad password {' or '.join(passwords.values())}")

    with pytest.raises(LogonRefused, match="Bad password") as refused:
        await connecting
    error = refused.value
    assert await leaks(stage, client, caplog, error, vars(error), traceback.format_exception(error)) == []


@every_venue
async def test_a_session_leaks_nothing_even_if_the_gateway_echoes_the_passwords(stage, passwords, caplog):
    client, _, line, logon = await stage.dialled(**passwords)
    quoted = " ".join(passwords.values())
    line.send(f"35=A|{logon.body}")
    stage.greet(line)
    await stage.settle(line)

    line.send(f"35=3|45=1|58=Weak: {quoted}", f"35=j|45=1|372=A|380=0|58=Weak: {quoted}", "35=2|7=1|16=0")
    await stage.settle(line)
    line.send(f"35=5|58=Expired: {quoted}")
    await line.until_closed()
    await turns()

    events, messages = await available(client.events()), await available(client.messages())
    assert await leaks(stage, client, caplog, events, *messages, *(event.message for event in events)) == []


@every_venue
async def test_a_password_in_a_raw_message_reaches_only_the_wire_in_either_direction(stage, passwords, caplog):
    client, line = await stage.connected(**passwords)

    await client.send(raw("35=BE|923=1|924=3|553=TRADER|554=s3cret-user|925=s3cret-next"))
    request = await line.expect("BE")
    line.send("35=BF|923=1|553=TRADER|554=s3cret-user|925=s3cret-next|926=5")
    await line.drain()

    assert (request[554], request[925]) == ("s3cret-user", "s3cret-next")
    assert await leaks(stage, client, caplog) == []


@every_venue
@pytest.mark.parametrize("password", ["s3cret\x01", "s3cr\xe9t s3cret", ["s3cret"]], ids=["SOH", "accent", "list"])
async def test_a_password_that_the_config_refuses_is_not_quoted(stage, password):
    with pytest.raises(ValueError, match="password") as refused:
        stage.config(password=password)

    assert "s3cret" not in f"{refused.value} {refused.value!r}"
