"""A journal's records, each with the order, quote or trade that it is about."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

from member_sdk.client.back_office import BackOffice, Fields
from member_sdk.client.request import wire_id_of
from member_sdk.client.strategies import prefix_of
from member_sdk.fix.message import Message
from member_sdk.journal.records import Kind, Record
from member_sdk.office import events

_REMEMBERED = 20_000
_REF_SEQ_NUM, _BUSINESS_REF_ID = "45", "379"
_QUOTING, _QUOTE_CANCEL = ("S", "i"), "Z"


@dataclass(slots=True)
class Line:
    """It needs no journal to be understood, so an archive stores it as it is."""

    position: int
    time: datetime
    direction: str
    """"in" or "out", or "note" for something that happened on our side."""
    number: int
    frame: bytes
    note: dict[str, Any] | None = None
    key: str | None = None
    """The id of its order, quote or trade, as the firm's view has it."""
    strategy: str | None = None
    request: str | None = None
    """The id of the request that it sends or answers. A replace or a cancel has one of its own."""
    event: str | None = None
    related: tuple[str, ...] = ()
    """For a quote's cancel, which may end several, their ids."""

    @classmethod
    def of(cls, record: Record) -> Line:
        direction = "note" if record.kind == Kind.NOTE else "in" if record.kind == Kind.RECEIVED else "out"
        note = record.note if record.kind == Kind.NOTE else None
        return cls(record.position, datetime.fromtimestamp(record.at, UTC), direction, record.seq, record.frame, note)

    @property
    def id(self) -> str | None:
        """As its owner gave it."""
        return self.key and self.key.removeprefix(prefix_of(self.strategy))

    @property
    def request_id(self) -> str | None:
        return self.request and self.request.removeprefix(prefix_of(self.strategy))

    @property
    def timestamp(self) -> str:
        return timestamp(self.time)

    def as_json(self) -> dict[str, Any]:
        about = {"time": self.timestamp, "direction": self.direction, "number": self.number}
        about["type"] = Message(self.frame).msg_type if self.frame else None
        ids = {"id": self.id, "strategy": self.strategy, "request_id": self.request_id, "event": self.event}
        return about | ids | {"message": self.frame.decode("latin-1")}


def timestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


class _About(NamedTuple):
    key: str
    request: str | None = None
    related: tuple[str, ...] = ()


class Attribution:
    """Gives each record its subject: from the messages just before it if they tell, and else from the state."""

    def __init__(self, office: BackOffice[Any]) -> None:
        self._office, self._state = office, office.client._state
        self._recent: OrderedDict[tuple[str, object], _About] = OrderedDict()

    def lines(self, records: Iterable[Record]) -> Iterator[Line]:
        for record in records:
            line = Line.of(record)
            if line.note is not None:
                about, line.event = self._of_note(line.note), line.note.get("type")
            else:
                pairs = self._office.pairs(record.message)
                fields = dict(reversed(pairs))
                about = self._of_request(record, pairs) or self._of_message(record, fields)
                self._learn(record, fields, about)
                if about is not None:
                    line.event = self._event(record, fields)
            if about is not None:
                line.key, line.request, line.related = about
                line.strategy = self._state.strategies.owner(about.key)
            yield line

    def _event(self, record: Record, fields: Fields) -> str | None:
        if record.kind == Kind.RECEIVED:
            return self._office.event(record, fields) or events.received(record.message.msg_type, fields)
        return events.sent(record.message.msg_type, fields)

    def _of_note(self, note: dict[str, Any]) -> _About | None:
        """A person's decision names a request or what it is about."""
        if isinstance(note.get("wire_id"), str):
            return self._of_wire_id(note["wire_id"])
        return _About(note["id"]) if isinstance(note.get("id"), str) else None

    def _of_request(self, record: Record, pairs: list[tuple[str, str]]) -> _About | None:
        if (wire_id := wire_id_of(record)) is None or record.note is None:
            return None
        about, msg_type = _About(record.note["request"][2], record.note["request"][0]), record.message.msg_type
        slots = [("quote", value) for tag, value in pairs if tag == self._office.instrument_tag]
        if msg_type == _QUOTE_CANCEL:
            about = about._replace(related=tuple({self._recent[s].key: None for s in slots if s in self._recent}))
        for name in [("wire", wire_id), *(slots if msg_type in _QUOTING else ())]:
            self._remember(name, about)
        return about

    def _of_message(self, record: Record, fields: Fields) -> _About | None:
        office, recent = self._office, self._recent
        for tag in (*office.wire_id_tags, _BUSINESS_REF_ID):
            if tag in fields and (about := self._of_wire_id(fields[tag])):
                return about
        if record.kind == Kind.RECEIVED and _REF_SEQ_NUM in fields:
            return recent.get(("number", fields[_REF_SEQ_NUM].lstrip("0")))
        if key := office.subject(record, fields):
            return _About(key)
        return next(filter(None, (recent.get(("venue", name)) for name in office.names(fields))), None)

    def _of_wire_id(self, wire_id: str) -> _About | None:
        """An id that has been used again has left only its last wire id in the state."""
        if about := self._recent.get(("wire", wire_id)):
            return about
        request = self._state.requests.table.find(wire_id)
        return None if request is None else _About(request.target, request.id)

    def _learn(self, record: Record, fields: Fields, about: _About | None) -> None:
        if about is None:
            if record.kind != Kind.RECEIVED:  # the number may have been an earlier day's too
                self._recent.pop(("number", str(record.seq)), None)
            return
        if record.kind != Kind.RECEIVED:
            self._remember(("number", str(record.seq)), about)
        for name in () if about.related else self._office.names(fields):
            self._remember(("venue", name), _About(about.key))

    def _remember(self, name: tuple[str, object], about: _About) -> None:
        self._recent[name] = about
        self._recent.move_to_end(name)
        if len(self._recent) > _REMEMBERED:
            self._recent.popitem(last=False)
