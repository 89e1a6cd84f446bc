"""The ids that we put on the wire."""

from __future__ import annotations

import base64
import itertools
import re
import secrets

_FORM = re.compile(r"[A-Z2-7]{10}-[0-9A-F]{1,9}")


class WireIds:
    """Fifty random bits and a counter, in at most 20 characters.

    Being random, they stay unique across a firm's sessions, across days, and even across the loss of a journal.
    """

    def __init__(self) -> None:
        self._prefix = base64.b32encode(secrets.token_bytes(10))[:10].decode()
        self._counter = itertools.count(1)

    def __call__(self) -> str:
        return f"{self._prefix}-{next(self._counter):X}"


def is_wire_id(text: str) -> bool:
    """Whether it looks like one that this SDK has made."""
    return _FORM.fullmatch(text) is not None
