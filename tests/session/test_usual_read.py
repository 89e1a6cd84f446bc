"""The engine's short cut for the usual read does what `receive` does."""

from hypothesis import example, given
from hypothesis import strategies as st

from member_sdk.fix.message import Message
from member_sdk.session.actions import Deliver, Now
from tests.fix.reference import frame, seeded
from tests.fix.test_hostile_bytes import NOW, logged_on, message

USUAL = (0, "8", "VENUE")
oddities = st.tuples(st.sampled_from([0, 0, 1, -1]), st.sampled_from("8j0245"), st.sampled_from(["VENUE", "OTHER"]))
reads = st.lists(st.lists(st.just(USUAL) | st.just(USUAL) | oddities, max_size=4), min_size=1, max_size=5)


def outcome(reads, in_sync, *, short_cut):
    engine, steps = logged_on(), []
    if in_sync:
        engine.tick(NOW)
        engine.receive([message("0", 2, "112=2|")], NOW)
        assert engine.steady
    for second, read in enumerate(reads, 1):
        now, seq = Now(NOW.elapsed + second, NOW.wall + second), engine._numbers.next_in
        messages = [
            Message(frame(f"35={msg_type}|49={sender}|56=MEMBER|34={seq + index + skew}|"))
            for index, (skew, msg_type, sender) in enumerate(read)
        ]
        admitted = short_cut and engine.admit(messages, now.elapsed)
        assert admitted or not (short_cut and engine.steady and set(read) == {USUAL})
        actions = map(Deliver, messages) if admitted else engine.receive(messages, now)
        steps.append((repr(list(actions)), engine._numbers.next_in, engine.state, engine.steady, engine.deadline))
    return steps


@seeded
@given(reads, st.booleans())
@example([[USUAL] * 3, [], [USUAL, (1, "8", "VENUE")], [USUAL]], True)
def test_admitting_a_read_is_receiving_it(reads, in_sync):
    assert outcome(reads, in_sync, short_cut=True) == outcome(reads, in_sync, short_cut=False)
