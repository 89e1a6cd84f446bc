"""A simulated X-stream FIX gateway, as the Dhaka Stock Exchange runs it."""

from member_sdk.sandbox.xstream._deals import NegotiatedTrade
from member_sdk.sandbox.xstream._sandbox import XStreamSandbox

__all__ = ["NegotiatedTrade", "XStreamSandbox"]
