"""An attached client's copy of its owner's limits, for the calls that do not wait for the owner.

Those are a basket's first check, the portfolio's reference prices and the names of the strategies.
"""

from __future__ import annotations

from contextlib import suppress

from member_sdk.client.events import EventKind
from member_sdk.client.services import Services
from member_sdk.client.state import Announced
from member_sdk.errors import MemberSdkError
from member_sdk.trading.config import StrategyConfig, TradingConfig
from member_sdk.trading.limits import Limits
from member_sdk.trading.risk import Risk

_ONLY_IN_THE_OWNER = {"max_loss": None, "max_executions": None}
"""They halt, and keep their own figures in the journal."""


class OwnersLimits:
    def __init__(self, config: TradingConfig, services: Services, risk: Risk) -> None:
        self._config, self._session, self._risk = config, services.session, risk
        self._fetch = services.session.at_owner(self._in_force)
        if services.link is not None:
            services.link.restorers.append(self._adopt)
            services.dispatch.on(Announced, self._on_event, attached_too=True)

    async def _in_force(self) -> tuple[dict[str | None, Limits], frozenset[str]]:
        limits = {name: each.model_copy(update=_ONLY_IN_THE_OWNER) for name, each in self._risk.limits.items()}
        return limits, self._risk.named

    async def _adopt(self) -> None:
        limits, names = await self._fetch()
        strategies = {name: StrategyConfig.model_construct(limits=limits.get(name)) for name in names}
        self._risk.use(self._config.model_copy(update={"limits": limits.get(None), "strategies": strategies}))

    def _on_event(self, event: Announced) -> None:
        if event.kind is EventKind.LIMITS_CHANGED and self._session.running:
            self._session.spawn(self._adopt_if_possible())

    async def _adopt_if_possible(self) -> None:
        with suppress(MemberSdkError):  # the owner has gone, and the next one's limits are adopted anyway
            await self._adopt()
