"""Security lists, tick tables and security status."""

import random
from datetime import date, timedelta
from decimal import Decimal

import pytest

from member_sdk import InvalidRequest, NotSent, OutcomeUnknown, Rejected
from member_sdk.fix.identifiers import check_isin
from tests.ceeseg.desk import ATX, CEZ, EBS_LISTING, OMV, SHARE, TICKS, Desk, fields, tick_list
from tests.faults.stage import TIMEOUT, next_event, turns
from tests.scripted import ISIN

BOND, BUX = "AT0000A0SBX2", "XC0009655090"
ATTRIBUTES = (
    "870=8|871=29|872=Y|871=120|872=Y|871=1001|872=100|871=1002|872=10|871=1003|872=5000|871=1011|872=20"
    "|871=1012|872=2.5|871=1013|872=P"
)
BOND_LISTING = (
    f"48={BOND}|1151=DEBT|106=REPUBLIC|107=2.5% 2040|691=7|15=EUR|561=1000|562=2000|22=4|423=1|460=3|167=BOND|574=3"
    "|541=20400315|228=0.8|207=WBAH|27500=Y|870=1|871=29|872=N"
)
INDICES = f"55=ATX|48={ATX}|106=XVIE|107=ATX|15=EUR|22=4|460=12|55=BUX|48={BUX}|106=XBUD|107=BUX|15=HUF|22=4|460=12"


def fragment(request, text):
    return f"35=y|30=XVIE|320={request[320]}|322=GUID|560=0|{text}"


async def test_cee_61_cee_62_cee_64_a_list_is_put_together_from_its_fragments(desk):
    instruments = desk.trader.instruments
    call, request = await desk.begin(instruments.load(), "x")
    await desk.say(
        fragment(request, f"393=5|1301=XVIE|1300=PRIME|146=3|{EBS_LISTING}|{ATTRIBUTES}|{BOND_LISTING}")
        + f"|55=OMV|48={OMV}|{SHARE.format(currency='EUR')}"
    )
    assert len(instruments) == 0
    desk.line.send(fragment(request, f"893=Y|146=2|{INDICES}"))
    ticks = await desk.line.expect("XTR")
    desk.line.send(tick_list(ticks))

    share, bond, _, atx = await call
    assert fields(request, 320) == "559=4|263=1|100=XVIE"
    assert fields(ticks, 24127) == f"100=XVIE|146=2|48={ISIN}|22=4|48={OMV}|22=4"
    assert (repr(instruments), "2.5% 2040" in instruments._repr_html_()) == ("<Instruments: 5 loaded>", True)
    assert share == instruments["EBS"] == instruments[ISIN]
    assert (share.segment, share.product, share.trading_model, share.tradable) == (
        "PRIME",
        "equity",
        "continuous",
        True,
    )
    assert (share.min_iceberg_quantity, share.min_peak, share.min_iceberg_value) == (100, 10, 5000)
    assert (share.min_quote_quantity, share.max_quote_spread, share.spread_is_percent) == (20, 2.5, True)
    assert (bond.symbol, bond.price_type, bond.lot_size, bond.min_quantity) == (None, "percentage", 1000, 2000)
    assert (bond.maturity, bond.pool_factor, bond.tradable) == (date(2040, 3, 15), Decimal("0.8"), False)
    assert (atx.is_index, atx.market, instruments.get("BUX", "XBUD").market) == (True, "XVIE", "XBUD")
    assert ("BUX" in instruments, len(instruments), share.on_terms_of_issue) == (False, 5, True)


@pytest.mark.parametrize(
    ("result", "text"), [("1", "invalid request"), ("2", "no instruments"), ("3", "not authorized")]
)
async def test_cee_61_a_nonzero_result_is_a_failure_and_loading_can_be_tried_again(desk, result, text):
    call, request = await desk.begin(desk.trader.instruments.load(), "x")
    desk.line.send(f"35=y|30=XVIE|320={request[320]}|322=GUID|560={result}")

    with pytest.raises(Rejected, match=text):
        await call
    assert len(await desk.load(EBS_LISTING)) == 1


