"""Whatever a venue reports, and in whatever order, the books agree with the fills and with the journal."""

from collections import Counter
from decimal import Decimal
from random import Random

import pytest

from tests.faults.stage import available, trading_venues

SHOWN = ("order_id", "status", "quantity", "price", "filled", "remaining", "average_price", "is_copy")


class Story:
    """A venue that fills, busts and corrects a few orders, repeats itself, and writes its numbers in several ways."""

    def __init__(self, stage, client, line, seed):
        self.stage, self.client, self.line, self.random = stage, client, line, Random(seed)
        self.requests, self.standing, self.told, self.exec_ids = {}, {}, [], set()
        """`standing` has, for each order, the quantity and price of each fill that no bust has undone."""

    async def tell(self, steps):
        for _ in range(steps):
            if not self.requests or self.random.random() < 0.1:
                await self.place()
            else:
                step = self.random.choice([self.fill] * 5 + [self.bust, self.correct, self.repeat, self.repeat])
                step(self.random.choice([*self.requests]))
        await self.stage.settle(self.line)

    async def place(self):
        await self.stage.settle(self.line)
        id = f"order-{len(self.requests)}"
        _, self.requests[id] = await self.stage.accepted(self.client, self.line, f"V{id}", id=id, quantity=1000)
        self.standing[id] = {}
        self.told.append(self.stage.says.acceptance(self.requests[id], f"V{id}"))

    def fill(self, id):
        quantity, price = self.random.randint(1, 5), Decimal(self.random.randint(4500, 4510)) / 100
        self.standing[id][exec_id := self.new_exec_id()] = quantity, price
        self.report(id, f"150=F|17={exec_id}|880=M{exec_id}|31={price}|32={self.written(quantity)}")

    def bust(self, id):
        if self.standing[id]:
            quantity, price = self.standing[id].pop(fill := self.random.choice([*self.standing[id]]))
            self.report(id, f"150=H|17={self.new_exec_id()}|19={fill}|880=M{fill}|31={price}|32={quantity}")

    def correct(self, id):
        if self.standing[id]:
            fill, price = self.random.choice([*self.standing[id]]), Decimal("44.90")
            quantity = self.standing[id][fill][0] + self.random.randint(0, 2)
            self.standing[id][fill] = quantity, price
            self.report(id, f"150=G|17={self.new_exec_id()}|19={fill}|880=M{fill}|31={price}|32={quantity}")

    def repeat(self, id):
        self.line.send(self.random.choice(self.told))

    def report(self, id, fields):
        filled = self.filled(id)
        named = f"11={self.requests[id][11]}|" if self.random.random() < 0.8 else ""
        state = f"39={1 if filled else 0}|{named}38=1000|14={self.written(filled)}|151={1000 - filled}"
        self.told.append(self.stage.says.report(f"{fields}|{state}", order_id=f"V{id}"))
        self.line.send(self.told[-1])

    def new_exec_id(self):
        """They do not rise, so the client cannot tell a new one by that."""
        while (exec_id := f"E{self.random.randrange(10**6)}") in self.exec_ids:
            pass
        self.exec_ids.add(exec_id)
        return exec_id

    def written(self, number):
        return self.random.choice([number, number, f"{number}.0", f"0{number}"])

    def filled(self, id):
        return sum(quantity for quantity, _ in self.standing[id].values())


async def books(client):
    orders = {id: [getattr(order, name) for name in SHOWN] for id, order in client.orders.items()}
    return orders, client.positions, await available(client.fills())


@trading_venues
@pytest.mark.parametrize("seed", range(12))
async def test_the_books_equal_the_fills_that_stand_and_survive_a_restart(stage, seed):
    client, line = await stage.connected()
    story = Story(stage, client, line, seed)
    await story.tell(50)
    await stage.close(client, line)  # so that half of the story is read back from a checkpoint
    story.client, story.line, _ = await stage.restarted()
    await story.tell(50)
    client, before = story.client, await books(story.client)

    for id, standing in story.standing.items():
        order, filled = client.orders[id], story.filled(id)
        value = sum(quantity * price for quantity, price in standing.values())
        assert (order.filled, order.average_price) == (filled, value / filled if filled else None)
        assert order.status == ("partially_filled" if filled else "new")
    assert client.positions[stage.says.instrument] == sum(map(story.filled, story.standing))
    assert Counter(fill.exec_id for fill in before[2]) == Counter(story.exec_ids)

    await stage.kill(client, story.line)
    client, line, _ = await stage.restarted()
    assert await books(client) == before


@trading_venues
async def test_a_reader_that_changes_its_fill_changes_nobody_elses(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    line.send(stage.says.fill(request, 100, 100))
    await order.done()
    (fill,) = await available(client.fills())
    fill.quantity = Decimal(1)

    assert [fill.quantity for fill in await available(client.fills())] == [100]
    await stage.close(client, line)
    assert [fill.quantity for fill in await available(client.fills())] == [100]


@trading_venues
@pytest.mark.parametrize("id", ["plain", "a|b", "|" * 11])
async def test_a_fill_is_stored_whole_whatever_its_ids_hold(stage, id):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line, id=id)
    line.send(stage.says.fill(request, 100, 100))
    await order.done()
    fills = await available(client.fills())
    await stage.close(client, line)

    assert [(fill.id, fill.exec_id, fill.ref_exec_id, fill.is_copy) for fill in fills] == [(id, "E100", None, False)]
    assert await available(client.fills()) == fills
