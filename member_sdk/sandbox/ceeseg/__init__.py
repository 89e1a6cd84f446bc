"""A simulated CEESEG FIX gateway, with the Xetra markets of Vienna, Ljubljana, Prague, Budapest and Zagreb."""

from member_sdk.sandbox.ceeseg._sandbox import CeesegSandbox

__all__ = ["CeesegSandbox"]
