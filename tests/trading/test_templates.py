"""An order on a form that has been used before is the same, byte for byte and error for error, as a fresh one."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from member_sdk import InvalidRequest, Side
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


@pytest.mark.parametrize(("venue", "instrument"), [(CEESEG, ISIN), (XSTREAM, "GP")], ids=["ceeseg", "xstream"])
def test_a_used_form_gives_what_the_whole_model_gives(venue, instrument):
    names = {
        "host": "h",
        "port": 1,
        "sender_comp_id": "A",
        "target_comp_id": "B",
        "password": "p",
        "journal": ":memory:",
    }
    client = venue.client(venue.config(**names | venue.settings))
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
