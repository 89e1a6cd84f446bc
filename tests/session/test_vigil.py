"""Polling for an answer is brief, and only for a gateway that has been answering at once."""

import asyncio

import pytest

from member_sdk.session.vigil import Vigil


@pytest.mark.parametrize(
    ("last_answer_took", "answered", "turns"), [(0.0001, False, 64), (0.0001, True, 1), (0.002, False, 0)]
)
async def test_the_loop_is_kept_awake_for_a_few_turns_at_most(last_answer_took, answered, turns, monkeypatch):
    due = []
    with monkeypatch.context() as patch:
        patch.setattr(asyncio.get_running_loop(), "call_soon", due.append)
        vigil = Vigil()
    vigil.sent(0)
    vigil.heard(last_answer_took)

    vigil.sent(1)
    if answered:
        vigil.heard(1.0001)
    for turn in due:
        turn()

    assert len(due) == turns


async def test_vigils_that_are_kept_in_vain_grow_rare(monkeypatch):
    due, kept = [], []
    with monkeypatch.context() as patch:
        patch.setattr(asyncio.get_running_loop(), "call_soon", due.append)
        vigil = Vigil()

    for request in range(40):
        vigil.sent(request)
        kept += [request] if due else []
        while due:
            due.pop()()
        vigil.heard(request + 0.0004)

    assert kept == [1, 2, 4, 8, 16, 32]
