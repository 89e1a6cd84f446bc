"""The acceptor under every sandbox, played by a venue that only acknowledges orders."""

import asyncio
import ssl
from datetime import UTC, datetime

import pytest
import trustme

from member_sdk.sandbox._gateway import BusinessReject, Dialect, Gateway, Sandbox
from tests.sandbox.member import Member


class Acme(Gateway):
    dialect = Dialect(comp_id="ACME", begin_strings=("FIX.4.4",), clock_tolerance=60, status_bad_password=5)

    def on_message(self, session, message):
        if message.type != "D":
            raise BusinessReject(3, "Unsupported message type")
        session.send("8", [(11, message[11])])


def acme(**options):
    return Sandbox(Acme(**options), "127.0.0.1", 0)


@pytest.fixture
async def venue():
    async with acme() as venue:
        yield venue


@pytest.fixture
async def stranger(venue):
    async with Member(venue, "FIX.4.4") as member:
        yield member


@pytest.fixture
async def member(stranger):
    (await stranger.logon()).check("35=A|34=1|49=ACME|56=MEMBER01|98=0|108=30")
    return stranger


# Controls


async def test_the_line_can_be_cut_after_the_venues_nth_message_and_the_rest_is_kept(venue, member):
    venue.drop_line(after_sending="B", count=2)
    for headline in "abc":
        venue.send("B", [(148, headline)])

    await member.expect("B", "148=a")
    await member.expect("B", "148=b")
    await member.expect_close()
    assert (venue.connected, venue.sequence_numbers()) == ([], (2, 5))
    await member.logon()
    member.send("2", "7=4|16=4")
    await member.expect("B", "148=c|43=Y")


async def test_the_line_can_be_cut_at_the_members_nth_message(venue, member):
    venue.drop_line(before="D", count=2)
    member.send("D", "11=A")
    await member.expect("8", "11=A")
    member.send("D", "11=B")
    await member.expect_close()


async def test_the_venue_can_log_a_member_out_and_reset_its_numbers(venue, member):
    assert venue.connected == ["MEMBER01"]
    venue.log_out("Maintenance")
    await member.expect("5", "58=Maintenance")

    venue.reset_sequence_numbers()
    (await member.logon(seq=1)).check("35=A|34=1")
    with pytest.raises(ValueError, match="'NOBODY' is not a member"):
        venue.sequence_numbers("NOBODY")


# Logon and logout


async def test_a_wrong_password_gets_a_logout_and_uses_none_of_the_members_numbers(stranger):
    (await stranger.logon("554=wrong")).check("35=5|1409=5")
    await stranger.expect_close()

    stranger.next_out = 1
    (await stranger.logon()).check("35=A")
    assert await stranger.drain() == []


async def test_a_new_password_applies_from_the_next_logon_and_is_never_recorded(venue, stranger):
    (await stranger.logon("925=n3w-secret")).check("35=A")
    (await stranger.logon()).check("35=5|1409=5")
    (await stranger.logon("554=n3w-secret")).check("35=A")

    record = " ".join(str(message) for message in venue.received)
    assert "554=***|925=***" in record
    assert "n3w-secret" not in record
    assert stranger.password not in record


@pytest.mark.parametrize(("msg_type", "header"), [("0", ""), ("A", "49=NOBODY"), ("A", "56=OTHER"), ("A", "8=FIX.4.2")])
async def test_a_first_message_that_opens_no_session_is_met_with_a_close(stranger, msg_type, header):
    await stranger.connect()
    stranger.send(msg_type, f"98=0|108=30|554={stranger.password}", header=header)
    await stranger.expect_close()


async def test_a_second_line_is_refused_and_the_first_carries_on(venue, member):
    async with Member(venue, "FIX.4.4") as twin:
        await twin.send_logon(seq=2)
        await twin.expect_close()
    assert await member.drain() == []


async def test_numbers_continue_after_a_logout(member):
    member.send("5")
    await member.expect("5", "34=2")
    await member.expect_close()
    (await member.logon()).check("35=A|34=3")


async def test_a_number_that_is_too_low_ends_the_session_and_names_the_one_expected(member):
    member.send("0", seq=1)
    assert "expecting 2 " in (await member.expect("5"))[58]
    assert "expecting 2 " in (await member.logon(seq=1)).check("35=5")[58]


async def test_a_reset_restarts_both_numbers_and_needs_number_one(member):
    (await member.logon("141=Y")).check("35=5")
    member.next_out = 1
    (await member.logon("141=Y")).check("35=A|34=1|141=Y")
    assert await member.drain() == []


