"""The codec written the obvious, slow way, for the real one to be held against."""

import importlib
import pkgutil
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache
from typing import Literal, NamedTuple, get_args, get_origin

from hypothesis import HealthCheck, settings

import member_sdk
from member_sdk.fix.codes import Code
from member_sdk.fix.model import Block, Bulk, Tag

WARM = 70
"""More uses than the codec needs before it takes any fast path."""

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=HealthCheck)


def frame(body, begin_string=b"FIX.4.4"):
    """`body` starts with MsgType. As text, it has `|` for SOH."""
    if isinstance(body, str):
        body = body.replace("|", "\x01").encode()
    head = b"8=%s\x019=%d\x01%s" % (begin_string, len(body), body)
    return b"%s10=%03d\x01" % (head, sum(head) % 256)


def from_venue(fields):
    return frame(f"35=X|49=VENUE|56=MEMBER|34=7|{fields}")


def is_whole(data):
    begin_string, _, rest = data.split(b"\x01", 2)
    total = sum(data[:-7]) % 256
    length = data[len(begin_string) + 3 : -len(rest) - 1]
    return int(length) == len(rest) - 7 and data.endswith(b"\x0110=%03d\x01" % total)


def all_blocks():
    """Every message type, part and group entry that the package declares."""
    for module in pkgutil.walk_packages(member_sdk.__path__, "member_sdk."):
        if module.name.split(".")[1] in ("client", "session", "trading", "venues"):
            importlib.import_module(module.name)
    found, queue = set(), [Block]
    while queue:
        subclasses = queue.pop().__subclasses__()
        found.update(subclasses)
        queue += subclasses
    found.discard(Bulk)
    return sorted((model for model in found if model.__module__.startswith("member_sdk.")), key=name_of)


def name_of(model):
    return f"{model.__module__.removeprefix('member_sdk.')}.{model.__name__}"


class Declared(NamedTuple):
    name: str
    tag: Tag
    kind: type
    required: bool
    default: object


@cache
def declared(model):
    model.model_rebuild()
    fields = []
    for name, info in model.model_fields.items():
        kind = info.annotation
        while get_origin(kind):
            kind = type(get_args(kind)[0]) if get_origin(kind) is Literal else get_args(kind)[0]
        tag = next(item for item in info.metadata if isinstance(item, Tag))
        fields.append(Declared(name, tag, kind, info.is_required(), info.default))
    return fields


def encode(block):
    text = ""
    for field in declared(type(block)):
        value = getattr(block, field.name)
        if isinstance(value, tuple):
            text += f"{field.tag.number}={len(value)}|{''.join(map(encode, value))}" if value else ""
        elif value is not None and value != "":
            text += f"{field.tag.number}={wire_text(value, field.tag.digits)}|"
    return text


def wire_text(value, digits=3):
    match value:
        case Code():
            return value.wire
        case bool():
            return "Y" if value else "N"
        case datetime():
            utc = value.astimezone(UTC)
            return f"{utc.year:04}{utc:%m%d-%H:%M:%S}.{f'{utc.microsecond:06}'[:digits]}"
        case date():
            return f"{value.year:04}{value:%m%d}"
        case Decimal():
            return f"{value:f}"
    return str(value)
