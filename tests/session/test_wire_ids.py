"""The ids that go on the wire."""

import sys
from contextlib import suppress

from member_sdk.client.wire_ids import is_wire_id, wire_ids


def test_ctrl_c_while_an_id_is_being_made_does_not_end_the_supply():
    def interrupt(frame, event, argument):
        if event == "call" and frame.f_globals is wire_ids.__globals__:
            raise KeyboardInterrupt

    ids, profiler = wire_ids(), sys.getprofile()
    first = next(ids)
    with suppress(KeyboardInterrupt):
        sys.setprofile(interrupt)
        next(ids)
    sys.setprofile(profiler)

    later = next(ids, "")
    assert is_wire_id(later)
    assert later != first
