"""A journal of each venue as format 1 wrote it. These files never change.

Each holds a session that was closed, and so checkpointed, and then one that was copied as it ran, with records after
its last checkpoint and a request unanswered.
"""

from datetime import UTC, datetime
from pathlib import Path

FOLDER = Path(__file__).parent
MORNING = datetime(2026, 3, 10, 9, tzinfo=UTC)
ERSTE = "AT0000652011"
