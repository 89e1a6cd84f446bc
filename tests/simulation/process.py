"""One life of the client."""

import asyncio
from contextlib import suppress

from member_sdk import ConnectFailed, JournalError, LogonRefused
from member_sdk.client.environment import Environment
from member_sdk.client.wire_ids import wire_ids
from tests.simulation.disk import Store
from tests.simulation.verdict import Violation


def client_on(store, kind, run):
    ids = wire_ids(run.ids.randbytes).__next__
    return kind(run.config, clock=Environment(run.clock, lambda: run.clock().timestamp(), store, ids))


def all_events(client):
    """`events()` starts at the latest `connect()`. These are all that the journal holds."""
    return client._state.events.all()


class Process:
    """Once it is killed, nothing that it does reaches the disk, the network or its user. It is then wound up."""

    def __init__(self, run):
        self.dead = False
        self.store = Store(run.disk, self)
        self.client = client_on(self.store, run.desk.client_type, run)
        self._run = run
        self._tasks = []
        self._over = asyncio.Event()

    @property
    def running(self):
        return self.store.opened and not self._over.is_set()

    def spawn(self, work):
        task = asyncio.create_task(work)
        task.add_done_callback(self._finished)
        self._tasks.append(task)

    def _finished(self, task):
        if not task.cancelled() and task.exception() is not None:
            self._run.loop.fail(task.exception())

    async def live(self):
        """Run until it is stopped, is killed or fails. The same client can then be connected again."""
        self._over.clear()
        self._run.network.client_is_dead = False
        self.spawn(self._work())
        await self._over.wait()
        await self.client.close()
        tasks, self._tasks = self._tasks, []
        if tasks := [task for task in tasks if not task.done()]:
            await asyncio.wait(tasks)

    async def _work(self):
        try:
            await self.client.connect(wait=self._run.random.random() < 0.5)
            if self.running:
                self._run.log("the client is ready")
                self._run.desk.resume(self)
            async for _ in self.client.events():
                pass
        except LogonRefused as error:
            raise Violation("recovery", f"the logon was refused: {error}") from error
        except (ConnectFailed, JournalError) as error:
            self._run.log(f"the client failed: {error!r}")
        self.stop()

    async def consume(self, stream, take):
        """Read a named consumer's stream, opening it anew whenever an acknowledgement cannot be written."""
        while self.running:
            with suppress(ConnectFailed, JournalError, LogonRefused):
                first = True
                async for item in stream():
                    if not self.dead:
                        take(item, first)
                    first = False
            await asyncio.sleep(0.01)

    def stop(self):
        self._over.set()

    def kill(self):
        self._run.log("the client is killed")
        self.dead = True
        self._run.network.kill_client()
        for task in self._tasks:
            task.cancel()
        self.stop()