async def test_members_have_sessions_of_their_own(venue, member):
    venue.add_member("MEMBER02", "another-one")
    async with Member(venue, "FIX.4.4", comp_id="MEMBER02") as other:
        (await other.logon("554=another-one")).check("35=A|34=1|56=MEMBER02")
        other.send("D", "11=A")
        await other.expect("8", "34=2")
    assert await member.drain() == []


async def test_a_silent_member_gets_a_heartbeat_a_test_request_and_a_logout(stranger):
    await stranger.logon("108=1")
    assert [(await stranger.receive()).type for _ in range(4)] == ["0", "1", "0", "5"]
    await stranger.expect_close()


async def test_tls():
    authority = trustme.CA()
    server, client = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").configure_cert(server)
    authority.configure_trust(client)
    async with acme(ssl=server) as venue, Member(venue, "FIX.4.4", ssl=client) as member:
        (await member.logon()).check("35=A")


async def test_the_venue_reads_the_clock_it_is_given():
    def clock():
        return datetime(2026, 1, 5, 8, tzinfo=UTC)

    async with acme(clock=clock) as venue, Member(venue, "FIX.4.4", clock=clock) as member:
        (await member.logon()).check("35=A|52=20260105-08:00:00.000")


# Rejects


@pytest.mark.parametrize(
    ("fields", "header", "reject"),
    [("38=1", "", "373=1|371=11"), ("11=", "", "373=4"), ("11=A|50=X", "", "373=14"), ("11=A", "43=Y", "371=122")],
)
async def test_a_malformed_message_is_rejected_and_uses_its_number(member, fields, header, reject):
    member.send("D", fields, header=header)
    await member.expect("3", f"45=2|372=D|{reject}")
    assert await member.drain() == []


@pytest.mark.parametrize(("header", "reason"), [("56=OTHER", 9), ("52=20200101-00:00:00", 10)])
async def test_a_wrong_comp_id_or_clock_ends_the_session(member, header, reason):
    member.send("0", header=header)
    await member.expect("3", f"373={reason}")
    await member.expect("5")


async def test_an_unsupported_message_gets_a_business_reject(member):
    member.send("V")
    await member.expect("j", "45=2|372=V|380=3")


# Gaps


async def test_a_gap_is_asked_for_once_and_what_waited_is_then_acted_on_once(member):
    member.next_out = 3
    member.send("D", "11=B")
    member.send("D", "11=C")
    await member.expect("2", "7=2|16=0")
    for seq, order in (2, "A"), (3, "B"), (4, "C"):
        member.resend(seq, "D", f"11={order}")

    assert [reply[11] for reply in await member.drain()] == ["A", "B", "C"]


async def test_a_replay_with_a_hole_is_asked_for_again(member):
    member.next_out = 5
    member.send("0")
    await member.expect("2", "7=2")
    member.resend(3, "D", "11=B")
    member.resend(4, "D", "11=C")
    await member.expect("2", "7=2")
    member.gap_fill(2, 3)

    assert [reply[11] for reply in await member.drain()] == ["B", "C"]


async def test_a_gap_fill_that_overlaps_what_was_held_still_counts(member):
    member.send("0", seq=3)
    member.send("D", "11=B", seq=5)
    await member.expect("2", "7=2")
    member.resend(2, "D", "11=A")
    member.gap_fill(3, 5)
    member.next_out = 6

    assert [reply[11] for reply in await member.drain()] == ["A", "B"]


async def test_a_garbled_frame_uses_no_number(member):
    member.write(member.encode("D", "11=A").replace(b"11=A", b"11=B"))
    member.send("0")
    await member.expect("2", "7=2")


async def test_a_logon_ahead_of_sequence_is_answered_before_the_gap_is_asked_for(stranger):
    stranger.next_out = 5
    (await stranger.logon()).check("35=A")
    await stranger.expect("2", "7=1|16=0")
    stranger.gap_fill(1, 6)
    assert await stranger.drain() == []


async def test_a_resend_request_ahead_of_sequence_is_served_at_once_and_only_once(member):
    member.next_out = 3
    member.send("2", "7=1|16=0")
    await member.expect("4", "34=1|36=2")
    await member.expect("2", "7=2")
    member.gap_fill(2, 3)
    assert await member.drain() == []


async def test_a_logout_ahead_of_sequence_is_confirmed_once_the_gap_is_filled(member):
    member.send("5", seq=3)
    await member.expect("2", "7=2")
    member.gap_fill(2, 4)
    await member.expect("5")


