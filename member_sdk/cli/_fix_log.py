"""Finding the FIX messages in a log, whatever surrounds and separates them."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

from member_sdk.fix.framing import MAX_BODY_LENGTH
from member_sdk.fix.message import DATA_FIELDS, MASK
from member_sdk.fix.shapes import SECRET_TAGS

# The text here is bytes read as Latin-1, so that lengths and checksums can be taken from it.
_SOH = "\x01"
_SEPARATOR = "|".join(
    [_SOH, r" ?\| ?", r"\^A", "<SOH>", r"\\x01", r"\\u0001", r"\\001", "␁".encode().decode("latin-1")]
)
_WHOLE = rf"8=FIXT?\.\d\.\d(?P<separator>{_SEPARATOR})(?:9=(?P<length>\d{{1,9}})(?P=separator))?"
_NEXT = re.compile(_WHOLE)
# Specifications and tickets often quote a message from its MsgType on.
_START = re.compile(rf"{_WHOLE}|(?<!\S)35=\w{{1,4}}(?P<bare>{_SEPARATOR})")
_LINE_END = re.compile(r"[\r\n]")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_FIELD = re.compile(r"(\d{1,9})=")
_STRAY_SECRET = re.compile(rf"((?:(?<!\d)|(?<=01))(?:{'|'.join(SECRET_TAGS)})=).*", re.DOTALL)

_LARGE = 1024 * 1024
_LONGEST_MESSAGE = MAX_BODY_LENGTH + _LARGE
_LONGEST_PREFIX = 200
_REMEMBERED_SECRETS = 16
_BODY_LENGTH, _CHECKSUM, _MSG_TYPE, _TEXT, _RAW_DATA, _LOGON = "9", "10", "35", "58", "96", "A"


@dataclass(frozen=True, slots=True)
class Entry:
    prefix: str
    """What the log has before the message, on its line."""
    fields: list[tuple[str, str]]
    problem: str | None


def entries(chunks: Iterable[bytes]) -> Iterator[Entry]:
    """Yield each message as soon as it is complete, with its passwords masked. Other lines are passed over."""
    text, secrets = "", list[str]()
    arrived: list[str] = []
    for chunk in chain(_texts(chunks), [None]):
        arrived.append(chunk or "")
        if chunk is not None and len(text) > _LARGE and sum(map(len, arrived)) < len(text):
            continue  # searching a huge message anew with every read would take quadratic time
        text, position, arrived = text + "".join(arrived), 0, []
        while (start := _START.search(text, position)) and (end := _end(text, start, last=chunk is None)):
            before = text[max(position, start.start() - _LONGEST_PREFIX) : start.start()]
            fields = _split(text[start.start() : end], start["separator"] or start["bare"])
            problem = None if start["bare"] else _problem(fields)
            yield Entry(_prefix(before), _masked(fields, secrets), problem)
            position = end
        text = text[max(position, (start.start() if start else len(text)) - 2 * _LONGEST_PREFIX) :]


def _texts(chunks: Iterable[bytes]) -> Iterator[str]:
    """PowerShell and Notepad save a log as UTF-16, or put a byte order mark first."""
    chunks, head = iter(chunks), b""
    while len(head) < len(codecs.BOM_UTF8) and (chunk := next(chunks, None)) is not None:
        head += chunk
    rest = chain([head.removeprefix(codecs.BOM_UTF8)], chunks)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return (text.encode().decode("latin-1") for text in codecs.iterdecode(rest, "utf-16", "replace"))
    return (chunk.decode("latin-1") for chunk in rest)


def _end(text: str, start: re.Match[str], *, last: bool) -> int | None:
    """Where the message ends, or None if only more text can tell."""
    limit = start.start() + _LONGEST_MESSAGE
    last = last or len(text) >= limit
    if start["bare"]:
        line_end = _LINE_END.search(text, start.end(), limit)
        return line_end.start() if line_end else min(len(text), limit) if last else None
    separator = re.escape(start["separator"])
    trailer = re.compile(rf"{separator}10=\d{{3}}(?:{separator}|(?!\d))")
    # BodyLength comes first, as a data field may hold anything. It is wrong once a log has been masked or edited.
    declared = start.end() + min(int(start["length"] or 0), MAX_BODY_LENGTH) - 1
    found = trailer.match(text, declared)
    if found is None:
        following = _NEXT.search(text, start.end(), limit)
        limit = following.start() if following else min(len(text), limit)
        found = trailer.search(text, start.end() - len(start["separator"]), limit)
        line_end = _LINE_END.search(text, found.end() if found else start.end(), limit)
        if not (last or (found and line_end) or (following and len(text) > declared + len("|10=000|"))):
            return None
        if found is None:
            return line_end.start() if line_end else limit
    # The last separator may be still to come, or be left out.
    closed = found[0].endswith(start["separator"]) or len(text) >= found.end() + len(start["separator"])
    return found.end() if last or closed or _LINE_END.match(text, found.end()) else None


def _split(message: str, separator: str) -> list[tuple[str, str]]:
    fields: list[tuple[str, list[str]]] = []
    owed = 0
    for piece in message.removesuffix(separator).split(separator):
        tag = _FIELD.match(piece)
        if tag is None or owed > 0:  # the separator was a part of the last value
            fields[-1][1].append(piece)
            owed -= len(piece) + 1
            continue
        value = piece[tag.end() :]
        if fields and DATA_FIELDS.get(fields[-1][0]) == tag[1] and re.fullmatch(r"[0-9]{1,9}", fields[-1][1][0]):
            owed = int(fields[-1][1][0]) - len(value) if value != MASK else 0
        fields.append((tag[1], [value]))
    data = DATA_FIELDS.values()
    return [(tag, (_SOH if tag in data else separator).join(pieces)) for tag, pieces in fields]


def _problem(fields: list[tuple[str, str]]) -> str | None:
    if fields[-1][0] != _CHECKSUM:
        return "it is cut short: there is no CheckSum"
    if any(tag in SECRET_TAGS and set(value) == {"*"} for tag, value in fields):
        return None  # masking has changed the bytes
    wire = [f"{tag}={value}{_SOH}".encode("latin-1") for tag, value in fields[:-1]]
    length, checksum = sum(map(len, wire[2:])), f"{sum(map(sum, wire)) % 256:03}"
    if fields[1][0] != _BODY_LENGTH or fields[1][1].lstrip("0") != str(length):
        return f"its BodyLength should be {length}"
    return None if fields[-1][1] == checksum else f"its CheckSum should be {checksum}"


def _masked(fields: list[tuple[str, str]], secrets: list[str]) -> list[tuple[str, str]]:
    """`secrets` are the latest passwords in the log, which a refusal may repeat in its Text."""
    hidden = SECRET_TAGS | {_RAW_DATA} if (_MSG_TYPE, _LOGON) in fields else SECRET_TAGS
    secrets[:] = dict.fromkeys([*(value for tag, value in fields if tag in hidden and value), *secrets])
    del secrets[_REMEMBERED_SECRETS:]
    shown = []
    for tag, value in fields:
        if tag == _TEXT:
            for secret in sorted(secrets, key=len, reverse=True):
                value = value.replace(secret, MASK)
        shown.append((tag, MASK if tag in hidden else _shown(value)))
    return shown


def _prefix(before: str) -> str:
    return " ".join(_shown(_COLOUR.sub("", _LINE_END.split(before)[-1])).split())


def _shown(text: str) -> str:
    if "=" in text:
        text = _STRAY_SECRET.sub(rf"\1{MASK}", text)
    try:
        return text.encode("latin-1").decode()
    except UnicodeDecodeError:
        return text
