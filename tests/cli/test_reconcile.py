"""`member-sdk reconcile`, against each sandbox and against a firm's own file."""

import csv
import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from member_sdk import CeesegTrader, OboeReporter, OutcomeUnknown, PtgwSubscriber, XStreamRouter
from member_sdk.client.back_office import Trade
from member_sdk.fix.codes import Side
from member_sdk.office.comparison import Comparison
from member_sdk.sandbox import CeesegSandbox, OboeSandbox, PtgwSandbox, XStreamSandbox
from member_sdk.venues import VENUES
from tests.journal.support import ERSTE, Clock, until

RYANAIR, LEI = "IE00BYTBXV33", "635400TESTCONTRA0185"


@pytest.fixture
def reconcile(alongside, desk, tmp_path):
    def run(venue, *words, **settings):
        where = desk(venue.settings(journal="j.db", **settings))
        return alongside("reconcile", *where, "--output", tmp_path / "day.csv", *words)

    return run


@pytest.fixture
def written(tmp_path):
    def read(*columns):
        with (tmp_path / "day.csv").open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        return [tuple(Decimal(r[c]) if c in ("quantity", "price") else r[c] for c in columns) for r in rows]

    return read


def found(result):
    return [(each["against"], each["kind"]) for each in result.json["differences"]]


async def test_ceeseg_applies_a_bust_that_only_its_list_shows_and_needs_no_password_to_attach(
    reconcile, written, tmp_path
):
    async with CeesegSandbox() as venue:
        async with CeesegTrader(venue.config(journal=tmp_path / "j.db", follow_trades=False)) as trader:
            order = await trader.strategy("dip").buy(ERSTE, 100, price="44.00", id="entry")
            for quantity in (10, 20, 30):
                venue.fill(order.order_id, quantity)
            await until(lambda: order.filled == 60)
            await trader.quotes.send(ERSTE, bid="45.01", bid_size=100, offer="45.19", offer_size=100, id="q")
            venue.add_liquidity(ERSTE, "buy", 7, "45.19")
            venue.allege_trade(ERSTE, "sell", 500, "45.00")
            off_book = await (await anext(trader.off_book.alleged())).accept(trader=venue.trader_id())
            fills = trader.fills()
            first, second = await anext(fills), await anext(fills)
            venue.bust(first.exec_id, execution_report=False)
            venue.correct(second.exec_id, "43.90")

            result = await reconcile(venue, "--json", password="${NOT_SET_ANYWHERE}")

            assert (result.json["problems"], found(result), result.status) == ([], [], 0)
            assert written("id", "strategy", "side", "quantity", "price") == [
                ("entry", "dip", "buy", 20, Decimal("43.90")),
                ("entry", "dip", "buy", 30, 44),
                ("q", "", "sell", 7, Decimal("45.19")),
                (off_book.id, "", off_book.side, 500, 45),
            ]
            assert sum(q if side == "buy" else -q for side, q in written("side", "quantity")) == trader.positions[ERSTE]
        assert sum(message.get(35) == b"A" for message in venue.received) == 1


@pytest.mark.parametrize("kind", ["ceeseg", "xstream"])
async def test_a_fill_that_never_came_fails_the_day(reconcile, written, tmp_path, kind):
    name, price = (ERSTE, "44.00") if kind == "ceeseg" else ("GP", "290.0")
    async with VENUES[kind].sandbox() as venue:
        client = VENUES[kind].client(venue.config(journal=tmp_path / "j.db"))
        async with client:
            order = await client.buy(name, 100, price=price, id="entry")
            venue.fill(order.order_id, 10)
            await until(lambda: order.filled)
        assert (await reconcile(venue)).out.endswith("OK: all agrees\n")
        venue.fill(order.order_id, 40)
        await client.set_numbers(next_in=venue.sequence_numbers()[1])

        result = await reconcile(venue, "--json")

    assert (result.status, written("quantity")) == (1, [(10,)])
    assert result.json["problems"] == ["the venue says that 'entry' has filled 50, and we have fills of 10"]
    assert found(result) == [("venue", "missing")] * (kind == "ceeseg")
    assert ("lists no trades" in str(result.json["not_checked"])) == (kind == "xstream")


