"""Whether OBOE takes reports. It says so after each logon, and whenever that changes."""

from __future__ import annotations

from functools import partial

from member_sdk.client.dispatch import Dispatch, Reconcile
from member_sdk.client.events import EventKind
from member_sdk.client.live import LiveSession
from member_sdk.client.state import State
from member_sdk.journal.records import Record
from member_sdk.session.messages import Logon
from member_sdk.venues.oboe.codes import SessionStatus
from member_sdk.venues.oboe.messages import TradingSessionStatus


class VenueStatus:
    def __init__(self, state: State) -> None:
        self._state, self._markets = state, state.markets
        self._status: SessionStatus | None = None
        self._logons = 0
        self._set(None)
        state.on_message(Logon, self._on_logon)
        state.on_message(TradingSessionStatus, self._on_status)

    @property
    def engine_is_away(self) -> bool:
        """Whether the gateway answers reports by itself, without passing them on."""
        return self._markets.is_halted or self._markets.day_over

    def watch(self, dispatch: Dispatch, session: LiveSession, timeout: float) -> None:
        """Reconnect if no status comes. A lost one may be gap-filled, and then only a logon brings another."""

        def check(logons: int) -> None:
            if self._status is None and self._logons == logons:
                session.drop("OBOE did not give its status after the logon")

        dispatch.on(Reconcile, lambda event: session.later(2 * timeout, partial(check, self._logons)))

    def _on_logon(self, logon: Logon, record: Record) -> None:
        self._logons += 1
        self._set(None)

    def _on_status(self, message: TradingSessionStatus, record: Record) -> None:
        self._set(message.status)
        text = f"OBOE is {message.status}" + (message.text and f": {message.text}")
        self._state.emit(EventKind.VENUE_STATUS, text, record)

    def _set(self, status: SessionStatus | None) -> None:
        self._status, self._markets.day_over = status, status in (SessionStatus.PRE_CLOSE, SessionStatus.CLOSED)
        self._markets.is_halted = status is SessionStatus.HALTED
        if status is SessionStatus.OPEN:
            self._markets.open("")
        else:
            self._markets.close("", f"OBOE is {status}" if status else "OBOE has not said that it is open")
