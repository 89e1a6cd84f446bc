"""The reporter against the sandbox, in both versions of FIX."""

import asyncio
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from member_sdk import OboeReporter, OutcomeUnknown, Rejected
from member_sdk.sandbox import OboeSandbox
from member_sdk.venues.oboe import Security
from tests.oboe.samples import TRADE, Clock, utc


@pytest.fixture(params=["4.2", "4.4"])
async def oboe(venue, request):
    async with OboeReporter(venue.config(fix_version=request.param)) as reporter:
        yield reporter


def now(**changes):
    return TRADE | {"traded_at": datetime.now(UTC)} | changes


async def test_a_trade_is_deferred_amended_published_and_cancelled(venue, oboe):
    trade = await oboe.report(**now(waiver="LIS", flags="BB SS BENC SDIV", reference="REF1"))
    await trade.amend(price="50")
    assert (trade.status, [notice.source for notice in trade.warnings]) == ("deferred", ["venue"])
    venue.publish_deferred()
    assert (await trade.published()).status == "published"
    assert venue.trades[trade.trade_id].price == Decimal(50)
    assert (await trade.cancel()).status == "cancelled"


@pytest.mark.parametrize("cut", ["before", "after"])
async def test_oboe_46_publish_now_survives_a_dropped_line(venue, oboe, cut):
    trade = await oboe.report(**now())
    first = trade.trade_id
    venue.drop_line(**{cut: "AE"})
    assert (await trade.publish_now()).status == "published"
    assert list(venue.trades) == [first, trade.trade_id]


async def test_oboe_28_a_gui_entry_can_be_amended_and_published_early(venue, oboe):
    venue.gui_report(isin=TRADE["isin"], quantity=100_000)
    await oboe.report(**now(quantity=1))  # its answer follows the copy
    trade = next(iter(oboe.trades.values()))
    await trade.amend(quantity=110_000)
    await trade.publish_now()
    assert (trade.status, venue.trades[trade.trade_id].quantity) == ("published", 110_000)


async def test_oboe_14_reports_that_a_failover_forgot_are_booked_once(venue, oboe):
    await asyncio.gather(*(oboe.report(**now()) for _ in range(3)))
    venue.fail_over(forget=2)
    await oboe.report(**now())
    assert [trade.trade_id for trade in oboe.trades.values()] == list(venue.trades)


async def test_oboe_20_an_unknown_report_that_never_arrived_is_resolved_and_made_anew(venue, oboe):
    terms = now(id="T-1")
    venue.leave_next_unknown(booked=False)
    with pytest.raises(OutcomeUnknown):
        await oboe.report(**terms)
    await oboe.resolve("T-1", accepted=False)
    assert [(await oboe.report(**terms)).trade_id] == list(venue.trades)


async def test_oboe_42_a_retired_lei_is_the_venues_to_reject(venue, oboe):
    venue.retire_lei(TRADE["counterparty"])
    with pytest.raises(Rejected):
        await oboe.report(**now())


async def test_the_predictions_agree_with_the_sandbox():
    clock = Clock()
    clock.now = utc("2018-05-08 15:00")
    async with OboeSandbox(clock=clock) as venue, OboeReporter(venue.config(), clock=clock) as oboe:
        for isin in ("IE00BYTBXV33", "IE00TEST0018", "IE00TEST0026", "IE00TEST0034"):
            listed = venue.instruments[isin]
            security = Security(adt=listed.average_daily_turnover, kind="etf" if listed.etf else "share")
            sizes = [size + step for size in security.deferral_thresholds.values() for step in (-1, 0)]
            for size, at in [(size, at) for size in sizes for at in ("09:00", "14:10")]:
                terms = {"quantity": size, "price": 1, "traded_at": utc(f"2018-05-08 {at}")}
                trade = await oboe.report(**TRADE | terms | {"isin": isin, "market": listed.market})
                assert trade.publish_at == security.predict(**terms, reported_at=clock.now).publish_at, (isin, terms)