@pytest.mark.parametrize("kind", ["ceeseg", "xstream"])
@pytest.mark.parametrize("seed", [1, 2, 3])
async def test_what_stands_adds_up_to_the_position_whatever_ids_the_venue_leaves_out(
    reconcile, written, tmp_path, kind, seed
):
    name, price, dice = *((ERSTE, "44.00") if kind == "ceeseg" else ("GP", "290.0")), random.Random(seed)
    async with VENUES[kind].sandbox(vary=seed) as venue:
        async with VENUES[kind].client(venue.config(journal=tmp_path / "j.db")) as trader:
            order = await trader.buy(name, 1000, price=price)
            for _ in range(8):
                venue.fill(order.order_id, dice.choice((10, 20, 30)))
            await until(lambda: trader.positions[name] == venue.positions[name])
            named = sorted({fill.exec_id for fill in trader._trading.fills.series.all()} - {None})
            for exec_id in (busted := dice.sample(named, min(3, len(named)))):
                venue.bust(exec_id)
            await until(lambda: trader.positions[name] == venue.positions[name])
        result = await reconcile(venue, "--json")
        assert (found(result), "we have fills of" in str(result.json["problems"])) == ([], False)
        assert len(written("quantity")) == 8 - len(busted)
        assert sum(quantity for (quantity,) in written("quantity")) == venue.positions[name]


async def test_ptgw_fetches_a_lost_trade_and_names_one_that_it_cannot(reconcile, written):
    async with PtgwSandbox() as venue:
        venue.cancel_trade(venue.trade(quantity=100))
        venue.correct_trade(venue.trade(quantity=200), quantity=250)
        venue.trade(quantity=300, side="sell", deliver=False)
        result = await reconcile(venue, "--json")
        assert (result.status, written("side", "quantity")) == (0, [("buy", 250), ("sell", 300)])

        lost = venue.trade(quantity=400, deliver=False)
        venue.authorise(recovery=False)
        result = await reconcile(venue, "--json")
        assert (result.status, found(result)) == (1, [("venue", "missing")])
        assert result.json["differences"][0]["venue"][0]["venue_trade_id"] == lost.trade_id
        assert "partition 1 cannot be checked" in (await reconcile(venue, "--offline")).err

        venue.authorise()
        venue.trade(deliver=False)
        venue.lose_history()
        assert (await reconcile(venue)).status == 1
    assert "problem: unrecoverable_gap" in (await reconcile(venue, "--offline")).out


async def test_an_earlier_day_is_written_from_the_journal_alone(reconcile, written, tmp_path):
    clock = Clock()
    clock.days = -1
    async with PtgwSandbox(clock=clock) as venue:
        config = venue.config(journal=tmp_path / "j.db")
        async with PtgwSubscriber(config, clock=clock) as feed:
            venue.cancel_trade(venue.trade(quantity=100))
            venue.trade(quantity=200)
            await feed.caught_up()
        yesterday, clock.days = config._calendar.day(clock()), 0
        venue.next_day()
        venue.trade(quantity=300)
        assert ((await reconcile(venue)).status, written("quantity")) == (0, [(300,)])

    result = await reconcile(venue, "--day", yesterday, password="${NOT_SET_ANYWHERE}")
    assert (result.status, written("quantity"), "an earlier day" in result.out) == (0, [(200,)], True)
    assert "yet to come" in (await reconcile(venue, "--day", yesterday + timedelta(days=3))).error


async def test_a_day_from_before_the_journal_began_does_not_agree(reconcile):
    async with OboeSandbox() as venue:
        assert "compared with nothing" in (await reconcile(venue)).out
        result = await reconcile(venue, "--day", "2020-01-06", "--json")
    assert (result.status, "the journal begins on" in result.json["problems"][0]) == (1, True)


async def test_a_venue_that_is_away_fails_the_day_unless_it_is_not_to_be_asked(reconcile, written, tmp_path):
    async with XStreamSandbox() as venue, XStreamRouter(venue.config(journal=tmp_path / "j.db")) as router:
        await (await router.buy("GP", 200, price="296.0", id="=cmd")).done()

    result = await reconcile(venue, timeout=0.2)
    assert (result.status, "could not be asked" in result.out, written("id")) == (1, True, [("'=cmd",)])
    assert (await reconcile(venue, "--offline", "--output", tmp_path / "day.xlsx")).status == 0
    cells = list(load_workbook(tmp_path / "day.xlsx").active.iter_rows())[1]
    assert (cells[1].value, cells[1].data_type, cells[5].value) == ("=cmd", "s", 200)

    (tmp_path / "day.csv").rename(own := tmp_path / "own.csv")
    assert (await reconcile(venue, "--offline", "--against", own, "--json")).json["by_terms_alone"] == 0
    assert "never overwritten" in (await reconcile(venue, "--against", own, "--output", own)).error
    own.write_text("something else")
    assert "is not a result sheet" in (await reconcile(venue, "--output", own)).error


@pytest.fixture
async def reported(tmp_path):
    async with OboeSandbox() as venue, OboeReporter(venue.config(journal=tmp_path / "j.db", timeout=0.5)) as oboe:
        terms = {"isin": RYANAIR, "market": "XMSM", "counterparty": LEI, "capacity": "DEAL", "price": "17.25"}

        def report(id, side="buy", quantity=100):
            return oboe.report(id=id, side=side, quantity=quantity, traded_at=datetime.now(UTC), **terms)

        for number, side in enumerate(("buy", "sell", "buy", "buy"), 1):
            await report(f"T-{number}", side, 1000 * number)
        yield venue, oboe, report


