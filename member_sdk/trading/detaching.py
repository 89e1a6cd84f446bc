"""`cancel_on_detach`: taking a strategy's orders and quotes off the market when its process has gone."""

from __future__ import annotations

from collections import Counter
from functools import partial

from member_sdk.client.dispatch import Attached, Detached, Started
from member_sdk.client.events import EventKind
from member_sdk.client.services import Services
from member_sdk.errors import MemberSdkError
from member_sdk.trading.config import TradingConfig
from member_sdk.trading.kill_switch import CancelResult, KillSwitch
from member_sdk.trading.risk import Risk

_ATTACHED = "attached:"
"""The prefix of the settings that say whose orders a new owner must cancel, unless that strategy attaches again."""
_PAUSE = 2
"""Seconds before another try of what could not be cancelled."""


class Detaching:
    def __init__(self, config: TradingConfig, services: Services, risk: Risk, kill_switch: KillSwitch) -> None:
        self._journal, self._session, self._timeout = services.state.journal, services.session, config.timeout
        self._risk, self._kill_switch = risk, kill_switch
        self._clients = Counter[str]()
        self._cancelling: dict[str, bool] = {}
        """The strategies whose cancels are under way, each with whether it has come back and gone again since."""
        self.configure(config)
        services.dispatch.on(Started, self._on_start)
        services.dispatch.on(Attached, self._on_attach)
        services.dispatch.on(Detached, self._on_detach)

    def configure(self, config: TradingConfig) -> None:
        self._guarded = {name for name, strategy in config.strategies.items() if strategy.cancel_on_detach}
        for name in self._guarded & self._clients.keys():
            self._remember(name, attached=True)

    def _on_start(self, event: Started) -> None:
        self._clients.clear()
        self._cancelling.clear()
        for name in self._journal.settings(_ATTACHED):
            self._session.later(self._timeout, partial(self._cancel_unless_attached, name))

    def _on_attach(self, event: Attached) -> None:
        if event.strategy is not None:
            name = self._risk.check_strategy(event.strategy)
            self._clients[name] += 1
            if name in self._guarded:
                self._remember(name, attached=True)

    def _on_detach(self, event: Detached) -> None:
        if event.strategy is not None:
            self._clients -= Counter([event.strategy])
            self._cancel_unless_attached(event.strategy)

    def _cancel_unless_attached(self, name: str) -> None:
        if self._session.running and name not in self._clients and self._journal.get(_ATTACHED + name):
            self._cancelling[name] = is_under_way = name in self._cancelling
            if not is_under_way:
                self._session.spawn(self._cancel(name))

    async def _cancel(self, name: str) -> None:
        try:
            result = await self._kill_switch.cancel_all(None, name) if name in self._guarded else CancelResult([], {})
        except MemberSdkError:  # the session has stopped, and the next owner takes over
            return
        finally:
            has_gone_again = self._cancelling.pop(name, False)
        if count := len(result.cancelled):
            text = f"strategy {name!r} has detached, so its orders and quotes are cancelled: {count:,} in all"
            self._session.report(EventKind.DETACHED, text, name)
        if has_gone_again:
            self._cancel_unless_attached(name)
        elif result.failed:  # one that has traded meanwhile is not tried again
            self._session.later(_PAUSE, partial(self._cancel_unless_attached, name))
        elif name not in self._clients:
            self._remember(name, attached=False)

    def _remember(self, name: str, *, attached: bool) -> None:
        """It reaches the journal with the next commit, and so no later than the strategy's first order."""
        self._journal.insist(_ATTACHED + name, attached or None)
