"""Cost and P&L, on both trading venues."""

import random
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import pytest

from member_sdk import InvalidRequest
from member_sdk.desk import frames
from member_sdk.trading.portfolio import ledger
from tests.faults.stage import MORNING, available, trading_venues
from tests.journal.support import prune, prune_live

pytestmark = trading_venues


class Market:
    """Fills, busts and corrects orders that are too large ever to end."""

    def __init__(self, stage, line):
        self.stage, self.line, self.name = stage, line, stage.says.instrument
        self.orders, self.filled, self.count, self.time = {}, {}, 0, "20260310-08:59:00.000"

    async def order(self, view, side, quantity=1_000_000):
        call = self.stage.spawn(getattr(view, side)(self.name, quantity, "45"))
        request, venue_id = await self.line.expect("D"), str(7001 + len(self.orders))
        self.orders[venue_id], self.filled[venue_id] = request, 0
        self.line.send(self.stage.says.acceptance(request, venue_id).replace("54=1", f"54={request[54]}"))
        await call
        return venue_id

    def report(self, order, change, fields):
        self.count += 1
        self.filled[order] += change
        request, filled = self.orders[order], self.filled[order]
        state = f"39={1 if filled else 0}|14={filled}|151={int(request[38]) - filled}|11={request[11]}"
        text = self.stage.says.report(f"{fields}|17=E{self.count:05}|{state}", order_id=order, time=self.time)
        self.line.send(text.replace("54=1", f"54={request[54]}"))
        return f"E{self.count:05}"

    def fill(self, order, quantity, price, more=""):
        return self.report(order, quantity, f"150=F|31={price}|32={quantity}|880=M{self.count}{more}")

    def bust(self, order, exec_id, quantity, price):
        return self.report(order, -quantity, f"150=H|19={exec_id}|31={price}|32={quantity}")

    def correct(self, order, exec_id, was, quantity, price):
        return self.report(order, quantity - was, f"150=G|19={exec_id}|31={price}|32={quantity}")

    async def trade(self, view, quantity, price, more=""):
        """One order that fills at once. A negative quantity sells."""
        order = await self.order(view, "buy" if quantity > 0 else "sell", abs(quantity))
        exec_id = self.fill(order, abs(quantity), price, more)
        await self.line.drain()
        return order, exec_id


async def opened(stage, **config):
    firm, line = await stage.connected(**config)
    return firm, Market(stage, line)


async def reopened(stage, firm, market, **config):
    await stage.kill(firm, market.line)
    firm, market.line, _ = await stage.restarted(**config)
    return firm


def figures(position):
    return position.quantity, position.average_cost, position.realised, position.unrealised


def recomputed(fills, mark):
    """The textbook way, in fractions."""
    held, cost, realised = 0, Fraction(0), Fraction(0)
    for quantity, price in fills:
        price = Fraction(price)
        if held * quantity >= 0:
            cost = (held * cost + quantity * price) / (held + quantity) if held + quantity else cost
        else:
            realised += min(abs(quantity), abs(held)) * (price - cost) * (1 if held > 0 else -1)
            cost = price if abs(quantity) > abs(held) else cost
        held += quantity
    return held, cost if held else None, realised, held * (Fraction(mark) - cost)


