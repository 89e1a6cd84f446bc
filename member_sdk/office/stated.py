"""What a line states: as a row for a regulator, and as a sentence."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from member_sdk.client.back_office import BackOffice
from member_sdk.fix.message import Message
from member_sdk.fix.values import read_decimal, read_timestamp
from member_sdk.office.events import STATUS_REQUEST
from member_sdk.office.lines import Line
from member_sdk.office.names import value_name

Row = dict[str, Any]

_OF_THE_LINE = ("time", "direction", "event", "id", "strategy", "request_id", "number", "resent", "instrument")
_TAGS = {
    "transact_time": "60", "market": "100 30 1301", "side": "54", "order_type": "40", "time_in_force": "59",
    "quantity": "38", "price": "44", "stop_price": "99", "status": "39", "filled": "14", "remaining": "151",
    "last_quantity": "32", "last_price": "31", "bid_size": "134", "bid": "132", "offer_size": "135", "offer": "133",
    "client_order_id": "11 117", "orig_client_order_id": "41", "order_id": "37", "exec_id": "17 1427",
    "report_id": "571", "trade_id": "880 1003", "capacity": "528 29", "account": "1", "text": "58 1328 10320 25106",
}  # fmt: skip
_NUMBERS = {"38", "44", "99", "14", "151", "32", "31", "132", "133", "134", "135"}
_CODES = {"54", "40", "59", "39", "528"}
_COLUMN_OF = {tag: column for column, tags in _TAGS.items() for tag in tags.split()}
COLUMNS = (*_OF_THE_LINE, *_TAGS, "parties")

_PARTY_ID, _PARTY_ROLE, _POSS_DUP, _SIDE, _ENTRY_ID = "448", "452", "43", "54", "299"
_OF_QUOTES = ("mass_quote", "cancel_quote", "quote_status", "quote_request")

_SENTENCES = {
    "place": "we sent the order", "replace": "we asked to change it to", "cancel": "we asked to cancel it",
    STATUS_REQUEST: "we asked for its status", "quote": "we quoted", "mass_quote": "we quoted",
    "cancel_quote": "we asked to cancel the quote", "quote_request": "we asked for a quote",
    "report_trade": "we reported the trade", "amend_trade": "we amended the trade to",
    "cancel_trade": "we asked to cancel the trade", "accept_trade": "we accepted the trade",
    "decline_trade": "we declined the trade", "new": "the venue accepted the order", "trade": "it traded",
    "replaced": "the venue changed it to", "cancelled": "the venue cancelled it", "expired": "it expired",
    "rejected": "the venue rejected the request", "cancel_rejected": "the venue refused to cancel it",
    "replace_rejected": "the venue refused to change it", "trade_cancel": "the venue cancelled the trade",
    "trade_correct": "the venue corrected the trade to", "trade_update": "the venue updated the trade",
    "trade_report": "the venue reported the trade", "accepted": "the venue accepted the report",
    "alleged": "the trade was alleged", "confirmed": "the trade was confirmed", "declined": "the trade was declined",
    "published": "the venue published the trade", "status": "the venue gave its status",
    "quote_status": "the venue answered about the quote", "restated": "the venue restated it",
    "triggered": "its stop was reached", "pending": "the venue is working on the request",
}  # fmt: skip


def rows_of(line: Line, office: BackOffice[Any]) -> Iterator[Row]:
    """One row, or one for each instrument of a mass quote, its answer or its cancel."""
    shared: Row = {"time": line.time, "direction": line.direction, "event": line.event, "id": line.id}
    shared |= {"strategy": line.strategy, "request_id": line.request_id, "number": line.number or None}
    rows, parties, sides = [Row()], list[str](), set[str]()
    instrument_tag = office.instrument_tag
    for tag, value in office.pairs(Message(line.frame)) if line.note is None else ():
        if tag in (instrument_tag, _ENTRY_ID) and "instrument" in rows[-1] and line.event in _OF_QUOTES:
            rows.append({})
        if tag == instrument_tag:
            rows[-1].setdefault("instrument", value)
        elif tag == _PARTY_ID:
            parties.append(value)
        elif tag == _PARTY_ROLE and parties:
            parties[-1] = f"{(value_name(tag, value) or value).replace(' ', '_')}:{parties[-1]}"
        elif tag == _POSS_DUP and value == "Y":
            shared["resent"] = "yes"
        elif column := _COLUMN_OF.get(tag):
            sides.update([value] if tag == _SIDE else ())
            is_an_entrys = tag in _NUMBERS or (column == "text" and "instrument" in rows[-1])
            (rows[-1] if is_an_entrys else shared).setdefault(column, _read(tag, value))
    if len(sides) > 1:  # a report of both sides, of which the first need not be ours
        del shared["side"]
    shared["parties"] = " ".join(parties) or None
    return (shared | row for row in rows)


def _read(tag: str, value: str) -> object:
    """What cannot be read stays as the venue wrote it."""
    if tag in _CODES:
        return (value_name(tag, value) or value).replace(" ", "_")
    read: Callable[[str], object] = read_decimal if tag in _NUMBERS else read_timestamp if tag == "60" else str
    with suppress(ValueError, ArithmeticError):
        return read(value)
    return value


def order_events(lines: Iterable[Line], office: BackOffice[Any]) -> Iterator[Row]:
    for line in lines:
        if line.key is not None and line.event != STATUS_REQUEST:
            yield from rows_of(line, office)


def in_words(line: Line, office: BackOffice[Any]) -> str:
    if line.note is not None:
        outcome = "took effect" if line.note.get("accepted", line.event not in ("resolved", "gone")) else "is void"
        return f"a person settled it by hand: {'it is published' if line.event == 'published' else f'it {outcome}'}"
    rows, event = list(rows_of(line, office)), line.event or "message"
    lead = _SENTENCES.get("pending" if event.startswith("pending") else event)
    lead = lead or f"{'we sent' if line.direction == 'out' else 'the venue sent'} {_spaced(event)}"
    terms = "; ".join(filter(None, map(_terms, rows))) if event not in ("cancel", STATUS_REQUEST) else ""
    row, details = rows[0], []
    if line.direction == "in" and row.get("status") and not event.endswith("_rejected"):
        details.append(_spaced(row["status"]) + (f", {row['filled']} filled" if row.get("filled") else ""))
    details += [f"{_spaced(name)} {row[name]}" for name in ("order_id", "trade_id") if row.get(name, "NONE") != "NONE"]
    details += [f"request {line.request_id}"] * (line.direction == "out" and line.request not in (None, line.key))
    details += ["resent"] * ("resent" in row)
    lead += (" " if lead.endswith(" to") else ": ") + terms if terms else ""
    return lead + (f" ({'; '.join(details)})" if details else "") + (f': "{row["text"]}"' if row.get("text") else "")


def _terms(row: Row) -> str:
    if "bid" in row or "offer" in row:
        sides = (f"{name} {row.get(f'{name}_size', '?')} at {row[name]}" for name in ("bid", "offer") if name in row)
        return f"{row.get('instrument', '')} {', '.join(sides)}".strip()
    quantity, price = ("last_quantity", "last_price") if row.get("last_quantity") else ("quantity", "price")
    words = [_spaced(row.get("side", "")), row.get(quantity), row.get("instrument")]
    words += ["at", row[price]] if row.get(price) else ["at market"] * (row.get("order_type") == "market")
    return " ".join(str(word) for word in words if word)


def _spaced(name: str) -> str:
    return name.replace("_", " ")
