"""A FIX session across its connections: dialling, logging on, reconnecting and failing over."""

from __future__ import annotations

import asyncio
import logging
import ssl
from contextlib import suppress
from functools import partial
from typing import Any

from tenacity import AsyncRetrying, retry_if_exception_type

from member_sdk.errors import ConnectFailed, JournalError, JournalInUse, LogonRefused, MemberSdkError
from member_sdk.fix.message import masked
from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Kind
from member_sdk.journal.store import CommitInDoubt
from member_sdk.session import refusals, tls
from member_sdk.session.actions import Accepted, Cause, Change, Close, Discarded, LoggedOn, Now, Recovering, Skipped
from member_sdk.session.connection import Connection
from member_sdk.session.engine import LONGEST_LOGOUT
from member_sdk.session.logons import Logons
from member_sdk.session.messages import ADMIN_TYPES, Logon
from member_sdk.session.outage import Outage
from member_sdk.session.pipeline import Pipeline
from member_sdk.session.settings import Application, Endpoint, Settings, Stats
from member_sdk.session.skew import Skew
from member_sdk.session.throttle import Throttle

ONE_LOOP = "Connect, trade and close inside one asyncio.run(), or use the blocking clients in member_sdk.desk"
_ROUTINE_EVENTS = frozenset({"connected", "recovering", "closed"})
_BRIEF = 1.0
"""A session that ends sooner than this may be flapping."""
_BRIEF_IF_LOGGED_OUT = 30.0
_LOOK_AT_CLOCK = 1.0
"""How often, while no Logon must be sent. The wall clock may step, so the wait is not worked out in advance."""
_LONGEST_REST = 15.0
"""Between flapping sessions. Venues penalise a member who keeps logging on and off."""


class _TryAgain(Exception):
    """A connection ended before it was in sync. With `refused`, the host was up, and would not have us."""

    def __init__(self, *, refused: bool = False) -> None:
        self.refused = refused


def rest_after(brief: int) -> float:
    """The pause before the next connection, after so many brief sessions in a row."""
    return min(0.05 * 2.0 ** min(max(brief - 5, 0), 16), _LONGEST_REST)


