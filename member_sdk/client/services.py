"""The parts that every client is made of."""

from __future__ import annotations

from dataclasses import replace

from member_sdk.client.attached.link import Link
from member_sdk.client.attached.requests import AttachedRequests
from member_sdk.client.config import Config
from member_sdk.client.dispatch import Dispatch
from member_sdk.client.environment import Clock, Environment
from member_sdk.client.inbox import Inbox
from member_sdk.client.live import LiveSession
from member_sdk.client.outbox import Outbox
from member_sdk.client.queries import Queries
from member_sdk.client.requests import Requests
from member_sdk.client.scope import Scopes
from member_sdk.client.state import Announced, State, log
from member_sdk.client.streams import Streams
from member_sdk.session.profile import Profile
from member_sdk.session.settings import Stats


class Services:
    """A venue's client builds its features from these, and gives each feature only those that it uses."""

    def __init__(self, config: Config, clock: Clock | None, profile: Profile) -> None:
        self.config = config
        self.profile = replace(profile, begin_string=config.quirks.begin_string or profile.begin_string)
        self.environment = environment = Environment.of(config, clock)
        self.state = state = State(environment.store, config._session_name, config._calendar)
        self.dispatch = dispatch = Dispatch(attached=environment.attached)
        self.session = session = LiveSession(config, dispatch)
        self.inbox = Inbox(state.journal)
        self.link = Link(config, state, dispatch, session, self.inbox) if environment.attached else None
        session.share(self.link)
        self.outbox = outbox = Outbox(state, session)
        self.queries = Queries(config, environment, dispatch, session, outbox)
        parts = config, environment, state, dispatch, session, outbox
        self.requests = Requests(*parts) if self.link is None else AttachedRequests(self.link, *parts)
        self.streams = Streams(state, session, read_only=config.read_only)
        self.scopes = Scopes(state.strategies, self.requests, self.streams)
        self.stats = Stats()
        dispatch.on(Announced, self._log)

    def _log(self, event: Announced) -> None:
        if event.is_warning:
            log.warning("%s: %s: %s", self.config._session_name, event.kind, event.text)
