"""What goes between an owner and an attached client is data, and comes out as it went in."""

from datetime import UTC
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from member_sdk import Rejected, Side
from member_sdk.client.channel.codec import decode
from member_sdk.client.channel.protocol import frame, parse
from member_sdk.trading.commands import Place
from tests.faults.stage import raw

LEAVES = (
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(st.characters()) | st.binary()
    | st.decimals(allow_nan=False) | st.dates()
    | st.datetimes(timezones=st.sampled_from([None, UTC])).map(lambda at: at.replace(fold=0))
    | st.sampled_from(Side)
)  # fmt: skip
VALUES = st.recursive(
    LEAVES, lambda inner: st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(LEAVES, inner), max_leaves=8
)


def carried(value):
    return parse(frame(value)[4:])[0]


@settings(derandomize=True, deadline=None, max_examples=80, database=None)
@given(VALUES)
def test_plain_data_keeps_its_type_and_every_digit(value):
    assert repr(carried(value)) == repr(value)


def test_a_command_and_an_error_keep_their_fields():
    command = Place("één", "EBS", Side.BUY, np.int64(100), np.float32(45.1), {"stop_price": Decimal("45.00")})
    error = carried(Rejected(id="one", reason="99", text="no", message=raw("35=8|58=no")))

    assert carried(command) == Place("één", "EBS", Side.BUY, 100, 45.1, {"stop_price": Decimal("45.00")})
    assert (type(error), error.id, error.reason, error.message.get(58)) == (Rejected, "one", "99", b"no")


@pytest.mark.parametrize(
    "name", ["pathlib:Path", "member_sdk.client.config:Path", "member_sdk.client.client:Client", "member_sdk.nowhere:X"]
)
@pytest.mark.parametrize("tag", ["object", "error", "code"])
def test_nothing_but_the_sdks_own_data_can_be_made(tag, name):
    with pytest.raises((ValueError, KeyError, AttributeError)):
        decode([tag, name, None, None], [])
