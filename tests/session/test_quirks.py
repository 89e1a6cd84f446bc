"""A gateway that differs from its specification."""

from dataclasses import replace

import pytest

from member_sdk import CeesegConfig, IdConflict, InvalidConfig, InvalidRequest, LogonRefused
from tests.faults.stage import every_venue, on, raw, trading_venues, venues_with_requests
from tests.scripted import CEESEG, ISIN, OBOE, XSTREAM
from tests.session.test_nights import next_logon

OMITTED = {"ceeseg": [528, 15], "xstream": [529, 1], "oboe": [29, 30]}


def quirks_for(stage):
    kind = stage.says.request_type
    return {"header": {142: "VIE"}, "add": {kind: {9002: "Y"}}, "omit": {kind: OMITTED[stage.venue.name]}}


def values(message, tag):
    return [value for number, value in message.pairs if number == tag]


@every_venue
async def test_header_fields_lead_every_message_and_added_ones_end_their_type(stage):
    client, line = await stage.connected(quirks={"header": {50: "DESK1"}, "add": {"A": {9001: "X", 553: 7}}})
    await client.send(raw("35=U1|58=x"))
    line.send("35=2|7=1|16=0")
    await stage.settle(line)

    assert {message.type for message in stage.received} >= {"A", "0", "1", "4", "U1"}
    for message in stage.received:
        assert next(pair for pair in message.pairs if pair[0] not in (8, 9, 35, 49, 56, 34, 52, 43, 122)) == (
            50,
            "DESK1",
        )
        assert values(message, 9001) == (["X"] if message.type == "A" else [])
    assert values(stage.received[0], 553) == ["7"]


@on(XSTREAM)
async def test_a_message_keeps_a_header_field_of_its_own(stage):
    client, line = await stage.connected(quirks={"header": {50: "DESK1"}})

    _, request = await stage.sent(client, line)

    assert values(request, 50) == ["TRADER1"]


@every_venue
async def test_begin_string_holds_in_both_directions(stage):
    stage.venue = replace(stage.venue, begin_string="FIX.4.3")

    client, _, _ = await stage.restarted(quirks={"begin_string": "FIX.4.3"})

    assert client.connected


@venues_with_requests
async def test_ids_and_recovery_work_without_the_fields_that_are_omitted(stage):
    quirks = quirks_for(stage)
    client, line = await stage.connected(quirks=quirks)
    _, request = await stage.sent(client, line, id="a")
    assert (request[142], request[9002]) == ("VIE", "Y")
    assert [request.get(tag) for tag in OMITTED[stage.venue.name]] == [None, None]
    await stage.kill(client, line)

    client, line, _ = await stage.restarted(quirks=quirks)
    joined = stage.call(client, id="a")
    with pytest.raises(IdConflict):
        await stage.call(client, id="a", quantity=7)
    line.send(stage.says.acceptance(request))

    assert (await joined).quantity == 100
    assert [message.type for message in stage.received].count(request.type) == 1


@on(CEESEG, OBOE)
async def test_a_resend_has_the_same_bytes(stage):
    client, line = await stage.connected(quirks=quirks_for(stage))
    _, request = await stage.sent(client, line, tags={9003: "Z"})

    line.send(f"35=2|7={request.seq}|16={request.seq}")

    assert (await line.expect(request.type)).body == request.body


@trading_venues
async def test_limits_and_a_replace_work_as_ever_and_the_replace_keeps_the_tags(stage):
    settings = {"quirks": quirks_for(stage), "limits": {"max_position": 150}}
    client, line = await stage.connected(**settings)
    await stage.accepted(client, line, id="a", tags={9003: "Z"})
    await stage.kill(client, line)
    client, line, _ = await stage.restarted(**settings)

    with pytest.raises(InvalidRequest, match="max_position"):
        await stage.call(client, tags={9003: "Z"})
    stage.spawn(client.orders["a"].replace(price="45.20"))

    request = await line.expect("G")
    assert (request[9003], request.get(9002), request[44]) == ("Z", None, "45.20")
    assert all(request.get(tag) for tag in OMITTED[stage.venue.name])


@venues_with_requests
async def test_tags_go_on_one_request_and_are_part_of_its_terms(stage):
    client, line = await stage.connected()
    tags = {9003: "a=b c", "9004": 1.5, 9005: True, 115: "OTHER"}
    result, request = await stage.accepted(client, line, id="a", tags=tags)

    assert request.body.startswith("115=OTHER|")
    assert request.body.endswith("|9003=a=b c|9004=1.5|9005=Y")
    assert values(request, 0) == []
    assert await stage.call(client, id="a", tags=tags) is result
    for other in ({}, {9003: "other"}):
        with pytest.raises(IdConflict) as conflict:
            await stage.call(client, id="a", tags=other)
        assert conflict.value.request.message.get(9003) == b"a=b c"
    assert (await stage.sent(client, line))[1].get(9003) is None


@on(OBOE)
async def test_an_amendment_and_a_cancel_repeat_a_reports_tags(stage):
    client, line = await stage.connected()
    trade, _ = await stage.accepted(client, line, tags={9003: "Z"})

    amending = stage.spawn(trade.amend(quantity=50))
    line.send(stage.says.acceptance(amendment := await line.expect("AE")))
    await amending
    stage.spawn(trade.cancel())

    assert (amendment[9003], (await line.expect("AE"))[9003]) == ("Z", "Z")


