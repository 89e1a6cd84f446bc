"""A simulated OBOE gateway: Euronext Dublin's service for reporting off-book trades."""

from member_sdk.sandbox.oboe._instruments import Instrument
from member_sdk.sandbox.oboe._sandbox import OboeSandbox
from member_sdk.sandbox.oboe._trades import Publication, Trade

__all__ = ["Instrument", "OboeSandbox", "Publication", "Trade"]
