"""The rest of the market as a series of books: read from a user's data, or made up. It knows no venue.

What those books do to members' orders is in `_trading/outside.py`.
"""

from member_sdk.sandbox._market.made_up import random_books
from member_sdk.sandbox._market.reading import RECORDING, VERSION, Rules
from member_sdk.sandbox._market.snapshot import CONTINUOUS, Ladder, Rung, Snapshot, micros_of, moment_of
from member_sdk.sandbox._market.tape import Tape

__all__ = [
    "CONTINUOUS",
    "RECORDING",
    "VERSION",
    "Ladder",
    "Rules",
    "Rung",
    "Snapshot",
    "Tape",
    "micros_of",
    "moment_of",
    "random_books",
]
