"""What a bust or a correction does to the position."""

from decimal import Decimal
from types import SimpleNamespace

from member_sdk import Side, TradeKind
from member_sdk.desk.frames.lots import Lot, replay


def sale(kind, quantity, exec_id, ref=None, price=10, instrument="A"):
    terms = {"id": "a", "side": Side.SELL, "is_copy": False, "price": Decimal(price), "quantity": Decimal(quantity)}
    return SimpleNamespace(**terms, instrument=instrument, kind=TradeKind(kind), exec_id=exec_id, ref_exec_id=ref)


def test_a_correction_replaces_what_a_partial_bust_has_left():
    history = sale("trade", 100, "1"), sale("cancel", 30, "2", "1"), sale("correction", 80, "3", "1", price=11)

    steps = list(replay([*history, sale("correction", 75, "4", "3", price=12)]))

    assert [step.position_change for step in steps] == [-100, 30, -10, 5]
    assert steps[0].lot == Lot(12, 75)


def test_the_bust_of_a_fill_that_was_never_booked_changes_nothing():
    assert [step.position_change for step in replay([sale("cancel", 30, "2")])] == [0]


def test_the_instruments_of_a_mass_quote_share_an_id_and_may_share_an_exec_id():
    fills = sale("trade", 100, "1"), sale("trade", 10, "1", instrument="B"), sale("correction", 80, "2", "1")

    assert [step.position_change for step in replay(fills)] == [-100, -10, 20]
