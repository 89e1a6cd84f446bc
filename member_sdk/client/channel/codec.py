"""Arguments, results and errors as JSON, with their bytes set aside.

Anything but a string, a number, a flag or None becomes a list whose first item says what it is. Decoding imports
nothing and calls no constructor. It fills in the fields of the SDK's own data classes, and refuses the rest.
"""

from __future__ import annotations

import dataclasses
import math
import numbers
import sys
from collections.abc import Callable, Mapping, Sequence, Set
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from functools import cache, lru_cache
from types import MemberDescriptorType
from typing import Any

import simplefix
from pydantic import BaseModel

from member_sdk.errors import MemberSdkError
from member_sdk.fix.codes import Code

Blobs = dict[bytes, int]
"""The bytes that have been set aside, each with its place."""

_PACKAGE = "member_sdk."
_AS_THEY_ARE = frozenset({type(None), bool})
_MISSING_VALUES = ("NAType", "NaTType")
_LARGEST_PLAIN = 2**63
_set = object.__setattr__


def encode(value: Any, blobs: Blobs) -> Any:
    kind: Any = type(value)
    if kind is str:
        return value if value.isascii() else ["text", _set_aside(value.encode("utf-8", "surrogatepass"), blobs)]
    if kind in _AS_THEY_ARE:
        return value
    if kind is int:
        return value if -_LARGEST_PLAIN < value < _LARGEST_PLAIN else ["int", hex(value)]
    if kind is float:
        return value if math.isfinite(value) else ["float", str(value)]
    return _encoder(kind)(value, blobs)


def decode(data: Any, blobs: Sequence[bytes]) -> Any:
    """Raises some Exception if `data` is not what `encode` makes."""
    return _DECODERS[data[0]](data, blobs) if type(data) is list else data


def _set_aside(value: bytes, blobs: Blobs) -> int:
    return blobs.setdefault(value, len(blobs))


def _sequence(tag: str) -> Callable[[Any, Blobs], Any]:
    return lambda value, blobs: [tag, *[encode(item, blobs) for item in value]]


def _pairs(value: Mapping[Any, Any], blobs: Blobs) -> list[Any]:
    return ["dict", *[encode(part, blobs) for pair in value.items() for part in pair]]


@lru_cache(maxsize=1024)
def _encoder(kind: Any) -> Callable[[Any, Blobs], Any]:
    if kind.__module__.startswith(_PACKAGE) and (ours := _own_encoder(kind)):
        return ours
    if kind.__module__ == "numpy" and hasattr(kind, "item"):
        return _numpy
    fitting = (encoder for base, encoder in _ENCODERS if issubclass(kind, base))
    return _stand_in if kind.__name__ in _MISSING_VALUES else next(fitting, _stand_in)


def _own_encoder(kind: Any) -> Callable[[Any, Blobs], Any] | None:
    name = f"{kind.__module__}:{kind.__qualname__}"
    if issubclass(kind, Code):
        return lambda value, blobs: ["code", name, value.name, encode(value.wire, blobs)]
    if issubclass(kind, Enum):
        return lambda value, blobs: ["code", name, value.name, None]
    if issubclass(kind, MemberSdkError):
        return lambda value, blobs: ["error", name, encode((value.args, vars(value), _cause(value)), blobs)]
    if (fields := _fields(kind)) is None:
        return None
    left_out, has_attributes = getattr(kind, "_left_behind", ()), _has_attributes(kind)
    return lambda value, blobs: [
        "object",
        name,
        _pairs(vars(value), blobs) if has_attributes else None,
        *[None if field in left_out else encode(getattr(value, field), blobs) for field in fields],
    ]


def _cause(error: BaseException) -> MemberSdkError | None:
    return error.__cause__ if isinstance(error.__cause__, MemberSdkError) else None


def _numpy(value: Any, blobs: Blobs) -> Any:
    if value.shape != ():
        return _stand_in(value, blobs)
    if value != value:
        return encode(math.nan, blobs)
    if value.dtype.kind == "f":  # by its shortest text, for widening it would add digits
        return encode(float(str(value)), blobs)
    return encode((value.astype("datetime64[us]") if value.dtype.kind == "M" else value).item(), blobs)


def _stand_in(value: object, blobs: Blobs) -> Any:
    """No call takes such a value. The owner gets an object of a type with the same name, and words the refusal."""
    return ["other", type(value).__name__]


_ENCODERS: tuple[tuple[Any, Callable[[Any, Blobs], Any]], ...] = (
    (bytes | bytearray, lambda value, blobs: ["bytes", _set_aside(bytes(value), blobs)]),
    (Decimal, lambda value, blobs: ["decimal", str(value)]),
    (str, lambda value, blobs: encode(str.__str__(value), blobs)),
    (numbers.Integral, lambda value, blobs: encode(int(value), blobs)),
    (float, lambda value, blobs: encode(float(value), blobs)),
    (datetime, lambda value, blobs: ["datetime", datetime.isoformat(value)]),
    (date, lambda value, blobs: ["date", value.isoformat()]),
    (simplefix.FixMessage, lambda value, blobs: ["message", encode(value.pairs, blobs)]),
    (Mapping, _pairs),
    (tuple, _sequence("tuple")),
    (frozenset, _sequence("frozenset")),
    (Set, _sequence("set")),
    (Sequence, _sequence("list")),
)