@pytest.mark.parametrize("seed", range(4))
async def test_cost_and_pnl_are_those_of_the_fills_that_stand(stage, seed):
    chance, (firm, market) = random.Random(seed), await opened(stage)
    orders = {
        await market.order(firm if owner is None else firm.strategy(owner), side): (owner, direction)
        for owner in (None, "a", "b")
        for side, direction in (("buy", 1), ("sell", -1))
    }
    fills = []

    for step in range(150):
        quantity, price = chance.choice([1, 3, 7, 10, 10, 50]), f"{chance.randrange(4400, 4410) / 100:.2f}"
        standing = [fill for fill in fills if fill["quantity"]]
        if chance.random() < 0.7 or not standing:
            order = chance.choice(list(orders))
            fills.append({"order": order, "quantity": quantity, "price": price})
            fills[-1]["id"] = market.fill(order, quantity, price)
        elif (fill := chance.choice(standing)) and chance.random() < 0.5:
            market.bust(fill["order"], fill["id"], fill["quantity"], fill["price"])
            fill["quantity"] = 0
        else:
            market.correct(fill["order"], fill["id"], fill["quantity"], quantity, price)
            fill |= {"quantity": quantity, "price": price}
        if chance.random() < 0.15 or step == 149:
            await market.line.drain()
            if chance.random() < 0.3:
                await stage.skip(0.3)  # a checkpoint
            if chance.random() < 0.2:
                firm = await reopened(stage, firm, market)
            firm.set_reference_price(market.name, "44.07")
            for owner in (None, "a", "b"):
                view = firm if owner is None else firm.strategy(owner)
                own = [fill for fill in fills if owner in (None, orders[fill["order"]][0])]
                expected = recomputed([(f["quantity"] * orders[f["order"]][1], f["price"]) for f in own], "44.07")
                found = view.portfolio[market.name]
                assert found.quantity == view.positions[market.name]
                assert Fraction(found.pnl) == expected[2] + expected[3]
                for ours, theirs in zip(figures(found), expected, strict=True):
                    assert ours is theirs is None or abs(Fraction(ours) - theirs) < Fraction(1, 10**20)


async def test_a_sale_realises_against_the_average_and_a_mark_values_the_rest(stage):
    firm, market = await opened(stage, currency="EUR")
    for quantity, price in ((100, "44"), (100, "46"), (-50, "47")):
        await market.trade(firm, quantity, price)

    assert figures(firm.portfolio[market.name]) == (150, 45, 100, None)
    assert firm.portfolio.pnl == {"EUR": None}
    firm.set_reference_price(market.name, "45.5")

    position = firm.portfolio[market.name]
    assert (position.mark, position.value, position.unrealised, position.currency) == (45.5, 6825, 75, "EUR")
    assert (str(position.pnl), firm.portfolio.pnl, list(firm.portfolio)) == ("175.00", {"EUR": 175}, [market.name])
    assert figures(firm.portfolio["AT0000743059"]) == (0, None, 0, 0)
    assert "AT0000743059" not in firm.portfolio
    for name in ("", None, 7):
        with pytest.raises(KeyError):
            firm.portfolio[name]


async def test_an_opening_position_counts_against_max_position_and_is_stated_once(stage):
    limits = {"max_position": 5000}
    firm, market = await opened(stage, limits=limits)
    assert await firm.set_positions({market.name: (8000, "44.10")}, id="opening") is True

    with pytest.raises(InvalidRequest, match="13000 long"):
        await firm.buy(market.name, 5000, "45")
    await market.trade(firm, -8000, "45.10")
    firm = await reopened(stage, firm, market, limits=limits)

    assert await firm.set_positions({market.name: (8000, "44.10")}, id="opening") is False
    assert (figures(firm.portfolio[market.name]), firm.positions) == ((0, None, 8000, 0), {})
    await firm.set_positions({market.name: (-10.0, 50)})
    assert figures(firm.portfolio[market.name])[:3] == (-10, 50, 8000)


async def test_a_position_with_no_cost_has_no_pnl_until_it_has_been_flat(stage):
    firm, market = await opened(stage)
    firm.set_reference_price(market.name, 45)
    await firm.set_positions({market.name: 100})
    assert figures(firm.portfolio[market.name]) == (100, None, 0, None)

    await market.trade(firm, -130, "46")

    assert figures(firm.portfolio[market.name]) == (-30, 46, None, 30)


