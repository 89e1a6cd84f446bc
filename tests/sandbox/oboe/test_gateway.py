"""The OBOE sandbox against the gateway specification and the market model."""

from decimal import Decimal

import pytest

from member_sdk.sandbox.oboe import OboeSandbox
from tests.sandbox.oboe.conftest import LARGE, book, change, clock, log_on, oboe_member, report, waiver

# Session


@pytest.mark.parametrize("fields", ["464=N", "464=", "554=wrong", "554=", "553=USER", "98=1", "383=x", "789=x"])
async def test_a_logon_needs_the_password_the_right_environment_and_nothing_foreign(venue, fields):
    async with oboe_member(venue) as member:
        (await member.logon(fields)).check("35=5")
        await member.expect_close()


async def test_a_reset_restarts_only_the_members_number(member):
    await book(member)
    member.next_out = 1
    (await member.logon("141=Y")).check("35=A|34=4|141=")
    assert [reply.type for reply in await member.drain()] == ["h"]


async def test_a_second_logon_is_discarded(member):
    member.send("A", f"98=0|108=30|141=Y|464=Y|554={member.password}", seq=1)
    assert await member.drain() == []


async def test_fix_42_has_its_own_message_types(venue):
    async with oboe_member(venue, "FIX.4.2") as member:
        await log_on(member)
        member.send("UAE", report(LARGE))
        await member.expect("UAR", "8=FIX.4.2|939=0")
        await venue.wait_for("AE")
        venue.publish_deferred()
        await member.expect("UAE", "1011=100")
        member.send("AE", report())
        await member.expect("3", "373=11|5177=FIX_GATEWAY")


@pytest.mark.parametrize(("control", "status"), [(OboeSandbox.halt, 1), (OboeSandbox.pre_close, 5)])
async def test_reports_are_refused_unless_the_engine_is_open(venue, member, control, status):
    control(venue)
    await member.expect("h", f"340={status}")
    (await log_on(member)).check(f"340={status}")
    seq = member.send("AE", report())
    await member.expect("j", f"45={seq}|372=AE|379=R1|380=4|5177=FIX_GATEWAY")

    venue.open()
    await member.expect("h", "340=2")
    await book(member)


async def test_the_day_ends_with_pre_close_publications_closed_and_logout(venue, member):
    await book(member, LARGE)
    venue.next_day()
    await member.expect("h", "340=5")
    await member.expect("AE", "1011=100")
    await member.expect("h", "340=3")
    await member.expect("5")


# Reports


async def test_a_report_is_booked_and_published(venue, member):
    member.send("AE", report(extra=f"{waiver(0)}|855=64|1041= REF1 |5681=BB,SS"))
    ack = await member.expect("AR", "48=IE00TEST0018|150=F|487=0|571=R1|939=0|1041=REF1|1390=1|5681=BB;SS|25104=")

    assert "768=2|769=20180508-08:59:00.000000|770=1|769=20180508-09:00:00.000000|770=11|150=F" in ack
    assert waiver(0) in ack
    trade = venue.trades[ack[1003]]
    assert (trade.side, trade.price, trade.quantity, trade.waiver) == ("buy", Decimal("5.25"), 1000, "NLIQ")
    assert trade.flags == {"BENC"}


async def test_an_amendment_takes_two_steps_and_keeps_the_trade_id(venue, member):
    trade_id = await book(member)
    member.send("AE", change(2, trade_id, {"31=5.2500": "31=5.2600"}))

    await member.expect("AR", f"487=2|571=R2|939=6|5177=OBOE_ENGINE|1003={trade_id}")
    await member.expect("AR", f"487=2|571=R2|939=0|5177=|770=12|1003={trade_id}")
    assert [trade.price for trade in venue.trades.values()] == [Decimal("5.26")]


async def test_an_amendment_cannot_move_the_time_of_execution(member):
    member.send("AE", change(2, await book(member), {"08:59:00": "08:58:00"}))
    await member.expect("AR", "939=1")


async def test_a_trade_is_cancelled_once(venue, member):
    trade_id = await book(member)
    member.send("AE", change(1, trade_id))
    await member.expect("AR", "487=1|939=0|770=12")
    member.send("AE", change(1, trade_id))
    await member.expect("AR", f"487=1|939=1|1003={trade_id}")
    assert venue.trades[trade_id].cancelled


async def test_another_firm_cannot_touch_a_trade(venue, member):
    trade_id = await book(member)
    venue.add_member("MEMBER02", lei="635400TESTCONTRA0185")
    async with oboe_member(venue, comp_id="MEMBER02") as other:
        await log_on(other)
        other.send("AE", change(1, trade_id).replace("MEMBER0114", "CONTRA0185"))
        assert "Unknown TradeID" in (await other.expect("AR", "939=1"))[1328]