async def test_a_replay_resends_application_messages_and_gap_fills_the_rest(member):
    member.send("D", "11=A")
    original = await member.expect("8", "34=2")
    await member.drain()
    await member.drain()
    member.send("2", "7=1|16=500")

    await member.expect("4", "34=1|43=Y|123=Y|36=2")
    await member.expect("8", f"34=2|43=Y|122={original[52]}|11=A")
    await member.expect("4", "34=3|43=Y|123=Y|36=5")
    member.send("D", "11=B")
    await member.expect("8", "34=5|43=")


async def test_a_sequence_reset_may_raise_the_number_but_not_lower_it(member):
    member.send("4", "36=10", seq=99)
    member.send("4", "36=5", seq=1)
    await member.expect("3", "373=5|371=36")
    member.next_out = 10
    assert await member.drain() == []


# Faults


async def test_a_line_dropped_after_a_message_keeps_the_answer_for_recovery(venue, member):
    venue.drop_line(after="D")
    member.send("D", "11=A")
    await member.expect_close()

    (await member.logon()).check("34=3")
    member.send("2", "7=2|16=2")
    await member.expect("8", "34=2|43=Y|11=A")


async def test_a_line_dropped_before_a_message_never_saw_it(venue, member):
    venue.drop_line(before="D")
    member.send("D", "11=A")
    await member.expect_close()

    (await member.logon()).check("34=2")
    await member.expect("2", "7=2")
    assert [message.get(35) for message in venue.received] == [b"A", b"A"]


async def test_a_message_lost_on_its_way_to_the_member_shows_at_the_next_heartbeat(venue, member):
    venue.lose("8")
    member.send("D", "11=A")
    await venue.wait_for("D")
    venue.heartbeat()
    await member.expect("0", "34=3")


async def test_messages_lost_on_their_way_to_the_venue_are_asked_for(venue, member):
    venue.lose("D", count=2, direction="from_client")
    for order in "ABC":
        member.send("D", f"11={order}")
    await member.expect("2", "7=2")


@pytest.mark.parametrize(("poss_resend", "copy"), [(False, "34=2|43=Y|97="), (True, "34=3|43=|97=Y")])
async def test_a_repeat_follows_the_original(venue, member, poss_resend, copy):
    venue.repeat("8", poss_resend=poss_resend)
    member.send("D", "11=A")
    await member.expect("8", "34=2|43=|97=")
    await member.expect("8", f"11=A|{copy}")
    assert await member.drain() == []


async def test_a_garbled_message_comes_whole_when_it_is_asked_for(venue, member):
    venue.garble("8")
    member.send("D", "11=A")
    with pytest.raises(AssertionError, match="garbled"):
        await member.receive()
    member.send("2", "7=2|16=0")
    await member.expect("8", "11=A")


async def test_a_silent_venue_catches_up_when_it_speaks(venue, member):
    venue.go_silent()
    member.send("D", "11=A")
    await venue.wait_for("D")
    assert len(venue.sent) == 1

    venue.speak()
    await member.expect("8", "11=A")


async def test_silence_ends_with_the_connection_and_takes_what_it_heard_with_it(venue, member):
    venue.go_silent()
    member.send("D", "11=A")
    (await member.logon()).check("35=A|34=2")
    await member.expect("2", "7=2")


async def test_silence_ordered_between_connections_meets_the_next_logon(venue, stranger):
    venue.go_silent()
    await stranger.send_logon()
    await venue.wait_for("A")
    assert venue.sent == []


async def test_an_outage_refuses_connections_and_keeps_the_port_and_the_numbers(venue, member):
    port = venue.port
    await venue.stop()
    await member.expect_close()
    with pytest.raises(ConnectionRefusedError):
        await member.connect()

    await venue.start()
    assert venue.port == port
    (await member.logon()).check("35=A|34=2")


async def test_the_next_day_begins_at_one(venue, member):
    venue.next_day()
    await member.expect("5", "34=2")
    member.next_out = 1
    (await member.logon()).check("35=A|34=1")


# Observation


async def test_the_history_is_bounded_but_wait_for_counts_everything():
    async with acme(history=2) as venue, Member(venue, "FIX.4.4") as member:
        await member.logon()
        waiting = asyncio.create_task(venue.wait_for("D", count=3))
        for order in "ABC":
            member.send("D", f"11={order}")
        await waiting
        assert [message.get(11) for message in venue.received] == [b"B", b"C"]


async def test_a_mistaken_call_says_what_is_wrong(venue):
    with pytest.raises(TypeError, match="pasword"):
        acme(pasword="x")
    with pytest.raises(RuntimeError, match="started"):
        acme().settings()
    with pytest.raises(ValueError, match="direction"):
        venue.lose(direction="out")
    with pytest.raises(ValueError, match="count"):
        venue.garble(count=0)
    with pytest.raises(ValueError, match="already"):
        venue.add_member("MEMBER01")
