"""Answering a ResendRequest: which messages go again, and which numbers are gap-filled."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from member_sdk.journal.records import Record


class GapFill(NamedTuple):
    seq: int
    to: int


def replay(
    sent: Iterable[Record], begin: int, end: int, may_resend: Callable[[Record], bool]
) -> Iterator[Record | GapFill | None]:
    """Cover each number from `begin` to `end` once, in order.

    The policy is asked as late as possible, since an order can grow stale during a long replay. None is yielded for
    each record that is passed over, so that the caller can take a breath.
    """
    uncovered = begin
    for record in sent:
        if record.seq > end:
            break
        if record.seq < uncovered or not may_resend(record):
            yield None
            continue
        if record.seq > uncovered:
            yield GapFill(uncovered, record.seq)
            uncovered = record.seq
            if not may_resend(record):
                continue
        yield record
        uncovered = record.seq + 1
    if uncovered <= end:
        yield GapFill(uncovered, end + 1)