class Session:
    def __init__(self, settings: Settings, journal: Journal, application: Application, stats: Stats) -> None:
        self.settings, self.journal, self.application, self.stats = settings, journal, application, stats
        self.log = logging.getLogger("member_sdk.session").getChild(settings.name)
        self.pipeline = Pipeline(journal, application, self._journal_failed, settings.checkpoint_delay)
        self._logons = Logons(settings, journal)
        self.secrets = self._logons.passwords.secrets
        self.throttle = Throttle(settings.max_rate) if settings.max_rate else None
        self.skew = Skew()
        self.progress = 0
        """Goes up with every application message in, and every resend out."""
        self.partial_reads = 0
        """Goes up with every read that brings more of a long message, and not yet its end."""
        self.trouble = "no connection has been made"
        """Why the session is not in sync."""
        self.loop = asyncio.get_running_loop()
        self.connection: Connection | None = None
        self._task: asyncio.Task[None] | None = None
        self._hurry, self._is_resting = asyncio.Event(), False
        self._throttled: asyncio.TimerHandle | None = None
        self._outage = Outage(settings.profile.reconnect, len(settings.endpoints), 0, expected=settings.patient)
        self._last_ending = ""
        self._handed_over_at = self.loop.time() + settings.handover
        self._doubted_refusal = False
        self._bad_frames_at: list[int] = []
        """The number that was due at the unreadable frame that ended the last connection, and at this one's."""
        self._synced = self._reconcile = self._stopping = False
        journal.store.on_lost = self._lost

    def start(self) -> None:
        self._task = self.loop.create_task(self._run(), name=f"member-sdk {self.settings.name}")

    async def stop(self) -> None:
        """Log out, within a deadline, and commit what is left."""
        self._stopping = True
        try:
            if (connection := self.connection) is not None:
                connection.logout()
                await asyncio.wait([connection.ended], timeout=min(self.settings.timeout, LONGEST_LOGOUT) + 1)
        finally:
            self._halt("closed")
            if self._task is not None:
                await asyncio.wait([self._task])
            with suppress(JournalError):  # it has been logged, and the journal is whole up to its last commit
                await self.pipeline.close()

    def abandon(self) -> None:
        """Stop without the event loop, which no longer runs. If it runs again, nothing more is sent."""
        self._stopping = True
        self.pipeline.abandon()
        if self.connection is not None:
            self.connection.shut_socket()

    def now(self) -> Now:
        return Now(self.loop.time(), self.settings.clock())

    @property
    def has_worked(self) -> bool:
        return self._logons.has_worked

    @property
    def steady(self) -> bool:
        """Whether we are logged on, with nothing to recover in either direction."""
        return self._synced and self.connection is not None and self.connection.steady

    def has_room(self) -> bool:
        """Whether an application message may be numbered now. If not, `settled` is called when that changes."""
        if self.connection is None or not self._synced or not self.connection.can_send():
            return False
        if self.throttle is None or self.throttle.free_at() <= self.loop.time():
            return True
        if self._throttled is None:
            self._throttled = self.loop.call_at(self.throttle.free_at(), self._unthrottle)
        return False

    def _unthrottle(self) -> None:
        self._throttled = None
        self.application.settled()

    def probe(self) -> None:
        if self.connection is not None:
            self.connection.probe()

    def reconcile_when_next_in_sync(self) -> None:
        self._reconcile = True

    def hurry(self) -> None:
        """If we are between two tries to connect, make the next one now."""
        self._is_resting = False
        self._hurry.set()

    def rest(self) -> None:
        """The gateway is known to be away. After the next try that fails, make no other until `hurry`."""
        self._is_resting = True

    def drop(self, reason: str) -> None:
        """Give up this connection and make another."""
        if self.connection is not None:
            self.connection.abort(reason)

    def write_note(self, note: dict[str, Any], frame: bytes = b"") -> None:
        if not self.pipeline.broken:
            self.journal.append(Kind.NOTE, 0, self.settings.clock(), masked(frame), note)
            self.pipeline.flush_soon()

    def note(self, event: str, text: str, frame: bytes = b"", *, strategy: str | None = None) -> None:
        """Log an event, and put it in the journal for `events()`."""
        if event == "bad_frame":
            self._bad_frames_at = [*self._bad_frames_at[-1:], self.journal.numbers.next_in]
        self.log.log(logging.INFO if event in _ROUTINE_EVENTS else logging.WARNING, "%s: %s", event, text)
        note = {"type": "event", "event": event, "text": text}
        self.write_note(note if strategy is None else note | {"strategy": strategy}, frame)

    def observe(self, action: Change) -> None:
        """Take in a change of the engine's state, as it happens."""
        if isinstance(action, Accepted):
            if warning := self._logons.accept():
                self.note("unreconciled", warning)
        elif isinstance(action, Discarded):
            self._reconcile, message = True, action.message
            kind = "undecodable" if message.msg_type in ADMIN_TYPES else "unreconciled"
            frame = masked(message.frame, self.secrets)
            self.note(kind, f"we rejected the gateway's message {message.seq}: {action.reason}", frame)
        elif isinstance(action, LoggedOn):
            self._logged_on(action.reply)
        elif isinstance(action, Recovering):
            self.stats.gaps += 1
            self.trouble = f"the gateway has not resent its messages from {action.begin}"
            if self._synced or not self._outage.refused_late:
                self.note("recovering", f"asked for the gateway's messages from {action.begin}")
        elif isinstance(action, Skipped):
            self._reconcile = True
            self.note("unrecoverable_gap", f"the gateway skipped its messages {action.begin} to {action.end}")
        else:
            self.pipeline.then(partial(self._in_sync, self.connection))

    def _logged_on(self, reply: Logon) -> None:
        self.trouble = "the gateway has not answered a TestRequest"
        self.stats.reconnects += self.has_worked
        self.progress += not self.has_worked
        self._reconcile, self._doubted_refusal = True, False
        if not self._logons.logged_on(reply):
            self.note("password_unchanged", "the gateway declined the new password; the old one stays in force")
        if not self._outage.refused_late:
            self._note_connected()

    def _note_connected(self) -> None:
        self.note("connected", f"logged on to {self.settings.endpoints[self._outage.host]}")

    def _in_sync(self, connection: Connection | None) -> None:
        if connection is self.connection:
            if self._outage.refused_late and not self._synced:
                self._note_connected()
            self._synced = True
            reconcile, self._reconcile = self._reconcile, False
            self.application.synced(reconcile=reconcile)

    async def _run(self) -> None:
        try:
            brief = 0
            while True:
                started = self.loop.time()
                close = await self._keep_trying()
                settings, expected = self.settings, close.logout is not None or self._logons.is_night()
                self._outage = Outage(
                    settings.profile.reconnect, len(settings.endpoints), self._outage.host, expected=expected
                )
                limit = _BRIEF if close.logout is None else _BRIEF_IF_LOGGED_OUT
                brief = brief + 1 if self.loop.time() - started < limit else 0
                await asyncio.sleep(rest_after(brief))
        except MemberSdkError as error:
            self._fail(error)
        except asyncio.CancelledError:
            # Unless we are stopping, this is asyncio.run() cancelling what is left.
            self._fail(ConnectFailed(f"the event loop in which the client connected has ended. {ONE_LOOP}"))
            raise
        except Exception as error:
            self.log.exception("the session stopped unexpectedly")
            self._fail(ConnectFailed(f"the session stopped unexpectedly: {error!r}"))

    async def _keep_trying(self) -> Close:
        """Go round the hosts, starting at the last good one, until a connection gets in sync. Return how it ended."""
        outage = self._outage
        attempts = AsyncRetrying(
            retry=retry_if_exception_type(_TryAgain),
            wait=lambda _: outage.pause,
            stop=lambda _: outage.hopeless and (self.has_worked or self.loop.time() >= self._handed_over_at),
            sleep=self._pause,
            reraise=True,
        )
        with suppress(_TryAgain):
            async for attempt in attempts:
                with attempt:
                    try:
                        return await self._try_host(self.settings.endpoints[outage.host])
                    except _TryAgain as failure:
                        outage.failed(refused=failure.refused)
                        raise
        advice = ", so call the venue" if self.has_worked else ""
        raise ConnectFailed(f"gave up after {outage.tries} tries{advice}: {self.trouble}")

    async def _pause(self, seconds: float) -> None:
        self._hurry.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(None if self._is_resting else seconds):
                await self._hurry.wait()

    async def _try_host(self, endpoint: Endpoint) -> Close:
        logons = self._logons
        if (reason := logons.reason_to_wait()) is not None:
            self.trouble = reason
            self._report(reason)
            while logons.reason_to_wait():  # noqa: ASYNC110
                await asyncio.sleep(_LOOK_AT_CLOCK)
        if self._outage.tries == 0 and not self.has_worked:
            self.trouble = f"cannot connect to {endpoint}: {self._why_not(TimeoutError())}"  # unless we learn better
        connection = self.connection = await self._dial(endpoint)
        try:
            self.trouble = f"{endpoint} has not answered the Logon{self._last_ending}"
            if self.pipeline.error is not None:  # the event for it could not be written; this one goes with the Logon
                self.note("disconnected", str(self.pipeline.error))
            logon, garbled = logons.prepare(), self.stats.garbled
            if self._bad_frames_at[-1:] != [logons.numbers.next_in]:
                self._bad_frames_at = []
            connection.logon(logon, logons.numbers, may_have_reset=logons.may_have_reset)
            close = await asyncio.shield(connection.ended)
        finally:
            connection.abort("closed")
            synced, self._synced, self.connection = self._synced, False, None
            self.pipeline.attach(None)
        self.trouble = refusals.hide(close.reason, self.secrets)
        self._last_ending = "" if synced else f"; the try before ended because {self.trouble}"
        logons.ended(close, synced=synced, venue_closed=self.application.has_closed())
        if self._stopping:
            self.note("closed", self.trouble)
            raise asyncio.CancelledError
        self._outage.refused_late |= logons.accepted and not synced and close.logout is not None
        if synced or (logons.accepted and not self._outage.refused_late):
            self.note("disconnected", self.trouble)
        else:
            self._report(self.trouble)
        reply_lost = self.stats.garbled > garbled
        objection = logons.judge(close, synced=synced, reply_lost=reply_lost)
        self.pipeline.flush_soon()
        if objection is not None:
            await self._consider(objection, reply_lost=reply_lost or close.after_gap)
        if self._bad_frames_at == [self.journal.numbers.next_in] * 2:
            raise refusals.unreadable(self.trouble, self.journal.numbers.next_in, self.settings.where)
        if not synced:
            raise _TryAgain(refused=close.logout is not None or close.cause in (Cause.REFUSED, Cause.RESET))
        return close

    async def _consider(self, objection: LogonRefused, *, reply_lost: bool) -> None:
        """A session that has never worked is refused for no known cause. Raise, unless another logon is worth a try."""
        # The Logout may have ended a session whose Logon reply was garbled, or be about our predecessor's line.
        line_held_for = self._handed_over_at - self.loop.time() if self._logons.numbers.next_in > 1 else 0
        if self._doubted_refusal or not (reply_lost or line_held_for > 0):
            self._outage.object(objection)
        else:
            self._doubted_refusal = True
            await asyncio.sleep(0 if reply_lost else line_held_for)

    async def _dial(self, endpoint: Endpoint) -> Connection:
        settings = self.settings
        connection, server_name = Connection(self), (settings.server_name or endpoint.host) if settings.tls else None
        try:
            async with asyncio.timeout(settings.time_per_try):
                await settings.dial(lambda: connection, endpoint, settings.tls, server_name)
        except ssl.SSLCertVerificationError as error:
            self.trouble = f"the certificate of {endpoint} cannot be trusted: {tls.distrust(error)}"
            self._report(self.trouble)
            if not self.has_worked:
                self._outage.object(ConnectFailed(self.trouble))
            raise _TryAgain(refused=True) from error
        except OSError as error:
            self.trouble = f"cannot connect to {endpoint}: {self._why_not(error)}"
            if isinstance(error, ssl.SSLError) or not self.has_worked:
                self._report(self.trouble)
            else:  # the outage has had its event
                self.log.info("%s", self.trouble)
            raise _TryAgain from error
        return connection

    def _why_not(self, error: OSError) -> str:
        return (tls.failed_handshake(error) if self.settings.tls else None) or str(error) or "timed out"

    def _report(self, trouble: str) -> None:
        if self._outage.is_news(trouble):
            self.note("disconnected", trouble)
        else:
            self.log.info("%s", trouble)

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
