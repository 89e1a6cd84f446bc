"""Enumerated fields."""

from __future__ import annotations

from enum import StrEnum
from functools import cache
from typing import Any, Self


class Code(StrEnum):
    """A string enum whose members know how they are written on the wire: `BUY = "buy", "1"`.

    A user's value must be a member, in any case. A venue may send a value that is not: it becomes a stand-in whose
    value is the wire text and whose name is "UNKNOWN".
    """

    wire: str

    def __new__(cls, value: str, wire: str | None = None) -> Self:
        member = str.__new__(cls, value)
        member._value_ = value
        member.wire = value if wire is None else wire
        return member

    @classmethod
    def from_wire(cls, text: str) -> Self:
        """The member that `text` stands for. FIX lets a number have leading zeros, so "02" is read as "2"."""
        members: dict[str, Self] = _by_wire(cls)
        member = members.get(text)
        if member is None and text.isdigit():
            member = members.get(text.lstrip("0") or "0")
        if member is not None:
            return member
        stand_in = str.__new__(cls, text)
        stand_in._name_, stand_in._value_, stand_in.wire = "UNKNOWN", text, text
        return stand_in

    @classmethod
    def _missing_(cls, value: object) -> Self:
        for member in cls:
            if isinstance(value, str) and member.casefold() == value.casefold():
                return member
        raise ValueError(f"must be one of {', '.join(cls)}, not {value!r}")

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return type(self).from_wire, (self.wire,)


@cache
def _by_wire(codes: type[Code]) -> dict[str, Any]:
    return {member.wire: member for member in reversed(codes)}  # of two with one text, the first


class Side(Code):
    """Whether an order or trade buys or sells. Only X-stream has short sales."""

    BUY = "buy", "1"
    SELL = "sell", "2"
    SELL_SHORT = "sell_short", "5"


class TradeKind(Code):
    """Whether a fill or report is a new trade, or cancels or corrects an earlier one."""

    TRADE = "trade", "F"
    CANCEL = "cancel", "H"
    CORRECTION = "correction", "G"