async def test_only_a_column_that_report_would_not_read_either_is_warned_of(reported, reconcile, tmp_path):
    file = tmp_path / "trades.csv"
    file.write_text(f"Id,ISIN,Side,Qty,Price,Flags,MIC,Book\nT-1,{RYANAIR},buy,1000,17.25,LT,XMSM,A\n")

    result = await reconcile(reported[0], "--against", file)

    assert "columns not read: 'Book'\n" in result.error


async def test_the_firms_file_is_read_as_a_blotter_is_and_each_difference_is_named(reported, reconcile, tmp_path):
    venue, oboe, _ = reported
    today, file = oboe.config._calendar.day(datetime.now(UTC)), tmp_path / "oms.csv"

    def against(*rows):
        lines = ["Trades of the desk", "Deal No;Trade Date;ISIN;Qty;Price;Status;Cpty", *rows]
        file.write_text("\r\n".join(lines).replace("@", f"{today:%d.%m.%Y};{RYANAIR}"), "cp1252")
        return reconcile(venue, "--against", file, "--json", "--column", "action=Status")

    rows = ["T-1;@;1.000;17,25;;Société", "T-2;@;-2.000;17,25;;", "T-3;@;3.000;17,20;;", "T-4;@;4.000;17,25;;"]
    changes = ["T-3;;;;17,25;amend;", "T-9;@;9;1,00;;", "T-9;;;;;void;"]
    result = await against(*rows, *changes, f"T-0;01.02.2020;{RYANAIR};5;1,00;;")
    assert (result.status, result.json["rows_that_agree"]) == (0, 4)
    assert "OBOE answers no questions" in result.json["not_checked"][0]

    result = await against("T-1;@;1.000;17,25;;529900T8BM49AURSDO55", *rows[1:3], "T-5;@;5.000;17,25;;")
    assert result.status == 1
    assert [(each["kind"], (each["journal"] or each["file"])[0]["id"]) for each in result.json["differences"]] == [
        ("different", "T-1"), ("different", "T-3"), ("missing", "T-5"), ("extra", "T-4"),
    ]  # fmt: skip
    told = (await reconcile(venue, "--against", file)).out
    assert f"row 5, T-3: buy 3000 {RYANAIR} at 17.20" in told

    assert (await against(rows[1], "T-1;@;many;17,25;;")).json["faults"][0]["column"] == "quantity"
    await against(rows[1], "T-1;@;1.000;17,25;Void;")
    assert "may mark the row as cancelled" in (await reconcile(venue, "--against", file)).err


async def test_an_unresolved_report_fails_the_day(reported, reconcile):
    venue, _, report = reported
    venue.leave_next_unknown()
    with pytest.raises(OutcomeUnknown):
        await report("T-5")
    result = await reconcile(venue)
    assert (result.status, "'T-5' is unresolved; see `member-sdk resolve`" in result.out) == (1, True)


def trade(text):
    id, side, quantity, price = text.split()
    return Trade("X", Side(side), Decimal(quantity), Decimal(price), id=None if id == "-" else id)


@pytest.mark.parametrize(
    ("ours", "theirs", "differences"),
    [
        ("a buy 1 10, a buy 2 10.1", "a buy 3 10.0667", []),
        ("a buy 1 10, a buy 2 10.1", "a buy 3 10.07", [(2, 1)]),
        ("a buy 3 10", "a buy 3 10.00001", [(1, 1)]),
        ("a buy 1 10, a buy 1 10", "a buy 1 10", [(1, 0)]),
        ("a buy 1 10", "a buy 1 10, a buy 1 10", [(0, 1)]),
        ("a buy 1 10, b buy 2 10", "a buy 2 10, b buy 1 10", [(1, 1), (1, 1)]),
        ("a buy 1 10", "a sell 1 10", [(1, 1)]),
        ("a buy 1 10, a sell_short 1 10", "a sell 1 10, a buy 1.0 10.00", []),
        ("0042 buy 1 10", "42 buy 2 10", [(1, 1)]),
        ("a buy 1 10, b buy 2 10", "- buy 3 10", []),
        ("a buy 1 10, b buy 2 11", "x buy 2 11, - buy 1 12", [(0, 1), (1, 0)]),
    ],
)
def test_trades_are_paired_by_id_then_by_terms_and_each_only_once(ours, theirs, differences):
    comparison = Comparison()
    for text in ours.split(", "):
        comparison.add_ours(trade(text))
    for text in theirs.split(", "):
        comparison.add_theirs(trade(text))
    assert [(len(d.ours), len(d.theirs)) for d in comparison.differences(lambda *_: None)] == differences
    comparison.close()
