"""What an operator does to a trading session from outside its program: halt it, resume it, and change its limits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from member_sdk.client.events import EventKind
from member_sdk.client.services import Services
from member_sdk.errors import NotSent
from member_sdk.session.logons import BEHIND
from member_sdk.trading.config import TradingConfig
from member_sdk.trading.halt import Halt
from member_sdk.trading.services import TradingServices


@dataclass(frozen=True, slots=True)
class HaltOrder:
    """Whom an operator halts, and how."""

    strategy: str | None
    reduce_only: bool
    who: str
    cause: str

    def as_halt(self) -> Halt:
        return Halt(self.strategy, self.reduce_only, "firm", self.who, self.cause, None)


@dataclass(frozen=True, slots=True)
class HaltReport:
    cancelled: list[str]
    ended: dict[str, str]
    """By id, what the venue said of those that had ended before their cancel came, as by a fill."""
    working: dict[str, str]
    """By id, why each of those that may still be working was not cancelled."""
    is_known: bool = True
    """False for a strategy that neither the config nor the journal names, which may be a slip."""
    is_behind: bool = False
    """Whether the journal is behind the venue, and so may not know every order."""


class Controls:
    """Its calls run in the owner."""

    def __init__(
        self, services: Services, trading: TradingServices, subject: Callable[[str | None], str | None]
    ) -> None:
        """`subject` checks the name of a strategy."""
        self._session, self._strategies, self._subject = services.session, services.state.strategies, subject
        self._trading, self._kill_switch, self._journal = trading, trading.kill_switch, services.state.journal
        services.session.at_owner(self.halt)
        services.session.at_owner(self.resume)

    async def halt(self, order: HaltOrder) -> HaltReport:
        strategy = self._subject(order.strategy)
        try:
            result = await self._kill_switch.halt(
                strategy, reduce_only=order.reduce_only, who=order.who, cause=order.cause
            )
        except NotSent as error:  # the halt is journalled, and the session has stopped
            return self._report(strategy, [], dict.fromkeys(self._kill_switch.still_live(strategy), str(error)))
        return self._report(strategy, result.cancelled, {id: str(error) for id, error in result.failed.items()})

    async def halt_in_journal(self, order: HaltOrder) -> HaltReport:
        """For a client that cannot log on. The cancels are left to the next one that does."""
        strategy = self._subject(order.strategy)
        self._kill_switch.begin_halt(strategy, reduce_only=order.reduce_only, who=order.who, cause=order.cause)
        await self._session.commit()
        return self._report(strategy, [], {})

    def _report(self, strategy: str | None, cancelled: list[str], failed: dict[str, str]) -> HaltReport:
        working = {id: failed.pop(id, "no cancel has been answered") for id in self._kill_switch.still_live(strategy)}
        is_known = strategy is None or strategy in self._strategies.names or strategy in self._trading.risk.named
        is_behind = self._journal.get(BEHIND) is not None
        return HaltReport([id for id in cancelled if id not in working], failed, working, is_known, is_behind)

    async def resume(self, strategy: str | None, who: str) -> tuple[list[Halt], list[Halt]]:
        """Return the halts that it has ended, and those that still bind the strategy or some part of the firm."""
        halts, strategy = self._trading.halts, self._subject(strategy)
        ended = halts.in_force.get(strategy, [])
        await self._kill_switch.resume(strategy, who=who)
        return ended, halts.on(strategy) if strategy else [halt for each in halts.in_force.values() for halt in each]

    def reconfigure(self, before: TradingConfig, config: TradingConfig) -> None:
        """Go by another config's limits, names of strategies and `cancel_on_detach`, and journal what has changed."""
        self._trading.risk.set_limits(config)
        self._trading.detaching.configure(config)
        for name in {**before.strategies, **config.strategies}:
            old, new = before.strategies.get(name), config.strategies.get(name)
            changes = ["added" if old is None else "removed"] if old is None or new is None else []
            if new is not None and new.cancel_on_detach != (old is not None and old.cancel_on_detach):
                changes.append(f"cancel_on_detach is {'on' if new.cancel_on_detach else 'off'}")
            if changes:
                self._session.report(EventKind.LIMITS_CHANGED, f"strategies.{name}: {'; '.join(changes)}", name)
