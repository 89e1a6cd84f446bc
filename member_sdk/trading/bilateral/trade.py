"""The trade that a user holds, and the stream of those that await an answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Self

from pydantic import BaseModel

from member_sdk.client.live import LiveSession
from member_sdk.client.scope import Scope, Scopes
from member_sdk.client.streams import I, Stream
from member_sdk.display import Displayed
from member_sdk.errors import InvalidRequest, OutcomeUnknown
from member_sdk.trading.bilateral.entry import rejection
from member_sdk.trading.bilateral.trades import CONFIRMED, LAPSED, BilateralTrades, S


@dataclass(frozen=True, slots=True)
class TradeContext(Generic[S]):
    trades: BilateralTrades[S]
    scopes: Scopes
    session: LiveSession


class BilateralTrade(Displayed, Generic[S]):
    """A trade that was agreed off the book, reported by us or against us. It follows the venue's reports."""

    __slots__ = ("__weakref__", "_context", "_held")

    def __init__(self, context: TradeContext[S], state: S) -> None:
        self._context, self._held = context, state

    @property
    def _state(self) -> S:
        self._held = self._context.trades.table.lookup(self._held.id) or self._held
        return self._held

    @property
    def id(self) -> str:
        return self._scope.own(self._held.id)

    @property
    def strategy(self) -> str | None:
        """The strategy that reported it, or None."""
        return self._scope.name

    @property
    def _scope(self) -> Scope:
        return self._context.scopes.of(self._held.id)

    @property
    def cursor(self) -> int:
        """The trade's position in the `alleged()` stream, or 0 if it is not in that stream."""
        return self._state.cursor

    async def confirmed(self) -> Self:
        """Wait, with no timeout, for the counterparty to accept the trade.

        Raises Rejected if the trade is declined, withdrawn or undone, and OutcomeUnknown if its day ends first.
        """
        while (state := self._state).open:
            if not await self._context.session.changed(state.id):
                raise OutcomeUnknown("the client was closed before the counterparty answered", id=self.id)
        if state.status == LAPSED:
            raise OutcomeUnknown("its day ended with no word from the venue", id=self.id)
        if state.status != CONFIRMED:
            raise rejection(state, self.id)
        return self

    def _check_agreed(self, agreed: BaseModel) -> None:
        """Raise unless it is ours to accept, and has each term that `agreed` gives under an attribute's name."""
        state = self._state
        if state.is_ours or len(state.deal.sides) != 1:
            raise InvalidRequest(f"the trade {self.id!r} is our own report, so it is not ours to accept")
        for name, value in agreed:
            if value is not None and value != getattr(self, name):
                raise InvalidRequest(f"{name}: the counterparty has reported {getattr(self, name)}, not {value}")


def alleged_stream(
    scope: Scope, trades: BilateralTrades[S], show: Callable[[S], I], consumer: str | None, after: int | None
) -> Stream[I]:
    scope.require_firm("alleged")

    def read(cursor: int) -> tuple[list[I], int]:
        ids, cursor = trades.alleged.read(cursor)
        return [show(trade) for id in ids if (trade := trades.table.open.get(id))], cursor

    return scope.streams.items(trades.alleged, consumer, after, read)
