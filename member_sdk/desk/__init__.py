"""For scripts, notebooks and spreadsheets: the clients and sandboxes without `await`.

    with CeesegTrader(CeesegConfig.load("desk.toml", "vienna")) as trader:
        order = trader.buy("AT0000652011", 100, price="45.10")
        for fill in order.fills(timeout=60):
            print(fill.price, fill.quantity)

They are the async ones, running on a background thread, so a session goes on whatever the script is doing. Errors,
codes and plain results such as `Fill` are those of `member_sdk`.
"""

from typing import TYPE_CHECKING

from member_sdk import CeesegConfig, OboeConfig, PtgwConfig, XStreamConfig
from member_sdk.desk import _blocking
from member_sdk.desk._proxy import Stream

if TYPE_CHECKING:
    from member_sdk.desk._blocking import (
        CeesegSandbox,
        CeesegTrader,
        NegotiatedTrade,
        OboeReporter,
        OboeSandbox,
        Order,
        PtgwSandbox,
        PtgwSubscriber,
        ReportedTrade,
        Trader,
        XStreamRouter,
        XStreamSandbox,
        report_blotter,
    )
else:  # late, so that a script loads no sandbox that it does not use
    __getattr__ = _blocking.__getattr__

__all__ = [
    "CeesegConfig",
    "CeesegSandbox",
    "CeesegTrader",
    "NegotiatedTrade",
    "OboeConfig",
    "OboeReporter",
    "OboeSandbox",
    "Order",
    "PtgwConfig",
    "PtgwSandbox",
    "PtgwSubscriber",
    "ReportedTrade",
    "Stream",
    "Trader",
    "XStreamConfig",
    "XStreamRouter",
    "XStreamSandbox",
    "report_blotter",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
