"""PTGW holds its feed after a re-logon until a Heartbeat answers its TestRequest, which it never sends twice."""

from tests.faults.stage import on
from tests.scripted import PTGW


@on(PTGW)
async def test_a_gap_that_may_have_held_a_test_request_is_followed_by_a_heartbeat(stage):
    """PTGW-9. Any Heartbeat will do (MIT204 4.2.2)."""
    _, line, _ = await stage.restarted()
    lost, stage.next_out = stage.next_out, stage.next_out + 1
    line.send("35=0")
    await line.expect("2")

    stage.gap_fill(line, lost, stage.next_out)
    line.send("35=1|112=later")

    assert (await line.expect("0")).get(112) is None
