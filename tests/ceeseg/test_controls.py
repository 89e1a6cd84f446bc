"""The controls that use CEESEG's books, lists, currencies and quotes."""

import pytest

from member_sdk import CeesegTrader, IdConflict, InvalidRequest, NotSent
from member_sdk.trading.budget import Budget
from tests.ceeseg.dealing import not_found
from tests.ceeseg.desk import CEZ, EBS_LISTING, OMV, Desk
from tests.ceeseg.test_market_data import bid, refresh
from tests.faults.stage import turns
from tests.scripted import ISIN

EBS = {"isin": ISIN, "bid": "45.06", "bid_size": 500, "offer": "45.14", "offer_size": 500}
OMVS = {"isin": OMV, "bid": "39.52", "bid_size": 100, "offer": "39.58", "offer_size": 100}


def book(request, mid):
    return refresh(request, f"269=0|270={mid - 1}|271=5", f"269=1|270={mid + 1}|271=5")


async def following(desk, mid):
    call, request = await desk.begin(desk.trader.market_data.subscribe(ISIN), "V")
    desk.line.send(book(request, mid))
    await call
    return request


async def test_a_live_collar_follows_the_mid_and_refuses_without_one(stage):
    desk = await Desk.open(stage, limits={"price_collar": 0.1, "collar_around": "mid", "reference_prices": {ISIN: 45}})
    await desk.refuses(desk.trader.buy(ISIN, 1, "45"), "price_collar: needs a live mid")
    request = await following(desk, 45)
    await desk.say(book(request, 60))

    await desk.refuses(desk.trader.buy(ISIN, 1, "45"), "45 is more than 10% from .* live mid, 60")
    await desk.begin(desk.trader.buy(ISIN, 1, "54"), "D")
    await desk.say(bid(request, 60))
    await desk.refuses(desk.trader.buy(ISIN, 1, "60"), "needs a live mid")
    await desk.say(book(request, 60))
    desk.line, _ = await stage.reconnected(desk.line)
    await desk.refuses(desk.trader.buy(ISIN, 1, "60"), "needs a live mid")


async def test_a_falling_mid_refuses_the_order_that_reacts_to_it_and_halts(stage):
    desk = await Desk.open(stage, limits={"max_loss": 200})
    trader = desk.trader
    await trader.set_positions({ISIN: (100, 10)})
    books = trader.market_data.books(ISIN)

    async def dip_buyer():
        async for latest in books:
            if latest.mid < 43:
                await trader.buy(ISIN, 1, "42")

    strategy, request = await desk.begin(dip_buyer(), "V")
    for mid in (45, 43):
        await desk.say(book(request, mid))
    assert not trader.halted

    assert "D" not in [message.type for message in await desk.say(book(request, 42))]
    assert "max_loss: the loss is 300.00 EUR" in str(strategy.exception())
    assert trader.halted


@pytest.mark.owner_only("an attached client learns of the halt a moment after it has set the price")
async def test_losing_the_mid_is_no_loss_even_across_a_crash(stage):
    limits = {"max_loss": 200, "reference_prices": {ISIN: 30}}
    desk = await Desk.open(stage, limits=limits)
    request = await following(desk, 45)
    await desk.trader.set_positions({ISIN: 100})

    await desk.say(bid(request, 44))
    await desk.trader.set_positions({OMV: 0})
    assert not desk.trader.halted
    await stage.kill(desk.trader, desk.line)
    desk = await Desk.open(stage, limits=limits)
    assert not desk.trader.halted

    desk.trader.set_reference_price(ISIN, 42)
    assert desk.trader.halted


async def test_round_lots_and_percent_prices_come_from_the_list(stage):
    desk = await Desk.open(stage, limits={"round_lots": True, "max_gross_value": 1000})
    await desk.refuses(desk.trader.buy(ISIN, 1, "45"), r"round_lots: .*instruments.load")
    await desk.load(EBS_LISTING.replace("423=2", "423=1") + "|561=500")

    await desk.refuses(desk.trader.buy("EBS", 750, "100"), "lot of 500")
    await desk.refuses(desk.trader.buy("EBS", 1500, "100"), "worth 1,500.00 EUR")
    await desk.place(1000, "100")


async def test_each_currency_has_its_own_amount_and_one_with_none_is_refused(stage):
    desk = await Desk.open(stage, limits={"max_gross_value": {"EUR": 5000, "CZK": 100_000}})
    await desk.place(100, "1000", isin=CEZ, currency="CZK")

    await desk.refuses(desk.trader.buy(CEZ, 1, "1000", currency="CZK"), "101,000.00 CZK")
    await desk.refuses(desk.trader.buy(OMV, 1, "1", currency="HUF"), "has no amount in HUF")
    await desk.begin(desk.trader.buy(ISIN, 100, "50"), "D")


async def test_quotes_and_orders_do_not_cross_but_a_quote_replaces_its_own_and_a_stop_waits(box):
    async with CeesegTrader(box.config(limits={"no_self_trade": True}, trader=box.trader_id())) as trader:
        await trader.quotes.send(**EBS | {"offer": "45.08"})
        await trader.quotes.send(**EBS | {"bid": "45.08"})
        with pytest.raises(InvalidRequest, match=r"own quote to sell at 45\.14"):
            await trader.buy(ISIN, 1, "45.14")
        await trader.sell(ISIN, 1, stop_price="40")
        await trader.off_book.buy(ISIN, 100, "45.20", counterparty=box.counterparty)
        await trader.sell(ISIN, 1, "45.10")
        with pytest.raises(InvalidRequest, match=r"own order to sell at 45\.10"):
            await trader.quotes.send(**EBS | {"bid": "45.10"})


