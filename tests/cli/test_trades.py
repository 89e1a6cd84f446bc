"""`member-sdk trades` and `resolve`, as the session's owner and attached to one."""

import json
from contextlib import nullcontext
from datetime import UTC, datetime

import pytest

from member_sdk import NotSent, OboeReporter, OutcomeUnknown, XStreamRouter
from member_sdk.sandbox import OboeSandbox, XStreamSandbox

TERMS = {
    "isin": "IE00BYTBXV33", "market": "XMSM", "side": "buy", "counterparty": "635400TESTCONTRA0185", "price": "17.25",
    "capacity": "DEAL",
}  # fmt: skip


@pytest.fixture(params=["owning", "attached"])
def meanwhile(request):
    return lambda client: client if request.param == "attached" else nullcontext()


@pytest.fixture
async def dublin(alongside, desk, tmp_path):
    async with OboeSandbox() as venue:
        oboe = OboeReporter(venue.config(journal=tmp_path / "j.db", timeout=0.5))
        where = desk(venue.settings(journal="j.db"))
        yield venue, oboe, lambda command, *words: alongside(*command.split(), *where, *words)


def report(oboe, id, quantity=500, **more):
    return oboe.report(id=id, quantity=quantity, traded_at=datetime.now(UTC), **TERMS, **more)


async def test_a_trade_is_amended_cancelled_or_published_once_however_often_it_is_asked(dublin, meanwhile):
    venue, oboe, run = dublin
    async with oboe:
        first, second = await report(oboe, "T-1", reference="old"), await report(oboe, "T-2", 600)
        assert (await report(oboe, "T-3", 5_000_000)).status == "deferred"
    async with meanwhile(oboe):
        for _ in range(2):
            amended = await run("trades", "amend", "T-1", "--price", "17.3", "--reference", "", "--json")
            assert (amended.json["price"], amended.json["reference"]) == ("17.3000", None)
            assert "cancelled" in (await run("trades", "cancel", second.trade_id)).out
            assert (await run("trades", "publish", "T-3", "--json")).json["status"] == "published"
        assert sum(message.get(35) == b"AE" for message in venue.received) == 3 + 4
        assert str(venue.trades[first.trade_id].price).startswith("17.3")

        listed = [json.loads(line) for line in (await run("trades", "list", "--json")).out.splitlines()]
        assert [(t["id"], t["status"]) for t in listed] == [
            ("T-1", "published"), ("T-2", "cancelled"), ("T-3", "published"),
        ]  # fmt: skip
        assert (await run("trades", "list")).out.count("\n") == 4
        assert (await run("trades", "list", "--day", "2020-01-02")).out.count("\n") == 1
        assert "price: " in (await run("trades", "amend", "T-1", "--price", "17,3")).error
        assert "cancelled" in (await run("trades", "amend", "T-2", "--price", "17.25")).error
        assert "no trade 'T-9'" in (await run("trades", "cancel", "T-9")).error


async def test_a_blotter_is_reported_through_the_sessions_owner_once(dublin, alongside, tmp_path):
    venue, oboe, _ = dublin
    terms = ",".join([*TERMS.values(), datetime.now(UTC).isoformat()])
    rows = [f"T-1,new,500,{terms}", f"T-2,new,600,{terms}", f"T-1,amend,550,{terms}"]
    (blotter := tmp_path / "b.csv").write_text("\n".join([f"id,action,quantity,{','.join(TERMS)},traded_at", *rows]))
    async with oboe:
        for _ in range(2):
            result = await alongside("report", blotter, "--config", tmp_path / "desk.toml", "--session", "desk")
            assert result.status == 0, result.err
        assert {id: trade.quantity for id, trade in oboe.trades.items()} == {"T-1": 550, "T-2": 600}
    assert [message.get(35) for message in venue.received].count(b"AE") == 3


@pytest.mark.parametrize(
    "words",
    [
        ["trades", "cancel"],
        ["trades", "amend", "T-1"],
        ["trades", "cancel", "T-1", "--price", "1"],
        ["resolve", "T-1"],
        ["resolve", "T-1", "--not-accepted", "--trade-id", "1"],
    ],
    ids=" ".join,
)
def test_half_a_command_is_wrong_usage(command, words):
    assert command(words[0], "desk.toml", "desk", *words[1:]).status == 2


async def test_a_report_in_doubt_is_listed_and_resolved_with_no_word_of_python(dublin, meanwhile):
    venue, oboe, run = dublin
    async with oboe:
        venue.leave_next_unknown()
        with pytest.raises(OutcomeUnknown):
            await report(oboe, "T-1")
    async with meanwhile(oboe):
        for advice in ((await run("resolve")).out, (await run("trades", "cancel", "T-1")).error):
            assert ("`member-sdk resolve`" in advice, "()" in advice) == (True, False)
        assert "trade_id" in (await run("resolve", "T-1", "--accepted")).error
        result = await run("resolve", "T-1", "--accepted", "--trade-id", next(iter(venue.trades)), "--json")
        assert result.json == {"id": "T-1", "accepted": True, "still_unresolved": 0}
        assert "Nothing is unresolved" in (await run("resolve")).out
        assert "a person settled it by hand: it took effect" in (await run("journal history", "T-1")).out


async def test_a_lost_negotiated_trade_is_resolved_as_not_accepted(alongside, desk, tmp_path, meanwhile):
    async with XStreamSandbox() as venue:
        router = XStreamRouter(venue.config(journal=tmp_path / "j.db", timeout=0.5))
        where, id = desk(venue.settings(journal="j.db")), "strategy:dip:block"
        async with router:
            venue.drop_line(before="AE")
            with pytest.raises(OutcomeUnknown):
                await router.strategy("dip").negotiated.buy("GP", 1000, "296.0", counterparty="OTHER", id="block")
        async with meanwhile(router):
            assert "does not apply" in (await alongside("trades", *where, "list")).error
            assert "venue's own report" in (await alongside("resolve", *where, id, "--accepted")).error
            assert (await alongside("resolve", *where, id, "--not-accepted")).status == 0
        async with router:
            with pytest.raises(NotSent):
                await router.strategy("dip").outcome("block")


def test_a_blotter_without_rows_fails_only_a_job_that_requires_some(command, tmp_path):
    (blotter := tmp_path / "b.csv").write_text(f"id,quantity,{','.join(TERMS)},traded_at\n")
    assert command("report", blotter, "--dry-run").status == 0
    assert "has no trades" in command("report", blotter, "--dry-run", "--require-rows").error
