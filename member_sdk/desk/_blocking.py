"""The blocking twins that have a public name. Each is derived when it is first wanted.

Editors read `_blocking.pyi`, which `python -m tools.stub` writes from the async classes.
"""

from importlib import import_module
from typing import Any

from member_sdk.desk._proxy import blocking, blocking_class
from member_sdk.venues import VENUES

HOMES = {
    "Order": "member_sdk",
    "Trader": "member_sdk",
    "ReportedTrade": "member_sdk.venues.oboe",
    "NegotiatedTrade": "member_sdk.venues.xstream",
    "report_blotter": "member_sdk.desk.blotter",
    **{venue.client_name: f"member_sdk.venues.{name}.client" for name, venue in VENUES.items()},
    **{venue.sandbox_name: f"member_sdk.sandbox.{name}" for name, venue in VENUES.items()},
}
"""The module of each one's async original."""


def __getattr__(name: str) -> Any:
    if name in HOMES:
        original = getattr(import_module(HOMES[name]), name)
        twin = blocking_class(original) if isinstance(original, type) else blocking(original)
        return globals().setdefault(name, twin)
    raise AttributeError(f"module 'member_sdk.desk' has no attribute {name!r}")
