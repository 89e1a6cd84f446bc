import asyncio
from datetime import UTC, datetime, timedelta

ERSTE = "AT0000652011"


async def until(condition):
    """For what announces itself with no event, such as a commit that another connection has made."""
    async with asyncio.timeout(30):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


class Clock:
    """Real time, which a test can move on by whole days."""

    def __init__(self):
        self.days = 0

    def __call__(self):
        return datetime.now(UTC) + timedelta(days=self.days)
