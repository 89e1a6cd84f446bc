"""CEESEG may leave ExecID out of a fill. The frames must follow its bust as `positions` does."""

import pytest

from member_sdk.desk import frames
from tests.faults.stage import on
from tests.scripted import CEESEG

pytest.importorskip("pandas")
pytestmark = on(CEESEG)

FIRST, SECOND = "150=F|880=M1|31=45.10|32=30|14=30|151=70", "150=F|880=M2|31=45.10|32=20|14=50|151=50"


@pytest.mark.parametrize(
    ("reports", "changes"),
    [
        ([FIRST, SECOND, "150=H|880=M1|31=45.10|32=30|14=20|151=80"], [30, 20, -30]),
        ([FIRST, SECOND, "150=G|880=M1|31=45.00|32=25|14=45|151=55"], [30, 20, -5]),
        (["150=F|31=45.10|32=30|14=30|151=70", "150=H|31=45.10|32=30|14=0|151=100"], [30, -30]),
        (["150=F|31=45.10|32=30|14=30|151=70", "150=H|880=M9|31=45.10|32=10|14=30|151=70"], [30, 0]),
    ],
    ids=["bust", "correction", "bust with no ids", "bust of a fill that we never saw"],
)
async def test_position_changes_add_up_to_the_position(stage, reports, changes):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line, id="mine")

    for report in reports:
        line.send(stage.says.report(f"39=1|11={request[11]}|38=100|{report}"))
    await line.drain()

    assert [fill.exec_id for fill in await stage.items(client)] == [None] * len(reports)
    assert list(frames.fills(client)["position_change"]) == changes
    assert client.positions.get(order.instrument, 0) == sum(changes)