async def test_a_list_that_the_line_cuts_short_is_asked_for_anew_and_then_kept_up_to_date(desk, stage):
    instruments, omv = desk.trader.instruments, f"55=OMV|48={OMV}|{SHARE.format(currency='EUR')}"
    call, first = await desk.begin(instruments.load(ticks=False), "x")
    await desk.say(fragment(first, f"393=2|146=1|{omv}"))

    desk.line, (second,) = await stage.reconnected(desk.line)
    await desk.say(fragment(second, f"393=1|146=1|{EBS_LISTING}"))
    assert [instrument.symbol for instrument in await call] == ["EBS"]
    await desk.say(fragment(second, f"146=1|{omv}"))
    assert [instrument.symbol for instrument in instruments] == ["EBS", "OMV"]

    desk.line, (third,) = await stage.reconnected(desk.line)
    await desk.say(fragment(third, f"893=Y|146=1|{omv}"))
    assert [instrument.symbol for instrument in instruments] == ["OMV"]


def isins(count):
    for number in range(count):
        for digit in range(10):
            try:
                yield check_isin(f"AT{number:09}{digit}")
            except ValueError:
                continue


def long_list(count):
    """Every third entry has no symbol."""
    entries = (
        f"{f'55=S{number}|' if number % 3 else ''}48={isin}|{SHARE.format(currency='EUR')}|{ATTRIBUTES}"
        for number, isin in enumerate(isins(count))
    )
    return f"146={count}|{'|'.join(entries)}"


async def test_cee_61_a_long_list_is_read_between_other_work_and_counts_only_when_whole(desk):
    instruments = desk.trader.instruments
    call, request = await desk.begin(instruments.load(ticks=False), "x")
    desk.line.send(fragment(request, f"393=3000|{long_list(3000)}"))
    await desk.line.drain()
    assert (call.done(), len(instruments)) == (False, 0)  # and yet a TestRequest behind it has been answered

    loaded = await call
    assert [each.isin for each in loaded] == list(isins(3000))
    assert [each.symbol for each in loaded] == [f"S{number}" if number % 3 else None for number in range(3000)]
    assert {(each.min_peak, each.currency) for each in loaded} == {(10, "EUR")}


async def test_cee_61_a_long_list_that_nobody_awaits_is_read_too_and_an_update_does_not_overtake_it(desk, stage):
    instruments, isin = desk.trader.instruments, next(isins(1))
    await desk.load(EBS_LISTING)
    desk.line, (request,) = await stage.reconnected(desk.line)
    await desk.say(fragment(request, f"893=Y|{long_list(500)}"), fragment(request, f"146=1|55=NEW|48={isin}"))

    while "NEW" not in instruments:
        await turns()
    assert (len(instruments), instruments[isin].symbol, "EBS" in instruments) == (500, "NEW", False)


async def test_cee_61_an_entry_with_no_isin_is_left_out_and_spoils_no_other(desk):
    call, request = await desk.begin(desk.trader.instruments.load(ticks=False), "x")
    await desk.say(fragment(request, f"146=4|{EBS_LISTING}|106=OTHER|15=USD|55=LOST|15=HUF|55=OMV|48={OMV}|893=Y"))

    assert [(each.symbol, each.currency) for each in await call] == [("EBS", "EUR"), ("OMV", None)]


async def test_cee_64_tick_tables_are_asked_for_a_batch_at_a_time_and_progress_renews_the_timeout(desk, stage):
    wanted, sizes = list(isins(250)), []
    call = stage.spawn(desk.trader.instruments.load_ticks(*wanted))

    for _ in range(3):
        await stage.skip(TIMEOUT * 0.6, step=6)
        (request,) = await desk.line.drain()
        sizes.append(request[146])
        desk.line.send(tick_list(request))
        await turns()
    await call

    assert (sizes, desk.trader.instruments.tick_size(wanted[-1], 20)) == (["100", "100", "50"], Decimal("0.02"))


async def test_cee_6_cee_64_a_refused_tick_request_raises(desk):
    call, request = await desk.begin(desk.trader.instruments.load_ticks(ISIN), "XTR")

    desk.line.send(f"35=j|45={request.seq}|372=XTR|380=2|58=Unknown security")

    with pytest.raises(Rejected, match=r"Unknown security \(reason 2\)"):
        await call


