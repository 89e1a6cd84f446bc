"""What each kind of order looks like on the wire, and which are refused."""

from datetime import date
from itertools import product

import pytest

from member_sdk import IdConflict, InvalidRequest, NotSent, Rejected
from tests.ceeseg.desk import OMV, OTP, SHARE, Desk, fields
from tests.scripted import ISIN

HEAD = f"48={ISIN}|22=4|54=1|100=XVIE"
LIMIT = "40=2|38=100|44=45.10|15=EUR|59=0|528=P"

ON_THE_WIRE = {
    "CEE-33 market": (None, {}, "40=1|38=100|15=EUR|59=0|528=P"),
    "CEE-36 CEE-38 limit, with no stop and no check skipped": ("45.10", {}, LIMIT),
    "CEE-40 stop": (None, {"stop_price": 46}, "40=3|38=100|99=46|15=EUR|59=0|528=P"),
    "CEE-40 stop-limit": ("46.5", {"stop_price": 46}, "40=4|38=100|44=46.5|99=46|15=EUR|59=0|528=P"),
    "CEE-47 market-to-limit": (None, {"order_type": "market_to_limit"}, "40=K|38=100|15=EUR|59=0|528=P"),
    "CEE-38 one-cancels-other": (
        "44", {"stop_price": 46, "one_cancels_other": True}, "40=2|38=100|44=44|99=46|15=EUR|59=0|528=P",
    ),
    "CEE-50 fixed peak": ("45.10", {"display_quantity": 10}, f"111=10|{LIMIT}"),
    "CEE-50 random peak": (
        "45.10", {"display_quantity": 15, "display_range": (10, 20)}, f"1084=3|1085=10|1086=20|1138=15|{LIMIT}",
    ),
    "CEE-52 book-or-cancel": ("45.10", {"time_in_force": "boc"}, LIMIT.replace("59=0", "59=B")),
    "CEE-52 trade-at-close": ("45.10", {"trade_at_close": True}, f"{LIMIT}|30625=1"),
    "CEE-48 restriction": ("45.10", {"restriction": "closing_auction"}, f"{LIMIT}|386=1|336=C"),
    "CEE-48 dated": (
        "45.10", {"time_in_force": "gtd", "expire_date": date(2026, 4, 1)}, LIMIT.replace("59=0", "59=6|432=20260401"),
    ),
    "CEE-53 self-match": ("45.10", {"self_match_id": 77}, f"{LIMIT}|28744=77"),
    "direct access": ("45.10", {"direct_access": True}, f"{LIMIT}|1724=5"),
    "liquidity provision": ("45.10", {"liquidity_provision": True}, f"{LIMIT}|2593=1|2594=2|2595=Y"),
    "CEE-36 price": ("45.10", {"skip_price_check": True}, f"{LIMIT}|18=c"),
    "CEE-36 value": ("45.10", {"skip_value_check": True}, f"{LIMIT}|28743=1"),
    "CEE-36 volume": ("45.10", {"skip_volume_check": True}, f"{LIMIT}|28743=2"),
    "CEE-36 both": ("45.10", {"skip_value_check": True, "skip_volume_check": True}, f"{LIMIT}|28743=3"),
    "CEE-34 texts": (
        "45.10", {"reference": "R" * 16, "text": "{0}=T", "second_text": "S" * 12},
        f"{LIMIT}|526={'R' * 16}|58={{0}}=T|10058={'S' * 12}",
    ),
    "CEE-35 short codes": (
        "45.10",
        {"client_code": 2, "executor_code": 3, "decision_maker_code": "9" * 19, "decision_maker_type": "algorithm"},
        f"{LIMIT}|453=3|448=2|447=P|452=3|448=3|447=P|452=12|448={'9' * 19}|447=P|452=122|2376=22",
    ),
}  # fmt: skip


