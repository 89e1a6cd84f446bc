"""Every request ends in one of six ways, and each is true."""

import pytest

import member_sdk
from member_sdk import IdConflict, InvalidRequest, MemberSdkError, NotSent, OutcomeUnknown, Rejected
from tests.faults.stage import TIMEOUT, on, raw, trading_venues, turns, types, venues_with_requests
from tests.scripted import CEESEG, MARKET_CONNECTED, OBOE, OBOE_42, OBOE_OPEN, XSTREAM

UNREADY = {
    "ceeseg": "35=B|148=Market XVIE disconnected|1473=3|1301=XVIE|33=1|58=Market XVIE disconnected",
    "oboe": "35=h|336=1|340=1",
}
READY = {"ceeseg": MARKET_CONNECTED, "oboe": OBOE_OPEN}


def test_the_errors_form_one_family_that_no_network_retry_catches():
    names = "InvalidRequest IdConflict Rejected NotSent OutcomeUnknown LogonRefused JournalError JournalInUse"
    errors = [getattr(member_sdk, name) for name in names.split()]

    assert all(issubclass(error, MemberSdkError) and not issubclass(error, OSError) for error in errors)
    assert issubclass(InvalidRequest, ValueError)


@venues_with_requests
async def test_a_result_comes_only_with_the_venues_acceptance(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")
    await line.drain()
    assert not call.done()
    assert client.unresolved == ["a"]

    line.send(stage.says.acceptance(request))

    assert await call is await client.outcome("a") is stage.says.results(client)["a"]
    assert client.unresolved == []


@venues_with_requests
async def test_an_invalid_request_names_its_field_sends_nothing_and_leaves_its_id_free(stage):
    client, line = await stage.connected()

    for field, value in [("quantity", 0), ("quantity", -1), ("price", "abc"), ("colour", "red")]:
        with pytest.raises(InvalidRequest, match=field):
            await stage.call(client, id="a", **{field: value})

    assert await line.drain() == []
    await stage.accepted(client, line, id="a")


@venues_with_requests
async def test_an_id_conflict_carries_the_other_request_and_sends_nothing(stage):
    client, line = await stage.connected()
    _, first = await stage.accepted(client, line, id="a")

    with pytest.raises(IdConflict) as conflict:
        await stage.call(client, id="a", quantity=200)

    assert conflict.value.id == conflict.value.request.id == "a"
    assert conflict.value.request.message.encode(raw=True) == first.raw
    assert await line.drain() == []


@on(CEESEG, XSTREAM, OBOE, OBOE_42)
@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (None, "99"),
        ("35=3|45={seq}|371=38|372={type}|373=5|58=No good", "5"),
        ("35=j|45={seq}|372={type}|380=4|58=No good", "4"),
        ("35=j|379={wire_id}|372={type}|380=4|58=No good", "4"),
    ],
    ids=["business answer", "Reject", "BusinessMessageReject by number", "BusinessMessageReject by id"],
)
async def test_a_no_by_any_route_is_rejected_and_hits_only_its_own_request(stage, answer, reason):
    """CEE-6, XS-7, OBOE-22."""
    client, line = await stage.connected()
    await stage.sent(client, line, id="before")
    call, request = await stage.sent(client, line, id="a")
    await stage.sent(client, line, id="after")

    names = {"seq": request.seq, "type": request.type, "wire_id": stage.says.wire_id(request)}
    line.send(answer.format(**names) if answer else stage.says.rejection(request, "No good"))

    for ending in (call, client.outcome("a")):
        with pytest.raises(Rejected) as rejected:
            await ending
        assert (rejected.value.reason, rejected.value.text) == (reason, "No good")
    assert client.unresolved == ["before", "after"]
    assert "a" not in stage.says.results(client)


@venues_with_requests
async def test_a_timeout_before_the_journal_is_not_sent_and_it_never_will_be(stage):
    client, line = await stage.connected()
    line, logon = await stage.redialled(line)
    call = stage.call(client, id="a")

    await stage.skip(TIMEOUT + 1)

    assert isinstance(call.exception(), NotSent)
    line, logon = await stage.redialled(line)
    stage.welcome(line, logon)
    line.send("35=2|7=1|16=0")
    assert types(await stage.settle(line)) == ["4"]
    assert client.unresolved == []


