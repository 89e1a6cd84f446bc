"""Reprs and HTML."""

import subprocess
import sys
from decimal import Decimal
from xml.etree import ElementTree

from member_sdk import OboeReporter, PtgwSubscriber, XStreamRouter, display
from member_sdk.sandbox import OboeSandbox, PtgwSandbox, XStreamSandbox
from tests.frames.support import report, take

MARKUP = '<b title="x">R&D</b>'


def rows(html):
    tree = ElementTree.fromstring(html)
    assert {element.tag for element in tree.iter()} <= {
        "div",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
        "span",
        "br",
    }
    names, *lines = [["".join(cell.itertext()) for cell in line] for line in tree.iter("tr")]
    return [dict(zip(names, line, strict=True)) for line in lines]


async def test_an_order_a_fill_and_the_client_show_their_values_with_text_as_text():
    async with XStreamSandbox() as venue, XStreamRouter(venue.config()) as router:
        order = await router.buy("GP", 1500, "200.10", id=MARKUP)
        venue.fill(order.order_id, 500)
        (fill,) = await take(router.fills(), 1)
        trade = await router.negotiated.sell("GP", 10, "295.5", counterparty="OUTSIDER", id=MARKUP + "2")

        assert rows(order._repr_html_()) == rows(router.orders._repr_html_()) == [
            {
                "id": MARKUP, "instrument": "GP", "side": "buy", "quantity": "1,500", "price": "200.10",
                "status": "partially_filled", "filled": "500", "average price": str(order.average_price),
            }
        ]  # fmt: skip
        assert rows(fill._repr_html_())[0]["id"] == MARKUP
        assert rows(trade._repr_html_())[0]["id"] == MARKUP + "2"
        assert rows(router.positions._repr_html_()) == [{"instrument": "GP", "quantity": "500"}]
        assert rows(router._repr_html_())[0]["state"] == "connected"
    assert rows(router._repr_html_())[0]["state"] == "not connected"


async def test_a_venue_s_words_and_a_feed_s_fields_are_text_too():
    async with OboeSandbox() as venue, OboeReporter(venue.config()) as oboe:
        venue.annotate_next(MARKUP)
        assert MARKUP in rows((await report(oboe))._repr_html_())[0]["warnings"]
    async with PtgwSandbox() as venue, PtgwSubscriber(venue.config()) as feed:
        venue.trade(tags={1003: MARKUP})
        (trade,) = await take(feed.trades(), 1)
        assert rows(trade._repr_html_())[0]["trade id"] == rows(feed.book._repr_html_())[0]["trade id"] == MARKUP
        assert len(repr(trade)) < 120


async def test_many_orders_show_as_the_last_few():
    async with XStreamSandbox() as venue, XStreamRouter(venue.config()) as router:
        assert (repr(router.orders), router.orders._repr_html_()) == ("{}", None)
        for number in range(25):
            await router.buy("GP", 1, "200", id=f"n{number}")

        assert [row["id"] for row in rows(router.orders._repr_html_())] == [f"n{number}" for number in range(5, 25)]
        assert "the last 20 of 25" in router.orders._repr_html_()
        assert repr(router.orders).startswith("{... 20 earlier, 'n20': <Order")


def test_a_client_shows_no_password_even_before_it_connects():
    config = XStreamSandbox(port=1).config(journal="postgresql://me:Hush@localhost/desk", password="Hush")

    assert "Hush" not in XStreamRouter(config)._repr_html_()


def test_a_number_is_cut_short_only_with_a_mark():
    numbers = Decimal("1E+3"), Decimal("0.000000000001"), Decimal(5) / 3

    shown = rows(display.table("", ["n"], [[number] for number in numbers]))

    assert [row["n"] for row in shown] == ["1,000", "0.000000000001", "1.666666…"]


def test_nothing_heavy_is_imported_before_it_is_used():
    script = """
import sys, member_sdk
assert not [name for name in sys.modules if name.startswith("member_sdk.desk")]
from member_sdk.desk import frames, notebook
assert not {"IPython", "matplotlib", "numpy", "pandas", "polars"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True)