async def test_a_strategys_statement_and_reference_price_are_its_own_and_the_firm_has_the_total(stage):
    firm, market = await opened(stage)
    a, b = firm.strategy("a"), firm.strategy("b")
    await a.set_positions({market.name: 100}, id="opening")
    await a.set_positions({market.name: (100, 40)}, id="with cost")
    await b.set_positions({market.name: (300, 44)}, id="opening")
    firm.set_reference_price(market.name, 45)
    a.set_reference_price(market.name, 50)

    assert [figures(view.portfolio[market.name]) for view in (a, b, firm)] == [
        (100, 40, 0, 1000), (300, 44, 0, 300), (400, 43, 0, 800),
    ]  # fmt: skip

    await a.set_positions({market.name: (200, 41)})
    firm = await reopened(stage, firm, market)
    assert figures(firm.portfolio[market.name]) == (500, Decimal("42.8"), 0, 1100)
    await firm.strategy("a").set_positions({market.name: (-300, 46)})
    assert figures(firm.portfolio[market.name]) == (0, None, pytest.approx(600), 0)


@pytest.mark.parametrize(
    ("held", "problem"),
    [
        ("many", "quantity: "), (None, "quantity: must be a number"), (float("nan"), "quantity: has no value"),
        ((1, 2, 3), "not 3 values"), ((1, -2), "cost: is a price"), ((1, "x"), "cost: "), (True, "not bool"),
    ],
)  # fmt: skip
async def test_a_bad_statement_names_its_entry_and_changes_nothing(stage, held, problem):
    firm, market = await opened(stage)

    with pytest.raises(InvalidRequest, match=rf"^positions\['AT0000743059'\]: .*{problem}"):
        await firm.set_positions({market.name: 5, "AT0000743059": held}, id="opening")

    assert firm.positions == {}
    assert await firm.set_positions({market.name: 5}, id="opening")


async def test_a_bond_is_valued_in_percent_by_the_config_or_by_its_fills_gross_amount(stage):
    firm, market = await opened(stage, percent_priced=[stage.says.instrument])
    await market.trade(firm, 10_000, "98.50")
    await market.trade(firm, -4_000, "99.50", "|381=3980")
    firm.set_reference_price(market.name, 100)
    assert figures(firm.portfolio[market.name]) == (6000, Decimal("98.5"), 40, 90)

    firm = await reopened(stage, firm, market, limits={"reference_prices": {market.name: 100}})

    assert figures(firm.portfolio[market.name]) == (6000, Decimal("98.5"), 40, 90)


async def test_what_one_strategys_fill_shows_of_a_bond_holds_for_the_others(stage):
    firm, market = await opened(stage)
    await firm.strategy("b").set_positions({market.name: (10_000, 98)})
    await market.trade(firm.strategy("a"), 1_000, "99", "|381=990|15=CZK")
    firm.set_reference_price(market.name, 100)

    position = firm.strategy("b").portfolio[market.name]
    assert (position.value, position.unrealised, position.currency) == (10_000, 200, "CZK")


async def test_fills_in_two_currencies_are_never_added_up(stage):
    firm, market = await opened(stage)
    await market.trade(firm, 100, "45", "|15=EUR")
    await market.trade(firm, -40, "1100", "|15=CZK")

    position = firm.portfolio[market.name]
    assert (position.quantity, position.average_cost, position.realised, position.currency) == (60, 45, None, "EUR")