@venues_with_requests
@pytest.mark.parametrize(
    ("tags", "problem"),
    [
        ({34: 1}, "session depends"),
        ({554: "x"}, "session depends"),
        ({54: "2"}, "limits, ids or recovery"),
        ({448: "X"}, "the client writes"),
        ({9003: "a\x0138=9"}, "printable ASCII"),
        ({9003: "a\t38=9"}, "printable ASCII"),
        ({9003: ""}, "not blank"),
        ({9003: None}, "must be text"),
        ({9003: float("inf")}, "must be text"),
        ({0: "x"}, "not a tag number"),
        ({95: 3}, "data field"),
        ("9003=Z", "must map"),
    ],
)
async def test_a_bad_tag_is_refused_and_nothing_is_sent(stage, tags, problem):
    client, line = await stage.connected()

    with pytest.raises(InvalidRequest, match=f"tags: .*{problem}"):
        await stage.call(client, tags=tags)

    assert await stage.settle(line) == []


@trading_venues
@pytest.mark.parametrize("tag", [11, 38, "038", 40, 44, 34, 49, 112])
@pytest.mark.parametrize("how", ["header", "add", "omit"])
async def test_a_tag_that_the_session_or_a_limit_depends_on_is_refused_in_the_config(stage, how, tag):
    quirks = {"header": {tag: "1"}, "add": {"D": {tag: "1"}}, "omit": {"D": [tag]}}

    with pytest.raises(ValueError, match=f"tag {int(tag)} cannot be changed"):
        stage.config(quirks={how: quirks[how]})


def load(tmp_path, quirks):
    settings = 'host = "127.0.0.1"\nport = 1\nsender_comp_id = "M"\ntarget_comp_id = "G"\n'
    (path := tmp_path / "desk.toml").write_text(f"[vienna]\n{settings}[vienna.quirks]\n{quirks}", encoding="utf-8")
    return CeesegConfig.load(path, "vienna")


def test_a_file_gives_them_as_tables(tmp_path):
    text = 'header = { 50 = "DESK1" }\nadd = { A = { 9001 = "X" }, D = { 9002 = 5 } }\nomit = { D = [528] }'

    quirks = load(tmp_path, text).quirks

    assert (quirks.header, quirks.add, quirks.omit) == (
        {50: "DESK1"},
        {"A": {9001: "X"}, "D": {9002: "5"}},
        {"D": (528,)},
    )


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("omit = { D = [38] }", r"quirks.*omit\.D: tag 38"),
        ("omit = [528]", r"quirks\.omit: must be a table by MsgType"),
        ("omit = { D = 528 }", r"quirks\.omit: must give a list"),
        ('add = { 9001 = "X" }', r"quirks\.add: 9001 is a tag; the MsgType comes first"),
        ('add = { D = "X" }', r"quirks\.add: must map tag numbers"),
        (r'wording = { not_now = "\bclosed" }', "single quotes"),
        ("wording = { not_now = 'not\u00a0now' }", "no-break space"),
        ('add = { D = { 9 = "X" } }', "tag 9 cannot be changed"),
        ('add = { D = { 528 = "A" } }\nomit = { D = [528] }', "in `add` too"),
        ('headers = { 50 = "X" }', "did you mean 'header'"),
        ('begin_string = "4.2"', "begin_string"),
        ('wording = { throtled = "x" }', "did you mean 'throttled'"),
        ('wording = { throttled = "(" }', "not a regular expression"),
        ('wording = { throttled = "a|" }', "would match every text"),
        ('wording = { expected_number = "want" }', r"needs a group \(\?P<number>"),
    ],
)
def test_a_slip_in_the_file_is_named(tmp_path, text, problem):
    with pytest.raises(InvalidConfig, match=problem):
        load(tmp_path, text)


@every_venue
async def test_a_gateways_own_words_for_a_refusal_can_be_given(stage):
    wording = {"not_now": "geschlossen", "bad_number": "Nummer", "expected_number": r"erwartet (?P<number>\d+)"}
    _, connecting, line, _ = await stage.dialled(quirks={"wording": wording})

    line.send("35=5|58=Heute GESCHLOSSEN")
    line, _ = await next_logon(stage)
    line.send("35=5|58=Falsche Nummer, erwartet 12")

    with pytest.raises(LogonRefused, match="--out 12"):
        await connecting


@on(CEESEG)
async def test_and_for_a_markets_status(stage):
    wording = {"market_connected": r"Markt (?P<market>\w+) bereit", "market_disconnected": r"Markt (?P<market>\w+) weg"}
    client, _, line, logon = await stage.dialled(quirks={"wording": wording})
    line.reply_to_logon(logon)

    line.send("35=B|148=Markt XVIE bereit|1473=3")
    await stage.settle(line)
    assert client.markets == {"XVIE"}
    line.send("35=B|148=Markt XVIE weg|1473=3")
    await stage.settle(line)
    assert client.markets == set()


@trading_venues
async def test_a_trade_agreed_off_the_book_takes_tags_too(stage):
    client, line = await stage.connected(**{"trader": "MEMBERTRD001"} if stage.venue is CEESEG else {})
    desk, instrument = (client.off_book, ISIN) if stage.venue is CEESEG else (client.negotiated, "GP")

    stage.spawn(desk.buy(instrument, 100, "45.10", counterparty="OTHERTRD001", id="a", tags={9003: "Z"}))

    assert (await line.expect("AE")).body.endswith("|9003=Z")
    with pytest.raises(IdConflict):
        await desk.buy(instrument, 100, "45.10", counterparty="OTHERTRD001", id="a")
