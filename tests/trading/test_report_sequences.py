"""Whatever a venue reports, and in whatever order, the books agree with the fills and with the journal."""

import pytest

from tests.faults.stage import available, trading_venues


@trading_venues
@pytest.mark.parametrize("id", ["plain", "a|b", "|" * 11])
async def test_a_fill_is_stored_whole_whatever_its_ids_hold(stage, id):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line, id=id)
    line.send(stage.says.fill(request, 100, 100))
    await order.done()
    fills = await available(client.fills())
    await stage.close(client, line)

    assert [(fill.id, fill.exec_id, fill.ref_exec_id, fill.is_copy) for fill in fills] == [(id, "E100", None, False)]
    assert await available(client.fills()) == fills
