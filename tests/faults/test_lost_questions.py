"""The client keeps following a request, even when its question about it is lost too."""

import pytest

from member_sdk import NotSent
from tests.faults.stage import TIMEOUT, on
from tests.scripted import XSTREAM


@on(XSTREAM)
async def test_a_question_that_was_given_up_and_then_gap_filled_is_asked_again(stage):
    client, line = await stage.connected()
    call, order = await stage.sent(client, line, id="lost")
    line.send(f"35=2|7={order.seq}|16=0")
    await line.expect("4")
    question = await line.expect("H")
    for _ in range(3):  # past the call's timeout and the question's, and past the one that the call's timeout brings
        await stage.skip(TIMEOUT)
        await line.drain()
    assert call.done()

    line.send(f"35=2|7={question.seq}|16=0")
    await stage.settle(line, answer=lambda message: message.type == "H" and stage.says.unknown(message))

    assert client.unresolved == []
    with pytest.raises(NotSent):
        await client.outcome("lost")
