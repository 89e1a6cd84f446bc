"""The book of requests: what the journal says has become of each id."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Iterable, Reversible
from typing import Any

from member_sdk.client.request import RAW, Request, Stage
from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Record
from member_sdk.journal.table import Table

USED = "used"
"""The type of a note that uses up `ids`, whose work turned out to need no message."""
SPACE = "requests"


class RequestIndex:
    """Requests by what they are about, such as the instruments in a mass quote."""

    def __init__(self, keys_of: Callable[[Request], Iterable[str]]) -> None:
        self._keys_of = keys_of
        self._keys: dict[Request, tuple[str, ...]] = {}
        self._requests: dict[str, OrderedDict[Request, None]] = {}
        """Unlike a dict, an OrderedDict finds its first key at once after many have been removed."""

    def __getitem__(self, key: str) -> Reversible[Request]:
        """In the order in which they were added."""
        return self._requests.get(key, ())

    def add(self, request: Request) -> None:
        self._keys[request] = keys = tuple(self._keys_of(request))
        for key in keys:
            self._requests.setdefault(key, OrderedDict())[request] = None

    def remove(self, request: Request) -> None:
        for key in self._keys.pop(request, ()):
            del self._requests[key][request]
            if not self._requests[key]:
                del self._requests[key]

    def clear(self) -> None:
        self._keys, self._requests = {}, {}


class RequestBook:
    """Only records change it, apart from the requests that have not reached the journal yet."""

    def __init__(self, journal: Journal, changed: Callable[[Request], None]) -> None:
        """`changed` is told of a request that has ended, or whose change may let another for its target go."""
        self._changed, self._journal = changed, journal
        self.table = Table(journal, SPACE, Request.restore)
        self.unjournalled: dict[str, Request] = {}
        self.by_wire_id: dict[str, Request] = {}
        self.by_seq: dict[int, Request] = {}
        self.needing_attention: dict[str, Request] = {}
        """Pending requests that the client should ask the venue about, or send again."""
        self._by_target: dict[str, dict[str, Request]] = {}
        self._indexes: dict[str, RequestIndex] = {}
        journal.on_load(self._reindex)

    def index(self, kinds: Iterable[str], keys_of: Callable[[Request], Iterable[str]]) -> RequestIndex:
        """Keep the pending requests of these kinds in an index, in the order in which they were sent."""
        self._indexes.update(dict.fromkeys(kinds, index := RequestIndex(keys_of)))
        return index

    def get(self, id: str) -> Request | None:
        return self.unjournalled.get(id) or self.table.lookup(id)

    def first_with(self, prefix: str) -> str | None:
        """An id that starts with `prefix`, if there is one."""
        ids = (*self.unjournalled, *self.table.unsaved, *self._journal.store.keys_after(SPACE, prefix, 1))
        return next((id for id in ids if id.startswith(prefix)), None)

    def pending(self) -> list[Request]:
        return sorted(self.table.open.values(), key=lambda request: (request.sent_at, request.seq))

    def in_flight(self, target: str) -> list[Request]:
        """The numbered, unanswered requests to change one order or trade."""
        return [*self._by_target[target].values()] if target in self._by_target else []

    def numbered(self, request: Request) -> None:
        """Only for a request that does not make its target."""
        self._by_target.setdefault(request.target, {})[request.id] = request

    def transmitted(self, record: Record, note: list[Any]) -> Request:
        id, kind, target, market, detail, wire_id, expires = note
        request = self.table.open.get(id)
        if request is not None:  # it has been sent anew
            self._unindex(request)
        else:
            request = self.unjournalled.pop(id, None)
            if request is None:
                request = Request(id, kind, target, market, detail)
        request.transmitted(record, wire_id, expires)
        self._index(request)
        self.table.put(id, request)
        return request

    def reserve(self, ids: Iterable[str]) -> None:
        """Keep ids from being sent, though the journal has no message for them."""
        for id in ids:
            if (known := self.table.lookup(id)) is None or known.stage in (Stage.REJECTED, Stage.NOT_SENT):
                self.table.put(id, Request(id, RAW, id, "", stage=Stage.ACCEPTED))

    def resent(self, seq: int) -> None:
        if request := self.by_seq.get(seq):
            request.resent = True
            self.changed(request)

    def gap_filled(self, seq: int, to: int) -> None:
        numbers = range(seq, to) if to - seq < len(self.by_seq) else list(self.by_seq)
        for request in filter(None, map(self.by_seq.get, numbers)):
            if seq <= request.seq < to:
                request.gap_filled = True
                self.flag(request)

    def renumbered(self) -> None:
        for request in self.by_seq.values():
            request.seq = 0
            self.changed(request)
        self.by_seq.clear()

    def changed(self, request: Request) -> None:
        self.table.put(request.id, request)
        if request.target != request.id:
            self._changed(request)

    def flag(self, request: Request) -> None:
        self.needing_attention[request.id] = request
        self.changed(request)

    def accept(self, request: Request) -> None:
        self.end(request, Stage.ACCEPTED)

    def reject(self, request: Request, reason: str | None, text: str, answer: bytes) -> None:
        """The venue said no. If we had resent the request, it may only be saying no to the duplicate."""
        if request.resent:
            request.doubt = f"the venue rejected its resend ({text or reason}), and may hold the first transmission"
            self.flag(request)
        else:
            request.reason, request.answer = reason, answer
            self.end(request, Stage.REJECTED, text)

    def end(self, request: Request, stage: str, text: str = "") -> None:
        journalled = request.stage == Stage.PENDING
        request.stage, request.text, request.terms = stage, text, None
        self._unindex(request)
        if journalled:
            self.table.finish(request.id, request)
        else:
            self.unjournalled.pop(request.id, None)
        self._changed(request)

    def _index(self, request: Request) -> None:
        self.by_wire_id[request.wire_id] = request
        if request.seq:
            self.by_seq[request.seq] = request
        if request.target != request.id:
            self.numbered(request)
        if request.kind in self._indexes:
            self._indexes[request.kind].add(request)

    def _unindex(self, request: Request) -> None:
        if request.kind in self._indexes:
            self._indexes[request.kind].remove(request)
        self.by_wire_id.pop(request.wire_id, None)
        self.by_seq.pop(request.seq, None)
        if self.needing_attention:
            self.needing_attention.pop(request.id, None)
        if self._by_target and (siblings := self._by_target.get(request.target)):
            siblings.pop(request.id, None)
            if not siblings:
                del self._by_target[request.target]

    def _reindex(self) -> None:
        self.unjournalled, self.by_wire_id, self.by_seq, self.needing_attention, self._by_target = {}, {}, {}, {}, {}
        for index in self._indexes.values():
            index.clear()
        for request in self.pending():
            self._index(request)
