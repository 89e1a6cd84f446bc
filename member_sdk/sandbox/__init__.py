"""Simulated gateways: a real TCP FIX acceptor for each venue, with faults on demand.

    async with OboeSandbox() as venue, OboeReporter(venue.config()) as oboe:
        venue.drop_line(after="AE")
        ...

They are written from the venues' specifications and share no FIX code with the clients, so that one mistake cannot sit
on both ends of a test.
"""

from member_sdk.sandbox.ceeseg import CeesegSandbox
from member_sdk.sandbox.oboe import OboeSandbox
from member_sdk.sandbox.ptgw import PtgwSandbox
from member_sdk.sandbox.xstream import XStreamSandbox

__all__ = ["CeesegSandbox", "OboeSandbox", "PtgwSandbox", "XStreamSandbox"]
