"""The standing requests of one kind. They last only as long as the member's line and the link to the market."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from member_sdk.sandbox._gateway import Message, Session

T = TypeVar("T")

# SubscriptionRequestType(263)
SNAPSHOT, SUBSCRIBE, UNSUBSCRIBE = "0", "1", "2"


@dataclass(frozen=True, slots=True)
class SubscriptionRecord:
    """A member's active subscription."""

    member: str
    topic: str
    """One of "security_list", "security_status", "market_data" and "trade_capture"."""
    request_id: str
    market: str


@dataclass(frozen=True, slots=True)
class Subscription(Generic[T]):
    session: Session
    id: str
    market: str
    terms: T


class Subscriptions(Generic[T]):
    def __init__(self, topic: str, id_tag: int) -> None:
        self._topic = topic
        self._id_tag = id_tag
        self._active: dict[tuple[str, str], Subscription[T]] = {}
        self.on_change: Callable[[], None] = lambda: None
        """Called whenever a subscription may have begun or ended."""

    def __iter__(self) -> Iterator[Subscription[T]]:
        # A copy, as sending to a subscriber can cut its line.
        return iter(list(self._active.values()))

    def __bool__(self) -> bool:
        return bool(self._active)

    def open(self, session: Session, request: Message, terms: T) -> Subscription[T]:
        """Make a subscription of the request, and keep it if it asks for updates."""
        subscription = Subscription(session, request[self._id_tag], request[100], terms)
        if request.get(263) == SUBSCRIBE:
            self._active[session.comp_id, subscription.id] = subscription
            self.on_change()
        return subscription

    def close(self, session: Session, request: Message) -> bool:
        """End the subscription whose identifier the request repeats, and say whether there was one."""
        self.on_change()
        return self._active.pop((session.comp_id, request[self._id_tag]), None) is not None

    def drop(self, session: Session | None = None, market: str | None = None) -> None:
        self.on_change()
        for key, subscription in list(self._active.items()):
            if session in (None, subscription.session) and market in (None, subscription.market):
                del self._active[key]

    def records(self) -> list[SubscriptionRecord]:
        return [SubscriptionRecord(each.session.comp_id, self._topic, each.id, each.market) for each in self]
