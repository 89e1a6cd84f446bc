"""Heartbeat timing, with the time handed in."""

from dataclasses import replace

from member_sdk.sandbox._gateway import Dialect
from member_sdk.sandbox._gateway.liveness import Duty, Liveness
from member_sdk.sandbox.oboe._gateway import OboeGateway
from member_sdk.sandbox.ptgw._gateway import PtgwGateway

STANDARD = Dialect(comp_id="ACME", begin_strings=("FIX.4.4",))


def test_a_heartbeat_is_due_one_interval_after_the_last_message_sent():
    assert Liveness(STANDARD, 30, last_sent=4, last_heard=10).next_duty() == (34, Duty.HEARTBEAT)


def test_any_message_answers_a_test_request():
    liveness = Liveness(STANDARD, 30, last_sent=36, last_heard=0, tested_at=36)
    liveness.hear(40, "D", in_sequence=False)
    assert liveness.tested_at is None


def test_ptgw_tests_after_three_intervals_and_gives_up_after_three_more():
    liveness = Liveness(PtgwGateway.dialect, 30, last_sent=60, last_heard=0)
    assert liveness.next_duty() == (90, Duty.TEST_REQUEST)

    liveness = replace(liveness, last_sent=150, tested_at=90)
    liveness.hear(160, "AD", in_sequence=True)  # only a Heartbeat will do
    assert liveness.next_duty() == (180, Duty.GIVE_UP)


def test_oboe_takes_a_message_out_of_sequence_for_silence():
    liveness = Liveness(OboeGateway.dialect, 30, last_sent=30, last_heard=0)
    liveness.hear(35, "0", in_sequence=False)
    assert liveness.next_duty() == (36, Duty.TEST_REQUEST)