@pytest.mark.parametrize(("price", "options", "expected"), ON_THE_WIRE.values(), ids=ON_THE_WIRE)
async def test_an_order_goes_out_as_the_table_says_and_its_id_is_sent_once(desk, price, options, expected):
    order, request = await desk.place(100, price, id="once", **options)

    assert request.body.count(HEAD) == 1
    assert fields(request, 48, 22, 54, 100) == expected
    assert len(request[11]) <= 20
    assert request[60].startswith("20260310-09:00:0")
    assert await desk.trader.buy(ISIN, 100, price, id="once", **options) is order


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"trail_amount": "0.5"}, "40=3|423=3|38=100|99=0.5"),
        ({"trail_percent": 2, "limit_offset": "0.25"}, "40=4|423=1|38=100|44=0.25|99=2"),
        ({"trail_amount": 1, "limit_offset": 0}, "40=4|423=3|38=100|44=0|99=1"),
    ],
)
async def test_cee_43_cee_44_a_trailing_stop_goes_to_io_with_offsets(desk, options, expected):
    order, request = await desk.place(100, None, id="once", **options)

    assert fields(request) == f"57=IO|{HEAD}|{expected}|15=EUR|59=0|528=P"
    assert await desk.trader.buy(ISIN, 100, id="once", **options) is order
    with pytest.raises(IdConflict):
        await desk.trader.buy(ISIN, 100, id="once", **options | {"limit_offset": 9})


async def test_the_configs_flags_are_defaults_and_a_cancel_repeats_who_sent_the_order(stage):
    desk = await Desk.open(stage, self_match_id=7, direct_access=True, liquidity_provision=True, executor_code=2001)
    parties = "453=1|448=2001|447=P|452=12"

    order, request = await desk.place()
    _, plain = await desk.place(self_match_id=0, direct_access=False, liquidity_provision=False, ack="150=0|39=0|37=2")
    _, cancel = await desk.begin(order.cancel(), "F")

    assert fields(request) == f"{HEAD}|{LIMIT}|1724=5|28744=7|2593=1|2594=2|2595=Y|{parties}"
    assert fields(plain) == f"{HEAD}|{LIMIT}|28744=0|{parties}"
    assert fields(cancel) == f"{HEAD}|1724=5|{parties}"


async def test_cee_46_cee_47_exactly_appendix_as_combinations_are_taken(stage):
    """An order that passes every check ends as NotSent, since this client is not connected."""
    trader = stage.client(journal=":memory:")
    validities = {"0": "day", "1": "gtc", "3": "ioc", "4": "fok", "6": "gtd", "B": "boc"}
    restrictions = {
        "-": None, "A": "auctions", "C": "closing_auction", "M": "intraday_auction", "O": "opening_auction",
        "S": "accept_surplus", "T": "main_trading",
    }  # fmt: skip
    resting = {"0-", "1-", "6-"}
    free = {*map("".join, product("016", "-ACMOT")), "3-", "3S", "4-", "4S"}
    kinds = [
        ({}, free),
        ({"price": 45}, free | {"B-"}),
        ({"price": 44, "stop_price": 46, "one_cancels_other": True}, free),
        ({"order_type": "market_to_limit"}, resting | {"3-", "4-"}),
        ({"stop_price": 46}, resting),
        ({"price": 47, "stop_price": 46}, resting),
        ({"trail_amount": 1}, resting),
        ({"price": 45, "display_quantity": 10}, resting),
        ({"price": 45, "display_quantity": 10, "display_range": (10, 20)}, resting),
    ]
    for options, expected in kinds:
        taken = set()
        for validity, restriction in product(validities, restrictions):
            terms = {"time_in_force": validities[validity], "restriction": restrictions[restriction]}
            with pytest.raises((NotSent, InvalidRequest)) as ending:
                await trader.buy(ISIN, 100, **options, **terms, expire_date=date.max if validity == "6" else None)
            if ending.type is NotSent:
                taken.add(validity + restriction)
        assert taken == expected, options