@cache
def _fields(kind: Any) -> tuple[str, ...] | None:
    """Of a data class, only those that have slots. The others go as they stand, for some are filled in on demand."""
    if dataclasses.is_dataclass(kind):
        names = (field.name for field in dataclasses.fields(kind))
        return tuple(name for name in names if isinstance(getattr(kind, name, None), MemberDescriptorType))
    return tuple(kind.model_fields) if issubclass(kind, BaseModel) else getattr(kind, "_fields", None)


def _has_attributes(kind: type) -> bool:
    return dataclasses.is_dataclass(kind) and bool(kind.__dictoffset__)


@lru_cache(maxsize=1024)
def _own_class(name: str) -> Any:
    module, _, attribute = name.partition(":")
    kind = vars(sys.modules[module]).get(attribute) if module.startswith(_PACKAGE) else None
    if not (isinstance(kind, type) and kind.__module__ == module):
        raise ValueError(f"{name!r:.80} is not a class of the SDK")
    return kind


def _object(data: list[Any], blobs: Sequence[bytes]) -> Any:
    kind, names, is_model = _layout(data[1])
    attributes, *values = _items(data[1:], blobs)
    if len(names) != len(values):
        raise ValueError(f"{kind.__name__} has other fields here")
    if issubclass(kind, tuple):
        return tuple.__new__(kind, values)
    if is_model:
        if any(type(value) is str and "\x01" in value for value in values):  # it would add fields to a FIX message
            raise ValueError(f"{kind.__name__} holds SOH")
        return kind.model_construct(**dict(zip(names, values, strict=True)))
    made = object.__new__(kind)
    if attributes is not None:
        vars(made).update(attributes)
    for name, value in zip(names, values, strict=True):
        _set(made, name, value)
    return made


@lru_cache(maxsize=1024)
def _layout(name: str) -> tuple[Any, tuple[str, ...], bool]:
    """The class, its fields, and whether it is a pydantic model."""
    if (names := _fields(kind := _own_class(name))) is None:
        raise ValueError(f"{kind.__name__} has other fields here")
    return kind, names, issubclass(kind, BaseModel)


def _code(data: list[Any], blobs: Sequence[bytes]) -> Any:
    kind = _own_class(data[1])
    members = kind.__members__
    return members[data[2]] if data[2] in members else kind.from_wire(decode(data[3], blobs))


def _error(data: list[Any], blobs: Sequence[bytes]) -> MemberSdkError:
    if not issubclass(kind := _own_class(data[1]), MemberSdkError):
        raise ValueError(f"{kind.__name__} is not an error")
    error: MemberSdkError = kind.__new__(kind)
    error.args, attributes, cause = decode(data[2], blobs)
    vars(error).update(attributes)
    error.__cause__ = cause
    return error


def _message(data: list[Any], blobs: Sequence[bytes]) -> simplefix.FixMessage:
    message = simplefix.FixMessage()
    for tag, value in decode(data[1], blobs):
        message.append_pair(tag, value)
    return message


def _items(data: list[Any], blobs: Sequence[bytes]) -> list[Any]:
    return [_DECODERS[each[0]](each, blobs) if type(each) is list else each for each in data[1:]]


def _dict(data: list[Any], blobs: Sequence[bytes]) -> dict[Any, Any]:
    items = _items(data, blobs)
    return dict(zip(items[::2], items[1::2], strict=True))


@lru_cache(maxsize=64)
def _type_named(name: str) -> type:
    return type(name, (), {"__repr__": lambda self: f"<{name}>"})


_DECODERS: dict[str, Callable[[list[Any], Sequence[bytes]], Any]] = {
    "bytes": lambda data, blobs: blobs[data[1]],
    "text": lambda data, blobs: blobs[data[1]].decode("utf-8", "surrogatepass"),
    "int": lambda data, blobs: int(data[1], 16),
    "float": lambda data, blobs: float(data[1]),
    "decimal": lambda data, blobs: Decimal(data[1]),
    "datetime": lambda data, blobs: datetime.fromisoformat(data[1]),
    "date": lambda data, blobs: date.fromisoformat(data[1]),
    "list": _items,
    "tuple": lambda data, blobs: tuple(_items(data, blobs)),
    "set": lambda data, blobs: set(_items(data, blobs)),
    "frozenset": lambda data, blobs: frozenset(_items(data, blobs)),
    "dict": _dict,
    "object": _object,
    "code": _code,
    "error": _error,
    "message": _message,
    "other": lambda data, blobs: _type_named(data[1][:80])(),
}