async def test_cee_32_a_symbol_goes_out_as_its_isin_with_the_instruments_currency(desk):
    await desk.connect_market("XPRA")
    _, before = await desk.place(isin=CEZ, market="XPRA")
    await desk.load(f"55=CEZ|48={CEZ}|{SHARE.format(currency='CZK')}", market="XPRA")

    order, by_symbol = await desk.place(isin="CEZ", market="XPRA", ack="150=0|39=0|37=2")
    _, by_isin = await desk.place(isin=CEZ, market="XPRA", ack="150=0|39=0|37=3")
    _, told = await desk.place(isin="CEZ", market="XPRA", currency="USD", ack="150=0|39=0|37=4")

    assert (order.instrument, by_symbol[48], by_symbol.get(55)) == (CEZ, CEZ, None)
    assert [request[15] for request in (before, by_symbol, by_isin, told)] == ["EUR", "CZK", "CZK", "USD"]
    await desk.refuses(desk.trader.buy("CEZ", 1), "market: 'CEZ' is listed on XPRA, not on XVIE")
    await desk.refuses(desk.trader.buy("CZE", 1, market="XPRA"), "nor is it a symbol on XPRA")


async def test_with_no_default_market_a_name_must_point_to_one_instrument(stage):
    desk, share = await Desk.open(stage, market=None), SHARE.format(currency="CZK")
    await desk.connect_market("XPRA")
    await desk.load(EBS_LISTING)
    await desk.load(f"55=ERBAG|48={ISIN}|{share}", f"55=X|48={CEZ}|{share}", f"55=X|48={OMV}|{share}", market="XPRA")

    _, request = await desk.place(isin="ERBAG")

    assert (request[48], request[100], request[15]) == (ISIN, "XPRA", "CZK")
    await desk.refuses(desk.trader.buy(ISIN, 1), "market: is required, because .* is listed on XPRA and XVIE")
    await desk.refuses(desk.trader.buy("X", 1), "the symbol 'X' is ambiguous")


async def test_cee_64_every_off_tick_price_is_refused_but_an_earlier_id_can_be_joined(desk):
    trader = desk.trader
    early, _ = await desk.place(price="45.11", id="early")
    await desk.load(EBS_LISTING)
    order, _ = await desk.place(price="45.10", ack="150=0|39=0|37=7002")

    await desk.refuses(trader.buy(ISIN, 100, "45.11"), "price: 45.11 is off .* tick of 0.02; .*45.10 and 45.12")
    await desk.refuses(trader.buy(ISIN, 100, stop_price="50.02"), "stop_price: 50.02 is off")
    await desk.refuses(order.replace(price="45.13"), "price: 45.13 is off")
    assert await trader.buy(ISIN, 100, "45.11", id="early") is early
    assert (await desk.replace(early, quantity=50))[44] == "45.11"
    assert (await desk.place(price=None, trail_percent="0.125", ack="150=0|39=0|37=7003"))[1][99] == "0.125"


async def test_cee_64_an_iceberg_must_reach_the_instruments_minima(desk):
    await desk.load(f"{EBS_LISTING}|{ATTRIBUTES}")
    buy = desk.trader.buy

    await desk.refuses(buy(ISIN, 99, 60, display_quantity=10), "quantity: .*quantity of at least 100")
    await desk.refuses(buy(ISIN, 100, 49, display_quantity=10), "quantity: .*value of at least 5000")
    await desk.refuses(buy(ISIN, 100, 50, display_quantity=9), "display_quantity: .*peak of at least 10")
    await desk.refuses(buy(ISIN, 100, 50, display_quantity=10, display_range=(9, 20)), "display_range: ")
    assert (await desk.place(100, 50, display_quantity=10))[1][111] == "10"


async def test_cee_64_rounding_finds_the_neighbouring_ticks_across_bands(desk):
    bands = [(0, "0.03"), (1, "0.07"), (2, "0.25"), (4, "1")]
    ticks = "27120=4|" + "|".join(f"27121={low}|27122=9|27123={tick}" for low, tick in bands)
    await desk.load(EBS_LISTING, ticks=ticks)
    round_price, draw = desk.trader.instruments.round_price, random.Random(1)
    cents = [Decimal(number) / 100 for number in range(1, 1201)]
    valid = [price for price in cents if not price % Decimal([tick for low, tick in bands if low <= price][-1])]

    for price in [*cents[2:450], *(Decimal(draw.randrange(300, 110_000)) / 10_000 for _ in range(100))]:
        below, above = max(v for v in valid if v <= price), min(v for v in valid if v >= price)
        nearest = below if price - below < above - price else above
        assert [round_price("EBS", price, way) for way in ("down", "up", "nearest")] == [below, above, nearest]
    assert round_price("EBS", 0.001) == Decimal("0.03")
    for arguments, problem in (
        (("EBS", "0.02", "down"), "below the lowest tick"),
        (("EBS", 1, "left"), "direction: "),
        (("EBS", "nan"), "price: "),
        ((OMV, 1), "no tick table"),
    ):
        with pytest.raises(InvalidRequest, match=problem):
            round_price(*arguments)


