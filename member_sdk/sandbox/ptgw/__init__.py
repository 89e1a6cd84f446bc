"""A simulated PTGW: Borsa Italiana's post-trade gateway, which feeds a firm its own trades."""

from member_sdk.sandbox.ptgw._instruments import Instrument
from member_sdk.sandbox.ptgw._reports import Report
from member_sdk.sandbox.ptgw._sandbox import PtgwSandbox

__all__ = ["Instrument", "PtgwSandbox", "Report"]
