"""One package per venue, and the registry by which the CLI, the desk and the pytest fixtures find them.

No venue imports another. This module imports only the standard library, because the pytest plugin reads it without
loading the SDK.
"""

from importlib import import_module
from typing import Any, NamedTuple


class Venue(NamedTuple):
    """Its classes are given by name, and each is imported when it is first wanted."""

    name: str
    """Of its packages under `venues` and `sandbox`, and of its fixture. It is also the `venue` in a config."""
    title: str
    table: str
    """What `member-sdk init` calls its table. The keys that only this venue has are in its template.toml."""
    client_name: str
    config_name: str
    sandbox_name: str
    harness: str = "base.Harness"
    """The module in `desk._harness`, and the class, of what its fixture gives."""
    is_feed: bool = False
    """Whether it only delivers trades, so that `member-sdk sandbox` has to make some."""

    @property
    def client(self) -> Any:
        return getattr(import_module(f"member_sdk.venues.{self.name}.client"), self.client_name)

    @property
    def config(self) -> Any:
        return getattr(import_module(f"member_sdk.venues.{self.name}.config"), self.config_name)

    @property
    def back_office(self) -> Any:
        return import_module(f"member_sdk.venues.{self.name}.back_office").Office

    @property
    def sandbox(self) -> Any:
        return getattr(import_module(f"member_sdk.sandbox.{self.name}"), self.sandbox_name)


_TRADING = "trading.TradingHarness"
_ALL = (
    Venue("ceeseg", "CEESEG", "vienna", "CeesegTrader", "CeesegConfig", "CeesegSandbox", _TRADING),
    Venue("xstream", "X-stream", "dhaka", "XStreamRouter", "XStreamConfig", "XStreamSandbox", _TRADING),
    Venue("oboe", "OBOE", "dublin", "OboeReporter", "OboeConfig", "OboeSandbox", "oboe.OboeHarness"),
    Venue("ptgw", "PTGW", "milan", "PtgwSubscriber", "PtgwConfig", "PtgwSandbox", "ptgw.PtgwHarness", is_feed=True),
)
VENUES = {venue.name: venue for venue in _ALL}
