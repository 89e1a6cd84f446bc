"""The sessions' overviews as Prometheus metrics."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from decimal import Decimal

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from member_sdk.client.overview import Activity, Overview, Status

Sample = tuple[str, Decimal | float | None, *tuple[str | None, ...]]
"""A metric's name, its value if that is known, and its labels after `session`."""

_LIMIT = "strategy", "limit", "about"
METRICS: dict[str, tuple[str, ...]] = {
    "up": ("1 if the session is logged on, with nothing to recover",),
    "frozen": ("1 if the session's event loop does not answer",),
    "last_message_age_seconds": ("Since the venue's last message",),
    "unresolved_requests": ("Requests that may have reached the venue, and have no ending yet",),
    "oldest_unresolved_age_seconds": ("Since the oldest of those was sent",),
    "unacknowledged_events": ("Events that need a person",),
    "journal_behind": ("1 if the journal is behind the venue, so that only cancels are sent",),
    "consumer_lag": ("Items from the first that a named consumer has yet to read", "stream", "consumer"),
    "attached_clients": ("Clients that are attached", "strategy"),
    "halted": ("1 while a halt is in force", "strategy"),
    "open_orders": ("Orders that are open", "strategy"),
    "pnl": ("Realised and unrealised P&L, before fees", "strategy", "currency"),
    "limit_used": ("How much of a limit is in use", *_LIMIT),
    "limit": ("The limit itself", *_LIMIT),
    "fills_total": ("Fills, busts and corrections in the journal",),
    "refusals_total": ("Requests that a limit or a halt has refused", "limit"),
    "messages_received_total": ("Messages from the venue",),
    "messages_sent_total": ("Messages to the venue",),
    "messages_resent_total": ("Messages that were sent again",),
    "garbled_total": ("Stretches of bytes that were not a valid message",),
    "gaps_total": ("ResendRequests that we sent",),
    "resend_requests_total": ("ResendRequests that we served",),
    "reconnects_total": ("Logons after the first",),
}
"""By name, its help and its labels after `session`. The firm's `strategy` is empty."""


class Families(Collector):
    def __init__(self, overviews: Mapping[str, Overview]) -> None:
        self._overviews = overviews

    def collect(self) -> Iterator[Metric]:
        families = {name: _family(name, *about) for name, about in METRICS.items()}
        for session, overview in self._overviews.items():
            for name, value, *labels in _samples(overview):
                if value is not None:
                    families[name].add_metric([session, *(label or "" for label in labels)], float(value))
        return (family for family in families.values() if family.samples)


def _family(name: str, help: str, *labels: str) -> CounterMetricFamily | GaugeMetricFamily:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    return kind(f"member_sdk_{name}", help, labels=["session", *labels])


def _samples(overview: Overview) -> Iterator[Sample]:
    status = overview.status
    yield "up", status.state == "up"
    yield "frozen", status.state == "frozen"
    if status.stats is not None:  # or the session does not run, and a 0 would be a guess
        yield from _of_status(status)
        yield from ((f"{name}_total", count) for name, count in asdict(status.stats).items())
    if overview.activity is not None:
        yield from _of_activity(overview.activity, {halt.strategy for halt in status.halts})


def _of_status(status: Status) -> Iterator[Sample]:
    yield "last_message_age_seconds", status.last_message_age
    yield "unresolved_requests", status.unresolved
    yield "oldest_unresolved_age_seconds", status.oldest_unresolved_age or 0
    yield "unacknowledged_events", status.unacknowledged
    yield "journal_behind", status.behind is not None
    for consumer in status.consumers:
        yield "consumer_lag", consumer.lag, consumer.stream, consumer.name
    for strategy, count in ({None: 0} | Counter(client.strategy for client in status.attached)).items():
        yield "attached_clients", count, strategy


def _of_activity(activity: Activity, halted: set[str | None]) -> Iterator[Sample]:
    yield "fills_total", activity.fill_count
    for limit, count in activity.refusals.items():
        yield "refusals_total", count, limit
    for each in activity.strategies:
        yield "halted", each.strategy in halted, each.strategy
        yield "open_orders", each.open_orders, each.strategy
        for currency, amount in each.pnl.items():
            yield "pnl", amount, each.strategy, currency
        for use in each.limits:
            yield "limit_used", use.used, each.strategy, use.limit, use.about
            yield "limit", use.most, each.strategy, use.limit, use.about
