"""The ids that we put on the wire."""

from __future__ import annotations

import base64
import re
import secrets
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, repeat
from operator import add

_FORM = re.compile(r"[A-Z2-7]{10}-[0-9]{1,9}")

WireIds = Callable[[], str]
"""Gives the next one."""


def wire_ids(random_bytes: Callable[[int], bytes] = secrets.token_bytes) -> Iterator[str]:
    """Fifty random bits and a counter, in at most 20 characters.

    Being random, they stay unique across a firm's sessions, across days, and even across the loss of a journal.
    """
    # Not a generator, which a KeyboardInterrupt inside it would end for good.
    with_one_prefix = partial(_with_one_prefix, random_bytes)
    return chain(with_one_prefix(), chain.from_iterable(iter(with_one_prefix, None)))


def _with_one_prefix(random_bytes: Callable[[int], bytes]) -> Iterator[str]:
    prefix = base64.b32encode(random_bytes(10))[:10].decode()
    return map(add, repeat(f"{prefix}-"), map(repr, range(1, 10**9)))


def is_wire_id(text: str) -> bool:
    """Whether it looks like one that this SDK has made."""
    return _FORM.fullmatch(text) is not None