@venues_with_requests
async def test_a_timeout_after_the_journal_is_unknown_and_the_client_keeps_following(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")

    await stage.skip(TIMEOUT + 1)

    assert isinstance(call.exception(), OutcomeUnknown)
    assert call.exception().id == "a"
    line.send(stage.says.acceptance(request))
    assert (await client.outcome("a")).id == "a"
    assert client.unresolved == []


@venues_with_requests
async def test_an_unknown_outcome_names_the_id_that_was_generated(stage):
    client, line = await stage.connected()
    call, _ = await stage.sent(client, line)

    await stage.close(client, line)

    with pytest.raises(OutcomeUnknown) as unknown:
        await call
    assert client.unresolved == [unknown.value.id]


@venues_with_requests
async def test_a_journal_failure_after_the_commit_is_unknown(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line)
    stage.fail_commits()

    line.send(stage.says.acceptance(request))

    with pytest.raises(OutcomeUnknown, match="disk is full"):
        await call


@venues_with_requests
async def test_a_client_that_is_not_connected_says_not_sent(stage):
    with pytest.raises(NotSent, match="not connected"):
        await stage.call(stage.client())
    client, line = await stage.connected()
    await stage.close(client, line)

    with pytest.raises(NotSent, match="not connected"):
        await stage.call(client, id="a")


@venues_with_requests
async def test_before_its_journal_is_open_a_client_does_not_call_an_id_not_sent_that_was_sent(stage):
    """NotSent would invite a second order under a new id."""
    client, line = await stage.connected()
    await stage.sent(client, line, id="a")
    await stage.kill(client, line)

    with pytest.raises(MemberSdkError) as error:
        await stage.call(stage.client(), id="a")

    assert not isinstance(error.value, NotSent)


@on(CEESEG, OBOE)
async def test_a_request_waits_unnumbered_until_its_market_is_ready(stage):
    """CEE-1, CEE-2, OBOE-4."""
    client, line = await stage.connected()
    line.send(UNREADY[stage.venue.name])
    await line.drain()

    call = stage.call(client)
    await turns()
    assert await line.drain() == []
    assert client.unresolved == []
    line.send(READY[stage.venue.name])

    request, *_ = await stage.settle(line)
    line.send(stage.says.acceptance(request))
    await call
    assert [message.seq for message in stage.received] == list(range(1, len(stage.received) + 1))


@on(CEESEG, OBOE, OBOE_42)
async def test_readiness_does_not_carry_over_to_the_next_connection(stage):
    client, line = await stage.connected()
    line, logon = await stage.redialled(line)
    line.reply_to_logon(logon)
    call = stage.call(client)

    assert await stage.settle(line) == []
    await stage.skip(TIMEOUT + 1)

    with pytest.raises(NotSent, match=r"XVIE|OBOE"):
        await call


@on(CEESEG)
async def test_a_market_that_is_down_holds_up_no_other(stage):
    client, line = await stage.connected()
    stage.call(client, market="XPRA", currency="CZK")
    stage.spawn(client.send(raw("35=x|320=1|559=4|100=XPRA")))

    _, order = await stage.sent(client, line)

    assert order[100] == "XVIE"


@venues_with_requests
async def test_opening_hours_are_the_venues_to_enforce(stage):
    stage.set_clock(stage.clock().replace(day=15, hour=1))  # a Sunday night
    client, line = await stage.connected()

    assert (await stage.accepted(client, line, id="a"))[0].id == "a"


@trading_venues
async def test_a_refused_replace_or_cancel_fails_the_request_and_not_the_order(stage):
    """CEE-25, XS-27."""
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line)

    for change, msg_type in [(order.replace(price="46"), "G"), (order.cancel(), "F")]:
        call = stage.spawn(change)
        line.send(stage.says.cancel_reject(await line.expect(msg_type), "Not now"))
        with pytest.raises(Rejected, match="Not now"):
            await call

    assert (order.status, str(order.price)) == ("new", "45.10")


@trading_venues
@pytest.mark.parametrize("names", ["372=H|379={id}", "45={seq}|372=H|379={id}", "45={seq}|379={id}"])
async def test_the_refusal_of_a_status_request_is_not_the_rejection_of_its_order(stage, names):
    """XS-7: in FIX, a status request's BusinessRejectRefID is the ClOrdID that it asks about."""
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")
    line, [query] = await stage.reconnected(line)

    line.send(f"35=j|{names.format(id=query[11], seq=query.seq)}|380=4|58=Application not available")
    line.send(stage.says.acceptance(request))

    assert (await call).status == "new"


@trading_venues
async def test_the_reject_of_a_gap_fill_is_not_the_rejection_of_the_order_that_had_its_number(stage):
    client, line = await stage.connected()
    _, request = await stage.sent(client, line, id="a")
    await stage.skip(TIMEOUT + 1, step=3)
    line.send(f"35=2|7={request.seq}|16={request.seq}")
    await stage.settle(line)

    line.send(f"35=3|45={request.seq}|372=4|373=5", stage.says.acceptance(request))

    await line.drain()
    assert (await client.outcome("a")).status == "new"


@trading_venues
async def test_a_rejecting_report_that_answers_a_status_request_rejects_no_order(stage):
    """XS-31: the specification says "the rejecting execution report", and leaves its ExecType open."""
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line, id="working")
    await stage.sent(client, line, id="pending")

    def refuse(query):
        fields = f"150=8|39=8|17=0|790={query[790]}|11={query.get(11) or 'NONE'}|103=99|14=0|58=Try later"
        return stage.says.report(fields, order_id=query.get(37) or "NONE")

    await stage.reconnected(line, answer=refuse)

    assert (order.status, client.unresolved) == ("new", ["pending"])
