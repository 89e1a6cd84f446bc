"""Own the sessions of a config file, day after day, for strategies and scripts to attach to.

It runs no strategy. It waits for a venue that is closed, and one session's failure leaves the others running. SIGTERM
or Ctrl-C logs them all out. SIGHUP reads the file again: it applies changed limits, and starts the sessions that are
new or have stopped. It logs to standard error, and exits with 1 once every session has stopped.

example: member-sdk serve desk.toml
"""

from __future__ import annotations

import argparse
import asyncio
import json
import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from member_sdk.cli._output import one_line
from member_sdk.cli._service import ending_signals, on_signals
from member_sdk.cli._sessions import add_session_arguments, load, session_names
from member_sdk.cli._venues import client_for
from member_sdk.client.config import Config
from member_sdk.client.dispatch import Stopped
from member_sdk.client.events import EventKind
from member_sdk.client.state import Announced
from member_sdk.errors import InvalidConfig, JournalError, JournalInUse, MemberSdkError
from member_sdk.journal.location import is_url
from member_sdk.shell import in_commands
from member_sdk.trading.config import StrategyConfig, TradingConfig
from member_sdk.trading.trader import Trader

log = logging.getLogger("member_sdk.serve")

PAUSE = 2.0
"""Seconds before another try at a journal that someone else holds, or whose database is away."""
_RELOAD = [getattr(signal, name) for name in ("SIGHUP",) if hasattr(signal, name)]
_LOGGED_TOO = (EventKind.RESUMED, EventKind.VENUE_STATUS, EventKind.NEWS)


def arguments(parser: argparse.ArgumentParser) -> None:
    add_session_arguments(parser)
    parser.add_argument("--json", action="store_true", help="log a line of JSON for each entry")


async def run(options: argparse.Namespace) -> int:
    names, sessions, signals = session_names(options), dict[str, _Served](), asyncio.Queue[int | None]()
    with _logging(options), on_signals([signal.SIGINT, *ending_signals(), *_RELOAD], signals.put_nowait):
        try:
            for name in names:
                _start_or_reload(sessions, options.config, name, signals)
            while not all(session.task.done() for session in sessions.values()):
                if (number := await signals.get()) in _RELOAD:
                    _reload(sessions, options, signals)
                elif number is not None:
                    log.info("%s: logging out", signal.Signals(number).name)
                    return 0
            log.error("no session is running")
            return 1
        finally:
            for session in sessions.values():
                session.task.cancel()
                session.monitor.withdraw_metrics()
            await asyncio.gather(*(session.task for session in sessions.values()), return_exceptions=True)


def _reload(sessions: dict[str, _Served], options: argparse.Namespace, signals: asyncio.Queue[int | None]) -> None:
    try:
        names = session_names(options)
    except InvalidConfig as error:
        log.error("SIGHUP: nothing has changed, for %s", error)
        return
    for name in dict.fromkeys([*sessions, *names]):
        _start_or_reload(sessions, options.config, name, signals)
    log.info("SIGHUP: has read %s again", options.config)


def _start_or_reload(sessions: dict[str, _Served], path: Path, name: str, signals: asyncio.Queue[int | None]) -> None:
    is_running = name in sessions and not sessions[name].task.done()
    try:
        config = load(path, name)
        if config.read_only:
            raise InvalidConfig(f"{path} [{name}]: read_only: such a client owns no session")
        if is_running:
            sessions[name].reload(config)
        else:
            if name in sessions:
                sessions[name].monitor.withdraw_metrics()
            sessions[name] = _Served(name, config)
            sessions[name].task.add_done_callback(lambda task: signals.put_nowait(None))
    except MemberSdkError as error:
        log.error("%s: %s: %s", name, "goes on as it was" if is_running else "is not started", error)


class _Served:
    def __init__(self, name: str, config: Config) -> None:
        self._name, self._client = name, client_for(config)
        self._started_with = self._config = config
        self._stopped = asyncio.Event()
        self._client._services.dispatch.on(Stopped, lambda event: self._stopped.set())
        self._client._services.dispatch.on(Announced, self._log)
        self.monitor = self._client._monitor
        self.monitor.outlives_the_session = True  # so that one that waits or has stopped shows as down
        self.monitor.serve_metrics()
        self.task = asyncio.create_task(self._run())

    async def _run(self) -> None:
        """A logon that was refused is not tried again, for a venue locks an account after a few."""
        log.info("%s: starting %s", self._name, self._config._session_name)
        told = ""
        while True:
            try:
                await self._serve()
            except MemberSdkError as error:
                is_away = isinstance(error, JournalError) and is_url(self._config.journal)
                if not (is_away or isinstance(error, JournalInUse)):
                    log.error("%s: has stopped: %s. Once that is mended, SIGHUP starts it again", self._name, error)
                    return
                if told != (told := str(error)):
                    log.warning("%s: waiting for its journal: %s", self._name, error)
            except Exception:
                log.exception("%s: has stopped", self._name)
                return
            await asyncio.sleep(PAUSE)

    async def _serve(self) -> None:
        self._stopped.clear()
        try:
            await self._client.connect(wait=True)
            log.info("%s: is up", self._name)
            await self._stopped.wait()
            if self._client._session.failure is not None:
                raise self._client._session.failure
        finally:
            await self._client.close()

    def reload(self, config: Config) -> None:
        before, is_same = self._config, config._session_name == self._config._session_name
        if isinstance(self._client, Trader) and is_same:
            assert isinstance(before, TradingConfig)
            assert isinstance(config, TradingConfig)
            keys = {"limits": config.limits, "strategies": config.strategies}
            self._config = after = before.model_copy(update=keys)
            self._client._controls.reconfigure(before, after)
        old, new = _fixed(self._started_with), _fixed(config)
        if changed := [key for key in old | new if old.get(key) != new.get(key)]:
            log.warning("%s: it takes a restart to change %s", self._name, ", ".join(changed))

    def _log(self, event: Announced) -> None:
        if event.kind in _LOGGED_TOO and not event.is_warning:
            log.info("%s: %s: %s", self._name, event.kind, event.text)


def _fixed(config: Config) -> dict[str, object]:
    """The settings that a running session cannot change."""
    settings = {key: value for key, value in config if key not in ("limits", "strategies")}
    for name, strategy in getattr(config, "strategies", {}).items():
        defaults = ((key, value) for key, value in strategy if key not in StrategyConfig.model_fields)
        settings |= {f"strategies.{name}.{key}": value for key, value in defaults}
    return settings


class _Lines(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        session = record.name.partition("member_sdk.session.")[2]
        text = (session and f"{session}: ") + in_commands(record.getMessage())
        trace = f"\n{self.formatException(record.exc_info)}" if record.exc_info else ""
        if self._as_json:
            return json.dumps({"time": time, "level": record.levelname, "text": text + trace})
        return f"{time} {record.levelname:<7} {one_line(text)}{trace}"


@contextmanager
def _logging(options: argparse.Namespace) -> Iterator[None]:
    logger, handler = logging.getLogger("member_sdk"), logging.StreamHandler()
    handler.setFormatter(_Lines(as_json=options.json))
    level, logger.propagate = logger.level, False
    logger.setLevel(level or logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = True
