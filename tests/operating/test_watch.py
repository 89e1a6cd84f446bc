"""`member-sdk watch`, under Textual's pilot."""

import asyncio
import json
import os
import sys
from contextlib import asynccontextmanager

import pytest
from textual.widgets import Static

from member_sdk import InvalidRequest
from member_sdk.cli._screen import Question, Result, Screen
from member_sdk.cli._watching import Watched
from tests.operating.conftest import ERSTE
from tests.scripted import PATIENCE

LIMITS = {
    "max_position": 100,
    "max_open_orders": 4,
    "max_gross_value": 10_000,
    "max_loss": 50,
    "max_orders_per_second": 100,
    "max_executions": {"count": 5, "seconds": 600},
    "reference_prices": {ERSTE: "45.00"},
}


class Watch:
    def __init__(self, pilot):
        self.press, self.app = pilot.press, pilot.app

    def rows(self, name):
        table = self.app.screen_stack[0].query_one(f"#{name}")
        return [[cell.plain.strip() for cell in table.get_row_at(row)] for row in range(table.row_count)]

    async def until(self, condition):
        async with asyncio.timeout(PATIENCE):
            while not condition():  # noqa: ASYNC110
                await asyncio.sleep(0.02)

    async def shows(self, name, words):
        await self.until(lambda: any(words in cell for row in self.rows(name) for cell in row))

    async def dialog(self, kind):
        await self.until(lambda: isinstance(self.app.screen, kind) and self.app.screen.query(Static))
        return str(self.app.screen.query_one(Static).content)


@pytest.fixture
def watching(vienna, monkeypatch):
    monkeypatch.setattr("member_sdk.cli._watching.PAUSE", 0.1)

    @asynccontextmanager
    async def watching():
        async with Screen(vienna.file, [Watched(vienna.file, "vienna")]).run_test(size=(120, 32)) as pilot:
            yield Watch(pilot)

    return watching


async def test_it_shows_strategies_orders_fills_and_a_breach(vienna, watching):
    await vienna.own(currency="EUR", strategies={"dip": {"limits": LIMITS}})
    dip = await vienna.attach("dip")
    await (await dip.buy(ERSTE, 50, "45.20")).done()
    await dip.buy(ERSTE, 30, "44.00", id="deep")

    async with watching() as watch:
        await watch.shows("strategies", "orders_per_second 0/100")
        assert watch.rows("sessions")[0][:2] == ["vienna", "up"]
        assert watch.rows("orders") == [["vienna", "dip", "buy", "30", ERSTE, "44.00", "deep"]]
        assert [row[1:] for row in watch.rows("fills")] == [["vienna", "dip", "buy", "50", ERSTE, "45.20"]]
        *figures, limits = watch.rows("strategies")[1]
        assert figures == ["vienna", "dip", "attached", "-10.00 EUR", "1"]
        assert limits.split("   ") == [
            f"position {ERSTE} 80/100",
            "gross_value EUR 3,570/10,000",
            "open_orders 1/4",
            "loss EUR 10/50",
            "executions 1/5",
            "orders_per_second 0/100",
        ]

        with pytest.raises(InvalidRequest):
            await dip.buy(ERSTE, 30, "44.00")
        await watch.shows("alerts", "max_position")
        dip.set_reference_price(ERSTE, "40.00")
        await watch.shows("alerts", "max_loss")
        await watch.shows("strategies", "HALTED")
        await watch.until(lambda: not watch.rows("orders"))
        assert len(watch.rows("fills")) == 1


async def test_the_key_asks_first_and_halts_the_one_that_it_named(vienna, watching):
    owner = await vienna.own()
    await owner.strategy("maker").buy(ERSTE, 10, "44.00", id="bid")

    async with watching() as watch:
        await watch.shows("strategies", "maker")
        await watch.press("h")
        assert "Halt the firm on vienna" in await watch.dialog(Question)
        await watch.press("enter", "h", "n", "down")
        await owner.strategy("dip").buy(ERSTE, 10, "44.00")  # its row comes above the cursor's
        await watch.shows("strategies", "dip")
        assert (owner.halts, len(watch.app.screen_stack)) == ([], 1)

        await watch.press("h")
        assert "Halt strategy 'maker' on vienna" in await watch.dialog(Question)
        await watch.press("y")

        assert "cancelled      strategy:maker:bid" in await watch.dialog(Result)
        assert ([halt.strategy for halt in owner.halts], vienna.statuses) == (["maker"], ["cancelled", "new"])


async def test_text_is_neither_markup_nor_terminal_codes(vienna, watching):
    nasty = "[/b][red]x[@click=app.quit]\x1b[2J\u202e"
    owner = await vienna.own()
    await owner.buy(ERSTE, 10, "44.00", id="[bold]id[/]")
    await owner.halt(strategy="dip", cause=nasty)

    async with watching() as watch:
        await watch.shows("alerts", "[/b][red]x[@click=app.quit]\\x1b[2J\\u202e")
        await watch.press("h", "y")
        assert "[bold]id[/]" in await watch.dialog(Result)
        picture = watch.app.export_screenshot()

    assert ("[/b][red]x" in picture, "\x1b" in picture, "\u202e" in picture) == (True, False, False)


async def test_it_goes_on_without_an_owner_and_finds_the_next(vienna, watching):
    async with watching() as watch:
        await watch.shows("sessions", "it has never run")
        owner = await vienna.own()
        await owner.buy(ERSTE, 10, "44.00", id="resting")
        await watch.until(lambda: watch.rows("sessions")[0][1] == "up" and watch.rows("orders"))

        await owner.close()

        await watch.shows("sessions", "nobody owns it")
        assert [row[-1] for row in watch.rows("orders")] == ["resting"]


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
async def test_a_script_gets_json(vienna, spawn):
    await (await (await vienna.own()).buy(ERSTE, 5, "45.20")).done()
    process = await spawn("watch", vienna.file, "--json")

    first, second = [json.loads(await process.stdout.readline()) for _ in range(2)]
    process.terminate()

    assert (first["session"], first["status"]["state"], await process.wait()) == ("vienna", "up", 0)
    assert [[fill["quantity"] for fill in each["activity"]["fills"]] for each in (first, second)] == [["5"], []]


async def test_it_says_what_the_screen_needs(vienna, alongside, monkeypatch):
    assert "needs a terminal" in (await alongside("watch", vienna.file)).error
    monkeypatch.setitem(sys.modules, "textual", None)
    assert "member-sdk[watch]" in (await alongside("watch", vienna.file)).error


async def test_a_table_keeps_its_place_while_its_rows_change(vienna, watching):
    owner = await vienna.own(strategies={f"s{number:02}": {} for number in range(30)})

    async with watching() as watch:
        await watch.shows("strategies", "s29")
        await watch.press("ctrl+end")
        table = watch.app.query_one("#strategies")
        await watch.until(lambda: 0 < table.scroll_y == table.max_scroll_y)
        await owner.halt(strategy="s00")
        await watch.shows("strategies", "HALTED")
        await watch.press("x")

        assert (table.subject, table.scroll_y) == (("vienna", "s29"), table.max_scroll_y)
