"""The ids that we put on the wire."""

from __future__ import annotations

import base64
import re
import secrets
from collections.abc import Callable, Iterator
from itertools import chain

_FORM = re.compile(r"[A-Z2-7]{10}-[0-9]{1,9}")

WireIds = Callable[[], str]
"""Gives the next one."""


def wire_ids() -> Iterator[str]:
    """Fifty random bits and a counter, in at most 20 characters.

    Being random, they stay unique across a firm's sessions, across days, and even across the loss of a journal.
    """
    # Not a generator, which a KeyboardInterrupt inside it would end for good.
    return chain(_with_one_prefix(), chain.from_iterable(iter(_with_one_prefix, None)))


def _with_one_prefix() -> Iterator[str]:
    prefix = base64.b32encode(secrets.token_bytes(10))[:10].decode()
    return map(f"{prefix}-%d".__mod__, range(1, 10**9))


def is_wire_id(text: str) -> bool:
    """Whether it looks like one that this SDK has made."""
    return _FORM.fullmatch(text) is not None
