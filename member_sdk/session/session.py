"""A FIX session across its connections: dialling, logging on, reconnecting and failing over."""

from __future__ import annotations

import asyncio
import logging
import ssl
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import Any

from tenacity import (
    AsyncRetrying,
    retry_if_exception_type,
    stop_after_attempt,
    stop_after_delay,
    stop_never,
    wait_exponential,
)

from member_sdk.errors import ConnectFailed, JournalError, JournalInUse, MemberSdkError
from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Kind, Numbers
from member_sdk.journal.store import CommitInDoubt
from member_sdk.session import days, refusals
from member_sdk.session.actions import Cause, Close, InSync, LoggedOn, Now, Recovering, Skipped
from member_sdk.session.engine import LONGEST_LOGOUT
from member_sdk.session.link import Link
from member_sdk.session.messages import Logon
from member_sdk.session.passwords import Passwords
from member_sdk.session.pipeline import Pipeline
from member_sdk.session.settings import Application, Endpoint, Settings, Stats
from member_sdk.session.throttle import Throttle

RESET = "reset_at_next_logon"
_UNFINISHED = "unfinished_day"
"""The setting that holds the day of a session which has not ended in good order, and so may lack messages."""

_ROUTINE_EVENTS = frozenset({"connected", "recovering", "closed"})
_BRIEF = 1.0
"""A session that ends sooner than this may be flapping."""
_LONGEST_REST = 15.0
"""Between flapping sessions. Venues penalise a member who keeps logging on and off."""


class _TryAgain(Exception):
    """A connection ended before it was in sync."""


def rest_after(brief: int) -> float:
    """The pause before the next connection, after so many brief sessions in a row."""
    return min(0.05 * 2.0 ** min(max(brief - 5, 0), 16), _LONGEST_REST)


