"""A simulated PTGW: Borsa Italiana's post-trade gateway, which feeds a firm its own trades."""

from member_sdk.sandbox.ptgw._market import Instrument, Report
from member_sdk.sandbox.ptgw._sandbox import PtgwSandbox

__all__ = ["Instrument", "PtgwSandbox", "Report"]