@pytest.mark.owner_only("it prunes through a client that is not connected")
async def test_everything_outlives_pruning_and_a_bust_of_an_old_fill_keeps_the_total_right(stage):
    firm, market = await opened(stage)
    a = firm.strategy("a")
    await a.set_positions({market.name: (10, 40)}, id="opening")
    order = await market.order(a, "buy")
    first = market.fill(order, 10, "50")
    for _ in range(40):
        market.fill(order, 1, "45")
    await market.trade(a, -20, "46")
    await firm.halt(strategy="b", cause="old")
    await stage.close(firm, market.line)
    stage.set_clock(MORNING + timedelta(days=3))
    stage.next_out = stage.next_in = 1
    firm, market.line, _ = await stage.restarted()
    await stage.close(firm, market.line)

    assert await prune(stage.client()) > 40
    firm, market.line, _ = await stage.restarted()
    a = firm.strategy("a")
    firm.set_reference_price(market.name, 46)

    assert await a.set_positions({market.name: (10, 40)}, id="opening") is False
    assert figures(a.portfolio[market.name]) == figures(firm.portfolio[market.name]) == (40, 45, 20, 40)
    course = frames.pnl(a, library="polars").select("quantity", "average_cost", "realised", "pnl").rows()
    assert (len(course) < 43, course[-1]) == (True, (40, 45, 20, 60))
    assert ([order.strategy for order in firm.orders.values()], firm.strategy("b").halted) == (["a"], True)
    market.bust(order, first, 10, "50")
    await market.line.drain()
    assert (await available(a.fills()))[-1].kind == "cancel"
    assert (a.positions[market.name], a.portfolio[market.name].quantity, a.portfolio[market.name].pnl) == (30, 30, 100)


@pytest.mark.owner_only("it attaches a client of its own")
@pytest.mark.parametrize("is_ours", [True, False], ids=["ours", "from elsewhere"])
async def test_a_bust_of_a_pruned_order_is_reported_and_moves_no_clients_position(stage, is_ours):
    firm, market = await opened(stage)
    if is_ours:
        order = await market.order(firm, "buy", 10)
    else:
        order = "9001"
        market.orders[order], market.filled[order] = {11: "THEIRS", 38: "10", 54: "1"}, 0
    exec_id = market.fill(order, 10, "45", "|38=10")
    await market.line.drain()
    await stage.close(firm, market.line)
    stage.set_clock(MORNING + timedelta(days=3))
    stage.next_out = stage.next_in = 1
    firm, market.line, _ = await stage.restarted()

    async with type(firm).attach(stage.config()) as attached:  # its copy keeps the old fills
        await prune_live(firm)
        assert (list(firm.orders), firm.positions) == ([], {market.name: 10})
        market.bust(order, exec_id, 10, "45")
        await market.line.drain()

        for client in (attached, firm):
            events, (adopted,) = await available(client.events()), client.orders.values()
            assert client.positions[market.name] == client.portfolio[market.name].quantity == 10
            assert any("a fill that we never saw" in event.text for event in events)
            assert [fill.kind for fill in await available(adopted.fills())] == ["cancel"]


@pytest.mark.owner_only("it looks at the owner's ledger")
@pytest.mark.parametrize("then", ["a lull", "a crash", "a crash and pruning", "a crash and live pruning"])
async def test_a_burst_of_fills_that_a_checkpoint_has_put_off_is_booked_after(stage, then, monkeypatch):
    monkeypatch.setattr(ledger, "_BURST", 20)
    firm, market = await opened(stage)
    await market.trade(firm, 100, "44")
    await stage.skip(0.3)
    order = await market.order(firm, "buy", 100)
    for _ in range(50):
        market.fill(order, 2, "46")
    await market.line.drain()
    await stage.skip(0.3)
    assert (firm._state.journal.get("ledger"), firm._state.journal.get("series:fills")[0]) == (1, 51)

    if then == "a lull":
        await stage.skip(0.1)
        assert firm._trading.ledger._cursor == 51
    else:
        await stage.kill(firm, market.line)
        if "pruning" in then:
            monkeypatch.setattr(ledger, "_BETWEEN_STEPS", 3600)  # as while fills keep coming
            stage.set_clock(MORNING + timedelta(days=3))
            stage.next_out = stage.next_in = 1
            firm, line, _ = await stage.restarted()
            if "live" in then:
                await prune_live(firm)
            await stage.kill(firm, line)
            assert (await prune(stage.client()) > 50) == ("live" not in then)
        firm, _, _ = await stage.restarted()

    assert figures(firm.portfolio[market.name]) == (200, 45, 0, None)