async def test_quotes_and_off_book_trades_count_in_the_gross_value(box):
    async with CeesegTrader(box.config(limits={"max_gross_value": 50_000}, trader=box.trader_id())) as trader:
        await trader.quotes.send(**EBS)
        await trader.off_book.buy(ISIN, 100, "45", counterparty=box.counterparty)

        with pytest.raises(InvalidRequest, match=r"50,001\.00 EUR"):
            await trader.buy(OMV, 401, "1")


@pytest.mark.parametrize("limits", [{"max_quantity": {ISIN: 500, OMV: 99}}, {"max_gross_value": 50_000}])
async def test_a_partial_mass_quote_sends_what_fits_and_says_the_same_after_a_restart(box, tmp_path, limits):
    config, limit = box.config(journal=tmp_path / "j.db", strategies={"a": {"limits": limits}}), next(iter(limits))
    async with CeesegTrader(config) as firm:
        with pytest.raises(InvalidRequest, match=limit):
            await firm.strategy("a").quotes.send_many([EBS, OMVS])
        first = await firm.strategy("a").quotes.send_many([EBS, OMVS], partial=True, id="one")
        assert [quote.instrument for quote in box.quotes] == [ISIN]
    async with CeesegTrader(config) as firm:
        quotes = firm.strategy("a").quotes
        again = await quotes.send_many([EBS, OMVS], partial=True, id="one")
        with pytest.raises(IdConflict):
            await quotes.send_many([EBS, OMVS | {"bid_size": 1}], partial=True, id="one")

        for result in (first, again, await firm.strategy("a").outcome("one")):
            assert (list(result.accepted), list(result.rejected)) == ([ISIN], [OMV])
            assert result.rejected[OMV].reason == f"strategies.a.limits.{limit}"
            assert str(result.rejected[OMV]).startswith("an entry of 'one' was not sent: strategies.a.limits.")
    assert [message.get(35) for message in box.received].count(b"i") == 1


async def test_a_partial_mass_quote_with_nothing_left_sends_nothing_and_a_halt_refuses_it_whole(stage):
    desk = await Desk.open(stage, limits={"max_quantity": 1})

    result = await desk.trader.quotes.send_many([EBS, OMVS], partial=True)

    assert (result.accepted, list(result.rejected), await desk.line.drain()) == ({}, [ISIN, OMV], [])
    await desk.refuses(desk.trader.quotes.send_many([EBS], partial="yes"), "^partial: ")
    await desk.trader.halt()
    await desk.refuses(desk.trader.quotes.send_many([EBS], partial=True), "^halted: ")


async def test_a_partial_mass_quote_that_was_lost_in_a_crash_ends_as_not_sent(stage):
    desk = await Desk.open(stage, limits={"max_quantity": 100})
    await desk.begin(desk.trader.quotes.send_many([EBS, OMVS], partial=True, id="one"), "i")
    await stage.kill(desk.trader, desk.line)

    trader, _, _ = await stage.restarted(answer=not_found)

    with pytest.raises(NotSent):
        await trader.outcome("one")


@pytest.mark.owner_only("a new owner would get the old subscription")
async def test_the_days_first_mid_reaches_the_journal_though_nothing_is_sent(stage):
    desk = await Desk.open(stage, limits={"max_loss": 200})
    await desk.trader.set_positions({ISIN: 100})
    await following(desk, 45)
    await turns()
    await stage.kill(desk.trader, desk.line)

    desk = await Desk.open(stage, limits={"max_loss": 200})
    await following(desk, 42)
    await turns()

    assert desk.trader.halted


async def test_a_stated_cost_is_in_the_lists_currency_whatever_the_first_fill_is_in(stage):
    desk = await Desk.open(stage)
    await desk.load(EBS_LISTING)
    await desk.trader.set_positions({"EBS": (-100, "45")})
    _, request = await desk.place(40, "1100", currency="CZK")

    await desk.say(desk.report(request, "150=F|39=2|14=40|151=0|31=1100|32=40|15=CZK"))

    position = desk.trader.portfolio["EBS"]
    assert (position.quantity, position.average_cost, position.realised, position.currency) == (-60, 45, None, "EUR")


async def test_max_loss_refuses_a_trade_in_a_second_currency_since_it_could_not_count_it(stage):
    desk = await Desk.open(stage, limits={"max_loss": {"EUR": 100, "CZK": 2500}})
    _, request = await desk.place(40, "45", currency="EUR")
    await desk.say(desk.report(request, "150=F|39=2|14=40|151=0|31=45|32=40|15=EUR"))

    await desk.refuses(desk.trader.buy(ISIN, 1, "1100", currency="CZK"), "max_loss: cannot count .* in CZK")
    await desk.begin(desk.trader.buy(CEZ, 1, "1100", currency="CZK"), "D")


async def test_a_new_mark_costs_nothing_for_the_strategies_that_do_not_hold_the_instrument(stage, monkeypatch):
    limited = {f"s{number}": {"limits": {"max_loss": 100}} for number in range(100)}
    desk = await Desk.open(stage, currency="EUR", strategies=limited)
    holder = desk.trader.strategy("s0")
    await holder.set_positions({ISIN: 10})
    request = await following(desk, 50)
    await turns()
    checked, check = set(), Budget.excess_losses
    monkeypatch.setattr(Budget, "excess_losses", lambda budget: checked.add(budget.strategy) or check(budget))

    desk.trader.set_reference_price(ISIN, 50)
    await desk.say(book(request, 39))
    await turns()

    assert (checked, holder.halted) == ({"s0"}, True)
