"""An adapter that offers the services to the features that are still written against one base class."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from typing import Any, ClassVar, TypeVar

from member_sdk.client.config import Config
from member_sdk.client.deadlines import Deadlines
from member_sdk.client.dispatch import Dispatch, Reconcile, Started
from member_sdk.client.events import EventKind
from member_sdk.client.feature import Feature
from member_sdk.client.markets import Markets
from member_sdk.client.queries import Queries, Query
from member_sdk.client.request import FOREIGN, Composed, Request, check_id
from member_sdk.client.services import Services
from member_sdk.client.state import Announced, NoAnswerToCome, NumbersReset, QuerySent, log
from member_sdk.errors import MemberSdkError
from member_sdk.fix.model import Block
from member_sdk.journal.records import Record
from member_sdk.session.messages import BusinessMessageReject, Logon, Reject
from member_sdk.session.profile import Profile
from member_sdk.session.session import Session

__all__ = ["FOREIGN", "Compose", "Core", "Live", "log"]

B = TypeVar("B", bound=Block)
T = TypeVar("T")
Compose = Callable[[str, datetime], Composed | None]


class OldFeature(Feature):
    kinds = frozenset[str]()

    def __init__(self, core: Core) -> None:
        self.core = core
        self.composers: dict[str, Compose] = {}
        self.read: Callable[[Request], object] = repr

    def prepare(self, command: Any) -> Request:
        raise NotImplementedError

    def terms_of(self, request: Request) -> object:
        return self.read(request)

    def check_join(self, request: Request) -> None:
        self.core.check_join(request)

    def write(self, request: Request, wire_id: str, at: float, stamp: str) -> Composed | None:
        return self.composers[request.id](wire_id, datetime.fromtimestamp(at, UTC))

    def may_resend(self, record: Record, request: Request | None) -> bool:
        return self.core.may_resend(record)

    def follow_up(self, request: Request) -> None:
        self.core.follow_up(request)

    def ended(self, request: Request) -> None:
        self.composers.pop(request.id, None)

    def result(self, request: Request) -> Any:
        return self.core.result(request)


class Live:
    def __init__(self, core: Core, session: Session) -> None:
        self.session, self._core, self.calls = session, core, self
        self.queries: Queries = core.services.queries
        self.deadlines: Deadlines = core.services.requests._deadlines

    def __hash__(self) -> int:
        return hash(self._core.services.session)

    def __eq__(self, other: object) -> bool:
        return other is self or other is self._core.services.session

    @property
    def running(self) -> bool:
        return self._core.services.session.running and self._core.live is self

    def settled(self) -> None:
        self.session.application.settled()

    def send_again(self, request: Request, compose: Compose) -> None:
        self._core.old.composers[request.id] = compose
        self._core.services.requests.send_again(request)


class _OldMarkets(Markets):
    def __init__(self, core: Core) -> None:
        super().__init__()
        self._core = core

    def is_ready(self, market: str) -> bool:
        return self._core.is_ready(market)

    def why_not_ready(self, market: str) -> str:
        return self._core.why_not_ready(market)


class Core:
    kept_spaces: ClassVar[tuple[str, ...]] = ()
    passing_kinds: ClassVar[tuple[str, ...]] = ()

    def __init__(self, config: Config, clock: Callable[[], datetime] | None) -> None:
        self.config = config
        self.services = services = Services(config, clock, self.profile())
        state, environment = services.state, services.environment
        self.clock, self.seconds, self.wire_ids = environment.now, environment.seconds, environment.wire_ids
        self.calendar, self.wording, self.stats = state.calendar, config._wording, services.stats
        self.journal, self.requests, self.events = state.journal, state.requests, state.events
        self.signals: Dispatch = services.dispatch
        self.emit, self.warn = state.emit, state.warn
        self.is_earlier_day, self.require_journal = state.is_earlier_day, state.require_journal
        self.later, self.write_note = services.session.later, services.session.write_note
        self.why_stopped, self.require_health = services.session.why_stopped, services.session.require_health
        self.join, self.answered = services.requests.join, services.queries.answered
        self.progressed, self.handle_as = services.queries.progressed, state.on_message_as
        self.old = OldFeature(self)
        self._live: Live | None = None
        state.markets = _OldMarkets(self)
        state.kept_spaces += self.kept_spaces
        state.passing_kinds += self.passing_kinds
        state.on_message(Logon, lambda logon, record: self.on_logon())
        state.on_message(Reject, self._on_reject)
        state.on_message(BusinessMessageReject, self._on_reject)
        state.on(Announced, lambda event: self.on_event(event.kind, event.text, event.record))
        state.on(NumbersReset, lambda event: self.on_reset(event.record, new_day=event.new_day))
        state.on(QuerySent, lambda event: self.on_query_sent(event.wire_id, event.about))
        services.dispatch.on(Reconcile, lambda event: self.reconcile())
        services.dispatch.on(Started, self._on_start)

    def own(self, *kinds: str) -> None:
        self.services.requests._features.update(dict.fromkeys(kinds, self.old))
        self.services.state.on_refusal(kinds, self.on_refusal)

    def notes(self, *types: str) -> None:
        for type in types:
            self.services.state.on_note(type, self.on_note)

    def _on_start(self, event: Started) -> None:
        assert self.services.session.current is not None
        self._live = Live(self, self.services.session.current)

    @property
    def live(self) -> Live | None:
        return self._live if self._live and self._live.session is self.services.session.current else None

    @property
    def failure(self) -> MemberSdkError | None:
        return self.services.session.failure

    @property
    def opened(self) -> bool:
        return self.services.state.opened

    def profile(self) -> Profile:
        raise NotImplementedError

    def is_ready(self, market: str) -> bool:
        return True

    def why_not_ready(self, market: str) -> str:
        return "the venue is not ready"

    def may_resend(self, record: Record) -> bool:
        return False

    def reconcile(self) -> None: ...

    def follow_up(self, request: Request) -> None: ...

    def on_logon(self) -> None: ...

    def on_event(self, kind: EventKind, text: str, record: Record) -> None: ...

    def on_reset(self, record: Record, *, new_day: bool) -> None: ...

    def on_query_sent(self, wire_id: str, about: Any) -> None: ...

    def on_note(self, note: dict[str, Any], record: Record) -> None: ...

    def _on_reject(self, reject: Reject | BusinessMessageReject, record: Record) -> None: ...

    def on_refusal(self, request: Request, reason: str | None, text: str, record: Record) -> None:
        self.requests.reject(request, reason, text, record.frame)

    def check_join(self, request: Request) -> None: ...

    def result(self, request: Request) -> Any: ...

    def handle(self, model: type[B], handler: Callable[[B, Record], None], msg_type: str | None = None) -> None:
        self.services.state.on_message(model, handler, msg_type)

    def ask(self, query: Query) -> Query | None:
        return None if self.live is None else self.services.queries.ask(query)

    def wake(self, request: Request, why: object) -> None:
        if why is not None:
            self.signals.publish([NoAnswerToCome(request, str(why))])

    def running(self, id: str) -> Live:
        self.services.session.require_running(id)
        assert self.live is not None
        return self.live

    def earlier(
        self, id: str, kind: str, target: str, terms: object, read: Callable[[Request], object]
    ) -> Request | None:
        self.old.read = read
        return self.services.requests._earlier(Request(check_id(id), kind, target, "", terms=terms), self.old)

    def submit(
        self, request: Request, compose: Compose, *, generated: bool, urgent: bool = False
    ) -> Awaitable[Request]:
        self.running(request.id)
        self.old.composers[request.id], request.urgent = compose, urgent
        return self.services.requests._send(request, request.id if generated else self.wire_ids())
