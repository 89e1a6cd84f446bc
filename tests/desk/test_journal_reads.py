"""What any client, async or blocking, tells of an earlier run."""

import pytest

from member_sdk import JournalError, desk


@pytest.mark.owner_only("the logon's events may come before a client can attach")
def test_a_named_consumer_gets_the_events_that_an_earlier_run_left_unread(trader):
    first = next(trader.events(consumer="alerts"))
    trader.close()

    with desk.CeesegTrader(trader.config) as restarted:
        assert next(restarted.events(consumer="alerts")) == first
        assert next(restarted.events(after=first.cursor)).cursor == first.cursor + 1
        assert next(restarted.events()).cursor > first.cursor + 1


def test_unresolved_does_not_read_as_empty_before_the_journal_is_open(venue, tmp_path):
    trader = desk.CeesegTrader(venue.config(journal=tmp_path / "journal.db"))

    with pytest.raises(JournalError, match=r"call connect\(\) first"):
        trader.unresolved  # noqa: B018
    assert "not connected" in repr(trader)
    assert "not connected" in trader._repr_html_()
    assert desk.CeesegTrader(venue.config()).unresolved == []


def test_a_cursor_may_come_from_a_dataframe(venue, trader, order):
    numpy = pytest.importorskip("numpy")
    venue.fill(order.order_id, 1)
    venue.fill(order.order_id, 2)

    assert next(trader.fills(after=numpy.int64(1), timeout=numpy.float32(30))).quantity == 2