@pytest.mark.parametrize(("days", "status"), [(2, 0), (3, 1)])
async def test_changes_close_at_the_end_of_the_second_trading_day(venue, member, days, status):
    trade_id = await book(member)
    for _ in range(days):
        venue.next_day()
    member.next_out = 1
    await log_on(member)
    member.send("AE", change(1, trade_id))
    await member.expect("AR", f"939={status}")


@pytest.mark.parametrize(
    ("fields", "reject"),
    [
        (report({"55=[N/A]|": ""}), "373=1|371=55"),
        (report({"31=5.2500": "31=5.25001"}), "373=5|371=31"),
        (report({"31=5.2500": "31=0"}), "373=5|371=31"),
        (report({"32=1000": "32=1.5"}), "373=5|371=32"),
        (report({"32=1000": "32=1" + "0" * 20}), "373=5|371=32"),
        (report({"30=XMSM": "30=XDUB"}), "373=5|371=30"),
        (report({"29=1": "29=4"}), "373=5|371=29"),
        (report({"15=EUR|": ""}, "15=EUR"), "373=2|371=15"),
        (report({"452=36": "452=1"}), "373=5|371=453"),
        (report({"447=D": "447=N"}), "373=5|371=447"),
        (report({"453=4": "453=3"}), "373=16|371=453"),
        (report({"770=1": "770=11"}), "373=5|371=770"),
        (report({"770=1": "770=1|28748=1"}), "373=2|371=28748"),
        (report({"571=R1": "571= "}), "373=4|371=571"),
        (report(extra="1390=1"), "373=2|371=1390"),
        (report(extra="939=6"), "373=5|371=939"),
        (report(extra="2668=2|2669=0|2670=0|2669=0|2670=9"), "373=5|371=2668"),
        (report(extra="5681=AH,BB,CP,LT"), "373=5|371=5681"),
        (report(extra="5681=BB;SS"), "373=5|371=5681"),
        (report(extra="1041=" + "x" * 53), "373=5|371=1041"),
        (report(extra="1041=B\xf6rse"), "373=6|371=1041"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
async def test_the_gateway_rejects_a_report_of_the_wrong_form(venue, member, fields, reject):
    member.send("AE", fields)
    await member.expect("3", f"45=2|{reject}")
    assert not venue.trades


@pytest.mark.parametrize(
    ("fields", "header", "reason"),
    [(report(), "97=Y", 0), (report(extra="1003=T1"), "", 0), (report({"487=0": "487=2"}), "", 5)],
    ids=["poss resend", "new with trade id", "amendment without"],
)
async def test_the_gateway_refuses_a_report_that_contradicts_itself(member, fields, header, reason):
    member.send("AE", fields, header=header)
    await member.expect("j", f"379=R1|380={reason}")


@pytest.mark.parametrize(
    ("changes", "extra", "words"),
    [
        ({"IE00TEST0018": "US0378331005"}, "", "Unknown instrument"),
        ({"IE00TEST0018": "IE00TEST0059"}, "", "suspended"),
        ({"XMSM": "XESM"}, "", "admitted to XMSM"),
        ({"EUR": "GBP"}, "", "EUR"),
        ({"08:59:00": "09:00:00.001"}, "", "future"),
        ({"CONTRA0185": "CONTRA0186"}, "", "not a valid LEI"),
        ({"MEMBER0114": "CONTRA0185"}, "", "does not own"),
        ({"TRADER01": "NOBODY"}, "", "not entitled"),
        ({}, waiver(1), "OILQ"),
        (
            {"IE00TEST0018": "IE00TEST0026", "XMSM": "XESM"},
            waiver(0),
            "Flag NLIQ is not allowed for non-liquid securities",
        ),
        ({"IE00TEST0018": "IE00TEST0042", "XMSM": "XATL"}, waiver(0), "NLIQ is currently disabled"),
        ({"IE00TEST0018": "IE00TEST0034"}, "1838=1|1839=13", "SDIV"),
    ],
)
async def test_the_engine_rejects_a_report_that_breaks_a_rule(venue, member, changes, extra, words):
    member.send("AE", report(changes, extra))
    ack = await member.expect("AR", "571=R1|939=1|5177=OBOE_ENGINE|1003=")
    assert words in ack[1328]
    assert ack[751]
    assert not venue.trades


async def test_a_natural_person_needs_no_lei(member):
    await book(member, {"448=635400TESTCONTRA0185|447=N": "448=100234|447=D"})


@pytest.mark.parametrize(
    ("changes", "extra", "warnings"),
    [
        ({"31=5.2500": "31=6.1000"}, "", 1),
        ({"31=5.2500": "31=6.1000"}, waiver(2), 0),
        ({"31=5.2500": "31=52.5000", "32=1000": "32=2000000"}, "", 2),
    ],
)
async def test_an_odd_price_or_size_only_warns(member, changes, extra, warnings):
    member.send("AE", report(changes, extra))
    assert (await member.expect("AR", "939=0")).all(25105) == ["2"] * warnings


# Deferral


async def test_a_deferred_trade_is_announced_again_when_it_is_published(venue, member):
    member.send("AE", report(LARGE, "5681=BB,SS"))
    ack = await member.expect("AR", "939=0|1390=2")
    assert "769=20180508-09:59:00.000000|770=11|28748=1" in ack

    venue.publish_deferred()
    venue.publish_deferred()
    [update] = await member.drain()
    update.check(f"35=AE|979=OBOE_ENGINE|1011=100|1390=2|1003={ack[1003]}|32=100000|770=11|28748=|5681=BB,SS")
    assert update[571] != "R1"


async def test_a_deferred_trade_is_published_when_it_falls_due(member):
    await book(member, {**LARGE, "08:59:00": "08:00:00.010"})
    await member.expect("AE", "1011=100")


async def test_a_cancelled_trade_is_never_published(venue, member):
    member.send("AE", change(1, await book(member, LARGE)))
    assert (await member.expect("AR", "939=0")).all(770) == ["1"]
    venue.publish_deferred()
    assert await member.drain() == []


async def test_an_amendment_is_assessed_afresh(venue, member):
    member.send("AE", change(2, await book(member, LARGE)))
    await member.expect("AR", "939=6")
    await member.expect("AR", "939=0|1390=1")
    venue.publish_deferred()
    assert await member.drain() == []


async def test_a_deferral_to_the_next_day_outlives_this_one(venue, member):
    trade_id = await book(member, {"IE00TEST0018": "IE00TEST0026", "XMSM": "XESM", **LARGE})
    venue.next_day()
    assert venue.trades[trade_id].published_at is None
    venue.next_day()
    assert venue.trades[trade_id].published_at is not None


# Recovery


async def test_a_resent_report_that_was_booked_is_answered_again_and_not_booked_twice(venue, member):
    trade_id = await book(member)
    venue.fail_over()
    await member.logon()
    await member.expect("2", "7=2|16=0")
    await member.expect("h")
    member.resend(2, "AE", report())

    await member.expect("AR", f"97=Y|939=0|1003={trade_id}")
    assert list(venue.trades) == [trade_id]


async def test_a_resent_report_that_never_arrived_is_booked(venue, member):
    member.resend(2, "AE", report())
    await member.expect("AR", "97=Y|939=0")
    assert len(venue.trades) == 1


async def test_a_report_id_that_is_used_twice_makes_two_trades(member):
    assert await book(member) != await book(member)


@pytest.mark.parametrize(
    ("form", "answer"), [("ack", "35=AR|939=1|1328=No"), ("business", "35=j|379=R1|58=No"), ("session", "35=3|58=No")]
)
async def test_the_next_report_can_be_rejected_in_each_form(venue, member, form, answer):
    venue.reject_next(form, "No")
    member.send("AE", report())
    (await member.receive()).check(answer)
    assert [await book(member)] == list(venue.trades)


@pytest.mark.parametrize("booked", [True, False])
async def test_a_report_of_unknown_status_may_or_may_not_be_booked(venue, member, booked):
    venue.leave_next_unknown(booked=booked)
    member.send("AE", report())
    await member.expect("AR", "571=R1|939=4|5177=FIX_GATEWAY|1003=")

    venue.answer_unknown()
    assert [ack[1003] for ack in await member.drain()] == list(venue.trades)
    assert len(venue.trades) == booked


async def test_a_resend_whose_fate_the_gateway_cannot_determine_is_left_unknown(venue, member):
    """OBOE-20."""
    trade_id = await book(member)
    venue.fail_over(undetermined=True)
    await member.logon()
    await member.expect("2", "7=2")
    await member.expect("h")
    member.resend(2, "AE", report())

    await member.expect("AR", "97=Y|939=4|5177=FIX_GATEWAY|1003=")
    venue.answer_unknown()
    await member.expect("AR", f"939=0|1003={trade_id}")
    assert list(venue.trades) == [trade_id]


# Reference data and the market


async def test_reference_data_can_change_during_the_day(venue, member):
    """OBOE-42, OBOE-43."""
    venue.change_instrument("IE00TEST0018", suspended=True)
    member.send("AE", report())
    assert "suspended" in (await member.expect("AR", "939=1"))[1328]

    venue.change_instrument("IE00TEST0018", suspended=False)
    venue.retire_lei("635400TESTCONTRA0185")
    member.send("AE", report())
    assert "RETIRED" in (await member.expect("AR", "939=1"))[1328]


async def test_an_ack_can_carry_information_and_alerts(venue, member):
    """OBOE-23."""
    venue.annotate_next("Noted")
    venue.annotate_next("Call us", "alert")
    member.send("AE", report())
    assert "25104=2|25105=1|25106=Noted|25105=3|25106=Call us" in await member.expect("AR", "939=0")
    member.send("AE", report())
    await member.expect("AR", "25104=")


def test_the_market_hears_of_a_change_only_if_it_heard_of_the_trade(venue):
    seen = venue.gui_report(price="17.1").trade_id
    venue.gui_amend(seen, price="17.2")
    venue.gui_cancel(seen)

    told = [(item.action, str(item.price)) for item in venue.publications]
    assert told == [("ENTR", "17.1"), ("CANC", "17.1"), ("AMND", "17.2"), ("CANC", "17.2")]


async def test_the_market_hears_of_a_deferred_trade_once_with_its_last_terms(venue):
    cancelled, amended = (venue.gui_report(quantity=500_000).trade_id for _ in range(2))
    venue.gui_cancel(cancelled)
    venue.gui_amend(amended, quantity=600_000)
    assert venue.publications == []

    venue.publish_deferred()
    assert [(item.trade_id, item.quantity) for item in venue.publications] == [(amended, 600_000)]


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({}, 0),
        ({"IE00TEST0018": "AU0000XVGZA3"}, 0),
        ({"IE00TEST0018": "US0378331005", "MEMBER0114": "CONTRA0185", "TRADER01": "anyone"}, 0),
        ({"IE00TEST0018": "US0378331006"}, 1),
        ({"MEMBER0114": "MEMBER0115"}, 1),
        ({"EUR": "USD"}, 1),
    ],
)
async def test_accept_any_asks_only_for_valid_identifiers(changes, status):
    async with OboeSandbox(accept_any=True, instruments=(), clock=clock) as venue, oboe_member(venue) as member:
        await log_on(member)
        member.send("AE", report(changes))
        ack = await member.expect("AR", f"939={status}|25104=")
        if status == 0:
            member.send("AE", change(1, ack[1003], changes))
            await member.expect("AR", "939=0")


# The GUI


async def test_a_report_by_market_supervision_belongs_to_the_member(venue, member):
    trade = venue.gui_report(
        isin="IE00TEST0018", traded_at=clock(), by_supervisor=True, waiver="PRIC", flags=["BENC"], exchange_flags=["LT"]
    )
    entering, executing, *_ = (await member.expect("AE", "979=GUI|2670=2|855=64|5681=LT")).all(448)
    assert entering != executing == "635400TESTMEMBER0114"

    member.send("AE", change(2, trade.trade_id, {"08:59:00": "09:00:00"}))
    assert [ack[939] for ack in await member.drain()] == ["6", "0"]
    with pytest.raises(ValueError, match="flags"):
        venue.gui_report(flags=["LATE"])


async def test_gui_entries_are_copied_to_the_session(venue, member):
    trade_id = venue.gui_report(price="17.245").trade_id
    venue.gui_amend(trade_id, price="17.25")
    venue.gui_cancel(trade_id)

    for step in "487=0|939=0|31=17.2450", "487=2|939=6|31=17.2450", "487=2|939=0|31=17.2500", "487=1|939=0":
        await member.expect("AE", f"979=GUI|48=IE00BYTBXV33|1003={trade_id}|1011=|{step}")


async def test_a_copy_stored_before_the_first_logon_is_replayed_in_the_sessions_version(venue):
    venue.gui_report()
    async with oboe_member(venue, "FIX.4.2") as member:
        await log_on(member)
        member.send("2", "7=1|16=1")
        await member.expect("UAE", "8=FIX.4.2|43=Y|979=GUI")


async def test_drop_copy_is_optional():
    async with OboeSandbox(drop_copy=False, clock=clock) as venue, oboe_member(venue) as member:
        await log_on(member)
        venue.gui_report()
        assert await member.drain() == []