async def test_tick_tables_are_loaded_anew_on_a_new_day(desk, stage):
    await desk.load(EBS_LISTING)
    stage.set_clock(stage.clock() + timedelta(days=1))
    stage.next_out = 1

    desk.line, asked = await stage.reconnected(desk.line)
    (request,) = (message for message in asked if message.type == "XTR")
    await desk.say(tick_list(request, TICKS.replace("0.02", "0.01")))

    assert desk.trader.instruments.tick_size("EBS", 45) == Decimal("0.01")


def status(request, text):
    return f"35=f|324={request[324]}|55=EBS|48={ISIN}|22=4|{text}|30=XVIE"


async def test_cee_63_a_status_has_its_phase_and_interruptions(desk):
    call, request = await desk.begin(desk.trader.instruments.status(ISIN), "e")
    desk.line.send(status(request, "326=17|336=VOLA|625=V-PM|28746=1"))

    found = await call

    assert fields(request, 324) == f"48={ISIN}|22=4|263=0|100=XVIE"
    assert (found.status, found.phase, found.interruptions) == ("ready", "VOLA", ("V", "PM"))
    assert (found.stressed, found.knocked_out, found.stale, await desk.line.drain()) == (True, False, False, [])


async def test_cee_63_status_20_is_the_rejection(desk):
    call, request = await desk.begin(desk.trader.instruments.status(ISIN), "e")

    desk.line.send(status(request, "326=20"))

    with pytest.raises(Rejected, match="unknown or invalid"):
        await call


async def test_cee_19_a_slow_reader_still_sees_a_knock_out_and_unsubscribes_with_its_id(desk):
    async with desk.trader.instruments.statuses(ISIN) as statuses:
        first, request = await desk.begin(anext(statuses), "e")
        desk.line.send(status(request, "326=17|336=TRADE"))
        assert not (await first).knocked_out

        await desk.say(status(request, "1484=5|326=18|336=SUSP"), status(request, "326=18|336=DEL"))
        latest = await anext(statuses)

    assert (request[263], latest.knocked_out, latest.phase) == ("1", True, "DEL")
    assert (await desk.line.expect("e")).body == request.body.replace("263=1", "263=2")


async def test_a_question_ends_by_the_timeout_and_is_not_sent_afterwards(desk, stage):
    unsent = stage.spawn(desk.trader.instruments.status(CEZ, market="XPRA"))
    unanswered, _ = await desk.begin(desk.trader.instruments.status(ISIN), "e")

    await stage.skip(TIMEOUT + 1)

    with pytest.raises(NotSent, match="the market XPRA is not connected"):
        await unsent
    with pytest.raises(OutcomeUnknown, match="no answer within"):
        await unanswered
    assert await desk.connect_market("XPRA") == []


async def test_a_symbol_never_makes_a_safety_measure_miss(stage):
    with pytest.raises(ValueError, match="'EBS' is not an ISIN"):
        stage.config(limits={"max_quantity": {"EBS": 10, "*": 1000}})
    desk = await Desk.open(stage, limits={"price_collar": "0.1"})
    await desk.refuses(desk.trader.cancel_all("EBS"), "is not an ISIN")
    await desk.load(EBS_LISTING)

    desk.trader.set_reference_price("EBS", 45)
    await desk.place(isin="EBS")
    _, cancel = await desk.begin(desk.trader.cancel_all("EBS"), "F")

    assert cancel[48] == ISIN


async def test_a_list_that_cannot_be_renewed_is_kept_and_an_event_says_so(desk, stage):
    await desk.load(EBS_LISTING)

    desk.line, (request,) = await stage.reconnected(desk.line)
    await desk.say(f"35=y|30=XVIE|320={request[320]}|322=GUID|560=3")

    assert "could not renew the instruments of XVIE" in (await next_event(desk.trader, "unreconciled")).text
    assert "EBS" in desk.trader.instruments
