import asyncio
from datetime import UTC, datetime, timedelta

from member_sdk.client import maintenance, pruning

ERSTE = "AT0000652011"


async def until(condition):
    """For what announces itself with no event, such as a commit that another connection has made."""
    async with asyncio.timeout(30):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


async def prune(client, keep_days=1):
    """Prune the journal of a client that is not connected, and return how many messages went."""
    async with maintenance.reading(client._services):
        plan = pruning.plan(client._services, keep_days)
    return (await maintenance.prune(client._services, plan, pruning.Done(), bool)).messages


async def prune_live(owner, keep_days=1):
    """Have a connected client prune its own journal."""
    pruner, plan, done = pruning.Pruner(owner._services), pruning.plan(owner._services, keep_days), pruning.Done()
    while done.next is not None:
        done = await pruner.go_on(plan, done)


class Clock:
    """Real time, which a test can move on by whole days."""

    def __init__(self):
        self.days = 0

    def __call__(self):
        return datetime.now(UTC) + timedelta(days=self.days)
