"""The way out for messages that the SDK does not model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import simplefix

from member_sdk.client.feature import Command, Feature
from member_sdk.client.request import RAW, Composed, Request
from member_sdk.errors import InvalidRequest
from member_sdk.fix.framing import MAX_BODY_LENGTH
from member_sdk.fix.message import DATA_FIELDS, MASK, Message, join, split
from member_sdk.fix.shapes import SECRET_TAGS
from member_sdk.session.header import ENGINE_TAGS, OTHER_HEADER_TAGS
from member_sdk.session.messages import ADMIN_TYPES

Fields = list[tuple[str, bytes]]

_MSG_TYPE, _RESEND_FLAGS = "35", ("43", "97")
_RESEND_TAGS = frozenset({*_RESEND_FLAGS, "122"})
_IDENTIFYING = {"8": "BeginString", "34": "MsgSeqNum", "49": "SenderCompID", "56": "TargetCompID"}


def checked(message: simplefix.FixMessage, *, anything: bool = False) -> tuple[str, Fields]:
    """Return a user's MsgType and fields, without those that the engine sets and with header fields first.

    With `anything`, it may be a session message, and it keeps its resend flags.
    """
    if not isinstance(message, simplefix.FixMessage):
        raise InvalidRequest(f"message: must be a simplefix.FixMessage, not {type(message).__name__}")
    fields = [(tag.decode("latin-1"), bytes(value)) for tag, value in message.pairs]
    for before, (tag, value) in zip([("", b""), *fields], fields, strict=False):
        if not (tag.isascii() and tag.isdigit() and tag[0] != "0" and value):
            raise InvalidRequest(f"message: tag {tag!r} needs a number and a value")
        if tag in _RESEND_FLAGS and value == b"Y" and not anything:
            raise InvalidRequest(f"message: tag {tag} is the engine's to set")
        if DATA_FIELDS.get(before[0]) == tag:
            if before[1] != b"%d" % len(value):
                raise InvalidRequest(f"message: tag {before[0]} must be the length of tag {tag}, {len(value)}")
        elif any(byte < 32 or byte == 127 for byte in value):
            raise InvalidRequest(f"message: tag {tag} holds SOH or a control character")
    for (tag, _), (following, _) in zip(fields, [*fields[1:], ("", b"")], strict=False):
        if DATA_FIELDS.get(tag, following) != following:
            raise InvalidRequest(f"message: tag {tag} must be followed by its data, tag {DATA_FIELDS[tag]}")
    msg_type = dict(fields).get(_MSG_TYPE, b"").decode("latin-1")
    if not (msg_type.isascii() and msg_type.isalnum()) or (msg_type in ADMIN_TYPES and not anything):
        raise InvalidRequest(f"message: MsgType(35) must name an application message, not {msg_type!r}")
    kept = _RESEND_TAGS if anything else frozenset()
    dropped, header = ENGINE_TAGS - kept, OTHER_HEADER_TAGS | kept
    body = sorted((field for field in fields if field[0] not in dropped), key=lambda field: field[0] not in header)
    if len(join(body)) > MAX_BODY_LENGTH - 1024:
        raise InvalidRequest(f"message: is past the limit of {MAX_BODY_LENGTH:,} bytes")
    return msg_type, body


def replaced_fields(message: simplefix.FixMessage, sent: bytes) -> str | None:
    """Say which of the header fields that a user has set went out with other values."""
    actual = dict(split(sent))
    changes = [
        f"{name} {tag}={given.decode('latin-1')} went out as {tag}={actual[tag].decode()}"
        for tag, name in _IDENTIFYING.items()
        if (given := message.get(tag)) is not None and given.lstrip(b"0") != actual[tag].lstrip(b"0")
    ]
    return (
        f"{'; '.join(changes)}. The session sets the header; a test can break it with `conformance`"
        if changes
        else None
    )


@dataclass(slots=True, eq=False)
class RawTerms:
    msg_type: str
    fields: Fields

    @classmethod
    def of(cls, message: Message) -> RawTerms:
        return cls(message.msg_type, [field for field in split(message.frame) if field[0] not in ENGINE_TAGS])

    def __eq__(self, other: object) -> bool:
        """The journal does not know an earlier message's secrets, so they are not compared."""
        return isinstance(other, RawTerms) and (self.msg_type, self._masked) == (other.msg_type, other._masked)

    @property
    def _masked(self) -> Fields:
        return [(tag, MASK.encode() if tag in SECRET_TAGS else value) for tag, value in self.fields]


@dataclass(slots=True)
class SendRaw(Command):
    kind: ClassVar[str] = RAW
    msg_type: str
    fields: Fields
    market: str


class RawMessages(Feature):
    kinds = frozenset({RAW})

    def __init__(self, check: Callable[[str], None]) -> None:
        """`check` raises InvalidRequest for a MsgType that must not be sent now."""
        self._check = check

    def prepare(self, command: SendRaw) -> Request:
        return Request("", RAW, "", command.market, terms=RawTerms(command.msg_type, command.fields))

    def terms_of(self, request: Request) -> RawTerms:
        return RawTerms.of(request.message)

    def is_needed(self, request: Request) -> bool:
        self._check(request.terms.msg_type)
        return True

    def write(self, request: Request, wire_id: str, at: float, stamp: str) -> Composed:
        return request.terms.msg_type, join(request.terms.fields)
