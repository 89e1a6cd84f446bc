"""A feed's trades as lines of CSV or JSON, and finding out again which trade a line is."""

from __future__ import annotations

import csv
import json
import re
from dataclasses import dataclass, fields
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from member_sdk.cli._output import one_line
from member_sdk.fix.values import write_decimal
from member_sdk.venues.ptgw import FeedTrade, Party

CURSOR, REPORT_ID, NET_QUANTITY = "cursor", "report_id", "net_quantity"
COLUMNS = (*(field.name for field in fields(FeedTrade) if field.name != CURSOR), NET_QUANTITY, CURSOR)
"""The cursor comes last, so a row that has it is whole."""

_KNOWN = frozenset(COLUMNS)
_DELIMITERS = ",;\t|"
# A spreadsheet may split a line at any delimiter, whichever one we meant, so a cell can start after each.
_FORMULA = re.compile(r"""(?:^|(?<=[,;|]))(?=[\s"]*[=+\-@])""")
_GROUPED = re.compile(r"\d{1,3}(?:[,.'\u2019\s]\d{3})+")
_WHOLE = re.compile(r"(\d{1,18})(?:[.,]0{1,2})?")


@dataclass(frozen=True, slots=True)
class JsonLines:
    columns: tuple[str, ...] = COLUMNS
    newline: bytes = b"\n"

    @classmethod
    def from_row(cls, line: bytes) -> JsonLines:
        """A file that an older release began keeps its keys."""
        is_older = f'"{CURSOR}"'.encode() in line and f'"{NET_QUANTITY}"'.encode() not in line
        return cls(tuple(name for name in COLUMNS if not (is_older and name == NET_QUANTITY)))

    def header(self) -> bytes:
        return b""

    def render(self, trade: FeedTrade, net: Decimal) -> bytes:
        row = {name: net if name == NET_QUANTITY else getattr(trade, name) for name in self.columns}
        return json.dumps(row, default=_plain, separators=(",", ":")).encode() + self.newline

    def identify(self, line: str) -> tuple[int, str] | None:
        """The cursor and report id of a line, or None for a blank one."""
        if not line.strip():
            return None
        try:
            row = json.loads(line)
            return _cursor(str(row[CURSOR])), str(row[REPORT_ID])
        except (ValueError, LookupError, TypeError, RecursionError):
            raise ValueError("is not a JSON object with a cursor and a report_id") from None

    def report_id(self, trade: FeedTrade) -> str:
        return trade.report_id


@dataclass(frozen=True, slots=True)
class Csv:
    """New rows follow the header that the file has, so a user may have moved, dropped or added columns."""

    columns: tuple[str, ...] = COLUMNS
    delimiter: str = ","
    newline: bytes = b"\r\n"

    @classmethod
    def from_header(cls, line: str) -> Csv | None:
        for delimiter in _DELIMITERS:
            try:
                names = tuple(re.sub(r"\s+", "_", name.strip().lower()) for name in _split(line, delimiter))
            except ValueError:
                continue
            if names.count(CURSOR) == names.count(REPORT_ID) == 1:
                return cls(names, delimiter, b"\r\n" if line.endswith("\r\n") else b"\n")
        return None

    def header(self) -> bytes:
        return self.delimiter.join(self.columns).encode() + self.newline

    def render(self, trade: FeedTrade, net: Decimal) -> bytes:
        cells = [
            _cell(net if name == NET_QUANTITY else getattr(trade, name)) if name in _KNOWN else ""
            for name in self.columns
        ]
        return self.delimiter.join(map(self._quoted, cells)).encode() + self.newline

    def _quoted(self, cell: str) -> str:
        return '"' + cell.replace('"', '""') + '"' if '"' in cell or self.delimiter in cell else cell

    def identify(self, line: str) -> tuple[int, str] | None:
        cells = [cell.strip() for cell in _split(line, self.delimiter)]
        if not any(cells):
            return None
        row = dict(zip(self.columns, cells, strict=False))
        if not (row.get(CURSOR) and row.get(REPORT_ID)):
            broken = line.count('"') % 2
            raise ValueError("has a line break inside a cell" if broken else "has no cursor or no report_id")
        if "," in row.get("price", ""):
            raise ValueError(f"has the price {row['price']:.30}, with a comma, and new rows would have a decimal point")
        return _cursor(row[CURSOR]), row[REPORT_ID].lstrip("'")

    def report_id(self, trade: FeedTrade) -> str:
        return _cell(trade.report_id).strip().lstrip("'")


Layout = Csv | JsonLines


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line.rstrip("\r\n")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(f"is not a row of CSV ({error})") from None


def _cursor(text: str) -> int:
    """A spreadsheet may have given the number thousands or decimals."""
    whole = _WHOLE.fullmatch(re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text)
    if whole is None or not int(whole[1]):
        raise ValueError(f"has the cursor {text!r:.30}, which is not a whole number from 1")
    return int(whole[1])


def _plain(value: Any) -> Any:
    """Decimals become strings, so that no reader rounds them."""
    if isinstance(value, Decimal):
        return write_decimal(value)
    if isinstance(value, datetime):
        return value.isoformat(timespec="microseconds")
    return value.isoformat() if isinstance(value, date) else value.__dict__


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, tuple):
        value = " ".join(map(_entry, value))
    if isinstance(value, str):
        return str(value) if value.isalnum() else _FORMULA.sub("'", one_line(value))
    return str(value).lower() if isinstance(value, int) else str(_plain(value))


def _entry(value: Party | str) -> str:
    return ":".join(filter(None, (value.role, value.id, value.qualifier))) if isinstance(value, Party) else value
