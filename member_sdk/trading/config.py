"""The settings that both trading venues have."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StrictBool

from member_sdk.client.config import Config
from member_sdk.client.strategies import check_name
from member_sdk.errors import InvalidRequest
from member_sdk.fix.values import Currency, Text
from member_sdk.trading.limits import Limits


def _name(name: str) -> str:
    try:
        return check_name(name)
    except InvalidRequest as error:
        raise ValueError(str(error).removeprefix("strategy: ")) from None


StrategyName = Annotated[str, AfterValidator(_name)]


class StrategyConfig(BaseModel):
    """One strategy's settings. A venue adds the keys of its own config that a strategy may give other values."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    limits: Limits | None = None
    """They apply on top of the firm's."""
    cancel_on_detach: StrictBool = False
    """Whether its orders and quotes are cancelled when the process that is attached under its name goes away."""


class TradingConfig(Config):
    limits: Limits | None = None
    strategies: Mapping[StrategyName, StrategyConfig] = Field(default_factory=dict)
    """If it names any, no other name may trade."""
    currency: Currency | None = None
    """The currency of instruments for which the venue gives none, and of limits that are given as one number."""
    percent_priced: frozenset[Text] = frozenset()
    """Bonds whose price is a percentage of their nominal value, where the venue does not say so itself."""

    def _for(self, strategy: str | None) -> Self:
        """The config with a strategy's defaults in place of the firm's."""
        own = self.strategies.get(strategy or "")
        defaults = {key: value for key, value in own or () if value is not None and key not in _NO_DEFAULTS}
        return self.model_copy(update=defaults) if defaults else self

    def _all_limits(self) -> Iterator[tuple[str, Limits]]:
        """The firm's and each strategy's, with where they stand in the config."""
        if self.limits is not None:
            yield "limits", self.limits
        for name, strategy in self.strategies.items():
            if strategy.limits is not None:
                yield f"strategies.{name}.limits", strategy.limits


_NO_DEFAULTS = frozenset(StrategyConfig.model_fields)