REFUSED = [
    ("CEE-32", {"isin": "EBS"}, r"isin: 'EBS' is not an ISIN.*instruments.load\(\)"),
    ("CEE-32", {"isin": "AT0000652012"}, "isin: .*check digit"),
    ("CEE-32", {"isin": 5}, "isin: must be a string"),
    ("CEE-17", {"market": "XETR"}, "market: must be one of XVIE, XLJU, XPRA, XBUD, XZAG"),
    ("CEE-33", {"quantity": 0}, "quantity: must be above zero"),
    ("CEE-33", {"capacity": "issuer"}, "capacity: must be one of"),
    ("CEE-33", {"currency": "euro"}, "currency: "),
    ("CEE-34", {"reference": "R" * 17}, "reference: "),
    ("CEE-34", {"text": "T" * 13}, "text: "),
    ("CEE-34", {"second_text": "S" * 13}, "second_text: "),
    ("CEE-34", {"second_text": "a\x0199=1"}, "second_text: must be printable"),
    ("CEE-34", {"executor_code": "9" * 20}, "executor_code: "),
    ("CEE-35", {"client_code": 3}, "client_code: 3 is reserved"),
    ("CEE-35", {"executor_code": 1}, "executor_code: 1 is reserved"),
    ("CEE-38", {"price": 44, "stop_price": 46, "order_type": "limit"}, "order_type: a limit order has a price and no"),
    ("CEE-38", {"stop_price": 46, "one_cancels_other": True}, "one_cancels_other: needs both"),
    ("CEE-40", {"order_type": "stop"}, "order_type: a stop order has no price and a stop_price"),
    ("CEE-43", {"trail_amount": 1, "trail_percent": 1}, "trail_percent: .*not both"),
    ("CEE-43", {"trail_percent": 100}, "trail_percent: must be below 100"),
    ("CEE-43", {"trail_amount": 1, "trade_at_close": True}, "trade_at_close: is not for trailing"),
    ("CEE-44", {"trail_amount": 1, "price": 45}, "price: leave it out"),
    ("CEE-44", {"trail_amount": 1, "limit_offset": -1}, "limit_offset: is a distance"),
    ("CEE-44", {"limit_offset": 1}, "limit_offset: needs trail"),
    ("CEE-47", {"order_type": "market_to_limit", "price": 45}, "order_type: a market_to_limit order has no price"),
    ("CEE-48", {"time_in_force": "gtd"}, "needs expire_date"),
    ("CEE-48", {"expire_date": date(2026, 4, 1)}, "expire_date: needs time_in_force 'gtd'"),
    ("CEE-48", {"time_in_force": "gtd", "expire_date": 0}, "expire_date: "),
    ("CEE-50", {"display_quantity": 10}, "display_quantity: only a plain limit"),
    ("CEE-50", {"price": 45, "stop_price": 44, "display_quantity": 10}, "display_quantity: only a plain limit"),
    ("CEE-50", {"price": 45, "display_quantity": 100}, "display_quantity: 100 must be below"),
    ("CEE-50", {"price": 45, "display_range": (1, 2)}, "display_range: needs display_quantity"),
    ("CEE-50", {"price": 45, "display_quantity": 5, "display_range": (9, 2)}, "display_range: must be"),
    ("CEE-52", {"order_type": "midpoint"}, "order_type: must be"),
    ("CEE-52", {"order_type": "market_at_best"}, "order_type: must be"),
    ("CEE-52", {"time_in_force": "T"}, "time_in_force: must be"),
    ("CEE-53", {"self_match_id": "desk"}, "self_match_id: "),
    ("CEE-53", {"self_match_id": True}, "self_match_id: must be a number"),
    ("CEE-36", {"skip_price_check": "no"}, "skip_price_check: "),
    ("a slip", {"stop": 46}, "stop: is not known"),
]


async def test_what_breaks_a_rule_is_refused_by_name_and_nothing_is_sent(desk):
    """CEE-17, CEE-32 to CEE-36, CEE-38, CEE-40, CEE-43, CEE-44, CEE-47, CEE-48, CEE-50, CEE-52, CEE-53."""
    for _, arguments, problem in REFUSED:
        await desk.refuses(desk.trader.sell(**{"isin": ISIN, "quantity": 100} | arguments), problem)


