"""An order or a replace that is like an earlier one is the same, byte for byte and error for error, as a fresh one."""

from datetime import UTC, datetime
from decimal import Decimal
from functools import partial
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from member_sdk import InvalidRequest, Side
from member_sdk.fix.framing import wrap
from member_sdk.fix.values import write_clock
from tests.scripted import CEESEG, ISIN, XSTREAM

NOW = datetime(2026, 3, 10, 9, 8, 7, 654321, UTC)

numbers = st.one_of(
    st.integers(-1, 10**17),
    st.floats(),
    st.decimals(places=4).map(lambda number: number.normalize() if number.is_finite() else number),
    st.sampled_from(["45.10", "45.1", " 7 ", "1e2", "1_0", "", "True", True, Decimal("1E+2"), b"5", [1]]),
)
options = st.fixed_dictionaries(
    {},
    optional={
        "text": st.sampled_from(["{0}", "100%s", "}{", "a\x01b", None, 5]),
        "time_in_force": st.sampled_from(["day", "IOC", "gtd"]),
        "display_quantity": st.sampled_from(["50", 50]),
    },
)


def attempt(call):
    try:
        return call()
    except InvalidRequest as error:
        return str(error)


def unconnected(venue):
    names = {"host": "h", "port": 1, "sender_comp_id": "A", "target_comp_id": "B", "password": "p"}
    return venue.client(venue.config(**names | {"journal": ":memory:"} | venue.settings))


both_venues = pytest.mark.parametrize(
    ("venue", "instrument"), [(CEESEG, ISIN), (XSTREAM, "GP")], ids=["ceeseg", "xstream"]
)


@both_venues
def test_a_used_form_gives_what_the_whole_model_gives(venue, instrument):
    client = unconnected(venue)
    stamp = write_clock(NOW.timestamp())
    templates, model = client._trading.templates, client._trading.dialect.new_order

    @settings(max_examples=300, derandomize=True, database=None, deadline=None)
    @given(st.sampled_from([Side.BUY, Side.SELL]), numbers, st.none() | numbers, options)
    def check(side, quantity, price, options):
        attempt(lambda: templates.new_order(instrument, side, 100, None if price is None else 9, options))

        def plain():
            terms = templates._make_terms(instrument, side, quantity, price, options, None)
            return model.compose(terms, cl_ord_id="ID", time=NOW)

        def fast():
            new = templates.new_order(instrument, side, quantity, price, options)
            return new.template.msg_type, new.template.body("ID", stamp, new.quantity_text, new.price_text)

        assert attempt(fast) == attempt(plain)

    check()


KINDS = {
    CEESEG.client: [
        {}, {"text": "A"}, {"text": "B"}, {"time_in_force": "gtc"}, {"display_quantity": 50}, {"stop_price": 8},
        {"stop_price": 8, "one_cancels_other": True}, {"skip_price_check": True}, {"client_code": 7},
        {"direct_access": True}, {"tags": {9003: "Z"}}, {"trail_amount": 1}, {"order_type": "market_to_limit"},
    ],
    XSTREAM.client: [
        {}, {"text": "A"}, {"text": "B"}, {"time_in_force": "gtc"}, {"display_quantity": 50}, {"min_quantity": 50},
        {"yield_": 4}, {"all_or_none": True}, {"suspended": True}, {"tags": {9003: "Z"}},
    ],
}  # fmt: skip
REPORTS = ["35=8|150=5|39=0|", "35=8|150=5|39=0|40=2|59=1|58=C|", "35=8|150=5|39=9|111=20|1138=20|797=Y|"]


@both_venues
def test_a_replace_like_an_earlier_one_gives_what_the_whole_model_gives(venue, instrument):
    templates, chance, outcomes = unconnected(venue)._trading.templates, Random(0), []
    amounts = [None, None, 10, 60, "45.10", Decimal("1E+2"), 7.5, 0, "x", True]
    for _ in range(3000):
        side, price, kind = chance.choice([Side.BUY, Side.SELL]), chance.choice([None, 9]), KINDS[venue.client]
        new = attempt(partial(templates.new_order, instrument, side, 100, price, chance.choice(kind)))
        if isinstance(new, str):
            continue
        order = new.state("ID")
        order.terms = wrap(b"FIX.4.4", b"35=D\x01" + new.template.body("ID", "T", new.quantity_text, new.price_text))
        order.report = wrap(b"FIX.4.4", chance.choice(REPORTS).replace("|", "\x01").encode())
        order.amendment = order.report if chance.random() < 0.3 else b""
        order.triggered, order.price = chance.random() < 0.2, chance.choice([order.price] * 3 + [Decimal(8), None])
        changes = {name: value for name in ("price", "quantity") if (value := chance.choice(amounts)) is not None}

        quick, plain = (attempt(partial(way, order, changes)) for way in (templates.replacement, templates._merged))

        assert repr(quick) == repr(plain)
        outcomes.append(isinstance(plain, str))
    assert 0 < len(templates._replacements) < outcomes.count(False) / 2