class Session:
    def __init__(self, settings: Settings, journal: Journal, application: Application, stats: Stats) -> None:
        self.settings, self.journal, self.application, self.stats = settings, journal, application, stats
        self.log = logging.getLogger("member_sdk.session").getChild(settings.name)
        self.pipeline = Pipeline(journal, application, self._journal_failed)
        self.passwords = Passwords(journal, settings.name, settings.password, settings.new_password)
        self.throttle = Throttle(settings.max_rate) if settings.max_rate else None
        self.progress = 0
        """Goes up with every application message in, and every resend out."""
        self.partial_reads = 0
        """Goes up with every read that brings more of a long message, and not yet its end."""
        self.trouble = "no connection has been made"
        """Why the session is not in sync."""
        self._loop = asyncio.get_running_loop()
        self.link: Link | None = None
        self._task: asyncio.Task[None] | None = None
        self._throttled: asyncio.TimerHandle | None = None
        self._endpoint = 0
        self._last_ending = ""
        self._handed_over_at = self._loop.time() + settings.handover
        self._doubted_refusal = False
        self._bad_frames_at: list[int] = []
        """The number that was due at the unreadable frame that ended the last connection, and at this one's."""
        self._logged_on_before = self._synced = self._reconcile = self._stopping = False
        journal.store.on_lost = self._lost

    def start(self) -> None:
        self._task = self._loop.create_task(self._run(), name=f"member-sdk {self.settings.name}")

    async def stop(self) -> None:
        """Log out, within a deadline, and commit what is left."""
        self._stopping = True
        try:
            if (link := self.link) is not None:
                link.logout()
                await asyncio.wait([link.ended], timeout=min(self.settings.timeout, LONGEST_LOGOUT) + 1)
        finally:
            self._halt("closed")
            if self._task is not None:
                await asyncio.wait([self._task])
            with suppress(JournalError):  # it has been logged, and the journal is whole up to its last commit
                await self.pipeline.close()

    def now(self) -> Now:
        return Now(self._loop.time(), self.settings.clock())

    @property
    def steady(self) -> bool:
        """Whether we are logged on, with nothing to recover in either direction."""
        return self._synced and self.link is not None and self.link.steady

    def has_room(self) -> bool:
        """Whether an application message may be numbered now. If not, `settled` is called when that changes."""
        if self.link is None or not self._synced or not self.link.can_send():
            return False
        if self.throttle is None or self.throttle.free_at() <= self._loop.time():
            return True
        if self._throttled is None:
            self._throttled = self._loop.call_at(self.throttle.free_at(), self._unthrottle)
        return False

    def _unthrottle(self) -> None:
        self._throttled = None
        self.application.settled()

    def probe(self) -> None:
        if self.link is not None:
            self.link.probe()

    def reconcile_when_next_in_sync(self) -> None:
        self._reconcile = True

    def drop(self, reason: str) -> None:
        """Give up this connection and make another."""
        if self.link is not None:
            self.link.abort(reason)

    def write_note(self, note: dict[str, Any]) -> None:
        if not self.pipeline.broken:
            self.journal.append(Kind.NOTE, 0, self.settings.clock(), b"", note)
            self.pipeline.flush_soon()

    def note(self, event: str, text: str) -> None:
        """Log an event, and put it in the journal for `events()`."""
        if event == "bad_frame":
            self._bad_frames_at = [*self._bad_frames_at[-1:], self.journal.numbers.next_in]
        self.log.log(logging.INFO if event in _ROUTINE_EVENTS else logging.WARNING, "%s: %s", event, text)
        self.write_note({"type": "event", "event": event, "text": text})

    def observe(self, action: LoggedOn | Recovering | Skipped | InSync) -> None:
        """Take in a change of the engine's state, as it happens."""
        if isinstance(action, LoggedOn):
            self._logged_on(action.reply)
        elif isinstance(action, Recovering):
            self.stats.gaps += 1
            self.trouble = f"the gateway has not resent its messages from {action.begin}"
            self.note("recovering", f"asked for the gateway's messages from {action.begin}")
        elif isinstance(action, Skipped):
            self._reconcile = True
            self.note("unrecoverable_gap", f"the gateway skipped its messages {action.begin} to {action.end}")
        else:
            self.pipeline.then(partial(self._in_sync, self.link))

    def _logged_on(self, reply: Logon) -> None:
        self.trouble = "the gateway has not answered a TestRequest"
        self.stats.reconnects += self._logged_on_before
        self.progress += not self._logged_on_before
        self._logged_on_before = self._reconcile = True
        self._doubted_refusal = False
        self.journal.set(_UNFINISHED, self.journal.get("day"))
        if self.journal.get(RESET):
            self.journal.set(RESET, False)
        if not self.passwords.logged_on(self.settings.profile.password_changed(reply)):
            self.note("password_unchanged", "the gateway declined the new password; the old one stays in force")
        self.note("connected", f"logged on to {self.settings.endpoints[self._endpoint]}")

    def _in_sync(self, link: Link | None) -> None:
        if link is self.link:
            self._synced = True
            reconcile, self._reconcile = self._reconcile, False
            self.application.synced(reconcile=reconcile)

    async def _run(self) -> None:
        try:
            logged_out, brief = False, 0
            while True:
                started = self._loop.time()
                logged_out = (await self._keep_trying(patiently=logged_out)).cause is Cause.LOGGED_OUT
                brief = brief + 1 if self._loop.time() - started < _BRIEF else 0
                await asyncio.sleep(rest_after(brief))
        except MemberSdkError as error:
            self._fail(error)
        except Exception as error:
            self.log.exception("the session stopped unexpectedly")
            self._fail(ConnectFailed(f"the session stopped unexpectedly: {error!r}"))

    async def _keep_trying(self, *, patiently: bool) -> Close:
        """Go round the hosts, starting at the last good one, until a connection gets in sync. Return how it ended."""
        policy, hosts, first = self.settings.profile.reconnect, len(self.settings.endpoints), self._endpoint
        tries = policy.tries_per_host * hosts
        enough = stop_after_attempt(tries) & stop_after_delay(0 if self._logged_on_before else self.settings.handover)
        attempts = AsyncRetrying(
            retry=retry_if_exception_type(_TryAgain),
            wait=wait_exponential(multiplier=policy.first_pause, max=policy.longest_pause),
            stop=enough if policy.gives_up and not patiently else stop_never,
            sleep=asyncio.sleep,
            reraise=True,
        )
        with suppress(_TryAgain):
            async for attempt in attempts:
                with attempt:
                    self._endpoint = (first + (attempt.retry_state.attempt_number - 1) // policy.tries_per_host) % hosts
                    return await self._connection(self.settings.endpoints[self._endpoint])
        raise ConnectFailed(f"gave up after {tries} tries, so call the venue: {self.trouble}")

    async def _connection(self, endpoint: Endpoint) -> Close:
        link = self.link = await self._dial(endpoint)
        try:
            self.trouble = f"{endpoint} has not answered the Logon{self._last_ending}"
            logon = self._logon()
            at_logon, garbled = replace(self.journal.numbers), self.stats.garbled
            link.logon(logon)
            close = await asyncio.shield(link.ended)
        finally:
            link.abort("closed")
            synced, self._synced, self.link = self._synced, False, None
            self.pipeline.attach(None)
        if synced and close.complete:
            self.journal.set(_UNFINISHED, None)
        self.trouble = refusals.hide(close.reason, self.passwords.secrets)
        self._last_ending = "" if synced else f"; the try before ended because {self.trouble}"
        self.note("closed" if self._stopping else "disconnected", self.trouble)
        if self._stopping:
            raise asyncio.CancelledError
        if close.cause is Cause.REFUSED:
            await self._refused(close, at_logon, reply_lost=self.stats.garbled > garbled)
        if self._bad_frames_at == [self.journal.numbers.next_in] * 2:
            raise refusals.unreadable(self.trouble, self.journal.numbers.next_in, self.settings.where)
        if not synced:
            raise _TryAgain
        return close

    async def _refused(self, close: Close, at_logon: Numbers, *, reply_lost: bool) -> None:
        """Raise, unless one more logon is due. There is never a loop of them, which could lock the account."""
        if refusals.is_vague(close) and not self._doubted_refusal:
            # The Logout may have ended a session whose Logon reply was garbled, or be about our predecessor's line.
            replacing = not self._logged_on_before and at_logon.next_in > 1
            line_held_for = self._handed_over_at - self._loop.time() if replacing else 0
            if reply_lost or line_held_for > 0:
                self._doubted_refusal = True
                await asyncio.sleep(0 if reply_lost else line_held_for)
                return
        about_password = close.refusal is not None and not refusals.about_numbers(close)
        if not (about_password and self.passwords.refused()):
            raise refusals.refusal(close, at_logon, self.settings.where, self.passwords.secrets)

    async def _dial(self, endpoint: Endpoint) -> Link:
        settings = self.settings
        server_name = (settings.server_name or endpoint.host) if settings.tls else None
        try:
            async with asyncio.timeout(settings.time_per_try):
                _, link = await self._loop.create_connection(
                    partial(Link, self), *endpoint, ssl=settings.tls, server_hostname=server_name
                )
        except ssl.SSLCertVerificationError as error:
            raise ConnectFailed(f"the certificate of {endpoint} cannot be trusted: {error.verify_message}") from error
        except OSError as error:
            self.trouble = f"cannot connect to {endpoint}: {str(error) or 'timed out'}"
            self.log.info("%s", self.trouble)
            raise _TryAgain from error
        return link

    def _logon(self) -> Logon:
        now, profile = datetime.fromtimestamp(self.settings.clock(), UTC), self.settings.profile
        if profile.restarts_daily:
            days.begin_day(self.journal, self.settings.calendar.day(now), now)
            if (day := self.journal.get(_UNFINISHED)) not in (None, self.journal.get("day")):
                self.journal.set(_UNFINISHED, None)
                self.note("unreconciled", f"the session of {day} broke off, so its last messages may be missing")
        if reset := self.journal.get(RESET):
            days.renumber(self.journal, now, next_in=None if profile.reset_is_one_sided else 1, next_out=1)
        if self._bad_frames_at[-1:] != [self.journal.numbers.next_in]:
            self._bad_frames_at = []
        password, new_password = self.passwords.next_logon()
        ours = {"heartbeat": self.settings.heartbeat, "password": password, "new_password": new_password}
        return profile.logon.model_copy(update=ours | {"reset": reset or None})

    def _lost(self, error: JournalError) -> None:
        self.pipeline.stop(error)
        self.pipeline.flush()

    def _journal_failed(self, error: JournalError) -> None:
        """The engine's numbers have run ahead of the journal's, so the connection cannot go on."""
        if isinstance(error, JournalInUse | CommitInDoubt):
            self.pipeline.stop(error)
        self.log.error("%s", error)
        self.drop(str(error))
        self.application.journal_failed(error)
        if self.pipeline.broken:
            self._fail(error)

    def _fail(self, error: MemberSdkError) -> None:
        if not self._stopping:
            self._stopping = True
            self.note("failed", str(error))
            self._halt(str(error))
            self.application.failed(error)

    def _halt(self, reason: str) -> None:
        self.drop(reason)
        for handle in (self._task, self._throttled):
            if handle is not None:
                handle.cancel()