async def test_cee_49_a_market_order_in_budapests_continuous_trading_must_be_immediate(desk):
    share = SHARE.format(currency="HUF")
    await desk.connect_market("XBUD")
    await desk.load(f"55=OTP|48={OTP}|{share}", f"48={OMV}|{share.replace('574=2', '574=3')}", market="XBUD")

    await desk.refuses(desk.trader.buy("OTP", 1, market="XBUD"), "time_in_force: .*'ioc' or 'fok'")
    await desk.refuses(desk.trader.buy("OTP", 1, market="XBUD", order_type="market_to_limit"), "'ioc' or 'fok'")
    _, immediate = await desk.place(1, None, isin="OTP", market="XBUD", time_in_force="fok")
    _, auction = await desk.place(1, None, isin=OMV, market="XBUD")

    assert fields(immediate) == f"48={OTP}|22=4|54=1|100=XBUD|40=1|38=1|15=HUF|59=4|528=P"
    assert auction[59] == "0"


async def test_cee_53_a_self_match_rejection_says_so_and_0_clears_the_id(desk):
    order, _ = await desk.place(self_match_id=77)
    assert (await desk.replace(order, price="45.20"))[28744] == "77"
    assert (await desk.replace(order, self_match_id=0))[28744] == "0"

    call, request = await desk.begin(desk.trader.sell(ISIN, 5, "45", self_match_id=77), "D")
    desk.line.send(desk.report(request, "150=8|39=8|37=NONE|103=99|10320=Crossed|28744=77|28745=1"))
    with pytest.raises(Rejected, match=r"Crossed \(self-match prevention\)"):
        await call


async def test_an_order_with_no_worst_price_cannot_pass_the_collar(stage):
    desk = await Desk.open(stage, limits={"price_collar": "0.1", "reference_prices": {ISIN: 45}})

    for options in (
        {"stop_price": 46},
        {"order_type": "market_to_limit"},
        {"price": 44, "stop_price": 46, "one_cancels_other": True},
        {"trail_amount": 1, "limit_offset": 45},
    ):
        await desk.refuses(desk.trader.buy(ISIN, 1, **options), "price_collar: an order with no limit price")
    await desk.refuses(desk.trader.buy(ISIN, 1, 50, stop_price=46), "price_collar: 50 is more than")
    order, _ = await desk.place(1, 47, stop_price=46)
    await desk.refuses(order.replace(order_type="stop"), "price_collar: an order with no limit price")


async def test_an_order_is_valued_by_where_it_may_trade_and_never_by_an_offset(stage):
    desk = await Desk.open(stage, limits={"max_value": 5000, "reference_prices": {ISIN: 45}})

    await desk.refuses(desk.trader.buy(ISIN, 100, stop_price=60), "worth 6000")
    await desk.refuses(desk.trader.buy(ISIN, 100, 40, stop_price=60, one_cancels_other=True), "worth 6000")
    await desk.refuses(desk.trader.buy(ISIN, 200, trail_amount=1, limit_offset="0.1"), "worth 9200")
    await desk.refuses(desk.trader.buy(ISIN, 100, trail_amount=15), "worth 6000")
    await desk.refuses(desk.trader.buy(ISIN, 100, trail_percent=20), "worth 5400")
    await desk.refuses(desk.trader.sell(ISIN, 200, trail_percent=20), "worth 9000")
    order, _ = await desk.place(100, None, stop_price=50)
    await desk.refuses(order.replace(stop_price=51), "worth 5100")


async def test_cee_64_a_replace_cannot_set_a_peak_below_the_minimum(desk):
    await desk.load(f"48={ISIN}|{SHARE.format(currency='EUR')}|870=1|871=1002|872=10")
    order, _ = await desk.place(display_quantity=20)

    await desk.refuses(order.replace(display_quantity=9), "display_quantity: .*at least 10")
    await desk.refuses(order.replace(display_range=(9, 30)), "display_range: .*at least 10")
    assert (await desk.replace(order, display_quantity=10))[111] == "10"


async def test_cee_41_a_report_that_omits_the_date_leaves_the_validity_alone(desk):
    order, request = await desk.place(time_in_force="gtc")
    await desk.say(desk.report(request, "150=I|39=0|790=Q|59=6"))

    assert (await desk.replace(order, price=45))[59] == "1"
