"""X-stream's orders, against the specification's bytes."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from member_sdk import InvalidRequest, NotSent, OutcomeUnknown, Rejected
from tests.faults.stage import available, next_event, types

HOLDER = "50=TRADER1|453=1|448=1201470000012345|447=C|452=5|55=GP|762=PUBLIC|1=ACC001|529=N"
PARTIES = "453=3|448=BRK01|447=C|452=1|448=TRADER9|447=C|452=12|448=INV77|447=C|452=5"


def terms(message):
    """What follows the account, without the ids and the time."""
    fields = message.body.partition("529=N|")[2].split("|")
    return "|".join(field for field in fields if field.split("=")[0] not in ("11", "37", "41", "60"))


async def replaced(stage, line, call, state="39=0", **options):
    call = stage.spawn(call)
    request = await line.expect("G")
    limit = "".join(f"|{tag}={request[tag]}" for tag in (44, 236) if request.get(tag))
    line.send(stage.says.report(f"150=5|{state}|17=G{request.seq}|11={request[11]}|38={request[38]}{limit}", **options))
    await call
    return request


async def placed(stage, line, call, state="39=0"):
    call = stage.spawn(call)
    request = await line.expect("D")
    line.send(stage.says.report(f"150=0|{state}|17=1|11={request[11]}|14=0"))
    return await call, request


async def test_the_worked_order_xs3_xs4_xs33_xs37(stage):
    client, line = await stage.connected()
    call = stage.spawn(client.buy("GP", 100, price="295.5"))
    request = await line.expect("D")
    common = (
        f"11={request[11]}|37=202207060000000101|{PARTIES}|55=GP|762=PUBLIC|1=ACC001|529=N|38=100|40=2|44=295.5|54=1"
    )
    line.send(f"35=8|{common}|17=9001|150=0|14=0|39=0|59=0|60=20220706-04:15:00.008|151=100")
    order = await call
    line.send(
        f"35=8|{common}|17=9002|150=F|6=295.5|14=100|31=295.5|32=100|39=2|59=0|60=20220706-04:15:01.998|75=20220706"
        "|64=20220712|574=4|151=0|381=29550|880=5001|1057=N|1138=0"
    )
    await order.done()

    assert request.body == f"{HOLDER}|38=100|40=2|44=295.5|54=1|59=0|11={request[11]}|60={request[52]}"
    assert [tag for tag, _ in request.pairs[:8]] == [8, 9, 35, 49, 56, 34, 52, 50]
    assert (order.status, order.average_price, client.positions) == ("filled", Decimal("295.5"), {"GP": 100})
    assert (order.order_id, order.order_type, order.time_in_force) == ("202207060000000101", "limit", "day")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "38=100|40=1|54=2|59=0"),
        ({"order_type": "market_at_best"}, "38=100|40=Z|54=2|59=0"),
        ({"price": 9, "short": True}, "38=100|40=2|44=9|54=5|59=0"),
        ({"yield_": "0.0825"}, "38=100|40=2|54=2|236=0.0825|59=0"),
        ({"yield_": 0}, "38=100|40=2|54=2|236=0|59=0"),
        ({"price": 9, "display_quantity": 10}, "38=100|40=2|44=9|54=2|59=0|1138=10"),
        ({"price": 9, "min_quantity": 50}, "38=100|40=2|44=9|54=2|110=50|59=0"),
        ({"price": 9, "all_or_none": True}, "18=w|38=100|40=2|44=9|54=2|59=0"),
        ({"price": 9, "suspended": True}, "18=S|38=100|40=2|44=9|54=2|59=0"),
        ({"time_in_force": "gtc"}, "38=100|40=1|54=2|59=1"),
        ({"time_in_force": "IOC"}, "38=100|40=1|54=2|59=3"),
        ({"time_in_force": "fok"}, "38=100|40=1|54=2|59=4"),
        ({"time_in_force": "session"}, "38=100|40=1|54=2|59=S"),
        ({"time_in_force": "gtd", "expire_date": date(2026, 4, 1)}, "38=100|40=1|54=2|59=6|432=20260401"),
        (
            {"time_in_force": "gtd", "expire_time": datetime(2026, 4, 1, 4, 5, 6, 789999, UTC)},
            "38=100|40=1|54=2|59=6|126=20260401-04:05:06.789",
        ),
        ({"text": "{0} 100%"}, "38=100|40=1|54=2|59=0|58={0} 100%"),
    ],
)
async def test_xs9_xs35_xs36_xs38_xs39_every_type_validity_and_instruction(stage, options, expected):
    client, line = await stage.connected()

    stage.spawn(client.sell("GP", 100, **options))

    assert terms(await line.expect("D")) == expected


async def test_xs34_account_types(stage):
    client, line = await stage.connected()
    names = {
        "N": "investor",
        "F": "foreign_investor",
        "I": "institution",
        "O": "foreign_institution",
        "R": "non_resident",
    }

    for code, name in names.items():
        stage.call(client, account_type=name)
        assert (await line.expect("D"))[529] == code


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"all_or_none": True, "min_quantity": 10}, "min_quantity: an all_or_none order must not"),
        ({"all_or_none": True, "suspended": True}, "suspended: X-stream cannot suspend"),
        ({"all_or_none": "no"}, "all_or_none: "),
        ({"yield_": "0.08"}, "a price or a yield, never both"),
        ({"order_type": "market"}, "price: a market order has no price"),
        ({"order_type": "market_at_best"}, "price: a market_at_best order has no price"),
        ({"price": None, "order_type": "limit"}, "needs a price or a yield"),
        ({"order_type": "stop"}, "order_type: must be one of limit, market, market_at_best"),
        ({"time_in_force": "boc"}, "time_in_force: must be one of day"),
        ({"time_in_force": "gtd"}, "needs expire_date or expire_time"),
        ({"time_in_force": "gtd", "expire_date": date(2026, 4, 1), "expire_time": datetime.now(UTC)}, "not both"),
        ({"expire_date": date(2026, 4, 1)}, "needs time_in_force 'gtd'"),
        ({"time_in_force": "gtd", "expire_date": 0}, "expire_date: must be a date"),
        ({"display_quantity": 101}, "display_quantity: 101 is more than the quantity"),
        ({"min_quantity": 101}, "min_quantity: 101 is more than the quantity"),
        ({"short": True}, "short: is not known"),
        ({"price": "1.234567890123456"}, "price: .* 15 significant digits"),
        ({"text": "x" * 31}, "text: .* 30"),
        ({"account": "x" * 17}, "account: .* 16"),
        ({"investor": "x" * 33}, "investor: .* 32"),
        ({"trader": "x" * 31}, "trader: .* 30"),
    ],
)
async def test_xs35_xs36_xs39_xs41_a_forbidden_order_is_refused_with_its_rule(stage, options, problem):
    client, line = await stage.connected()
    await stage.accepted(client, line)

    with pytest.raises(InvalidRequest, match=problem):
        await stage.call(client, **options)

    assert await line.drain() == []


@pytest.mark.parametrize("field", ["account", "investor", "account_type"])
async def test_xs33_an_order_needs_its_account(stage, field):
    client, _ = await stage.connected(**{field: None})

    with pytest.raises(InvalidRequest, match=f"{field}: is required"):
        await stage.call(client)


async def test_xs3_each_order_stays_with_its_own_trader(stage):
    client, line = await stage.connected()
    first, _ = await stage.accepted(client, line, "1")
    second, _ = await stage.accepted(client, line, "2", trader="TRADER2")

    assert (await replaced(stage, line, second.replace(price=46), order_id="2"))[50] == "TRADER2"
    for order, trader in ((first, "TRADER1"), (second, "TRADER2")):
        stage.spawn(order.refresh())
        stage.spawn(order.cancel())
        assert [(await line.expect(kind))[50] for kind in "HF"] == [trader, trader]


async def test_xs11_xs41_wire_ids_are_short_and_differ_between_clients_and_from_the_users(stage):
    seen = set()
    for _ in range(2):
        stage.next_out = 1
        client, line = await stage.connected(journal=":memory:")
        order, request = await stage.accepted(client, line, id="the same long name for both clients")
        seen |= {request[11], (await replaced(stage, line, order.replace(price=46)))[11]}

    assert len(seen) == 4
    assert max(map(len, seen)) <= 20


async def test_xs12_xs28_an_order_in_doubt_is_gap_filled_and_asked_about(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line)

    line.send(f"35=2|7={request.seq}|16=0")
    fill, query = await stage.settle(line)
    line.send(stage.says.unknown(query))

    assert (fill.type, fill[123]) == ("4", "Y")
    assert query.body == f"50=TRADER1|11={request[11]}|790={query[790]}|55=GP|54=1"
    with pytest.raises(NotSent):
        await call


async def test_xs13_xs14_xs15_xs40_the_order_id_follows_an_amendment(stage):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line, "100")

    replace = await replaced(stage, line, order.replace(quantity=70), order_id="101")
    call = stage.spawn(order.cancel())
    cancel = await line.expect("F")
    line.send(stage.says.cancelled(cancel, order_id="101"))
    await call

    assert (replace[37], replace[41]) == ("100", "NONE")
    assert cancel.body == f"50=TRADER1|11={cancel[11]}|37=101|41=NONE|55=GP|762=PUBLIC|38=70|54=1|60={cancel[60]}"
    assert [(found.order_id, found.status) for found in client.orders.values()] == [("101", "cancelled")]


@pytest.mark.parametrize(
    ("options", "changes", "expected"),
    [
        (
            {"price": 9, "min_quantity": 5, "display_quantity": 20, "time_in_force": "gtc", "text": "mine"},
            {"price": 10},
            "38=100|40=2|44=10|54=1|110=5|59=1|1138=20|58=mine",
        ),
        ({"price": 9, "display_quantity": 20}, {"quantity": 15}, "38=15|40=2|44=9|54=1|59=0|1138=15"),
        ({"price": 9, "display_quantity": 20}, {"display_quantity": 50}, "38=100|40=2|44=9|54=1|59=0|1138=50"),
        ({"price": 9, "all_or_none": True}, {"quantity": 50}, "18=w|38=50|40=2|44=9|54=1|59=0"),
        ({"price": 9, "all_or_none": True}, {"all_or_none": False}, "38=100|40=2|44=9|54=1|59=0"),
        ({"price": 9, "suspended": True}, {"price": 8}, "18=S|38=100|40=2|44=8|54=1|59=0"),
        ({"price": 9}, {"order_type": "market"}, "38=100|40=1|54=1|59=0"),
        ({"order_type": "market_at_best"}, {"quantity": 50}, "38=50|40=Z|54=1|59=0"),
        ({"order_type": "market_at_best"}, {"price": 9}, "38=100|40=2|44=9|54=1|59=0"),
        ({"yield_": "0.08"}, {"yield_": "0.07"}, "38=100|40=2|54=1|236=0.07|59=0"),
        ({"yield_": "0.08"}, {"price": 93}, "38=100|40=2|44=93|54=1|59=0"),
        ({"price": 93}, {"yield_": "0.08"}, "38=100|40=2|54=1|236=0.08|59=0"),
        (
            {"price": 9, "time_in_force": "gtd", "expire_date": date(2026, 4, 1)},
            {"time_in_force": "day"},
            "38=100|40=2|44=9|54=1|59=0",
        ),
    ],
)
async def test_xs16_xs18_a_replace_is_the_whole_new_state(stage, options, changes, expected):
    client, line = await stage.connected()
    order, _ = await placed(stage, line, client.buy("GP", 100, **options), "39=Z" if "suspended" in options else "39=0")

    replace = await replaced(stage, line, order.replace(**changes))

    assert replace.body.startswith(HOLDER)
    assert terms(replace) == expected


async def test_xs36_the_price_reported_beside_a_yield_is_not_sent_back(stage):
    client, line = await stage.connected()
    order, request = await placed(stage, line, client.buy("GP", 100, yield_="0.08"))
    line.send(stage.says.report(f"150=I|39=0|17=0|11={request[11]}|38=100|44=92.59|236=0.08|14=0"))
    await line.drain()

    assert terms(await replaced(stage, line, order.replace(quantity=50))) == "38=50|40=2|54=1|236=0.08|59=0"
    assert order.yield_ == Decimal("0.08")


@pytest.mark.parametrize("change", [{"account": "B"}, {"min_quantity": 5}, {"text": "x"}, {"board": "BLOCK"}])
async def test_xs17_a_replace_changes_only_what_the_venue_allows(stage, change):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line)

    with pytest.raises(InvalidRequest, match=f"{min(change)}: a replace cannot change it"):
        await order.replace(**change)


async def test_a_replace_to_no_more_than_is_filled_is_refused(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    line.send(stage.says.fill(request, 40, 40))
    await line.drain()

    with pytest.raises(Rejected, match="above the 40 filled"):
        await order.replace(quantity=40)


async def test_xs19_suspend_and_release(stage):
    client, line = await stage.connected()
    order, _ = await placed(stage, line, client.buy("GP", 100, 9, suspended=True), "39=Z")
    assert (order.status, order.is_done) == ("suspended", False)

    assert (await replaced(stage, line, order.release()))[18] == "q"
    assert (order.status, order.filled) == ("new", 0)
    assert (await replaced(stage, line, order.replace(price=10))).get(18) is None
    assert (await replaced(stage, line, order.suspend(), "39=Z"))[18] == "S"
    assert order.status == "suspended"


@pytest.mark.parametrize(
    ("state", "status", "done"),
    [
        ("150=5|39=5", "new", False),
        ("150=0|39=X", "untriggered", False),
        ("150=5|39=Z", "suspended", False),
        ("150=7|39=0", "new", False),
        ("150=3|39=0", "new", False),
        ("150=4|39=4|151=100", "cancelled", True),
        ("150=C|39=C|151=100", "expired", True),
    ],
)
async def test_xs20_xs21_xs23_xs24_xs32_unsolicited_reports_follow_the_status(stage, state, status, done):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line)

    line.send(stage.says.report(f"{state}|17=U1|14=0"))
    await line.drain()

    assert (order.status, order.is_done, order.remaining) == (status, done, 0 if done else 100)


async def test_xs21_an_activation_counts_and_a_repeated_acknowledgement_does_not(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    line.send(stage.says.report("150=5|39=Z|17=U1|14=0"))

    line.send(stage.says.acceptance(request), resend=True)
    await line.drain()
    assert order.status == "suspended"

    line.send(stage.says.report("150=0|39=0|17=U2|14=0"))
    await line.drain()
    assert order.status == "new"


@pytest.mark.parametrize(("filled", "status"), [(40, "cancelled"), (100, "filled")])
async def test_xs22_an_ioc_ends_with_a_cancel(stage, filled, status):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line, time_in_force="ioc")

    line.send(stage.says.fill(request, filled, filled), stage.says.report(f"150=4|39=4|17=C|14={filled}|151=0"))
    await line.drain()

    assert (order.status, client.positions) == (status, {"GP": filled})


async def test_xs23_xs25_a_bust_is_found_by_its_match_id_and_the_average_is_our_own(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    line.send(stage.says.fill(request, 10, 10, "10") + "|6=10", stage.says.fill(request, 30, 40, "20") + "|6=20")
    await line.drain()
    assert order.average_price == Decimal("17.5")

    line.send(stage.says.report(f"150=H|39=1|17=B|11={request[11]}|880=M10|31=10|32=10|14=30|151=70"))
    await line.drain()

    bust = (await available(client.fills()))[-1]
    assert (bust.kind, bust.ref_exec_id, bust.quantity) == ("cancel", "E10", 10)
    assert (order.filled, order.average_price, client.positions) == (30, 20, {"GP": 30})


async def test_a_bust_of_a_fill_that_we_never_saw_is_flagged(stage):
    client, line = await stage.connected()
    await stage.accepted(client, line)

    line.send(stage.says.report("150=H|39=0|17=B|880=M1|31=10|32=10|14=0|151=100"))

    assert "never saw" in (await next_event(client, "unreconciled")).text
    assert client.positions == {}


async def test_xs26_a_fills_display_quantity_does_not_make_an_iceberg(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    line.send(stage.says.fill(request, 40, 40) + "|1138=60")
    await line.drain()

    assert (await replaced(stage, line, order.replace(price=46))).get(1138) is None


@pytest.mark.parametrize("names", ["11={}|37=7001|41=OTHER", "11=NONE|37=7001", "11=NONE|37=NONE|41=NONE"])
async def test_xs27_a_cancel_reject_finds_its_request(stage, names):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line)
    call = stage.spawn(order.replace(price=46))

    line.send(f"35=9|{names.format((await line.expect('G'))[11])}|39=8|102=99|434=2|58=Outside the price band")

    with pytest.raises(Rejected, match="Outside the price band"):
        await call
    assert (order.status, order.price) == ("new", Decimal("45.10"))


async def test_xs29_xs30_status_replies_all_count_and_blank_nothing(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)

    for state, status in (("39=Z|14=0|151=100", "suspended"), ("39=4|14=0|151=0", "cancelled")):
        call = stage.spawn(order.refresh())
        query = await line.expect("H")
        line.send(f"35=8|150=I|17=0|790={query[790]}|37=7001|55=GP|54=1|{state}")
        assert (await call).status == status

    assert (query[37], order.price, order.quantity) == ("7001", Decimal(request[44]), 100)


async def test_xs31_a_failed_status_request_is_not_applied_to_the_order(stage):
    client, line = await stage.connected()
    order, _ = await placed(stage, line, client.sell("GP", 100, 9))
    call = stage.spawn(order.refresh())

    line.send(stage.says.unknown(await line.expect("H")))

    with pytest.raises(OutcomeUnknown, match="Unknown order"):
        await call
    assert (order.side, order.status) == ("sell", "new")


async def test_xs32_a_drop_copy_is_shown_and_moves_no_position(stage):
    client, line = await stage.connected()

    line.send(stage.says.report("150=F|39=1|17=1|38=100|44=9|14=10|151=90|31=9|32=10|797=Y"))
    await line.drain()

    [order], [fill] = client.orders.values(), await available(client.fills())
    assert (order.is_copy, fill.is_copy, order.filled, client.positions) == (True, True, 10, {})


async def test_xs15_xs21_an_order_from_elsewhere_or_overnight_can_be_replaced_and_cancelled(stage):
    client, line = await stage.connected()
    details = f"{PARTIES}|1=ACC9|529=I|38=100|40=2|44=9|59=1|110=5|1138=20|14=0|151=100"
    line.send(stage.says.report(f"150=0|39=0|17=1|11=THEIRS|{details}", order_id="55"))
    await line.drain()
    [order] = client.orders.values()

    replace = await replaced(stage, line, order.replace(price=10), order_id="56")
    stage.spawn(order.cancel())

    assert replace.body == (
        "50=TRADER1|453=1|448=INV77|447=C|452=5|55=GP|762=PUBLIC|1=ACC9|529=I|38=100|40=2|44=10|54=1|110=5|59=1|1138=20"
        f"|11={replace[11]}|60={replace[60]}|37=55|41=NONE"
    )
    assert (await line.expect("F"))[37] == "56"


async def test_xs16_xs26_an_order_known_only_from_a_fill_is_not_replaced_on_a_guess(stage):
    client, line = await stage.connected()
    details = f"{PARTIES}|1=ACC9|529=I|38=100|40=2|44=9|14=10|151=90"
    line.send(stage.says.report(f"150=F|39=1|17=1|31=9|32=10|1138=90|{details}"))
    await line.drain()
    [order] = client.orders.values()

    with pytest.raises(InvalidRequest, match="refresh"):
        await order.replace(price=10)
    call = stage.spawn(order.refresh())
    line.send(stage.says.report(f"150=I|39=1|17=0|790={(await line.expect('H'))[790]}|{details}"))
    await call

    assert (await replaced(stage, line, order.replace(price=10))).get(1138) is None


async def test_xs16_a_change_made_elsewhere_survives_our_next_replace(stage):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line, "100")
    line.send(stage.says.report("150=5|39=0|17=2|11=THEIRS|38=80|40=2|44=44|59=1|1138=8|14=0", order_id="100"))
    await line.drain()

    assert order.time_in_force == "gtc"
    assert terms(await replaced(stage, line, order.replace(price=43))) == "38=80|40=2|44=43|54=1|59=1|1138=8"


async def test_xs28_after_a_reconnect_each_open_order_is_asked_about(stage):
    client, line = await stage.connected()
    for order_id in "12":
        await stage.accepted(client, line, order_id)

    _, asked = await stage.reconnected(line)

    assert (types(asked), [query[37] for query in asked]) == (["H", "H"], ["1", "2"])
