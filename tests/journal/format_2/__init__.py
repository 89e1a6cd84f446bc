"""Journals as format 2 wrote them. Once that format is released, these files never change.

`python -m tests.journal.format_2` is how they were made. Each venue's has the same story as its journal of format 1,
and `desk.db` has what format 2 added. Their latest commits are only in their tails, as after a crash.
"""

from pathlib import Path

FOLDER = Path(__file__).parent
