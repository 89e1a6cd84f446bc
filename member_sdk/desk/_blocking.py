"""The blocking twins that have a public name. Each is derived when it is first wanted.

Editors read `_blocking.pyi`, which `python -m tests.desk.stub` writes from the async classes.
"""

from importlib import import_module
from typing import Any

from member_sdk.desk._proxy import blocking, blocking_class

HOMES = {
    "member_sdk": "CeesegTrader OboeReporter Order PtgwSubscriber ReportedTrade Trader XStreamRouter",
    "member_sdk.desk.blotter": "report_blotter",
    "member_sdk.sandbox": "CeesegSandbox OboeSandbox PtgwSandbox XStreamSandbox",
    "member_sdk.venues.xstream": "NegotiatedTrade",
}


def __getattr__(name: str) -> Any:
    for module, names in HOMES.items():
        if name in names.split():
            original = getattr(import_module(module), name)
            twin = blocking_class(original) if isinstance(original, type) else blocking(original)
            return globals().setdefault(name, twin)
    raise AttributeError(f"module 'member_sdk.desk' has no attribute {name!r}")
